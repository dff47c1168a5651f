/** Drawing what a reduced level leaves out from the finer ones. */
import { inLanes } from "../../base/lanes.js";
import { runJob } from "../../pool/pool.js";
import type { Box, Level } from "../../types/api.js";
import type { RasterWithHoles } from "../../worker/protocol.js";
import type { Reduction } from "../../worker/render.js";
import { ARRAY_TYPES, copyPiece, dtypeNumber } from "../raster.js";
import type { Region } from "../region.js";
import { travelling } from "../region.js";

/** One tile is drawn from at most so many pixels, so many levels away, and so many pixels at a time. */
const MOST_PIXELS = 2 ** 26;
const MOST_LEVELS = 4;
const BAND_PIXELS = 2 ** 22;

/** Where each of `count` pixels starts in a finer level, and where the last ends. */
function edgesOf(start: number, count: number, scale: number, limit: number): Uint32Array {
  return Uint32Array.from({ length: count + 1 }, (_, i) =>
    Math.min(Math.round((start + i) * scale), i < count ? limit - 1 : limit),
  );
}

function isWithinReach(levels: readonly Level[], shown: number, finer: number): boolean {
  const [from, to] = [levels[finer], levels[shown] as Level];
  if (!from || shown - finer > MOST_LEVELS) return false;
  const share = Math.min(to.tileWidth / to.width, 1) * Math.min(to.tileHeight / to.height, 1);
  return share * from.width * from.height <= MOST_PIXELS;
}

/** `raster` is the region's, and is not shared. What the finer levels lack too stays absent. */
export async function drawStandIns(
  raster: RasterWithHoles,
  region: Region,
  read: (region: Region) => Promise<RasterWithHoles>,
  signal: AbortSignal,
): Promise<RasterWithHoles> {
  const { image, plane, box, shownLevel = plane.level } = region;
  const level = plane.level - 1;
  if (!isWithinReach(image.levels, shownLevel, level)) return raster;
  const [finer, own] = image.levels.slice(level) as [Level, Level];
  const scaleX = Math.max(own.downsample.x / finer.downsample.x, 1);
  const scaleY = Math.max(own.downsample.y / finer.downsample.y, 1);
  const bands = raster.holes.flatMap((hole) => {
    const rows = Math.ceil(BAND_PIXELS / (hole.width * scaleX * scaleY));
    return Array.from({ length: Math.ceil(hole.height / rows) }, (_, i) => ({
      ...hole,
      y: hole.y + i * rows,
      height: Math.min(rows, hole.height - i * rows),
    }));
  });
  const mask = new Uint8Array(box.width * box.height).fill(1);
  await inLanes(bands, plane.level === shownLevel ? 4 : 1, async (target: Box) => {
    const columns = edgesOf(box.x + target.x, target.width, scaleX, finer.width);
    const rows = edgesOf(box.y + target.y, target.height, scaleY, finer.height);
    const [x = 0, y = 0] = [columns[0], rows[0]];
    const [width, height] = [(columns.at(-1) as number) - x, (rows.at(-1) as number) - y];
    const part = await read({
      ...region,
      plane: { ...plane, level },
      box: { x, y, width, height },
      shownLevel,
    });
    const input = (transfer: ArrayBuffer[]): Reduction => ({
      raster: travelling({ ...part, noData: undefined }, transfer),
      dtype: dtypeNumber(image.dtype),
      columns: columns.map((edge) => edge - x),
      rows: rows.map((edge) => edge - y),
    });
    const costBytes = part.data.byteLength;
    const shrunk = await runJob({ name: "shrink", modules: [], costBytes, isUrgent: true, input }, signal);
    const place = (samples: number) => ({
      target,
      samples,
      firstSample: 0,
      sourceStart: 0,
      sourceStride: target.width * samples,
    });
    copyPiece(place(image.samples), new ARRAY_TYPES[image.dtype](shrunk.samples.buffer), raster);
    copyPiece(place(1), shrunk.mask, { ...box, data: mask, samples: 1 });
  });
  return { ...raster, holes: [], mask };
}
