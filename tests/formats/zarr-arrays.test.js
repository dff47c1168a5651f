// Plain Zarr arrays: types, codecs, keys, shards and fill values.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "node:test";
import { fileURLToPath } from "node:url";
import { gzipSync } from "node:zlib";
import * as zarrita from "zarrita";
import { open } from "../../dist/index.js";
import {
  ARRAY_TYPES,
  BIG_ENDIAN,
  BYTES,
  CRC32C,
  expectedPlane,
  GZIP,
  imageOf,
  readPlane,
  sharded,
  transposed,
  valueAt,
  ZarrWriter,
} from "../support/zarr-writer.js";

const arrayOf = (version, options) => new ZarrWriter(version).array("", options);

test("arrays that zarr-python wrote read back exactly", async (t) => {
  const folder = mkdtempSync(join(tmpdir(), "deeptile-zarr-"));
  t.after(() => rmSync(folder, { recursive: true }));
  const script = fileURLToPath(new URL("../fixtures/zarr_arrays.py", import.meta.url));
  const cases = JSON.parse(execFileSync("/usr/bin/python3", [script, folder]));
  assert.ok(cases.length >= 80);
  for (const [number, { shape, dtype, summary }] of cases.entries()) {
    const dataset = await open(join(folder, `${number}.zarr`));
    const image = await dataset.image();
    const [width, height, sizeZ = 1, sizeC = 1, sizeT = 1] = shape.toReversed();
    assert.deepEqual(
      [
        dataset.format,
        image.dtype,
        image.width,
        image.height,
        image.sizeZ,
        image.channels.length,
        image.sizeT,
      ],
      ["zarr", dtype, width, height, sizeZ, sizeC, sizeT],
    );
    const planes = Array.from({ length: sizeZ * sizeC * sizeT }, (_, i) =>
      readPlane(image, { z: i % sizeZ, c: Math.floor(i / sizeZ) % sizeC, t: Math.floor(i / sizeZ / sizeC) }),
    );
    const expected = new ARRAY_TYPES[dtype](
      Uint8Array.from(readFileSync(join(folder, `${number}.bin`))).buffer,
    );
    assert.deepEqual(
      (await Promise.all(planes)).flatMap((plane) => [...plane]),
      [...expected],
      summary,
    );
    dataset.close();
  }
});

const SHAPE = [5, 13, 17];
const LAYOUTS = {
  "default keys": {},
  "default keys with dots": { separator: "." },
  "version 2 keys": { encoding: "v2", separator: "." },
  "version 2 keys with slashes": { encoding: "v2" },
  "big-endian and gzip": { codecs: [BIG_ENDIAN, GZIP] },
  "a transposition": { codecs: [transposed([2, 0, 1]), BYTES], isBeyondZarrita: true },
  "reversed axes": { codecs: [transposed([2, 1, 0]), BYTES] },
  "two transpositions": {
    codecs: [transposed([1, 2, 0]), transposed([0, 2, 1]), BYTES],
    isBeyondZarrita: true,
  },
  "checksums on both sides of gzip": { codecs: [BYTES, CRC32C, GZIP, CRC32C] },
  shards: { codecs: [sharded([2, 2, 3], [BYTES, GZIP])] },
  "shards of transposed chunks": { codecs: [sharded([2, 4, 3], [transposed([2, 1, 0]), BYTES])] },
  "shards with the index first": {
    codecs: [sharded([1, 4, 4], [BYTES], { index_location: "start" })],
    isBeyondZarrita: true,
  },
  "shards with a bare big-endian index": {
    codecs: [sharded([2, 2, 3], [BYTES], { index_codecs: [BIG_ENDIAN] })],
    isBeyondZarrita: true,
  },
  "transposed shards": { codecs: [transposed([2, 0, 1]), sharded([3, 2, 4])], isBeyondZarrita: true },
  "nested shards": {
    codecs: [
      sharded(
        [4, 4, 6],
        [transposed([1, 2, 0]), sharded([2, 3, 2], [BYTES, GZIP], { index_location: "start" })],
      ),
    ],
    isBeyondZarrita: true,
  },
};

for (const [name, { isBeyondZarrita, ...layout }] of Object.entries(LAYOUTS)) {
  test(`version 3 with ${name}`, async (t) => {
    const writer = arrayOf(3, { shape: SHAPE, chunks: [4, 8, 12], ...layout });
    const image = await imageOf(t, writer.store());
    for (let z = 0; z < SHAPE[0]; z++)
      assert.deepEqual(
        await readPlane(image, { z }),
        expectedPlane(17, 13, (x, y) => [z, y, x]),
      );
    const { data } = await image.readRegion({ z: 3, x: 7, y: 5, width: 9, height: 6 });
    assert.deepEqual(
      data,
      expectedPlane(9, 6, (x, y) => [3, y + 5, x + 7]),
    );
    if (isBeyondZarrita) return;

    // This checks the writer against another reader.
    const get = (key) => writer.files.get(key.slice(1)) && Uint8Array.from(writer.files.get(key.slice(1)));
    const getRange = (key, { offset, length, suffixLength }) =>
      suffixLength ? get(key)?.slice(-suffixLength) : get(key)?.slice(offset, offset + length);
    const array = await zarrita.open.v3({ get, getRange }, { kind: "array" });
    assert.equal(await zarrita.get(array, [3, 9, 14]), valueAt([3, 9, 14]));
    assert.equal(await zarrita.get(array, [1, 2, 7]), valueAt([1, 2, 7]));
  });
}

test("absent shards and absent chunks of a shard read as the fill value", async (t) => {
  const at = ([y, x]) => (y < 2 && x < 2 ? 9 : undefined);
  const writer = arrayOf(3, {
    shape: [4, 8],
    chunks: [4, 4],
    codecs: [sharded([2, 2])],
    at,
    metadata: { fill_value: 5 },
  });
  assert.equal(writer.files.size, 2);
  const expected = Uint16Array.from({ length: 32 }, (_, i) => ([0, 1, 8, 9].includes(i) ? 9 : 5));
  assert.deepEqual(await readPlane(await imageOf(t, writer.store())), expected);
});

test("every spelling of fill_value", async (t) => {
  const fillOf = async (dtype, text) => {
    const writer = arrayOf(3, { shape: [1, 1], at: () => undefined, metadata: { data_type: dtype } });
    writer.replace("zarr.json", '"fill_value":0', `"fill_value":${text}`);
    return (await readPlane(await imageOf(t, writer.store())))[0];
  };
  for (const [dtype, text, expected] of [
    ["uint8", "null", 0],
    ["uint8", "7.0", 7],
    ["uint8", '"7"', 7],
    ["bool", "true", 1],
    ["int8", "-128", -128],
    ["uint64", "18446744073709551615", 2n ** 64n - 1n],
    ["uint64", "9007199254740993", 2n ** 53n + 1n],
    ["int64", "-9223372036854775807", 1n - 2n ** 63n],
    ["float32", '"NaN"', Number.NaN],
    ["float32", "NaN", Number.NaN],
    ["float64", '"Infinity"', Number.POSITIVE_INFINITY],
    ["float64", "-Infinity", Number.NEGATIVE_INFINITY],
    ["float64", "100000000000000000000", 1e20],
    ["float32", '"0x3fc00000"', 1.5],
    ["float64", '"0xc004000000000000"', -2.5],
    ["float16", '"0x3e00"', 1.5],
    ["float16", "0.1", 0.0999755859375],
  ])
    assert.equal(await fillOf(dtype, text), expected, `${dtype} ${text}`);
  for (const [dtype, text] of [
    ["uint8", "256"],
    ["uint8", "-1"],
    ["int8", "128"],
    ["int16", "1.5"],
    ["int32", "NaN"],
    ["uint64", "18446744073709551616"],
    ["float32", '"none"'],
  ])
    await assert.rejects(fillOf(dtype, text), { code: "corrupt", message: /fill_value/ });
});

test("a delta filter may store narrower values", async (t) => {
  const filters = [{ id: "delta", dtype: "<u2", astype: "|i1" }];
  const writer = arrayOf(2, { shape: [1, 4], metadata: { filters } }).put(
    "0/0",
    Int8Array.of(100, 100, 100, -1),
  );
  assert.deepEqual(await readPlane(await imageOf(t, writer.store())), Uint16Array.of(100, 200, 300, 299));
});

test("a row, and six axes of which one has size 1, are images", async (t) => {
  const row = await imageOf(t, arrayOf(2, { shape: [9], chunks: [4] }).store());
  assert.deepEqual(
    await readPlane(row),
    expectedPlane(9, 1, (x) => [x]),
  );
  const six = await imageOf(t, arrayOf(3, { shape: [1, 2, 1, 1, 2, 3] }).store());
  assert.deepEqual(
    await readPlane(six, { t: 1 }),
    expectedPlane(3, 2, (x, y) => [0, 1, 0, 0, y, x]),
  );
});

test("what cannot be read is refused by name when the image opens", async (t) => {
  const shard = sharded([1, 1]);
  for (const [version, metadata, code, message] of [
    [2, { compressor: { id: "zfpy" } }, "unsupported", /"zfpy"/],
    [2, { compressor: { id: "blosc", cname: "snappy" } }, "unsupported", /snappy/],
    [2, { filters: [{ id: "fixedscaleoffset" }] }, "unsupported", /"fixedscaleoffset"/],
    [2, { dtype: "<c8" }, "unsupported", /"<c8"/],
    [2, { dtype: [["r", "|u1"]] }, "unsupported", /structured/],
    [2, { order: "K" }, "corrupt", /order/],
    [2, { chunks: [2, 0] }, "corrupt", /chunks/],
    [2, { chunks: [2] }, "corrupt", /chunks/],
    [2, { chunks: [65536, 65536] }, "limit", /smaller chunks/],
    [2, { shape: [2, 2 ** 40] }, "limit", /shape/],
    [2, { shape: [2, 1, 1, 1, 2, 2], chunks: [1, 1, 1, 1, 2, 2] }, "unsupported", /more axes/],
    [2, { dimension_separator: "../" }, "corrupt", /separator/],
    [3, { codecs: [BYTES, { name: "brotli" }] }, "unsupported", /"brotli"/],
    [3, { codecs: [sharded([1, 1], [{ name: "jpegxl" }])] }, "unsupported", /"jpegxl"/],
    [3, { codecs: [shard, GZIP] }, "unsupported", /"gzip" around a whole shard/],
    [
      3,
      { codecs: [sharded([1, 1], [BYTES], { index_codecs: [BYTES, GZIP] })] },
      "unsupported",
      /"gzip" for a shard's index/,
    ],
    [3, { codecs: [sharded([3, 1])] }, "corrupt", /does not divide/],
    [3, { codecs: [transposed([0, 0]), BYTES] }, "corrupt", /permutation/],
    [3, { codecs: [] }, "corrupt", /"bytes"/],
    [
      3,
      { codecs: [shard], chunk_grid: { name: "regular", configuration: { chunk_shape: [1e6, 1e6] } } },
      "limit",
      /shard/,
    ],
    [3, { chunk_grid: { name: "rectilinear" } }, "unsupported", /"rectilinear"/],
    [3, { storage_transformers: [{ name: "manifest" }] }, "unsupported", /"manifest"/],
    [3, { offset: { name: "shift" } }, "unsupported", /"offset"/],
  ])
    await assert.rejects(imageOf(t, arrayOf(version, { shape: [2, 2], metadata }).store()), {
      code,
      message,
    });
  const optional = arrayOf(3, { shape: [2, 2], metadata: { note: { must_understand: false } } });
  assert.equal((await imageOf(t, optional.store())).width, 2);
});

test("a damaged chunk or shard fails alone", async (t) => {
  const flipped = (at) => (bytes) =>
    bytes.map((byte, i) => (i === (at + bytes.length) % bytes.length ? ~byte : byte));
  const bare = sharded([2, 2], [BYTES], { index_codecs: [BYTES] });
  for (const [codecs, damage, message] of [
    [[BYTES, CRC32C], flipped(0), /CRC-32C/],
    [[BYTES], (bytes) => bytes.subarray(2), /bytes/],
    [[BYTES, GZIP], () => gzipSync(Buffer.alloc(1e7)), /more than/],
    [[sharded([2, 2])], flipped(-9), /c\/0\/0.*index.*crc32c/],
    [[sharded([2, 2])], (bytes) => bytes.subarray(0, 20), /truncated/],
    [[sharded([2, 2])], () => "", /truncated/],
    [[bare], flipped(-9), /outside the shard/],
    [[bare], flipped(-15), /truncated/],
  ]) {
    const writer = arrayOf(3, { shape: [4, 8], chunks: [4, 4], codecs });
    const image = await imageOf(t, writer.put("c/0/0", damage(writer.files.get("c/0/0"))).store());
    await assert.rejects(readPlane(image), { code: "corrupt", message });
    const { data } = await image.readRegion({ x: 4, y: 0, width: 4, height: 4 });
    assert.deepEqual(
      data,
      expectedPlane(4, 4, (x, y) => [y, x + 4]),
    );
  }
});

test("tiny and huge chunks give tiles that suit a viewer", async (t) => {
  for (const side of [1, 16, 8192]) {
    const writer = arrayOf(2, {
      shape: [1, 1],
      at: () => undefined,
      metadata: { shape: [20000, 20000], chunks: [side, side] },
    });
    const [{ tileWidth, tileHeight }] = (await imageOf(t, writer.store())).levels;
    assert.ok(tileWidth >= 128 && tileWidth <= 1024 && tileHeight === tileWidth);
  }
});
