// Seeds for the targets whose input is a description followed by data. Each target defines its description.
import { deflateRawSync, gzipSync } from "node:zlib";
import { greyProfile, gridProfile, matrixProfile, PRIMARIES } from "../../support/icc-profiles.js";

/** Of every small stream. */
export const SIDE = 24;

export const ramp = (length) => Uint8Array.from({ length }, (_, i) => i * 7);
export const bytesOf = (streams, name) => streams.find((stream) => stream.name === name).bytes;
export const joined = (...parts) =>
  Buffer.concat(parts.map((part) => Buffer.from(part.BYTES_PER_ELEMENT > 1 ? part.buffer : part)));

/** dt_codec */
const STEP = { reverse: 0, base64: 1, crc32c: 2, packbits: 4, lzw: 5, zlib: 6, gzip: 7, deflate: 8 };
const [DELTA, UNSHUFFLE, TRANSPOSE] = [14, 15, 16];

function described(data, steps, more) {
  const { side = SIDE, samples = 1, bits = 8, kind = 0, predictor = 0, flags = 0, subsampling = 0 } = more;
  const stepBytes = new Uint8Array(28);
  for (const [i, step] of steps.entries()) stepBytes.set(step, i * 9);
  return joined(
    [side, side, 0, samples - 1, 1, 1, bits, kind, predictor, flags, subsampling, steps.length],
    stepBytes,
    Float32Array.of(0.299, 0.587, 0.114, 0, 255, 128, 255, 128, 255),
    data,
  );
}

export function* decodeSeeds(streams) {
  const raw = bytesOf(streams, "none-grey");
  const encoded = {
    reverse: raw,
    base64: raw.toString("base64"),
    crc32c: raw,
    gzip: gzipSync(raw),
    deflate: deflateRawSync(raw),
  };
  for (const [name, step] of Object.entries(STEP)) {
    const data = encoded[name] ?? bytesOf(streams, `${name}-grey`);
    yield [name, described(data, [[step]], { predictor: step % 2 })];
  }
  for (const [name, step] of Object.entries({
    delta: [DELTA, 0, 1, 0, 0, 1, 0],
    "delta-float": [DELTA, 2, 4, 1, 2, 4, 0],
    unshuffle: [UNSHUFFLE, 4],
    transpose: [TRANSPOSE, 2, 12, SIDE, 2, 0, 1, 3, 1],
  })) {
    yield [name, described(raw, [step], { flags: 4 })];
  }
  for (const bits of [1, 4, 12, 16, 24, 32, 64]) {
    for (const kind of [0, 1, 2]) {
      const form = {
        side: 4,
        samples: 3,
        bits,
        kind,
        predictor: kind,
        flags: ((bits + kind) % 4) | (kind << 3),
      };
      yield [`${bits}-bits-${kind}`, described(ramp(8 * bits), [], form)];
    }
  }
  yield ["ycbcr", described(ramp(96), [], { side: 8, samples: 3, subsampling: 0x80 | (2 << 3) | 2 })];
}

export function* heavySeeds(streams) {
  const codecs = [
    "png",
    "zstd",
    "blosc",
    "lz4",
    "bzip2",
    "xz",
    "webp",
    "lerc",
    "libtiff",
    "jpegxr",
    "jpegxl",
  ];
  const rarities = ["tiff_ccitt", "group3", "group4", "next", "words", "thunderscan"];
  for (const { name, codec, samples, bits, kind, bytes } of streams) {
    const rarity = rarities.indexOf(codec);
    const index = codecs.indexOf(rarity < 0 ? codec : "libtiff");
    if (index >= 0)
      yield [name, joined([index, SIDE, SIDE, 0, samples, bits, kind, Math.max(rarity, 0)], bytes)];
  }
}

export function* jpegSeeds(streams) {
  const [IS_RAW, IS_HEADLESS, REDUCES, CLAIMS_YCBCR] = [1, 2, 4, 32];
  for (let sample = 0; sample < 16; sample++) {
    for (const options of [0, IS_HEADLESS | REDUCES | CLAIMS_YCBCR]) {
      yield [`edits-${sample}-${options}`, joined([options, sample, 0, 0], [200, 0, 1])];
    }
  }
  for (const { name, codec, samples, bytes } of streams) {
    const sample = (codec === "jpeg" ? 0 : 8) + (samples === 1 ? 3 : 0);
    if (codec === "jpeg" || codec === "jpeg2000") yield [name, joined([IS_RAW, sample, 0, 0], bytes)];
  }
}

export function* renderSeeds() {
  const [GREY, RGB, CMYK, HAS_PROFILE] = [0, 4, 5, 16];
  const seed = (model, dtype, flags, body) => {
    const samples = model < RGB ? 1 : model === CMYK ? 4 : 3;
    return joined([model, 0, 8, dtype, samples, 1, flags, 4], Float64Array.of(10, 200, 0.8), body);
  };
  for (let model = 0; model < 8; model++) {
    for (let dtype = 0; dtype < 10; dtype++)
      yield [`${model}-${dtype}`, seed(model, dtype, model + dtype, ramp(96))];
  }
  yield ["grey-profile", seed(GREY, 0, HAS_PROFILE, greyProfile(Math.sqrt))];
  yield ["matrix-profile", seed(RGB, 0, HAS_PROFILE, matrixProfile(PRIMARIES.wide, Math.sqrt))];
  const toXyz = (device) => device.slice(0, 3);
  yield ["grid-profile", seed(RGB, 0, HAS_PROFILE, gridProfile("RGB ", 2, toXyz))];
  yield ["inks-profile", seed(CMYK, 0, HAS_PROFILE, gridProfile("CMYK", 2, toXyz))];
}
