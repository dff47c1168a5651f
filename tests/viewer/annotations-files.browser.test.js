// Annotations that come and go: the element's property, files, links, and what the browser keeps.
import assert from "node:assert/strict";
import { statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { after, before, test } from "node:test";
import { gzipSync } from "node:zlib";
import { annotate, assertNear, collection, feature, HOSTILE, ring } from "../support/annotations.js";
import { browserName } from "../support/browser.js";
import { eventually } from "../support/eventually.js";
import { named, startSite } from "../support/viewer.js";

const WHITE = [255, 255, 255];
const RED = [255, 0, 0];
const uuid = (number) => `00000000-0000-4000-8000-${String(number).padStart(12, "0")}`;
const dot = (x, y, name) => feature("Point", [x, y], { name, color: WHITE });
const names = async (viewer) => (await viewer.features()).map(({ properties }) => properties.name);
const expectNames = (viewer, expected) =>
  eventually(async () => assert.deepEqual(await names(viewer), expected));

let site;
before(async () => {
  site = await startSite();
});
after(() => site.close());

/** Runs in the page: gives every stored draft, after putting one in place of the draft whose key has `part`. */
function drafts(part, record) {
  const done = (request) => new Promise((resolve) => (request.onsuccess = () => resolve(request.result)));
  return done(indexedDB.open("deeptile-annotations")).then(async (database) => {
    const store = database.transaction("drafts", "readwrite").objectStore("drafts");
    const key = (await done(store.getAllKeys())).find((key) => key.includes(`${part} `));
    if (record) await done(store.put(record, key));
    return { key, record: key && (await done(store.get(key))) };
  });
}

function stored(viewer, pattern) {
  return eventually(async () => {
    const exists = await viewer.page.evaluate(async () => (await indexedDB.databases()).length > 0);
    assert.ok(exists);
    const draft = await viewer.page.evaluate(drafts, viewer.src);
    assert.match(JSON.stringify(draft.record) ?? "", pattern);
    return draft;
  });
}

async function drawPoint(viewer, name, place = [-50, -50]) {
  await viewer.use("Point");
  await viewer.clickAt(place);
  await viewer.set("Name", name);
}

test("QuPath's GeoJSON comes back as it went in, with lengths and areas", async (t) => {
  const viewer = await annotate(site, t, "stack.ome.tif");
  assert.deepEqual(await viewer.page.evaluate(() => indexedDB.databases()), []);
  const region = {
    objectType: "annotation",
    name: HOSTILE,
    classification: { names: ["Tumor", "Positive"], color: [200, 0, 0] },
    isLocked: true,
    metadata: { by: "A. B." },
    lab: { nested: [1, null, "x"] },
  };
  const features = [
    { ...feature("Polygon", [ring(10, 10, 100), ring(20, 20, 30, 10)], region), id: uuid(1), foreign: true },
    feature(
      "LineString",
      [
        [0, 0],
        [60, 20],
      ],
      { color: [1, 2, 3], measurements: { Mean: 3 } },
      { plane: { c: -1, z: 2, t: 1 } },
    ),
    {
      ...feature("Polygon", [ring(200, 200, 10)], { objectType: "cell" }),
      nucleusGeometry: { type: "Polygon", coordinates: [ring(202, 202, 4)] },
    },
    feature("MultiPolygon", [[ring(0, 0, 10), ring(1, 1, 2)], [ring(20, 0, 5)]]),
    feature(
      "Polygon",
      [
        [
          [0, 5],
          [10, 0],
          [20, 5],
          [10, 10],
          [0, 5],
        ],
      ],
      {},
      { isEllipse: true },
    ),
    feature(
      "MultiPoint",
      [
        [1.23456, 2],
        [3, 4],
      ],
      { classification: { name: "Old", colorRGB: -3670016 } },
    ),
    { type: "Feature", geometry: null, properties: { name: "Nowhere" } },
  ];
  const sizes = [
    { "Area µm^2": 9700 },
    { Mean: 3, "Length µm": 50 },
    { "Area µm^2": 100 },
    { "Area µm^2": 121 },
    { "Area µm^2": 50 * Math.PI },
  ];
  const expected = features.map((each, index) =>
    sizes[index] ? { ...each, properties: { ...each.properties, measurements: sizes[index] } } : each,
  );
  const atOnce = await viewer.onViewer(
    (element, text) => {
      const given = JSON.parse(text);
      element.annotations = given;
      // Neither what was set nor what was read is the viewer's own.
      given.features[0].geometry.coordinates[0][0][0] = -1;
      element.annotations.features[0].properties.lab.nested.pop();
      return JSON.stringify(element.annotations);
    },
    JSON.stringify({ ...collection(...features), study: "S1" }),
  );
  assert.deepEqual(JSON.parse(atOnce), { ...collection(...expected), study: "S1" });
  assert.equal(await viewer.changes(), 0);
  await viewer.click(".tab", "Annotations");
  await viewer.expectText(
    ".shape-row",
    /^<img src=x onerror="window.hacked=1"> · Tumor: Positive.*9,700 µm²/,
  );
  assert.deepEqual(JSON.parse((await viewer.download("Export")).text), JSON.parse(atOnce));
  await viewer.click(".shape-row", "Line");
  await viewer.expectView({ z: "2", t: "1" });
  assert.equal(await viewer.page.evaluate(() => window.hacked), undefined);
});

test("a shape shows on its own plane, and in a projection through it", async (t) => {
  const viewer = await annotate(site, t, "stack.ome.tif");
  const show = (planes) => viewer.show(`v=1&x=128&y=128&zoom=1&rois=0&c=1:ff0000:5000:6000&${planes}`);
  const expectDots = (...colors) => viewer.expectColors(colors.map((color, index) => [index * 40, 0, color]));
  const deep = feature("Point", [168, 128], { color: WHITE }, { plane: { c: -1, z: 2, t: 0 } });
  await viewer.give(collection(dot(128, 128), deep));
  await show("z=0");
  await expectDots(WHITE, [0, 0, 0]);
  await show("z=2");
  await expectDots([0, 0, 0], WHITE);
  await show("project=max");
  await expectDots(WHITE, WHITE);
});

test("shapes that are set before an image go to that image, and to no other", async (t) => {
  const viewer = await annotate(site, t, "slide.svs");
  const openWith = (src, value) =>
    viewer.onViewer(
      (element, src, value) => void Object.assign(element, { src }, value && { annotations: value }),
      src,
      value,
    );
  await openWith(
    "data/orientation-1.tif",
    collection(
      feature("LineString", [
        [0, 0],
        [3, 4],
      ]),
    ),
  );
  await viewer.find(".title h2", "orientation-1");
  await viewer.ready();
  assert.deepEqual((await viewer.features())[0].properties.measurements, { "Length px": 5 });
  await openWith("data/absent.tif", collection(dot(1, 1)));
  await viewer.find('[role="alert"]');
  await openWith("data/orientation-3.tif", null);
  await viewer.ready();
  assert.deepEqual(await viewer.features(), []);
});

test("a dropped or chosen file lands on the open image, and a bad one changes nothing", async (t) => {
  const viewer = await annotate(site, t, "slide.svs");
  // As QuPath 0.2 wrote it: a bare list, measurements as a list, and NaN.
  const old = `[{"type": "Feature", "id": "PathAnnotationObject", "geometry": {"type": "Point", "coordinates": [150, 70]},
    "properties": {"name": "old: NaN, ", "color": -1, "measurements": [{"name": "Mean", "value": NaN}]}}]`;
  await viewer.drop("old.json", old);
  await viewer.expectColors([
    [-50, -50, WHITE],
    [-80, -30, RED],
  ]);
  assert.deepEqual((await viewer.features())[0].properties.measurements, { Mean: "NaN" });
  const parent = (name) => ({
    ...feature("Polygon", [ring(0, 0, 9).slice(0, 4)], { name, childObjects: [dot(900, 2, "child")] }),
    id: uuid(2),
  });
  await viewer.drop("tree.geojson.gz", gzipSync(JSON.stringify(parent("first"))));
  await viewer.expectText(".notices", /2 shapes from tree\.geojson\.gzOutside this image: 1 shape/);
  writeFileSync(join(site.folder, "tree.geojson"), JSON.stringify(collection(parent("second"))));
  await viewer.click(".tab", "Annotations");
  const picker = await viewer.page.evaluateHandle(() =>
    document.querySelector("deeptile-viewer").shadowRoot.querySelector('.panel [type="file"]'),
  );
  await picker.uploadFile(join(site.folder, "tree.geojson"));
  await expectNames(viewer, ["old: NaN, ", "second", "child"]);
  assert.deepEqual((await viewer.features())[1].geometry.coordinates, [ring(0, 0, 9)]);

  for (const [contents, message] of [
    ["{", /bad\.geojson: This is not GeoJSON/],
    ['{"a": 1}', /it has no list of features/],
    ["PK\x03\x04", /It is a zip/],
    [gzipSync("[]").subarray(0, 12), /Its gzip data is damaged/],
    [
      JSON.stringify(collection(dot(1, 1), feature("Polygon", [[1, 2]]))),
      /Feature 2 has coordinates that do not make a Polygon/,
    ],
    [JSON.stringify([feature("Point", [1, "2"])]), /Feature 1 has coordinates/],
    [JSON.stringify([feature(HOSTILE, [])]), /unknown type "<img src=x/],
    [
      `[{"type":"Feature","properties":{"a":${"[".repeat(99)}${"]".repeat(99)}}}]`,
      /nested more than 64 deep/,
    ],
    [gzipSync(`[${"{},".repeat(250_000)}{}]`), /250,001 shapes, and the viewer holds at most 250,000/],
  ]) {
    await viewer.drop("bad.geojson", contents);
    await viewer.expectText('[role="alert"]', message);
  }
  const code = await viewer.onViewer((element) => {
    try {
      element.annotations = { type: "FeatureCollection", features: Array(250_001).fill({}) };
    } catch (error) {
      return error.code;
    }
  });
  assert.equal(code, "limit");
  assert.deepEqual([await names(viewer), await viewer.changes()], [["old: NaN, ", "second", "child"], 3]);
  assert.equal(await viewer.asksBeforeLeaving(), false);
});

test("an image and its annotations can be dropped together", {
  skip: browserName !== "chromium",
}, async (t) => {
  writeFileSync(join(site.folder, "pair.geojson"), JSON.stringify(collection(dot(32, 32))));
  const viewer = await site.visit(t, "/");
  const session = await viewer.page.createCDPSession();
  await viewer.find(".drop-zone");
  const drop = async (...names) => {
    const data = { items: [], files: names.map((name) => join(site.folder, name)), dragOperationsMask: 1 };
    for (const type of ["dragEnter", "dragOver", "drop"])
      await session.send("Input.dispatchDragEvent", { type, x: 300, y: 300, data });
  };
  await drop("pair.geojson");
  await viewer.expectText('[role="alert"]', /Annotations need an image/);
  await drop("pair.geojson", "field.zarr");
  await viewer.expectColors([
    [0, 0, WHITE],
    [30, 30, [99, 99, 99]],
  ]);
});

test("a link names a file, and the user's changes to it outlast a reload", async (t) => {
  const serve = (...features) =>
    writeFileSync(join(site.folder, "a&b.geojson"), JSON.stringify(collection(...features)));
  serve(dot(150, 70, "one"), dot(100, 70, "two"));
  const url = "data/a%26b.geojson";
  const viewer = await annotate(site, t, "slide.svs", {
    view: `x=200&y=120&zoom=1&annotations=${encodeURIComponent(url)}`,
  });
  await viewer.expectColors([[-50, -50, WHITE]]);
  await viewer.expectView({ annotations: url });
  assert.equal(await viewer.changes(), 0);
  await viewer.clickAt([-50, -50]);
  await viewer.press("Delete");
  await drawPoint(viewer, "mine", [50, 50]);
  // People's browsers hold records like this. A change to it needs a new version, and a way to read this one.
  const { key, record } = await stored(viewer, /mine/);
  assert.equal(key, `${site.server.url}/${viewer.src}  400x240`);
  assert.deepEqual(
    { ...record, added: record.added.length },
    { version: 1, added: 1, removed: [",150,70,150,70,472000,0,0,one,"] },
  );

  await viewer.revisit();
  await expectNames(viewer, ["two", "mine"]);
  await viewer.click("button", "Discard them");
  await expectNames(viewer, ["one", "two"]);
  await viewer.give(null);
  await viewer.expectView({ annotations: undefined });
  await viewer.show("v=1&annotations=data/absent.geojson");
  await viewer.expectText('[role="alert"]', /absent\.geojson: The server answered 404/);
});

// People's browsers hold records like these. Add to the list; never change a line of it.
test("drafts of version 1 are restored, for a file of this device and for a well", async (t) => {
  const viewer = await annotate(site, t, "slide.svs");
  const text = (name) =>
    `{"type":"Feature","id":"${uuid(7)}","geometry":{"type":"LineString","coordinates":[[1,2],[31,42]]},` +
    `"properties":{"objectType":"annotation","name":"${name}"}}`;
  const bytes = statSync(join(site.folder, "slide.svs")).size;
  await viewer.page.evaluate(
    (records) =>
      new Promise((resolve) => {
        const request = indexedDB.open("deeptile-annotations", 1);
        request.onupgradeneeded = () => request.result.createObjectStore("drafts");
        request.onsuccess = () => {
          const transaction = request.result.transaction("drafts", "readwrite");
          for (const [key, added] of records)
            transaction.objectStore("drafts").put({ version: 1, added: [added], removed: [] }, key);
          transaction.oncomplete = () => resolve(request.result.close());
        };
      }),
    [
      [`file:mine.svs ${bytes} 5 -image2 100x60`, text("file")],
      [`${site.server.url}/data/plate.zarr? -row2-column3-field2 64x64`, text("well")],
    ],
  );
  await viewer.onViewer(async (element) => {
    const file = new File([await (await fetch("data/slide.svs")).blob()], "mine.svs", { lastModified: 5 });
    element.view = "v=1&image=1";
    await element.open(file);
  });
  assert.deepEqual(await names(viewer), ["file"]);
  await viewer.onViewer((element) => {
    element.view = "v=1&row=1&column=2&field=1";
    return element.open("data/plate.zarr/");
  });
  const [{ properties }] = await viewer.features();
  assert.deepEqual(properties, { objectType: "annotation", name: "well", measurements: { "Length µm": 50 } });
});

test("another view of the image keeps its shapes and `image` at hand, and a pan keeps the screen", async (t) => {
  writeFileSync(join(site.folder, "one.geojson"), JSON.stringify(collection(dot(1, 1, "one"))));
  const viewer = await annotate(site, t, "slide.svs", { view: "annotations=data/one.geojson" });
  await expectNames(viewer, ["one"]);
  const justAfter = (view) =>
    viewer.onViewer(async (element, view) => {
      const map = element.shadowRoot.querySelector(".map");
      element.view = view;
      await null;
      const held = [element.image?.width ?? 0, element.annotations.features.length];
      await new Promise((resolve) => element.addEventListener("viewchange", resolve));
      return [...held, map.isConnected];
    }, view);
  assert.deepEqual(await justAfter("v=1&x=9&y=9&zoom=2"), [400, 1, true]);
  assert.deepEqual(await justAfter("v=1&rois=0"), [400, 1, false]);
  assert.deepEqual(await justAfter("v=1&image=1"), [0, 0, false]);
});

test("each field of a well has its own shapes, which Back returns to", async (t) => {
  const viewer = await annotate(site, t, "plate.zarr", { view: "row=0&column=0" });
  await drawPoint(viewer, "mine");
  await viewer.click(named("Back to the plate"));
  await viewer.find(".plate");
  assert.deepEqual(await viewer.features(), []);
  await viewer.page.evaluate(() => history.back());
  await expectNames(viewer, ["mine"]);
  await viewer.click(".tab", "Images");
  await viewer.click(".pick", "Field 2");
  await viewer.expectView({ field: "1" });
  await viewer.ready();
  assert.deepEqual(await viewer.features(), []);
});

test("drawn work stays with its image, through other images and a reload", async (t) => {
  const viewer = await annotate(site, t, "slide.svs");
  assert.equal(await viewer.asksBeforeLeaving(), false);
  await drawPoint(viewer, "mine");
  await stored(viewer, /mine/);
  assert.equal(await viewer.asksBeforeLeaving(), true);
  await viewer.show("v=1&image=1");
  await viewer.expectText(".notices", /not exportedThis browser keeps them for when you return to slide\./);
  assert.deepEqual(await viewer.features(), []);
  await viewer.show("v=1");
  await expectNames(viewer, ["mine"]);
  // The page has now read them, and the browser has them.
  assert.equal(await viewer.asksBeforeLeaving(), false);
  await drawPoint(viewer, "more", [50, 50]);
  await stored(viewer, /more/);
  // A signed address differs each time.
  await viewer.revisit(`/?src=${encodeURIComponent(`${viewer.src}&X-Amz-Date=1&X-Amz-Signature=2`)}`);
  if (browserName === "chromium") assert.deepEqual(viewer.questions, ["beforeunload"]);
  await viewer.expectText(".notices", /Your earlier annotations are back/);
  assert.deepEqual(await names(viewer), ["mine", "more"]);

  await viewer.give(collection((await viewer.features())[0], dot(1, 1, "theirs")));
  assert.deepEqual(await names(viewer), ["mine", "theirs"]);
  await viewer.expectText(".notices", /left out 1 shape of yours/);
  await viewer.click("button", "Restore");
  await expectNames(viewer, ["mine", "theirs", "more"]);
});

test("a page that sets shapes at each load does not wipe out work that it never read", async (t) => {
  const viewer = await annotate(site, t, "slide.svs");
  await drawPoint(viewer, "mine");
  await stored(viewer, /mine/);
  await viewer.show("v=1&image=1");
  await viewer.expectText(".notices", /not exported/);
  await viewer.onViewer(
    (element, annotations) => element.addEventListener("load", () => Object.assign(element, { annotations })),
    collection(dot(1, 1, "theirs")),
  );
  await viewer.show("v=1");
  await viewer.expectText(".notices", /left out 1 shape of yours/);
  assert.deepEqual(await names(viewer), ["theirs"]);
  await viewer.revisit();
  assert.deepEqual(await names(viewer), ["mine"]);
});

test("a page may set what it reads, another tab's work is kept, and a newer draft is left alone", async (t) => {
  const viewer = await annotate(site, t, "slide.svs");
  await viewer.onViewer((element) =>
    element.addEventListener("annotationschange", () =>
      Object.assign(element, { annotations: element.annotations }),
    ),
  );
  await drawPoint(viewer, "mine");
  const { record } = await stored(viewer, /mine/);
  await viewer.page.evaluate(drafts, viewer.src, {
    ...record,
    added: [...record.added, JSON.stringify(dot(5, 5, "other tab"))],
  });
  await viewer.click(named("Undo"));
  assert.deepEqual(await names(viewer), [undefined]);
  await stored(viewer, /^(?!.*mine).*other tab/);

  await viewer.page.evaluate(drafts, viewer.src, { version: 2 });
  await viewer.revisit();
  await viewer.expectText('[role="alert"]', /could not be restoredA newer viewer stored/);
  await drawPoint(viewer, "mine");
  await viewer.expectText(".notices", /Your annotations are not stored/);
  assert.deepEqual((await stored(viewer, /version/)).record, { version: 2 });
});

test("work that cannot be stored is held, even unfinished, and can be exported from the next image", async (t) => {
  const viewer = await annotate(site, t, "slide.svs");
  await viewer.onViewer(async (element) =>
    element.open(await (await fetch("data/orientation-1.tif")).blob()),
  );
  await viewer.ready();
  await viewer.use("Polygon");
  await viewer.clickAt([0, 0], [60, 0], [60, 60]);
  assert.equal(await viewer.asksBeforeLeaving(), true);
  await viewer.onViewer((element) => element.open("data/orientation-4.tif"));
  await viewer.expectText(".notices", /Closing the page will lose/);
  assert.equal(await viewer.asksBeforeLeaving(), true);
  const { features } = JSON.parse((await viewer.download("Export them")).text);
  assert.deepEqual(
    features.map(({ geometry }) => geometry.coordinates[0].length),
    [4],
  );
  assert.equal(await viewer.asksBeforeLeaving(), false);
});

test("100,000 cells are drawn, and one can be picked and deleted", async (t) => {
  const viewer = await annotate(site, t, "slide.svs", { view: "x=100&y=60&zoom=32" });
  await viewer.onViewer((element) => {
    const features = Array.from({ length: 100_000 }, (_, index) => {
      const [x, y] = [index % 400, Math.floor(index / 400) * 0.75];
      const properties = { objectType: "detection", name: `Cell ${index}`, color: [255, 255, 255] };
      const square = [
        [x, y],
        [x + 0.5, y],
        [x + 0.5, y + 0.5],
        [x, y + 0.5],
        [x, y],
      ];
      // The one at the centre is a point, whose colour does not depend on how lines are smoothed.
      const geometry =
        index === 32_100
          ? { type: "Point", coordinates: [x, y] }
          : { type: "Polygon", coordinates: [square] };
      return { type: "Feature", geometry, properties };
    });
    element.annotations = { type: "FeatureCollection", features };
  });
  await viewer.expectColors([
    [0, 0, WHITE],
    [40, 8, RED],
  ]);
  await viewer.clickAt([40, 8]);
  await viewer.expectText(".shape-summary", /^Cell 321010\.0625 µm²$/);
  await viewer.clickAt([0, 0]);
  await viewer.press("Delete");
  await viewer.expectColors([[0, 0, RED]]);
  await viewer.click(".tab", "Annotations");
  await viewer.expectText(".shape-count", /99,999 shapes/);
  await drawPoint(viewer, "mine", [0, 0]);
  const { record } = await stored(viewer, /mine/);
  assertNear(
    record.added.map((text) => JSON.parse(text).geometry.coordinates),
    [100, 60],
    0.1,
  );
});
