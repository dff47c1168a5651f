// The public API itself: its names, its arguments, and the life of a dataset.
import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { promisify } from "node:util";
import { deflateSync } from "node:zlib";
import { DeeptileError, open } from "../../dist/index.js";
import { startStaticServer } from "../support/static-server.js";
import { tilesOf, writeTiff } from "../support/tiff-writer.js";

const [WIDTH, HEIGHT, TILE] = [1000, 700, 256];
const valueAt = (x, y) => (x * 7 + y * 13 + ((x * y) >> 5)) & 255;

function valuesIn(x, y, width, height) {
  return Uint8Array.from({ length: width * height }, (_, i) =>
    valueAt(x + (i % width), y + Math.floor(i / width)),
  );
}

const chunks = tilesOf(WIDTH, HEIGHT, TILE, (x, y) => valuesIn(x, y, TILE, TILE));
const tiff = writeTiff([{ width: WIDTH, height: HEIGHT, tile: TILE, chunks }], { layout: "ifds-at-start" });

async function opened(t, source = tiff, options = {}) {
  const dataset = await open(source, options);
  t.after(() => dataset.close());
  return [await dataset.image(), dataset];
}

function rejectsWith(promise, code, message) {
  return assert.rejects(promise, (error) => {
    assert.ok(error instanceof DeeptileError, error);
    assert.equal(error.code, code, error.message);
    assert.match(error.message, message);
    return true;
  });
}

test("the exports are exactly these", async () => {
  const { exports } = JSON.parse(readFileSync(new URL("../../package.json", import.meta.url)));
  const names = {};
  for (const entry of Object.keys(exports).filter((entry) => entry !== "./package.json")) {
    names[entry] = Object.keys(await import(`deeptile${entry.slice(1)}`));
  }
  assert.deepEqual(names, {
    ".": ["DeeptileError", "clearPersisted", "configure", "open"],
    "./openlayers": ["tileLayer", "tileSource"],
    "./leaflet": ["tileLayer"],
    "./openseadragon": ["tileSource"],
    "./viv": ["pixelSources"],
    "./maplibre": ["protocol", "rasterSource", "release", "setView", "toLngLat", "toPixel"],
    "./urls": ["tileUrls"],
    "./service-worker.js": [],
    "./viewer": ["DeeptileViewer"],
  });
});

test("a dataset and an image have exactly these members", async (t) => {
  const [image, dataset] = await opened(t);
  assert.equal(Object.keys(dataset).sort().join(" "), "close format image images metadata plates warnings");
  assert.equal(
    Object.keys(image).sort().join(" "),
    "channels defaultChannels defaultPlane dtype height histogram isLabels labels levels modulo name orientation " +
      "planeAt readRegion readTile renderRegion renderTile rois samples sizeT sizeZ width",
  );
  assert.deepEqual(image.levels, [
    { width: WIDTH, height: HEIGHT, sizeZ: 1, tileWidth: TILE, tileHeight: TILE, downsample: { x: 1, y: 1 } },
  ]);
  assert.deepEqual(await image.rois(), { type: "FeatureCollection", features: [] });
  assert.equal(await dataset.image(0), image);
});

test("edge tiles are cropped, regions span tiles, and the caller owns both", async (t) => {
  const [image] = await opened(t);
  for (let twice = 0; twice < 2; twice++) {
    const tile = await image.readTile({ column: 3, row: 2 });
    assert.deepEqual(tile, { data: valuesIn(768, 512, 232, 188), width: 232, height: 188, samples: 1 });
    const region = await image.readRegion({ x: 250, y: 250, width: 750, height: 450 });
    assert.deepEqual(region.data, valuesIn(250, 250, 750, 450));
    for (const { data } of [tile, region]) data.fill(0);
  }
});

test("reads are right with no cache at all", async (t) => {
  const [image] = await opened(t, new Blob([tiff]), { cacheBytes: 0 });
  const box = { x: 0, y: 0, width: WIDTH, height: HEIGHT };
  for (const { data } of await Promise.all([image.readRegion(box), image.readRegion(box)])) {
    assert.deepEqual(data, valuesIn(0, 0, WIDTH, HEIGHT));
  }
});

test("a screen of tiles from a Blob is right, with one asked for twice and one cut off", async (t) => {
  const [image] = await opened(t, new Blob([tiff.subarray(0, tiff.length - 30_000)]));
  const boxes = tilesOf(WIDTH, HEIGHT, TILE, (...box) => box);
  const read = ([x, y]) => image.readTile({ column: x / TILE, row: y / TILE });
  const cutOff = rejectsWith(read(boxes.at(-1)), "corrupt", /truncated/);
  const whole = [boxes[1], ...boxes.slice(0, -1)];
  for (const [i, { data }] of (await Promise.all(whole.map(read))).entries())
    assert.deepEqual(data, valuesIn(...whole[i]));
  await cutOff;
});

test("tiles that share their bytes are each cropped for their own place", async (t) => {
  const shared = deflateSync(valuesIn(0, 0, 16, 16));
  const page = {
    width: 20,
    height: 20,
    tile: 16,
    compression: 8,
    chunks: Array(4).fill(shared),
    shareChunks: true,
  };
  const [image] = await opened(t, writeTiff([page]));
  const { data } = await image.readRegion({ x: 0, y: 0, width: 20, height: 20 });
  assert.deepEqual(
    data,
    Uint8Array.from(data, (_, i) => valueAt((i % 20) % 16, Math.floor(i / 20) % 16)),
  );
});

test("bad arguments are named", async (t) => {
  const [image, dataset] = await opened(t);
  await rejectsWith(dataset.image(1), "argument", /image is 1/);
  await rejectsWith(image.readTile({ column: 4, row: 0 }), "argument", /column is 4.* 0 to 3/);
  await rejectsWith(image.readTile({ column: 0 }), "argument", /row is missing/);
  await rejectsWith(image.readTile({ column: 0, row: 0, z: 0.5 }), "argument", /z is 0.5/);
  await rejectsWith(image.readTile({ column: 0, row: 0, level: "0" }), "argument", /level is "0"/);
  await rejectsWith(image.readTile({ column: 0, row: 0, signal: true }), "argument", /signal/);
  await rejectsWith(image.readTile(), "argument", /./);
  await rejectsWith(image.readRegion({ x: 1, y: 0, width: WIDTH, height: 1 }), "argument", /inside level 0/);
  await rejectsWith(open(tiff, { cacheBytes: -1 }), "argument", /cacheBytes/);
  await rejectsWith(open(tiff, { offsets: [-1] }), "argument", /offsets/);
  await rejectsWith(open(42), "argument", /./);
});

test("what is not an image is named for what it is", async (t) => {
  const files = {
    "/empty.tif": "",
    "/text.tif": "Just some words.",
    "/login.tif": "<!DOCTYPE html><title>Sign in</title>",
    "/lfs.tif": "version https://git-lfs.github.com/spec/v1\n",
    "/photo.tif": Buffer.from([0xff, 0xd8, 0xff, 0xe0, 0, 16]),
    "/cut.tif": tiff.subarray(0, 40),
    "/odd.tif": writeTiff([{ width: 1, height: 1, compression: 4711, chunks: [Uint8Array.of(0)] }]),
  };
  const server = await startStaticServer({ files });
  t.after(server.close);
  const firstImage = async (name) => opened(t, `${server.url}/${name}`);
  await rejectsWith(firstImage("absent.tif"), "not-found", /absent\.tif.*404/);
  await rejectsWith(firstImage("empty.tif"), "unsupported", /empty\.tif: the file is empty/);
  await rejectsWith(firstImage("text.tif"), "unsupported", /text\.tif: this is not a TIFF/);
  await rejectsWith(firstImage("login.tif"), "unsupported", /login page/);
  await rejectsWith(firstImage("lfs.tif"), "unsupported", /Git LFS/);
  await rejectsWith(firstImage("photo.tif"), "unsupported", /JPEG.*vips tiffsave/);
  await rejectsWith(firstImage("cut.tif"), "corrupt", /cut\.tif.*truncated/);
  await rejectsWith(firstImage("odd.tif"), "unsupported", /4711/);
});

test("of dropped files, the image is found among others", async (t) => {
  const files = [new File(["notes"], "a.txt"), new File(["no image"], "b.tif"), new File([tiff], "c.dat")];
  const [image] = await opened(t, files);
  assert.equal(image.width, WIDTH);
  const forks = Array.from({ length: 40 }, (_, i) => new File(["fork"], `._${i}.tif`));
  assert.equal((await opened(t, [...forks, new File([tiff], "0.tif")]))[0].width, WIDTH);
  await rejectsWith(open(files.slice(0, 2)), "unsupported", /none of these files/);
});

test("an abort rejects with its reason, and close with `closed`", async (t) => {
  const reason = new Error("enough");
  await assert.rejects(open(tiff, { signal: AbortSignal.abort(reason) }), reason);
  const [image, dataset] = await opened(t);
  const controller = new AbortController();
  const box = { x: 10, y: 10, width: 500, height: 500 };
  const [aborted, kept] = [image.readRegion({ ...box, signal: controller.signal }), image.readRegion(box)];
  controller.abort(reason);
  await assert.rejects(aborted, reason);
  assert.deepEqual((await kept).data, valuesIn(10, 10, 500, 500));

  const pending = image.readRegion(box);
  dataset.close();
  for (const call of [pending, image.readRegion(box), dataset.image(), dataset.metadata(), image.rois()]) {
    await rejectsWith(call, "closed", /closed/);
  }
});

test("importing starts nothing, and an open dataset does not keep Node alive", async () => {
  const script = `
    const { open } = await import("deeptile");
    if (process.report.getReport().workers.length > 0) throw new Error("importing started a worker");
    const image = await (await open(Buffer.from(process.argv[1], "base64"))).image();
    console.log(...(await image.readTile({ column: 0, row: 0 })).data);`;
  const tiny = writeTiff([{ width: 2, height: 1, chunks: [Uint8Array.of(5, 9)] }]);
  const args = ["--input-type=module", "-e", script, Buffer.from(tiny).toString("base64")];
  const cwd = new URL("../..", import.meta.url);
  assert.equal(
    (await promisify(execFile)(process.execPath, args, { cwd, timeout: 120_000 })).stdout,
    "5 9\n",
  );
});
