// Viv's pixel sources by themselves. The browser tests put them in Viv's layers.
import assert from "node:assert/strict";
import { test } from "node:test";
import { pixelSources } from "../../dist/viv.js";
import { element, image, markedPage, omeTiff, omeXml, tiffData } from "../support/ome-writer.js";
import { assertPixels, imageOf, imageOfPage, pageOf } from "../support/pictures.js";
import { writeTiff } from "../support/tiff-writer.js";

test("a CMYK picture goes as RGBA, in stored levels and made ones", async (t) => {
  const value = (x, _y, sample) => [x < 128 ? 255 : 0, 0, 255, 51][sample];
  const page = { width: 256, height: 8, tile: 128, samples: 4, photometric: 5, value };
  const sources = pixelSources(await imageOfPage(t, page));
  assert.deepEqual(
    sources.map(({ dtype, shape }) => [dtype, ...shape.slice(3)]),
    [
      ["Uint8", 8, 256, 4],
      ["Uint8", 4, 128, 4],
    ],
  );
  for (const source of sources) {
    const { data, width } = await source.getRaster({ selection: {} });
    assertPixels(data, (index) => [index % width < width / 2 ? 0 : 204, 204, 0]);
  }
});

test("the selection chooses among several colour pictures", async (t) => {
  const channel = element("Channel", { SamplesPerPixel: 3 });
  const xml = omeXml(image({ SizeC: 6 }, channel, channel, tiffData()));
  const pages = [10, 90].map((mark) => markedPage(mark, { samples: 3, photometric: 2 }));
  const [source] = pixelSources(await imageOf(t, omeTiff(xml, pages)));
  assertPixels((await source.getRaster({ selection: { c: 0 } })).data, () => [10, 11, 12]);
  assertPixels((await source.getTile({ x: 0, y: 0, selection: { c: 1 } })).data, () => [90, 91, 92]);
});

test("getRaster without a signal fails with the network, since nothing could end its waiting", async (t) => {
  const file = writeTiff([pageOf({ width: 1024, height: 1024, tile: 512, value: () => 7 })], {
    layout: "ifds-at-start",
  });
  let isOffline = false;
  const read = (_key, { offset, length }) => {
    if (isOffline) throw new Error("offline");
    return file.subarray(offset, offset + length);
  };
  const [source] = pixelSources(await imageOf(t, { read }));
  isOffline = true;
  // A read that means to try again logs its failure, and would then succeed.
  t.mock.method(console, "error", () => (isOffline = false));
  await assert.rejects(source.getRaster({ selection: {} }), { code: "network", message: /offline/ });
  isOffline = false;
  assert.deepEqual((await source.getRaster({ selection: {} })).data, new Uint8Array(1024 * 1024).fill(7));
});
