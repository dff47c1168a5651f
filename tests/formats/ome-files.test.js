import assert from "node:assert/strict";
import { mkdirSync, mkdtempSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { after, test } from "node:test";
import {
  assertWarnings,
  element,
  image,
  markAt,
  marksOf,
  omeTiff,
  omeXml,
  openFirst,
  tiffData,
} from "../support/ome-writer.js";
import { startStaticServer } from "../support/static-server.js";
import { workFolder } from "../support/tiff-checks.js";

const NAMES = ["Präparat #0 50%.ome.tif", "a b?c%20.ome.tif", "ünï & co+.ome.tif"];
const ALL = [10, 11, 20, 21, 30, 31];
const uuid = (n) => `urn:uuid:0000000${n}-aaaa-4bbb-8ccc-dddddddddddd`;

const root = workFolder().path("");
const server = await startStaticServer({ root });
after(() => server.close());

/** Three channels of two planes, a file for each. */
function setXml(UUID, { names = NAMES, uuids = [0, 1, 2].map(uuid) } = {}) {
  const elements = names.map((name, FirstC) =>
    tiffData({ FirstC, PlaneCount: 2, FileName: name?.replace("&", "&amp;"), UUID: uuids[FirstC] }),
  );
  return omeXml(image({ SizeZ: 2, SizeC: 3 }, elements), { UUID });
}

const binaryOnly = (UUID, MetadataFile, master) =>
  omeXml(element("BinaryOnly", { MetadataFile, UUID: master }), { UUID });

/** The files by name, each with the XML that `xmlOf(index)` gives. */
function members(xmlOf = (i) => setXml(uuid(i)), names = NAMES) {
  return Object.fromEntries(names.map((name, i) => [name, omeTiff(xmlOf(i), [10 * i + 10, 10 * i + 11])]));
}

function onDisk(files) {
  const folder = join(mkdtempSync(join(root, "case")), "set");
  for (const [name, bytes] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), bytes);
  }
  return folder;
}

const SOURCES = {
  HTTP: (files, entry) => `${server.url}${onDisk(files).slice(root.length)}/${encodeURIComponent(entry)}`,
  "a path": (files, entry) => join(onDisk(files), entry),
  "dropped files": (files) => Object.entries(files).map(([name, bytes]) => new File([bytes], name)),
};
const { HTTP, ...LISTABLE } = SOURCES;

async function expectSet(t, source, marks, ...warnings) {
  const { dataset, picture } = await openFirst(t, source);
  assert.equal(dataset.format, "ome-tiff");
  assert.deepEqual(await marksOf(picture), marks);
  assertWarnings(dataset, ...warnings);
  return { dataset, picture };
}

for (const [kind, sourceOf] of Object.entries(SOURCES)) {
  test(`a set opens from any member, from ${kind}`, async (t) => {
    for (const entry of NAMES) await expectSet(t, sourceOf(members(), entry), ALL);
  });

  test(`BinaryOnly members and a companion file, from ${kind}`, async (t) => {
    const files = members((i) => binaryOnly(uuid(i), "s é t.companion.ome", uuid(9)));
    files["s é t.companion.ome"] = setXml(uuid(9));
    for (const entry of [NAMES[2], "s é t.companion.ome"]) {
      const { dataset } = await expectSet(t, sourceOf(files, entry), ALL);
      assert.equal((await dataset.metadata()).xml, setXml(uuid(9)));
    }
  });

  test(`BinaryOnly members and a master TIFF, from ${kind}`, async (t) => {
    const files = members((i) => (i ? binaryOnly(uuid(i), NAMES[0], uuid(0)) : setXml(uuid(0))));
    const { dataset } = await expectSet(t, sourceOf(files, NAMES[1]), ALL);
    assert.equal((await dataset.metadata()).ome.uuid, uuid(0));
  });

  test(`a missing sibling fails only its own planes, by name, from ${kind}`, async (t) => {
    const { [NAMES[2]]: _, ...files } = members();
    const { picture } = await expectSet(t, sourceOf(files, NAMES[0]), [
      10,
      11,
      20,
      21,
      "not-found",
      "not-found",
    ]);
    await assert.rejects(markAt(picture, { c: 2 }), (error) => error.message.includes(NAMES[2]));
  });

  test(`a file of the right name from another set is refused, from ${kind}`, async (t) => {
    const files = members((i) => setXml(uuid(i === 2 ? 7 : i)));
    const { picture } = await expectSet(t, sourceOf(files, NAMES[0]), [10, 11, 20, 21, "corrupt", "corrupt"]);
    await assert.rejects(markAt(picture, { c: 2 }), /its UUID is 00000007/);
  });

  test(`two files that swapped names are told apart, from ${kind}`, async (t) => {
    await expectSet(t, sourceOf(members(undefined, [NAMES[1], NAMES[0], NAMES[2]]), NAMES[0]), ALL);
  });
}

for (const [kind, sourceOf] of Object.entries(LISTABLE)) {
  test(`renamed files are found by UUID, from ${kind}`, async (t) => {
    const names = ["x.tif", "y.TIF", "z.ome.tiff"];
    await expectSet(t, sourceOf({ ...members(undefined, names), "y.junk.tif": "II*\0junk" }, "y.TIF"), ALL);
    const unnamed = members((i) => setXml(uuid(i), { names: [undefined, undefined, undefined] }));
    await expectSet(t, sourceOf(unnamed, NAMES[1]), ALL);
    const stubs = members((i) => binaryOnly(uuid(i), "old.companion.ome", uuid(9)), names);
    await expectSet(t, sourceOf({ ...stubs, "zz.ome.xml": setXml(uuid(9)) }, "x.tif"), ALL);
  });
}

test("a sibling is fetched only when one of its planes is read, and not all of its XML", async (t) => {
  const files = members((i) => setXml(uuid(i)).replace("</OME>", `<!--${" ".repeat(2e6)}--></OME>`));
  const start = server.requests.length;
  const requestsFor = (name) => server.requests.slice(start).filter(({ path }) => path.endsWith(name));
  const { picture } = await openFirst(t, HTTP(files, NAMES[1]));
  assert.equal(await markAt(picture, { c: 1 }), 20);
  assert.deepEqual([requestsFor(NAMES[0]).length, requestsFor(NAMES[2]).length], [0, 0]);
  assert.equal(await markAt(picture, { c: 2 }), 30);
  assert.equal(requestsFor(NAMES[0]).length, 0);
  assert.ok(requestsFor(NAMES[2]).reduce((sum, { bytes }) => sum + bytes, 0) < 1e6);
});

test("a renamed member knows itself by its UUID, even as nameless bytes", async (t) => {
  await expectSet(t, HTTP(members(undefined, [NAMES[0], "new.tif", NAMES[2]]), "new.tif"), ALL);
  await expectSet(t, members()[NAMES[1]], ["not-found", "not-found", 20, 21, "not-found", "not-found"]);
});

test("a file that names only one file means itself", async (t) => {
  const lone = (UUID) =>
    omeTiff(omeXml(image({}, tiffData({ FileName: "old.tif", UUID: uuid(1) })), { UUID }), [5]);
  await expectSet(t, HTTP({ "new.tif": lone(undefined) }, "new.tif"), [5]);
  await expectSet(t, HTTP({ "new.tif": lone(uuid(2)) }, "new.tif"), [5], /old\.tif was not found/);
});

test("names decide where the UUIDs cannot", async (t) => {
  const shared = members(() => setXml(uuid(0), { uuids: [0, 0, 0].map(uuid) }));
  await expectSet(t, HTTP(shared, NAMES[1]), ALL);
  await expectSet(
    t,
    HTTP(
      members(() => setXml(undefined)),
      NAMES[1],
    ),
    ALL,
  );
  await expectSet(
    t,
    HTTP(
      members(() => setXml(uuid(0))),
      NAMES[1],
    ),
    ALL,
    /names alone/,
  );
  const unaware = members((i) => omeXml(image({ SizeZ: 2 }, tiffData()), { UUID: uuid(i + 4) }));
  await expectSet(t, HTTP({ ...unaware, "c.ome": setXml(uuid(9)) }, "c.ome"), ALL, /name is trusted/);
});

test("subfolders are followed, and of an absolute path only the last part", async (t) => {
  const names = ["sub/a.tif", "C:\\Users\\me\\b.tif", "/data/c.tif"];
  const files = members((i) => setXml(uuid(i), { names }), ["sub/a.tif", "b.tif", "c.tif"]);
  await expectSet(t, HTTP(files, "b.tif"), ALL);
});

test("a companion whose first file is missing takes the image from the next", async (t) => {
  const { [NAMES[0]]: _, ...files } = { ...members(), "c.ome": setXml(uuid(9)) };
  await expectSet(t, HTTP(files, "c.ome"), ["not-found", "not-found", 20, 21, 30, 31]);
});

test("without its metadata file, a member shows its own pages", async (t) => {
  const files = members((i) => binaryOnly(uuid(i), "gone.companion.ome", uuid(9)));
  await expectSet(t, HTTP(files, NAMES[1]), [20, 21], /gone\.companion\.ome was not found/);
  const loop = members((i) => binaryOnly(uuid(i), NAMES[1 - (i % 2)], undefined));
  await expectSet(t, HTTP(loop, NAMES[1]), [20, 21], /describes no image/);
});

test("no name in the XML reaches outside the folder or another origin", async (t) => {
  const other = await startStaticServer({ root });
  t.after(() => other.close());
  const outside = join(root, "secret.tif");
  writeFileSync(outside, omeTiff(setXml(uuid(1)), [66, 67]));
  const ways = [
    "../../secret.tif",
    "a/../../../secret.tif",
    "..\\..\\secret.tif",
    "%2e%2e/%2e%2e/secret.tif",
  ];
  ways.push(
    outside,
    `file://${outside}`,
    `${other.url}/secret.tif`,
    `${other.url.slice(5)}/secret.tif`,
    "..",
    ".",
  );
  const start = server.requests.length;
  for (const sourceOf of [HTTP, SOURCES["a path"]]) {
    for (const way of ways) {
      const viaPlanes = omeTiff(setXml(uuid(0), { names: ["a.tif", way] }), [10, 11]);
      const { picture } = await openFirst(t, sourceOf({ "a.tif": viaPlanes }, "a.tif"));
      await assert.rejects(
        markAt(picture, { c: 1 }),
        ({ code }) => ["corrupt", "not-found"].includes(code),
        way,
      );
      const viaMetadata = omeTiff(binaryOnly(uuid(0), way, uuid(1)), [10, 11]);
      await expectSet(t, sourceOf({ "a.tif": viaMetadata }, "a.tif"), [10, 11], /this file's pages/);
    }
  }
  assert.deepEqual(other.requests, []);
  for (const { url } of server.requests.slice(start))
    assert.match(new URL(url, server.url).pathname, /^\/case\w+\/set\/./);
});
