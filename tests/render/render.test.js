import assert from "node:assert/strict";
import { test } from "node:test";
import {
  ARRAY_TYPES,
  assertPixels,
  countTasks,
  imageOf,
  imageOfPage,
  pageOf,
  renderAll,
  seeded,
} from "../support/pictures.js";
import { layOutTiff, writeTiff } from "../support/tiff-writer.js";

/** The rule of the manual, unrounded. `valueIn(index)` gives a channel's value. */
function composite(channels, valueIn) {
  const sum = [0, 0, 0];
  for (const { index, color, window, gamma = 1 } of channels) {
    const place =
      Math.min(1, Math.max(0, (Number(valueIn(index)) - window[0]) / (window[1] - window[0]))) || 0;
    for (const i of sum.keys())
      sum[i] += place ** gamma * Number.parseInt(color.slice(1 + 2 * i, 3 + 2 * i), 16);
  }
  return sum.map((value) => Math.min(255, value));
}

const grey = (level) => [level, level, level];

for (const ArrayType of ARRAY_TYPES) {
  test(`${ArrayType.name} channels composite by the rule`, async (t) => {
    const random = seeded(5);
    const isFloat = ArrayType.name.includes("Float");
    const span = isFloat ? 3 : 2 ** (8 * ArrayType.BYTES_PER_ELEMENT);
    const draw = () => (random() - (/Int|Float/.test(ArrayType.name) ? 0.5 : 0)) * span;
    const value = (x) => (isFloat ? ([Number.NaN, Infinity, -Infinity][x] ?? draw()) : Math.floor(draw()));
    const image = await imageOfPage(t, { ArrayType, samples: 7, value });
    const box = { x: 1, y: 3, width: 45, height: 36 };
    const planes = await Promise.all(image.channels.map((_, c) => image.readRegion({ c, ...box })));
    for (const count of [0, 1, 2, 7, 20]) {
      const channels = Array.from({ length: count }, (_, i) => ({
        index: Math.floor(random() * 7),
        color: `#${Array.from({ length: 3 }, () => Math.floor(16 + (random() * 700) / (count + 2)).toString(16)).join("")}`,
        window: [draw(), draw()],
        gamma: i % 3 === 1 ? 0.3 + 2 * random() : undefined,
      }));
      const { data, ...shape } = await image.renderRegion({ channels, ...box });
      assert.ok(data instanceof Uint8ClampedArray);
      assert.deepEqual(shape, { width: 45, height: 36, samples: 4 });
      assertPixels(data, (pixel) => composite(channels, (index) => planes[index].data[pixel]), 0.501);
    }
  });
}

test("halves round up, and an empty window is a threshold", async (t) => {
  const image = await imageOfPage(t, { ArrayType: Uint16Array, width: 510, height: 1, value: (x) => x });
  const through = (window) => renderAll(image, { channels: [{ index: 0, window }] });
  assertPixels(await through([0, 510]), (x) => grey(Math.ceil(x / 2)));
  assertPixels(await through([9, 9]), (x) => grey(x > 9 ? 255 : 0));
});

test("colormaps run between their published ends, and NaN has no colour", async (t) => {
  const values = [0, 128 / 255, 1, Number.NaN];
  const image = await imageOfPage(t, {
    ArrayType: Float32Array,
    width: 4,
    height: 1,
    value: (x) => values[x],
  });
  const published = {
    gray: "000000 808080 ffffff",
    viridis: "440154 21918c fde725",
    magma: "000004 b73779 fcfdbf",
    inferno: "000004 bc3754 fcffa4",
    plasma: "0d0887 cc4778 f0f921",
    cividis: "00224e 7d7c78 fee838",
    turbo: "30123b a4fc3c 7a0403",
  };
  for (const [colormap, colors] of Object.entries(published)) {
    const rgba = await renderAll(image, {
      channels: [{ index: 0, window: [0, 1], color: "#ff0000", colormap }],
    });
    assertPixels(rgba, (x) => Buffer.from(colors.split(" ")[x] ?? "000000", "hex"), 1);
  }
  await assert.rejects(renderAll(image, { channels: [{ index: 0, colormap: "jet" }] }), {
    code: "argument",
    message: new RegExp(
      `"jet"${Object.keys(published)
        .map((name) => `.*${name}`)
        .join("")}`,
    ),
  });
});

test("a picture's window, gamma and colour apply to each colour sample", async (t) => {
  const value = (x, y, sample) => x * 5 + y * sample * 3;
  const image = await imageOfPage(t, { samples: 3, photometric: 2, height: 2, value });
  const stored = (pixel, sample) => value(pixel % 48, Math.floor(pixel / 48), sample);
  assertPixels(await renderAll(image), (pixel) => [0, 1, 2].map((sample) => stored(pixel, sample)));
  const channels = [{ index: 0, window: [20, 200], gamma: 0.7, color: "#ff80c0" }];
  const expected = (pixel) =>
    [0, 1, 2].map((sample) => composite(channels, () => stored(pixel, sample))[sample]);
  assertPixels(await renderAll(image, { channels }), expected, 0.501);
});

test("absent tiles are transparent", async (t) => {
  for (const page of [{}, { samples: 3, photometric: 2 }, { samples: 2, ArrayType: Uint16Array }]) {
    const image = await imageOfPage(t, {
      ...page,
      value: () => 200,
      isAbsent: (x, y) => x === 32 && y === 0,
    });
    const channels = image.channels.map((_, index) => ({
      index,
      window: [0, 255 * image.channels.length],
      color: "#ffffff",
    }));
    const { data } = await image.renderRegion({ x: 30, y: 29, width: 5, height: 6, channels });
    assertPixels(data, (pixel) => (pixel % 5 >= 2 && pixel < 15 ? [0, 0, 0, 0] : grey(200)));
  }
});

test("a region too large for one job is put together from bands", async (t) => {
  const value = (x, y) => (x + 3 * y) % 251;
  const image = await imageOfPage(t, { ArrayType: Float64Array, width: 300, height: 700, tile: 128, value });
  const channels = Array(30).fill({ index: 0, window: [0, 255 * 30] });
  const { data } = await image.renderRegion({ x: 2, y: 5, width: 290, height: 690, channels });
  assertPixels(data, (pixel) => grey(value(2 + (pixel % 290), 5 + Math.floor(pixel / 290))));
});

test("new colours and windows need no request and no second decode", async (t) => {
  const file = layOutTiff([pageOf({ ArrayType: Uint16Array, samples: 3, value: (x, y, c) => x * y + c })]);
  const read = t.mock.method(file, "read");
  const image = await imageOf(t, file);

  const decodes = countTasks(t, "decode");

  const first = await renderAll(image);
  const before = [read.mock.callCount(), decodes()];
  assert.equal(decodes(), 4);
  const second = await renderAll(image, {
    channels: [
      { index: 2, color: "#123456", window: [5, 90] },
      { index: 0, gamma: 2 },
    ],
  });
  assert.notDeepEqual(second, first);
  assert.deepEqual([read.mock.callCount(), decodes()], before);
});

test("a tile that many draw at once is not decoded by each", async (t) => {
  const image = await imageOfPage(t, { width: 32, height: 32, value: (x, y) => x + y });
  const decodes = countTasks(t, "decode");
  const view = { channels: [{ index: 0, window: [0, 255] }] };
  for (const data of await Promise.all(Array.from({ length: 16 }, () => renderAll(image, view))))
    assertPixels(data, (pixel) => grey((pixel % 32) + (pixel >> 5)));
  // One is drawn in the job that decodes it, and the others share a decode.
  assert.equal(decodes(), 2);
});

test("a tile whose samples are cached is not fetched ahead, though its bytes have gone", async (t) => {
  const file = layOutTiff([pageOf({ width: 32 * 20, height: 32 * 20, value: (x, y) => x ^ y })]);
  const read = t.mock.method(file, "read");
  const image = await imageOf(t, file, { cacheBytes: 200_000 });
  const draw = (column, row) => image.renderRegion({ x: 32 * column, y: 32 * row, width: 32, height: 32 });
  for (let other = 0; other < 200; other++)
    await Promise.all([draw(19, 19), draw(other % 20, 5 + Math.floor(other / 20))]);
  const readsFor = async (tile) => {
    read.mock.resetCalls();
    await image[Symbol.for("deeptile.parts")].prefetch([tile], true, new AbortController().signal);
    return read.mock.callCount();
  };
  assert.deepEqual([await readsFor({ column: 19, row: 19 }), await readsFor({ column: 0, row: 17 })], [0, 1]);
});

test("a bad view is refused by name", async (t) => {
  const image = await imageOf(t, writeTiff([pageOf({ value: () => 1 })]));
  const cases = [
    [{}, /must be an array/],
    [[null], /channels\[0\]\.index/],
    [[{ index: 0 }, { index: 1 }], /channels\[1\]\.index/],
    [[{ index: 0, color: "red" }], /color/],
    [[{ index: 0, window: [0, Number.NaN] }], /window/],
    [[{ index: 0, window: null }], /window/],
    [[{ index: 0, gamma: 0 }], /gamma/],
    [[{ index: 0, colormap: 3 }], /colormap/],
  ];
  for (const [channels, message] of cases)
    await assert.rejects(renderAll(image, { channels }), { code: "argument", message });
  await assert.rejects(image.renderTile({ column: 0, row: 0 }), {
    code: "unsupported",
    message: /renderRegion/,
  });
});

/** A one-row OME-Zarr label image as a Store. */
function labelStore(ids, dtype, colorsJson) {
  const axes = ["y", "x"].map((name) => ({ name, type: "space" }));
  const multiscales = [
    {
      version: "0.4",
      axes,
      datasets: [{ path: "0", coordinateTransformations: [{ type: "scale", scale: [1, 1] }] }],
    },
  ];
  const shape = [1, ids.length];
  const files = {
    ".zgroup": '{"zarr_format": 2}',
    ".zattrs": `{"multiscales": ${JSON.stringify(multiscales)}, "image-label": {"colors": ${colorsJson}}}`,
    "0/.zarray": JSON.stringify({
      zarr_format: 2,
      shape,
      chunks: shape,
      dtype,
      compressor: null,
      fill_value: 0,
      order: "C",
    }),
    "0/0.0": ids.buffer,
  };
  const read = (key, { offset = 0, length = Infinity } = {}) =>
    files[key] && Buffer.from(files[key]).subarray(offset, offset + length);
  return { read };
}

test("labels have the file's colours by exact ID, else automatic ones, over a clear background", async (t) => {
  const large = 2n ** 53n;
  const ids = BigInt64Array.of(0n, large + 1n, 7n, -3n, large, 1n, 2n, 1n);
  const listed = [
    [large + 1n, "10, 20, 30, 255"],
    [7, "200, 100, 0, 128"],
    [-3, "1, 2, 3, 255"],
  ];
  const colors = `[${listed.map(([id, rgba]) => `{"label-value": ${id}, "rgba": [${rgba}]}`)}]`;
  const image = await imageOf(t, labelStore(ids, "<i8", colors));
  const rgba = await renderAll(image);
  assertPixels(rgba.slice(0, 16), [0, 0, 0, 0, 10, 20, 30, 255, 200, 100, 0, 128, 1, 2, 3, 255]);
  const automatic = [4, 5, 6, 7].map((pixel) => [...rgba.slice(pixel * 4, pixel * 4 + 4)]);
  assert.deepEqual(automatic[3], automatic[1]);
  assert.equal(new Set(automatic.map(String)).size, 3);
  for (const [red, green, blue, alpha] of automatic)
    assert.ok(Math.max(red, green, blue) >= 192 && alpha === 255);
  assert.deepEqual(await renderAll(image, { channels: await image.defaultChannels() }), rgba);
});
