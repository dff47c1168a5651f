// Shared by the benchmark's script and its pages.

export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** The results of running `work` so many times, one after another. */
export async function repeat(count, work) {
  const results = [];
  while (results.length < count) results.push(await work());
  return results;
}

/** The tiles of a rectangle, row by row. */
export function tileGrid(columns, rows, { column = 0, row = 0, ...plane } = {}) {
  return Array.from({ length: columns * rows }, (_, i) => ({
    ...plane,
    column: column + (i % columns),
    row: row + Math.floor(i / columns),
  }));
}

const rounded = (value) => value.toLocaleString("en", { maximumSignificantDigits: 3 });

export const ms = (value) => `${rounded(value)} ms`;
export const factor = (value) => `${rounded(value)}×`;
export const kB = (bytes) => `${rounded(bytes / 1e3)} kB`;
export const MB = (bytes) => `${rounded(Math.round(bytes / 1e5) / 10)} MB`;

/** A target as a table shows it. */
export const verdict = (target, isMet) => `${target}: ${isMet ? "met" : "**missed**"}`;
