// Decodes streams as the chunks of one image, by the package's wasm modules and by the native library.
// Each reader gives, for each chunk, `{ samples }` as bytes, `{ error }`, or `{ crash }`.
import { spawnSync } from "node:child_process";
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { DeeptileError, open } from "../../../dist/index.js";
import { nativeFolder } from "../../../scripts/cmake.js";
import { writeTiff } from "../../support/tiff-writer.js";

/** Large enough for the loops that keep away from the edges, and no multiple of a JPEG MCU. */
export const SIDE = 72;

const TIFF_COMPRESSIONS = {
  none: 1,
  tiff_ccitt: 2,
  group3: 3,
  group4: 4,
  lzw: 5,
  jpeg: 7,
  zlib: 8,
  next: 32766,
  packbits: 32773,
  thunderscan: 32809,
  jpeg2000: 34712,
  lerc: 34887,
  xz: 34925,
  png: 34933,
  jpegxr: 34934,
  zstd: 50000,
  webp: 50001,
  jpegxl: 50002,
};
const ZARR_COMPRESSORS = { blosc: "blosc", bzip2: "bz2", lz4: "lz4" };
const [EXTRA_SAMPLES, SAMPLE_FORMAT, UNASSOCIATED_ALPHA, YCBCR] = [338, 339, 2, 6];

/** Writes a TIFF or a Zarr array at `path`, with `chunks` one below the other. They are copies of `stream`. */
export function writeImage(path, { codec, samples, bits, kind }, chunks) {
  rmSync(path, { recursive: true, force: true });
  const height = SIDE * chunks.length;
  if (codec in TIFF_COMPRESSIONS) {
    const page = { width: SIDE, height, tile: SIDE, samples, bits, chunks };
    const tags = { [EXTRA_SAMPLES]: samples === 4 ? UNASSOCIATED_ALPHA : null, [SAMPLE_FORMAT]: kind + 1 };
    const photometric = codec === "jpeg" && samples === 3 ? YCBCR : undefined;
    writeFileSync(path, writeTiff([{ ...page, compression: TIFF_COMPRESSIONS[codec], photometric, tags }]));
    return;
  }
  const array = {
    zarr_format: 2,
    shape: [height, SIDE],
    chunks: [SIDE, SIDE],
    dtype: `<${"uif"[kind]}${bits / 8}`,
    compressor: { id: ZARR_COMPRESSORS[codec] },
    fill_value: 0,
    order: "C",
    filters: null,
  };
  mkdirSync(path);
  writeFileSync(join(path, ".zarray"), JSON.stringify(array));
  for (const [row, chunk] of chunks.entries()) writeFileSync(join(path, `${row}.0`), chunk);
}

export async function readByWasm(path, count) {
  const dataset = await open(path);
  try {
    const image = await dataset.image();
    const read = (_, row) =>
      image.readRegion({ x: 0, y: row * SIDE, width: SIDE, height: SIDE }).then(
        ({ data }) => ({ samples: Buffer.from(data.buffer, data.byteOffset, data.byteLength) }),
        (error) => {
          const isTrap = !(error instanceof DeeptileError) || error.message.includes("module stopped");
          return isTrap ? { crash: error.message } : { error: error.message };
        },
      );
    return await Promise.all(Array.from({ length: count }, read));
  } finally {
    dataset.close();
  }
}

export function readNatively(path, count, squareBytes, env = {}) {
  const results = [];
  while (results.length < count) {
    const { stdout, stderr, status, signal } = spawnSync(
      join(nativeFolder, "read_squares"),
      [path, results.length, count, squareBytes],
      { maxBuffer: 2 ** 28, timeout: 120_000, env: { ...process.env, ...env } },
    );
    for (let at = 0; at + squareBytes < stdout.length; at += 1 + squareBytes) {
      const body = stdout.subarray(at + 1, at + 1 + squareBytes);
      results.push(stdout[at] === 0 ? { samples: body } : { error: body.toString().split("\0")[0] });
    }
    if (status === 0) continue;
    const crash = `${signal ?? ""} ${stderr}`;
    // A leak is reported at the end, and nothing says which chunk caused it.
    results[Math.min(results.length, count - 1)] = { crash };
  }
  return results;
}
