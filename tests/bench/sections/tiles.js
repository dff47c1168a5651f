// One tile on one core: the codecs, the way to an ImageBitmap, and compositing.
import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { run } from "../../../scripts/run.js";
import { benchFolder, fixture } from "../fixtures.js";
import { factor, median, ms, repeat, verdict } from "../numbers.js";

/** A tile takes milliseconds, so it is timed this many times as often as the other things. */
const MORE_REPEATS = 5;
const ROUND_REPEATS = 15;
const NATIVE_TARGET = 1.5;
/** These libraries run without any loop of ours, however fast that is. */
const AS_SHIPPED = ["zstd.tif", "lz4.zarr", "lerc.tif", "jpegxr.tif", "fax.tif"];
const COMPOSITE_TARGET_MS = 3;

const CODECS = [
  ["JPEG, RGB 4:2:0", "jpeg.tif", "libjpeg-turbo"],
  ["PNG, RGB", "png.tif", "libpng"],
  ["JPEG 2000, lossy RGB", "jpeg2000.tif", "OpenJPEG"],
  ["JPEG 2000, lossless uint16", "jpeg2000-lossless.tif", "OpenJPEG"],
  ["JPEG XR, lossy RGB", "jpegxr.tif", "jxrlib"],
  ["WebP, lossy RGB", "webp.tif", "libwebp"],
  ["LZW, uint16", "lzw.tif", "libtiff"],
  ["Deflate with predictor, uint16", "deflate.tif", "libdeflate"],
  ["Zstandard, uint16", "zstd.tif", "zstd"],
  ["Blosc-LZ4, byte shuffle, uint16", "blosc-lz4.zarr", "c-blosc"],
  ["Blosc-Zstandard, bit shuffle, uint16", "blosc-zstd.zarr", "c-blosc"],
  ["LZ4, uint16 without its low six bits", "lz4.zarr", "lz4"],
  ["bzip2, uint16", "bzip2.zarr", "bzip2"],
  ["LZMA, uint16", "lzma.tif", "xz"],
  ["LERC, uint16", "lerc.tif", "LERC"],
  ["CCITT Group 4", "fax.tif", "libtiff"],
];

/** Builds time_codec.c, optimised and without sanitizers. */
function buildNativeTimer() {
  const folder = join(benchFolder, "native");
  const quiet = { stdio: ["ignore", "ignore", "inherit"] };
  const options = ["-DCMAKE_C_COMPILER=clang", "-DCMAKE_BUILD_TYPE=Release", "-DDEEPTILE_TESTS=ON"];
  options.push("-DDEEPTILE_JPEGXR=ON");
  run("cmake", ["-S", ".", "-B", folder, "-G", "Ninja", ...options], quiet);
  run(
    "cmake",
    ["--build", folder, "--parallel", String(availableParallelism()), "--target", "time_codec"],
    quiet,
  );
  return (...args) => Number(execFileSync(join(folder, "time_codec"), args.map(String)));
}

function asArguments({ recipe, stored, decodedBytes }) {
  const files = Object.entries({ recipe, stored }).map(([name, bytes]) => {
    writeFileSync(join(benchFolder, name), Buffer.from(bytes));
    return join(benchFolder, name);
  });
  return ["recipe", ...files, decodedBytes];
}

export function codecs(lab, { repeats }) {
  const timeNative = buildNativeTimer();
  return lab.withPage(async ({ call }) => {
    const rows = [];
    for (const [name, file, library] of CODECS) {
      const input = await call("recordDecode", lab.urlOf(`tiles/${file}`));
      // The LZW decoder is our own, so its rival is not the native build of the core.
      const native = file === "lzw.tif" ? ["libtiff", fixture(`tiles/${file}`)] : asArguments(input);
      // A shared core is half as fast again at some times as at others, so the two take turns, and each has its best.
      const rounds = await repeat(repeats, async () => ({
        ...(await call("replay", "decode", ROUND_REPEATS)),
        nativeMs: timeNative(ROUND_REPEATS, ...native),
      }));
      const [wasmMs, allMs, nativeMs] = ["wasmMs", "ms", "nativeMs"].map((field) =>
        Math.min(...rounds.map((round) => round[field])),
      );
      const ratio = wasmMs / nativeMs;
      const target = AS_SHIPPED.includes(file) ? "" : verdict(factor(NATIVE_TARGET), ratio <= NATIVE_TARGET);
      rows.push([name, ms(wasmMs), ms(allMs), `${ms(nativeMs)} (${library})`, factor(ratio), target]);
    }
    return {
      head: ["One 512×512 tile", "wasm", "With its copies", "Native", "wasm / native", "Target"],
      rows,
    };
  });
}

export function jpeg2000(lab, { repeats }) {
  return lab.withPage(async ({ call }) => {
    const rows = [];
    for (const [name, file] of CODECS.filter(([, , library]) => library === "OpenJPEG")) {
      await call("recordDecode", lab.urlOf(`tiles/${file}`));
      const ours = await call("replay", "decode", repeats * MORE_REPEATS);
      const theirs = await call("replay", "cornerstone", repeats * MORE_REPEATS);
      if (theirs.difference > (name.includes("lossy") ? 1 : 0)) throw new Error(`${name}: the pixels differ`);
      rows.push([
        name,
        ms(ours.ms),
        ms(theirs.ms),
        factor(theirs.ms / ours.ms),
        verdict("ahead", ours.ms < theirs.ms),
      ]);
    }
    return {
      head: ["One 512×512 tile", "deeptile", "@cornerstonejs/codec-openjpeg", "As fast", "Target"],
      rows,
    };
  });
}

export function bitmap(lab, { repeats }) {
  return lab.withPage(async ({ call }) => {
    const rows = [];
    for (const [name, file] of CODECS.slice(0, 2)) {
      await call("recordDecode", lab.urlOf(`tiles/${file}`));
      await call("recordRender", lab.urlOf(`tiles/${file}`));
      const { oursMs, browserMs, difference } = await call("replay", "bitmap", repeats * MORE_REPEATS);
      rows.push([name, ms(oursMs), ms(browserMs), `${difference} of 255`]);
    }
    return {
      head: ["One 512×512 tile to an ImageBitmap", "wasm", "The browser's decoder", "Largest difference"],
      rows,
    };
  });
}

export function composite(lab, { repeats }) {
  return lab.withPage(async ({ call }) => {
    await call("recordRender", lab.urlOf("tiles/six.tif"));
    const rows = [];
    for (const [name, measurement] of [
      ["Copying the channels in, and compositing", "composite"],
      ["The same into a new buffer, for `renderRegion`", "render"],
      ["The same into a new `ImageBitmap`, for `renderTile`", "renderBitmap"],
    ]) {
      const time = await call("replay", measurement, repeats * MORE_REPEATS);
      rows.push([
        name,
        ms(time.wasmMs),
        ms(time.ms),
        verdict(ms(COMPOSITE_TARGET_MS), time.ms < COMPOSITE_TARGET_MS),
      ]);
    }
    return {
      head: ["Six uint16 channels of a 512×512 tile to RGBA", "wasm", "With its copies", "Target"],
      rows,
    };
  });
}

/** What any reader pays that gives its caller 64 tiles. */
export function floor(lab, { repeats }) {
  return lab.withPage(async ({ call }) => {
    const rows = [];
    for (const [name, pixelBytes] of [
      ["uint16", 2],
      ["RGB", 3],
    ]) {
      const runs = await repeat(repeats, () => call("timeFreshMemory", 64, 512 * 512 * pixelBytes));
      rows.push([name, ms(median(runs))]);
    }
    return { head: ["64 tiles of 512×512", "Filling their buffers, with no reading or decoding"], rows };
  });
}
