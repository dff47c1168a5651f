// When a wasm module and the system's library may disagree.
import { capture } from "../../../scripts/run.js";
import { manifest } from "../../../scripts/sources.js";

/** Whether the system has the upstream version that is in the wasm modules. */
function isSameRelease(library, pkgConfigName) {
  const pinned = manifest[library].revision.match(/^(?:\d+:)?([\d.]+)/)[1];
  return capture("pkg-config", [`--exact-version=${pinned}`, pkgConfigName]).ok;
}

const [sameZstd, sameLz4, sameTiff] = [
  isSameRelease("libzstd", "libzstd"),
  isSameRelease("lz4", "liblz4"),
  isSameRelease("tiff", "libtiff-4"),
];

/**
 * Releases differ in how much damage they notice, so only the same release must refuse the same streams.
 * By a stream's name or else its codec; one that is not here is held to that on every system.
 */
const REFUSES_THE_SAME = {
  zlib: isSameRelease("libdeflate", "libdeflate"),
  zstd: sameZstd,
  "blosc-zstd": sameZstd,
  "blosc-zlib": false, // libdeflate stands in for zlib
  lz4: sameLz4,
  blosc: sameLz4 && isSameRelease("c-blosc", "blosc"),
  xz: isSameRelease("xz-utils", "liblzma"),
  png: isSameRelease("libpng1.6", "libpng"),
  webp: isSameRelease("libwebp", "libwebp"),
  jpeg2000: isSameRelease("openjpeg2", "libopenjp2"),
  jpegxl: isSameRelease("jpeg-xl", "libjxl"),
  tiff_ccitt: sameTiff,
  group3: sameTiff,
  group4: sameTiff,
};

/** Damaged JPEG XR makes jxrlib read whatever lies in memory, so only the sound stream can be compared. */
export const isSafeNatively = ({ codec }) => codec !== "jpegxr";

/** Lossy JPEG XL is computed in floating point, which the standard does not fix to the last bit. */
const toleranceOf = ({ name }) => (["jpegxl-lossy", "jpegxl-alpha"].includes(name) ? 1 : 0);

const outcome = ({ error, crash }) => error ?? (crash === undefined ? "decodes" : `crashes: ${crash}`);

/** What is wrong with the results for one copy of `stream`, if anything. `scalar` is libjpeg-turbo without SIMD. */
export function faultOf(stream, { isSound, wasm, native, scalar }) {
  if (wasm.samples && native.samples) {
    if (wasm.samples.equals(native.samples)) return;
    // Coefficients that no picture has overflow, each implementation in its own way.
    if (!isSound && scalar?.samples && !scalar.samples.equals(native.samples)) return;
    const tolerance = toleranceOf(stream);
    const at = wasm.samples.findIndex((byte, i) => !(Math.abs(byte - native.samples[i]) <= tolerance));
    return at < 0
      ? undefined
      : `byte ${at} is ${wasm.samples[at]} in wasm, and ${native.samples[at]} natively`;
  }
  const mayDiffer = !(REFUSES_THE_SAME[stream.name] ?? REFUSES_THE_SAME[stream.codec] ?? true);
  const hasCrashed = "crash" in wasm || "crash" in native;
  if (!isSound && !hasCrashed && (mayDiffer || (wasm.error && native.error))) return;
  return `wasm: ${outcome(wasm)}; native: ${outcome(native)}`;
}
