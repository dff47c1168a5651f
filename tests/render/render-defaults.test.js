import assert from "node:assert/strict";
import { test } from "node:test";
import {
  ARRAY_TYPES,
  assertPixels,
  imageOf,
  imageOfPage,
  pageOf,
  renderAll,
  seeded,
} from "../support/pictures.js";
import { layOutTiff, writeTiff } from "../support/tiff-writer.js";

const windowOf = async (image) => (await image.defaultChannels())[0].window;

for (const ArrayType of ARRAY_TYPES) {
  test(`the histogram of ${ArrayType.name} values equals a naive count`, async (t) => {
    const random = seeded(9);
    const isFloat = ArrayType.name.includes("Float");
    const top = isFloat ? 1e6 : 2 ** (8 * ArrayType.BYTES_PER_ELEMENT - 1);
    const draw = () => (random() < 0.3 && /Int|Float/.test(ArrayType.name) ? -top : top) * random() ** 6;
    const value = (x) => (isFloat ? ([Number.NaN, Infinity][x] ?? draw()) : Math.floor(draw()));
    const image = await imageOfPage(t, { ArrayType, width: 100, height: 70, value });
    const { data } = await image.readRegion({ x: 0, y: 0, width: 100, height: 70 });
    const values = Float64Array.from(data, Number).filter(Number.isFinite).sort();
    const [low, high, clipped] = [values[0], values.at(-1), Math.floor(values.length / 1000)];
    const counts = Array(256).fill(0);
    for (const each of values) counts[Math.min(255, Math.floor(((each - low) / (high - low)) * 256))]++;
    assert.deepEqual(await image.histogram(), {
      range: [low, high],
      counts,
      window: [values[clipped], values.at(-1 - clipped)],
    });
  });
}

test("the automatic window is the same for every tile and plane", async (t) => {
  const page = (z) => pageOf({ ArrayType: Uint16Array, value: (x) => 1000 + 10 * x + 100 * z });
  const image = await imageOf(t, writeTiff([page(0), page(1)]));
  const { data } = await image.renderRegion({ z: 1, x: 32, y: 0, width: 1, height: 1 });
  assertPixels(data, () => Array(3).fill(Math.round((420 / 470) * 255)));
  assert.deepEqual(await image.defaultChannels(), [{ index: 0, color: "#ffffff", window: [1000, 1470] }]);
  assert.deepEqual((await image.histogram({ z: 1 })).range, [1100, 1570]);
});

test("hot pixels, no-data markers and absent tiles do not set the window", async (t) => {
  const windowFor = async (page) => windowOf(await imageOfPage(t, { ArrayType: Float32Array, ...page }));
  assert.deepEqual(await windowFor({ value: (x, y) => (x + y === 0 ? 1e30 : 10 + x) }), [10, 57]);
  assert.deepEqual(await windowFor({ value: (x, y) => (y < 9 ? -9999 : 10 + x) }), [10, 57]);
  assert.deepEqual(await windowFor({ value: (x) => 10 + x, isAbsent: (x) => x > 0 }), [10, 41]);
  assert.deepEqual(await windowFor({ value: (x, y) => (x + y === 0 ? 8 : 0) }), [0, 8]);
  assert.deepEqual(await windowFor({ value: () => 5 }), [0, 5]);
  assert.deepEqual(await windowFor({ value: () => Number.NaN }), [0, 1]);
});

test("a blank first plane and a damaged tile are passed over", async (t) => {
  const pages = [0, 1, 1].map((scale) => pageOf({ ArrayType: Uint16Array, value: (x) => x * scale }));
  pages[1].chunks[1] = pages[1].chunks[3] = new Uint8Array(3);
  const image = await imageOf(t, writeTiff(pages));
  assert.deepEqual(await windowOf(image), [0, 31]);
  await assert.rejects(renderAll(image, { z: 1 }), { code: "corrupt" });
});

/** 16,384 pixels a side with no pyramid, as a Store that counts the bytes it gives. */
function hugeImage(page) {
  const { chunks, ...rest } = pageOf({ width: 256, height: 256, tile: 256, value: (x) => x / 2, ...page });
  const size = { width: 16384, height: 16384 };
  const distinct = Array.from({ length: 4096 }, (_, i) =>
    i % 64 === 0 ? chunks[0] : { length: chunks[0].length },
  );
  const file = layOutTiff([{ ...rest, ...size, chunks: distinct }]);
  const store = {
    bytes: 0,
    size: (key) => file.size(key),
    read(key, range) {
      const bytes = file.read(key, range);
      store.bytes += bytes?.length ?? 0;
      return bytes;
    },
  };
  return store;
}

test("sampling a huge level is bounded, and is done once for all who wait", async (t) => {
  const store = hugeImage({ ArrayType: Uint16Array });
  const image = await imageOf(t, store);
  const [abandoned, opened] = [new AbortController(), store.bytes];
  const first = image.defaultChannels({ signal: abandoned.signal });
  const others = Array.from({ length: 5 }, () => image.defaultChannels());
  abandoned.abort();
  await assert.rejects(first, { name: "AbortError" });
  await Promise.all(others);
  assert.ok(store.bytes - opened < 16 * 256 * 256 * 2, `${store.bytes - opened} bytes`);
  const { counts } = await image.histogram();
  assert.equal(
    counts.reduce((a, b) => a + b),
    9 * 256 * 256,
  );
});

test("a few large tiles are not judged by the sliver in their corner", async (t) => {
  const image = await imageOfPage(t, {
    width: 1040,
    height: 1040,
    tile: 1024,
    value: (x) => (x < 1024 ? 9 : 200),
  });
  assert.deepEqual((await image.histogram()).range, [9, 200]);
});

test("8-bit grey and RGB show as stored, and nothing is read to decide that", async (t) => {
  for (const page of [{}, { samples: 3, photometric: 2 }]) {
    const store = hugeImage(page);
    const image = await imageOf(t, store);
    const opened = store.bytes;
    assert.deepEqual(await windowOf(image), [0, 255]);
    assert.equal(store.bytes, opened);
    const { data } = await image.renderRegion({ x: 0, y: 0, width: 256, height: 1 });
    assertPixels(data, (x) => Array(3).fill(x >> 1));
  }
});

test("a deep RGB picture keeps its scale, unless its values fill little of it", async (t) => {
  const windowFor = async (ArrayType, top) =>
    windowOf(
      await imageOfPage(t, { ArrayType, samples: 3, photometric: 2, value: (x) => (x ? top : top / 2) }),
    );
  assert.deepEqual(await windowFor(Uint16Array, 40000), [0, 65535]);
  assert.deepEqual(await windowFor(Uint16Array, 4000), [0, 4000]);
  assert.deepEqual(await windowFor(Float32Array, 0.75), [0, 1]);
  assert.deepEqual(await windowFor(Float32Array, 255), [0, 255]);
});

test("default channels have distinct colours, and are few when the file has many", async (t) => {
  for (const [samples, shown] of [
    [2, 2],
    [3, 3],
    [8, 8],
    [100, 4],
  ]) {
    const image = await imageOfPage(t, { samples, value: (x, _, c) => x + c });
    const channels = await image.defaultChannels();
    assert.deepEqual(
      channels.map(({ window }) => window),
      Array.from({ length: shown }, (_, c) => [c, c + 47]),
    );
    assert.equal(new Set(channels.map(({ color }) => color)).size, shown);
    assert.deepEqual(await renderAll(image), await renderAll(image, { channels }));
  }
});

test("the file's own colours and windows come first", async (t) => {
  const description = "ImageJ=1.54f\nimages=1\nmin=100.0\nmax=300.0\n";
  const ranged = await imageOfPage(t, { ArrayType: Uint16Array, value: (x) => x, description });
  assert.deepEqual(await windowOf(ranged), [100, 300]);
  const xml = `<OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06"><Image ID="Image:0">
    <Pixels ID="Pixels:0" DimensionOrder="XYZCT" Type="uint8" SizeX="48" SizeY="40" SizeZ="1" SizeC="1" SizeT="1">
    <Channel ID="Channel:0" Color="${0x10e030ff}"/><TiffData/></Pixels></Image></OME>`;
  assertPixels(await renderAll(await imageOfPage(t, { value: () => 255, description: xml })), () => [
    0x10, 0xe0, 0x30,
  ]);
});

test("a failure that passes does not shape the automatic window", async (t) => {
  const tile = (top) => new Uint8Array(Uint16Array.from({ length: 256 * 256 }, (_, i) => i % top).buffer);
  const page = { width: 512, height: 256, bits: 16, tile: 256, chunks: [tile(200), tile(50_000)] };
  const file = layOutTiff([page], { layout: "ifds-at-start" });
  let isDown = true;
  const read = (key, range) => {
    if (isDown && range.offset + range.length > file.length - 1000) throw new Error("the line is down");
    return file.read(key, range);
  };
  const image = await imageOf(t, { read });
  await image.renderRegion({ x: 0, y: 0, width: 256, height: 256, channels: [{ index: 0, window: [0, 1] }] });
  await assert.rejects(windowOf(image), { code: "network" });
  isDown = false;
  assert.ok((await windowOf(image))[1] > 40_000);
});
