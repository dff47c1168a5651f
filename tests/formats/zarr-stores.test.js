// Where a Zarr store can be, and what reading it costs.
import assert from "node:assert/strict";
import { File } from "node:buffer";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "node:test";
import { startStaticServer } from "../support/static-server.js";
import {
  BYTES,
  datasetOf,
  expectedPlane,
  GZIP,
  imageOf,
  readPlane,
  sharded,
  ZarrWriter,
} from "../support/zarr-writer.js";

const PYRAMID = {
  shapes: [
    [2, 32, 48],
    [2, 16, 24],
    [2, 8, 12],
  ],
  chunks: [2, 16, 16],
};
const SHARDS = { ...PYRAMID, codecs: [sharded([1, 8, 8], [BYTES, GZIP])] };
const PLANE = expectedPlane(48, 32, (x, y) => [1, y, x]);

const assertPlane = async (image) => assert.deepEqual(await readPlane(await image, { z: 1 }), PLANE);
const collection = (version, options) =>
  new ZarrWriter(version)
    .group("", { "bioformats2raw.layout": 3 })
    .group("OME", { series: ["0"] })
    .image("0", options);

function plate(version, rowCount, columnCount, options) {
  const rows = Array.from({ length: rowCount }, (_, i) => ({ name: `R${i}` }));
  const columns = Array.from({ length: columnCount }, (_, i) => ({ name: `${i}` }));
  const wells = rows.flatMap((row, rowIndex) =>
    columns.map(({ name }, columnIndex) => ({ path: `${row.name}/${name}`, rowIndex, columnIndex })),
  );
  const writer = new ZarrWriter(version).group("", { plate: { rows, columns, wells } });
  for (const { path } of [wells[0], wells.at(-1)])
    writer.group(path, { well: { images: [{ path: "0" }] } }).image(`${path}/0`, options);
  return writer;
}

async function serve(t, files, options) {
  const server = await startStaticServer({ files, ...options });
  t.after(server.close);
  return server;
}

/** A fetch that tells the round trips apart without a clock: a request is one deeper than any answered before. */
function countingFetch() {
  const counter = { roundTrips: 0 };
  let waiting = [];
  counter.fetch = async (...request) => {
    const depth = counter.roundTrips + 1;
    const reply = fetch(...request).then(
      async (response) => new Response(await response.arrayBuffer(), response),
    );
    waiting.push(reply);
    // Answers are held back until no further request has joined for a while.
    for (let count = 0; count < waiting.length; ) {
      count = waiting.length;
      await Promise.all([...waiting, new Promise((resolve) => setTimeout(resolve, 20))]);
    }
    waiting = [];
    counter.roundTrips = Math.max(counter.roundTrips, depth);
    return reply;
  };
  return counter;
}

test("the round trips to an image's first tile", async (t) => {
  const undeclared = { ...PYRAMID, metadata: { dimension_separator: undefined }, shapes: [[2, 16, 16]] };
  const withoutAxes = { ...PYRAMID, multiscale: { axes: undefined } };
  for (const [name, writer, folder, most] of [
    ["version 2", new ZarrWriter(2).image("", PYRAMID), "/a.zarr", 3],
    ["version 2, consolidated", new ZarrWriter(2).image("", PYRAMID).consolidate(), "/a.zarr", 2],
    ["version 2, separator not stated", new ZarrWriter(2).image("", undeclared), "/a.zarr", 3],
    ["version 2, any name", new ZarrWriter(2).image("", PYRAMID), "/a", 4],
    ["a plain array, any name", new ZarrWriter(2).array("", { shape: [4, 4] }), "/a", 4],
    ["shards", new ZarrWriter(3).image("", SHARDS), "/a.zarr", 4],
    ["shards, consolidated", new ZarrWriter(3).image("", SHARDS).consolidate(), "/a.zarr", 3],
    ["one shard, any name", new ZarrWriter(3).image("", { ...SHARDS, chunks: [2, 32, 48] }), "/a", 4],
    ["a collection", collection(2, PYRAMID), "/a.zarr", 4],
    ["a collection, any name", collection(2, PYRAMID), "/a", 4],
    ["a collection of shards", collection(3, SHARDS), "/a.zarr", 4],
    ["a plate", plate(2, 2, 2, PYRAMID), "/a.zarr", 4],
    ["a plate, any name", plate(2, 2, 2, PYRAMID), "/a", 4],
    ["no axes", new ZarrWriter(2).image("", withoutAxes), "/a.zarr", 3],
    ["a collection without axes, any name", collection(2, withoutAxes), "/a", 4],
    ["a plate without axes, any name", plate(2, 2, 2, withoutAxes), "/a", 4],
    ["a plate of shards", plate(3, 2, 2, SHARDS), "/a.zarr", 4],
  ]) {
    const server = await serve(t, writer.served(folder));
    const counter = countingFetch();
    const image = await imageOf(t, server.url + folder, { fetch: counter.fetch });
    assert.notEqual((await image.readTile({ column: 0, row: 0 })).data[0], 0);
    assert.ok(counter.roundTrips <= most, `${name}: ${counter.roundTrips}`);
  }
});

for (const version of [2, 3]) {
  test(`a plate of 1,536 wells opens in 4 requests and touches only the well asked for, in version ${version}`, async (t) => {
    const server = await serve(t, plate(version, 32, 48, PYRAMID).served("/plate"));
    const dataset = await datasetOf(t, `${server.url}/plate`);
    assert.deepEqual(
      [dataset.images.length, (await dataset.metadata()).zarr.plate.wells.length],
      [1536, 1536],
    );
    assert.ok(server.requests.splice(0).length <= 4);
    await assertPlane((await dataset.plates[0].wells[1535].fields())[0]);
    assert.deepEqual(
      server.requests.filter(({ path }) => !path.startsWith("/plate/R31/47/")),
      [],
    );
  });

  test(`a URL may end in a slash or name the metadata, and carry a query, in version ${version}`, async (t) => {
    const server = await serve(
      t,
      new ZarrWriter(version).image("", PYRAMID).consolidate().served("/my data"),
    );
    for (const ending of [
      "",
      "/",
      ...(version === 2 ? ["/.zattrs", "/.zgroup", "/.zmetadata"] : ["/zarr.json"]),
    ])
      await assertPlane(imageOf(t, `${server.url}/my%20data${ending}?sig=a%2Fb`));
    assert.ok(server.requests.every(({ url }) => url.endsWith("?sig=a%2Fb")));
    await assertPlane(imageOf(t, `${server.url}/my%20data/0/${version === 2 ? ".zarray" : "zarr.json"}`));
  });

  test(`a folder on disk and a dropped folder, in version ${version}`, async (t) => {
    const writer = new ZarrWriter(version).image("", version === 2 ? PYRAMID : SHARDS);
    const folder = mkdtempSync(join(tmpdir(), "deeptile-zarr-"));
    t.after(() => rmSync(folder, { recursive: true }));
    await assertPlane(imageOf(t, writer.save(folder)));
    const dropped = [...writer.files].map(([key, bytes]) =>
      Object.assign(new File([bytes], key.split("/").at(-1)), { webkitRelativePath: `picked/${key}` }),
    );
    await assertPlane(imageOf(t, dropped));
  });
}

test("consolidated metadata replaces the files that it lists, unless it is unusable or far too long", async (t) => {
  const writer = new ZarrWriter(2).image("", PYRAMID).group("labels", { labels: [] }).consolidate();
  const store = writer.store();
  await assertPlane(imageOf(t, store));
  assert.doesNotMatch(store.reads.join(), /\/\.z/);
  for (const [text, warningCount] of [
    ['{"metadata": {', 1],
    [`{}${" ".repeat(5e6)}`, 0],
    ['{"metadata": {}}', 0],
  ]) {
    const dataset = await datasetOf(t, writer.put(".zmetadata", text).store());
    await assertPlane(dataset.image());
    assert.equal(dataset.warnings.length, warningCount);
  }
});

test("a chunk that spans planes is fetched once", async (t) => {
  const store = new ZarrWriter(2).array("", { shape: [6, 4, 4] }).store();
  const image = await imageOf(t, store, { cacheBytes: 1e6 });
  for (let z = 0; z < 6; z++)
    assert.deepEqual(
      await readPlane(image, { z }),
      expectedPlane(4, 4, (x, y) => [z, y, x]),
    );
  assert.equal(store.reads.filter((key) => key === "0/0/0").length, 1);
});

test("a shard's index is fetched once, and neighbouring chunks together", async (t) => {
  const writer = new ZarrWriter(3).array("", { shape: [2, 128, 128], codecs: [sharded([1, 32, 32])] });
  const server = await serve(t, writer.served("/a.zarr"));
  const image = await imageOf(t, `${server.url}/a.zarr`);
  server.requests.length = 0;
  for (const z of [0, 1])
    assert.deepEqual(
      await readPlane(image, { z }),
      expectedPlane(128, 128, (x, y) => [z, y, x]),
    );
  assert.deepEqual(
    server.requests.map(({ bytes }) => bytes),
    [32 * 16 + 4, 32768, 32768],
  );
});

test("hosts that refuse absent files, or answer them with a page, still show the image", async (t) => {
  const files = new ZarrWriter(2).image("", PYRAMID).served("/a.zarr");
  for (const answer of [{ status: 403 }, { status: 200, body: "<!doctype html><title>Home</title>" }]) {
    const server = await serve(t, files, { fault: ({ path }) => (files[path] ? undefined : answer) });
    await assertPlane(imageOf(t, `${server.url}/a.zarr`));
  }
});

test("a chunk that the host refuses fails its tiles, and not the image", async (t) => {
  const files = new ZarrWriter(3).image("", SHARDS).served("/a");
  const server = await serve(t, files, {
    fault: ({ path }) => (path.includes("/0/c/") ? { status: 400 } : undefined),
  });
  const image = await imageOf(t, `${server.url}/a`);
  await assert.rejects(readPlane(image), { code: "network", message: /400/ });
  assert.deepEqual(
    await readPlane(image, { level: 2 }),
    expectedPlane(12, 8, (x, y) => [0, y, x]),
  );
});

test("a folder without metadata is not found", async (t) => {
  const server = await serve(t, {});
  await assert.rejects(datasetOf(t, `${server.url}/a.zarr`), { code: "not-found", message: /a\.zarr/ });
});

const ZIPS = {
  stored: {},
  deflated: { method: "DEFLATED" },
  "ZIP64, with a comment": {
    zip64: true,
    comment: '{"ome": {"version": "0.5"}} PK\x05\x06 and more than a record',
  },
  "streamed and deflated": { streamed: true, method: "DEFLATED" },
  "padded, in a folder": { padded: true, top: "data/a.zarr/" },
  "with backslashes": { top: ".\\a.zarr\\" },
};

for (const [name, options] of Object.entries(ZIPS)) {
  test(`a zip: ${name}`, async (t) => {
    for (const writer of [new ZarrWriter(2).image("", PYRAMID), new ZarrWriter(3).image("", SHARDS)]) {
      const zip = writer.zip(options);
      await assertPlane(imageOf(t, zip));
      const server = await serve(t, { "/a.zarr": zip });
      await assertPlane(imageOf(t, `${server.url}/a.zarr`));
    }
  });
}

test("a large zip is read by range, in 4 round trips", async (t) => {
  for (const [version, layout, options] of [
    [2, PYRAMID, {}],
    [2, PYRAMID, { zip64: true, streamed: true }],
    [3, SHARDS, {}],
  ]) {
    const { files } = new ZarrWriter(version).image("", layout);
    const isMetadata = ([key]) => /\.z|json/.test(key);
    const writer = new ZarrWriter(version);
    // As in an .ozx, the metadata comes first.
    writer.files = new Map([
      ...[...files].filter(isMetadata),
      ["before", Buffer.alloc(1e6)],
      ...files,
      ["after", Buffer.alloc(1e6)],
    ]);
    const server = await serve(t, { "/a.ozx": writer.zip(options) });
    const counter = countingFetch();
    await assertPlane(imageOf(t, `${server.url}/a.ozx`, { fetch: counter.fetch }));
    assert.ok(counter.roundTrips <= 4, `${counter.roundTrips}`);
    assert.ok(server.requests.reduce((sum, { bytes }) => sum + bytes, 0) < 200_000);
  }
});

test("in a zip, the last entry of a name counts, and those that point outside are ignored", async (t) => {
  const writer = new ZarrWriter(2).image("", PYRAMID);
  const junk = ["a.zarr/.zattrs", "../.zattrs", "/.zattrs", "a.zarr/../.zattrs", "__MACOSX/.zattrs"].map(
    (key) => [key, Buffer.from("junk")],
  );
  writer.files = [...junk, ...[...writer.files].map(([key, bytes]) => [`a.zarr/${key}`, bytes])];
  const dataset = await datasetOf(t, writer.zip());
  await assertPlane(dataset.image());
  assert.match(dataset.warnings.join(), /outside the archive/);
});

test("a zip that is damaged, is a bomb or holds something else says so", async (t) => {
  const writer = new ZarrWriter(2).array("", { shape: [4, 4] });
  const flipped = (bytes) => {
    const zip = writer.zip();
    zip[zip.indexOf(bytes)] ^= 1;
    return zip;
  };
  for (const [zip, code, message] of [
    [writer.zip().subarray(0, 200), "corrupt", /truncated/],
    [flipped(writer.files.get("0/0")), "corrupt", /CRC-32/],
    [flipped('"shape"'), "corrupt", /\.zarray.*checksum/],
    [writer.zip({ method: "BZIP2" }), "unsupported", /method 12/],
    [writer.zip({ method: "DEFLATED", zeros: [[".zarray", 65]] }), "limit", /\.zarray/],
    [writer.zip({ method: "DEFLATED", zeros: [["0/0", 65]] }), "corrupt", /0\/0/],
    [new ZarrWriter(2).put("notes.txt", "text").zip(), "unsupported", /no Zarr store/],
  ])
    await assert.rejects(imageOf(t, zip).then(readPlane), { code, message });
});
