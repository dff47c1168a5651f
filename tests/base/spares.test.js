// Buffers go to the workers again and again. None of them may be the caller's or the cache's, or show old bytes.
import assert from "node:assert/strict";
import { test } from "node:test";
import { deflateSync } from "node:zlib";
import { assertPixels, countTasks, imageOf, pageOf, seeded } from "../support/pictures.js";
import { tilesOf, writeTiff } from "../support/tiff-writer.js";

const [TILE, COLUMNS] = [256, 24];

test("tiles of many stored sizes stay as they were read", async (t) => {
  const random = seeded(1);
  const tiles = tilesOf(TILE * COLUMNS, TILE, TILE, () => {
    const noisyBytes = TILE * TILE * (0.2 + 0.8 * random());
    return Uint8Array.from({ length: TILE * TILE }, (_, index) => (index < noisyBytes ? random() * 256 : 7));
  });
  const chunks = tiles.map((tile) => deflateSync(tile));
  const file = writeTiff([{ width: TILE * COLUMNS, height: TILE, tile: TILE, compression: 8, chunks }]);
  for (const source of [file, new Blob([file])]) {
    const image = await imageOf(t, source);
    const readAll = () => Promise.all(tiles.map((_, column) => image.readTile({ column, row: 0 })));
    const rasters = [...(await readAll()), ...(await readAll())];
    for (const [index, { data }] of rasters.entries()) {
      assert.deepEqual(data, tiles[index % COLUMNS]);
      assert.equal(data.buffer.byteLength, TILE * TILE);
    }
  }
});

test("rendering leaves the cached samples whole, and so does writing to a tile", async (t) => {
  const value = (x, y) => (x + 3 * y) % 251;
  const image = await imageOf(t, writeTiff([pageOf({ width: 2 * TILE, height: TILE, tile: TILE, value })]));
  const decodes = countTasks(t, "decode");
  const channels = [{ index: 0, color: "#ffffff", window: [0, 255] }];
  for (const column of [0, 1, 0, 1]) {
    const { data } = await image.renderRegion({
      x: column * TILE,
      y: 0,
      width: TILE,
      height: TILE,
      channels,
    });
    assertPixels(data, (pixel) =>
      Array(3).fill(value(column * TILE + (pixel % TILE), Math.floor(pixel / TILE))),
    );
    (await image.readTile({ column, row: 0 })).data.fill(0);
  }
  assert.equal(decodes(), 2);
});

test("a Blob's tiles get their turn while another dataset keeps the workers busy", async (t) => {
  const file = writeTiff([pageOf({ width: 4 * TILE, height: TILE, tile: TILE, value: (x) => x >> 8 })]);
  const [busy, picked] = [await imageOf(t, file), await imageOf(t, new Blob([file]))];
  const MOST_READS = 20_000;
  let [reads, isDone] = [0, false];
  const lanes = Array.from({ length: 128 }, async () => {
    while (!isDone && reads++ < MOST_READS) await busy.readTile({ column: 0, row: 0 });
  });
  const tiles = await Promise.all([0, 1, 2, 3].map((column) => picked.readTile({ column, row: 0 })));
  isDone = true;
  await Promise.all(lanes);
  assert.deepEqual(
    tiles.map(({ data }) => data[0]),
    [0, 1, 2, 3],
  );
  assert.ok(reads < MOST_READS, "they waited until the other had finished");
});
