/**
 * Where images lie in MapLibre's world. Every image starts at its centre, 0° N 0° E, and has the same scale, so
 * positions that users store do not depend on the file. Rows are evenly spaced on the map, not in latitude.
 */

/** Level-0 pixels across the world: one for each CSS pixel at zoom 16. */
export const WORLD_SIDE = 2 ** 25;

const DEGREES = 180 / Math.PI;

/** `[longitude, latitude]` of `[x, y]` in level-0 pixels, y down. */
export function toLngLat([x, y]: readonly [number, number]): [number, number] {
  return [(360 * x) / WORLD_SIDE, DEGREES * Math.atan(Math.sinh((2 * Math.PI * (0 - y)) / WORLD_SIDE))];
}

/** `[x, y]` in level-0 pixels, y down, of a position on the map, such as an event's `lngLat`. */
export function toPixel(
  position: { lng: number; lat: number } | readonly [number, number],
): [number, number] {
  const [lng, lat] = "lng" in position ? [position.lng, position.lat] : position;
  return [(WORLD_SIDE * lng) / 360, (WORLD_SIDE * Math.asinh(Math.tan((0 - lat) / DEGREES))) / (2 * Math.PI)];
}
