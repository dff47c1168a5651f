/** How stored pixels are put upright: a clockwise turn, and then perhaps a left-to-right mirror. */
export interface Upright {
  radians: number;
  mirrored: boolean;
}

const QUARTER_TURNS: Record<number, number> = { 3: 2, 4: 2, 5: 1, 6: 1, 7: 3, 8: 3 };

/** `orientation` is an image's, from 1 to 8. */
export function upright(orientation: number): Upright {
  return {
    radians: ((QUARTER_TURNS[orientation] ?? 0) * Math.PI) / 2,
    mirrored: [2, 4, 5, 7].includes(orientation),
  };
}

/** The size of the box around a rectangle that has been turned. */
export function turnedSize(width: number, height: number, radians: number): [number, number] {
  const [cos, sin] = [Math.abs(Math.cos(radians)), Math.abs(Math.sin(radians))];
  return [width * cos + height * sin, width * sin + height * cos];
}
