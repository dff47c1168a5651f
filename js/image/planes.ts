import type { Level } from "../types/api.js";

/** The plane of a level that holds a depth, which is measured in level 0's planes: the middle of the first is 0.5. */
export function planeAtDepth(levels: readonly Level[], level: number, depth: number): number {
  const { sizeZ, downsample } = levels[level] as Level;
  const thickness = downsample.z ?? (levels[0] as Level).sizeZ / sizeZ;
  // A level whose depth was rounded down lacks the last planes.
  return Math.min(Math.floor(depth / thickness), sizeZ - 1);
}
