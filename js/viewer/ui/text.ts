export const CANVAS_FONT = "13px sans-serif";

/** A measured value, without the noise of floating point. Integers stay exact. */
export function formatValue(value: number): string {
  if (Number.isInteger(value)) return String(value);
  return String(Number(value.toPrecision(5)));
}

/** A stored sample, in the fewest digits that tell it from every other of its type. */
export function formatSample(value: number | bigint, isFloat32: boolean): string {
  if (!isFloat32 || Number.isInteger(value)) return String(value);
  const roundings = Array.from({ length: 9 }, (_, index) => Number(Number(value).toPrecision(index + 1)));
  return String(roundings.find((rounded) => Math.fround(rounded) === value) ?? value);
}

export function formatCount(count: number, noun: string): string {
  return `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
}

export function formatSize({ width, height }: { width: number; height: number }): string {
  return `${width.toLocaleString("en")} × ${height.toLocaleString("en")} px`;
}

export function formatBytes(bytes: number): string {
  return bytes < 1e6 ? `${Math.ceil(bytes / 1e3)} kB` : `${(bytes / 1e6).toFixed(1)} MB`;
}

/** Each unit with its length in micrometres, the longest first. */
const LENGTH_UNITS = [
  ["km", 1e9],
  ["m", 1e6],
  ["mm", 1e3],
  ["µm", 1],
  ["nm", 1e-3],
] as const;

export function formatLength(micrometres: number): string {
  const [unit, size] = LENGTH_UNITS.find(([, size]) => micrometres >= size * 0.999) ?? ["pm", 1e-6];
  return `${formatValue(micrometres / size)} ${unit}`;
}
