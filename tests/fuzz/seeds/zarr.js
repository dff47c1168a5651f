// Stores in the form of tests/support/zarr_samples.h, with what its own samples lack: codecs and five axes.
import { bytesOf, joined, ramp, SIDE } from "./codecs.js";

const store = (files) =>
  joined(
    ...Object.entries(files).flatMap(([key, content]) => [
      `\f${key}\n`,
      content instanceof Uint8Array ? content : JSON.stringify(content),
    ]),
  );
const named = (name, configuration) => ({ name, configuration });
const group = (ome) => ({
  zarr_format: 3,
  node_type: "group",
  attributes: { ome: { version: "0.5", ...ome } },
});
const array = (shape, chunkShape, codecs, more) => ({
  zarr_format: 3,
  node_type: "array",
  shape,
  data_type: "uint8",
  fill_value: 0,
  chunk_grid: named("regular", { chunk_shape: chunkShape }),
  chunk_key_encoding: named("v2", { separator: "." }),
  codecs,
  ...more,
});

function hyperstack() {
  const types = { t: "time", c: "channel" };
  const axes = [..."tczyx"].map((name) => ({ name, type: types[name] ?? "space", unit: "micrometer" }));
  const scaled = (factor) => ({
    coordinateTransformations: [{ type: "scale", scale: [1, 1, factor, factor, factor] }],
  });
  const datasets = [0, 1].map((level) => ({ path: `${level}`, ...scaled(level + 1) }));
  const level = (side) =>
    array([2, 2, side, side, side], [1, 2, 2, 2, 2], ["bytes"], { dimension_names: [..."tczyx"] });
  const channels = [{ color: "00FF00", active: false, window: { min: 0, max: 9, start: 1, end: 8 } }, {}];
  return store({
    "zarr.json": group({ multiscales: [{ axes, datasets, ...scaled(3) }], omero: { channels } }),
    "0/zarr.json": level(4),
    "0/0.0.0.0.0": ramp(16),
    "1/zarr.json": level(2),
  });
}

function nestedShards() {
  const shard = (shape, codecs) =>
    named("sharding_indexed", {
      chunk_shape: shape,
      codecs,
      index_codecs: ["bytes"],
      index_location: "start",
    });
  const codecs = [named("transpose", { order: [1, 0] }), shard([2, 2], [shard([2, 2], ["bytes"])])];
  return store({
    "zarr.json": array([2, 2], [2, 2], codecs, { data_type: "float16", fill_value: "NaN" }),
    "0.0": joined(BigUint64Array.of(16n, 24n, 16n, 8n), ramp(8)),
  });
}

export function* zarrSeeds(streams) {
  yield ["hyperstack", hyperstack()];
  yield ["nested-shards", nestedShards()];
  const shape = [SIDE, SIDE];
  for (const [id, name] of Object.entries({
    zlib: "zlib",
    zstd: "zstd",
    lz4: "lz4",
    bz2: "bzip2",
    lzma: "xz",
  })) {
    const document = { zarr_format: 2, shape, chunks: shape, dtype: "|u1", compressor: { id } };
    yield [id, store({ ".zarray": document, "0.0": bytesOf(streams, `${name}-grey`) })];
  }
  for (const [name, stream, shape, configuration] of [
    ["png", "png-rgb", [SIDE, SIDE, 3]],
    ["jpeg", "jpeg-420", [SIDE, SIDE, 3], { colorspace_jpeg: "YCbCr", colorspace_data: 2 }],
    ["jpeg2k", "jpeg2000-rgb", [3, SIDE, SIDE], { planar: true }],
    ["jpegxl", "jpegxl-lossless", [3, SIDE, SIDE], { photometric: "gray" }],
  ]) {
    const document = array(shape, shape, [named(`imagecodecs_${name}`, configuration)]);
    yield [name, store({ "zarr.json": document, "0.0.0": bytesOf(streams, stream) })];
  }
  const blosc = array(shape, shape, ["bytes", named("blosc", { cname: "lz4" })], { data_type: "uint16" });
  yield ["blosc", store({ "zarr.json": blosc, "0.0": bytesOf(streams, "blosc-lz4") })];
}
