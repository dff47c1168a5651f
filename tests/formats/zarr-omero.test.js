// The default picture that "omero" asks for.
import assert from "node:assert/strict";
import { test } from "node:test";
import { datasetOf, imageOf, ZarrWriter } from "../support/zarr-writer.js";

const window = { start: 0, end: 200 };

/** Channel c holds 0, 40 × (c + 1) and 200. */
function storeOf(channels, model = "color", dtype = "uint16") {
  const at = ([c, , x]) => [0, 40 * (c + 1), 200][x];
  const ngff = { omero: { channels, rdefs: { model } } };
  return new ZarrWriter(2)
    .image("", { shapes: [[channels.length, 1, 3]], axes: "cyx", dtype, at, ngff })
    .store();
}

async function colorsOf(image, channels) {
  const { data } = await image.renderRegion({ x: 0, y: 0, width: 3, height: 1, channels });
  return [0, 4, 8].map((at) => [...data.subarray(at, at + 3)]);
}

const greys = (...values) => values.map((value) => [value, value, value]);

test("the greyscale model shows the first active channel, in white", async (t) => {
  const channels = ["FF0000", "00FF00", "0000FF"].map((color, c) => ({ color, window, active: c > 0 }));
  for (const model of ["greyscale", "grayscale"]) {
    const image = await imageOf(t, storeOf(channels, model));
    assert.deepEqual(await colorsOf(image), greys(0, 102, 255));
    assert.deepEqual(await colorsOf(image, [{ index: 2 }]), greys(0, 153, 255));
    assert.deepEqual(await image.defaultChannels(), [{ index: 1, color: "#ffffff", window: [0, 200] }]);
    assert.equal(image.channels[1].color, "#00ff00");
  }
  assert.deepEqual((await colorsOf(await imageOf(t, storeOf(channels))))[1], [0, 102, 153]);
});

test("an inverted channel is bright where it is low, and its neighbour is not", async (t) => {
  const channels = [
    { color: "FF0000", window, inverted: true },
    { color: "00FF00", window, inverted: false },
  ];
  const image = await imageOf(t, storeOf(channels));
  const expected = [
    [255, 0, 0],
    [204, 102, 0],
    [0, 255, 0],
  ];
  assert.deepEqual(await colorsOf(image), expected);
  assert.deepEqual(await colorsOf(image, await image.defaultChannels()), expected);
  assert.deepEqual(image.channels[0].window, [200, 0]);
  assert.deepEqual((await colorsOf(image, [{ index: 0, window: [0, 200] }]))[1], [51, 0, 0]);
  const [first, second] = await Promise.all([0, 1].map((c) => image.histogram({ c })));
  assert.deepEqual(
    [first.range, first.window, second.window],
    [
      [0, 200],
      [200, 0],
      [0, 200],
    ],
  );
});

test("a channel without a window is inverted too", async (t) => {
  for (const [dtype, expected] of [
    ["uint16", greys(255, 204, 0)],
    ["uint8", greys(255, 215, 55)],
  ]) {
    const image = await imageOf(t, storeOf([{ inverted: true }], "greyscale", dtype));
    assert.deepEqual(await colorsOf(image), expected);
    assert.deepEqual(await colorsOf(image, await image.defaultChannels()), expected);
  }
});

test("a curve or a lookup table that is not applied gets a warning", async (t) => {
  for (const [channel, warning] of [
    [{ family: "linear", coefficient: 2 }, /^$/],
    [{ family: "polynomial", coefficient: 1 }, /^$/],
    [{ family: "polynomial", coefficient: 0.5 }, /polynomial curve/],
    [{ lut: "fire.lut" }, /"fire\.lut"/],
  ]) {
    const dataset = await datasetOf(t, storeOf([channel]));
    await dataset.image();
    assert.match(dataset.warnings.join(), warning);
  }
});
