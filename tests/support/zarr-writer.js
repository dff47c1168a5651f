// Writes Zarr stores as maps from key to bytes, version 3 and its shards included, with known values.
import { execFileSync } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { deflateSync, gzipSync } from "node:zlib";
import { open } from "../../dist/index.js";

export const ARRAY_TYPES = {
  uint8: Uint8Array,
  int8: Int8Array,
  uint16: Uint16Array,
  int16: Int16Array,
  uint32: Uint32Array,
  int32: Int32Array,
  uint64: BigUint64Array,
  int64: BigInt64Array,
  float32: Float32Array,
  float64: Float64Array,
};

export const BYTES = { name: "bytes", configuration: { endian: "little" } };
export const BIG_ENDIAN = { name: "bytes", configuration: { endian: "big" } };
export const GZIP = { name: "gzip", configuration: { level: 1 } };
export const CRC32C = { name: "crc32c" };
export const transposed = (order) => ({ name: "transpose", configuration: { order } });
export const sharded = (chunkShape, codecs = [BYTES], more = {}) => ({
  name: "sharding_indexed",
  configuration: { chunk_shape: chunkShape, codecs, index_codecs: [BYTES, CRC32C], ...more },
});

export const space = (name, unit) => ({ name, type: "space", unit });
export const scaled = (path, scale, translation) => ({
  path,
  coordinateTransformations: [
    { type: "scale", scale },
    ...(translation ? [{ type: "translation", translation }] : []),
  ],
});

/** What an array holds unless it is told otherwise: never 0, and different wherever a mix-up is likely. */
export const valueAt = (position) =>
  (position.reduce((sum, index) => (sum * 211 + index) % 65521, 7) % 65000) + 1;

/** A plane of `valueAt`; `positionOf(x, y)` gives the position in the array. */
export const expectedPlane = (width, height, positionOf) =>
  Uint16Array.from({ length: width * height }, (_, i) =>
    valueAt(positionOf(i % width, Math.floor(i / width))),
  );

/** Opens a source until the end of the test `t`. */
export async function datasetOf(t, source, options) {
  const dataset = await open(source, options);
  t.after(() => dataset.close());
  return dataset;
}

export const imageOf = async (t, source, options) => (await datasetOf(t, source, options)).image();

export function readPlane(image, plane = {}) {
  const { width, height } = image.levels[plane.level ?? 0];
  return image.readRegion({ x: 0, y: 0, width, height, ...plane }).then(({ data }) => data);
}

function positionsIn(shape) {
  return shape.reduce(
    (positions, size) => positions.flatMap((start) => Array.from({ length: size }, (_, i) => [...start, i])),
    [[]],
  );
}

function crc32c(bytes) {
  let crc = -1;
  for (const byte of bytes) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0x82f63b78 : 0);
  }
  return Buffer.from(Uint32Array.of(~crc).buffer);
}

const BYTE_CODECS = {
  gzip: gzipSync,
  zlib: deflateSync,
  crc32c: (bytes) => Buffer.concat([bytes, crc32c(bytes)]),
};

/** A block is a `shape`, a `dtype`, and `at(position)`, which is undefined where nothing is to be stored. */
function partOf(block, shape, cell) {
  return {
    ...block,
    shape,
    at: (position) => block.at(position.map((index, i) => cell[i] * shape[i] + index)),
  };
}

function serialise({ shape, dtype, at }, endian) {
  const ArrayType = ARRAY_TYPES[dtype];
  const values = positionsIn(shape).map(at);
  if (values.every((value) => value === undefined)) return undefined;
  const convert = dtype.endsWith("int64") ? BigInt : Number;
  const bytes = Buffer.from(ArrayType.from(values, (value) => convert(value ?? 0)).buffer);
  return endian === "big" ? bytes[`swap${8 * ArrayType.BYTES_PER_ELEMENT}`]() : bytes;
}

/** The chunks lie in reverse order, as any order is allowed. */
function encodeShard(
  block,
  { chunk_shape: shape, codecs, index_codecs: indexCodecs, index_location: location },
) {
  const cells = positionsIn(block.shape.map((size, axis) => size / shape[axis]));
  const chunks = cells.map((cell) => encode(partOf(block, shape, cell), codecs));
  if (!chunks.some(Boolean)) return undefined;
  const entries = Array(cells.length * 2).fill(2n ** 64n - 1n);
  const encodeIndex = () =>
    encode({ shape: [entries.length], dtype: "uint64", at: ([i]) => entries[i] }, indexCodecs);
  let offset = location === "start" ? encodeIndex().length : 0;
  for (let i = chunks.length - 1; i >= 0; i--) {
    if (!chunks[i]) continue;
    entries.splice(2 * i, 2, offset, chunks[i].length);
    offset += chunks[i].length;
  }
  const body = chunks.filter(Boolean).reverse();
  return Buffer.concat(location === "start" ? [encodeIndex(), ...body] : [...body, encodeIndex()]);
}

function encode(block, [{ name, configuration }, ...rest]) {
  if (name === "transpose") {
    const { order } = configuration;
    const at = (position) => block.at(order.map((_, axis) => position[order.indexOf(axis)]));
    return encode({ ...block, shape: order.map((axis) => block.shape[axis]), at }, rest);
  }
  const bytes =
    name === "bytes" ? serialise(block, configuration?.endian) : encodeShard(block, configuration);
  return bytes && rest.reduce((input, codec) => BYTE_CODECS[codec.name](input), bytes);
}

const below = (path, name) => (path ? `${path}/${name}` : name);

export class ZarrWriter {
  files = new Map();

  constructor(version) {
    this.version = version;
  }

  put(key, contents) {
    const isJson = typeof contents !== "string" && !ArrayBuffer.isView(contents);
    this.files.set(key, Buffer.from(isJson ? JSON.stringify(contents) : contents));
    return this;
  }

  /** Changes a document's text. */
  replace(key, pattern, replacement) {
    return this.put(key, String(this.files.get(key)).replace(pattern, replacement));
  }

  /** A group with NGFF attributes, which go where the version wants them. */
  group(path, ngff = {}) {
    if (this.version === 2)
      return this.put(below(path, ".zgroup"), { zarr_format: 2 }).put(below(path, ".zattrs"), ngff);
    const attributes = { ome: { version: "0.5", ...ngff } };
    return this.put(below(path, "zarr.json"), { zarr_format: 3, node_type: "group", attributes });
  }

  /** `metadata` overrides members of the array's document. `names` are its axes'. Version 2 takes no `codecs`. */
  array(path, options) {
    const {
      shape,
      chunks = shape,
      dtype = "uint16",
      codecs = [BYTES],
      at = valueAt,
      metadata,
      names,
    } = options;
    const { separator = "/", encoding = this.version === 3 ? "default" : "v2" } = options;
    const inside = (position) =>
      position.every((index, axis) => index < shape[axis]) ? at(position) : undefined;
    for (const cell of positionsIn(shape.map((size, axis) => Math.ceil(size / chunks[axis])))) {
      const bytes = encode(partOf({ dtype, at: inside }, chunks, cell), codecs);
      if (bytes)
        this.put(below(path, (encoding === "default" ? ["c", ...cell] : cell).join(separator)), bytes);
    }
    const common = { zarr_format: this.version, shape, fill_value: 0 };
    if (this.version === 2) {
      const code = `<${dtype[0]}${ARRAY_TYPES[dtype].BYTES_PER_ELEMENT}`;
      const own = {
        chunks,
        dtype: code,
        compressor: null,
        filters: null,
        order: "C",
        dimension_separator: separator,
      };
      if (names) this.put(below(path, ".zattrs"), { _ARRAY_DIMENSIONS: names });
      return this.put(below(path, ".zarray"), { ...common, ...own, ...metadata });
    }
    return this.put(below(path, "zarr.json"), {
      ...common,
      node_type: "array",
      data_type: dtype,
      chunk_grid: { name: "regular", configuration: { chunk_shape: chunks } },
      chunk_key_encoding: { name: encoding, configuration: { separator } },
      codecs,
      dimension_names: names,
      ...metadata,
    });
  }

  /** A multiscale image with a level for each of `shapes`. `multiscale` and `ngff` override what is written. */
  image(
    path,
    { shapes = [[8, 12]], axes = "tczyx".slice(-shapes[0].length), multiscale, ngff, ...array } = {},
  ) {
    const datasets = shapes.map((shape, level) => {
      this.array(below(path, String(level)), { shape, ...array });
      const scale = shape.map((size, axis) => shapes[0][axis] / size);
      return { path: String(level), coordinateTransformations: [{ type: "scale", scale }] };
    });
    const described = [...axes].map((name) =>
      typeof name === "string" ? { name, type: { t: "time", c: "channel" }[name] ?? "space" } : name,
    );
    return this.group(path, {
      multiscales: [{ version: "0.4", axes: described, datasets, ...multiscale }],
      ...ngff,
    });
  }

  consolidate() {
    const pattern = this.version === 2 ? /(^|\/)\.z(attrs|array|group)$/ : /\/zarr\.json$/;
    const documents = [...this.files].filter(([key]) => pattern.test(key));
    const nameOf = (key) => (this.version === 2 ? key : key.replace(pattern, ""));
    const metadata = Object.fromEntries(documents.map(([key, text]) => [nameOf(key), JSON.parse(text)]));
    if (this.version === 2) return this.put(".zmetadata", { zarr_consolidated_format: 1, metadata });
    const root = JSON.parse(this.files.get("zarr.json"));
    return this.put("zarr.json", {
      ...root,
      consolidated_metadata: { kind: "inline", must_understand: false, metadata },
    });
  }

  /** A source for `open`. It lists the keys that were asked for in `reads`. */
  store() {
    const reads = [];
    const read = (key, range) => {
      reads.push(key);
      return this.files.get(key)?.subarray(range?.offset, range && range.offset + range.length);
    };
    return { read, size: (key) => this.files.get(key)?.length, reads };
  }

  /** The `files` of the static server. */
  served(folder) {
    return Object.fromEntries([...this.files].map(([key, bytes]) => [`${folder}/${key}`, bytes]));
  }

  save(folder) {
    for (const [key, bytes] of this.files) {
      mkdirSync(dirname(join(folder, key)), { recursive: true });
      writeFileSync(join(folder, key), bytes);
    }
    return folder;
  }

  /** Zipped by Python's zipfile; tests/fixtures/zip_entries.py has the options. */
  zip({ top = "", ...options } = {}) {
    const entries = [...this.files].map(([key, bytes]) => [top + key, bytes.toString("base64")]);
    const script = fileURLToPath(new URL("../fixtures/zip_entries.py", import.meta.url));
    return execFileSync("/usr/bin/python3", [script], {
      input: JSON.stringify({ entries, ...options }),
      maxBuffer: 2 ** 28,
    });
  }
}
