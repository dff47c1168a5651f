// Drawing and editing by mouse, keyboard and touch.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { after, before, test } from "node:test";
import { annotate, assertNear, collection, feature, HOSTILE, ring } from "../support/annotations.js";
import { browserName } from "../support/browser.js";
import { eventually } from "../support/eventually.js";
import { named, startSite } from "../support/viewer.js";

const onlyChromium = { skip: browserName !== "chromium" };
/** Its driver cannot load axe-core under the site's policy. */
const notWebKit = { skip: browserName === "webkit" };

let site;
before(async () => {
  site = await startSite();
});
after(() => site.close());

test("each tool draws with the mouse, in real units and on the plane shown", async (t) => {
  const viewer = await annotate(site, t, "stack.ome.tif", { view: "x=128&y=128&zoom=1&z=2" });
  await viewer.use("Point");
  await viewer.clickAt([-100, -100]);
  await viewer.expectLast([28, 28]);
  await viewer.use("Line");
  await viewer.stroke([-60, 0], [0, 0], [0, 20]);
  await viewer.expectLast([68, 128, 128, 148]);
  await viewer.clickAt([0, 50], [80, 50]);
  for (const down of [58, 60]) await viewer.hover(80, down);
  await viewer.expectText(".caption", /^60 µm/);
  await viewer.press("Enter");
  await viewer.expectLast([128, 178, 208, 178]);
  await viewer.use("Rectangle");
  await viewer.stroke([100, -20], [200, -60]);
  await viewer.expectLast(ring(228, 68, 28, 40));
  await viewer.clickAt([-20, -20], [20, -50]);
  await viewer.expectLast(ring(108, 78, 40, 30));
  await viewer.use("Polygon");
  await viewer.clickAt([-100, 40], [-40, 40], [-70, 10]);
  await viewer.click(named("Undo"));
  await viewer.clickAt([-100, 100], [-100, 40]);
  await viewer.expectLast([28, 168, 88, 168, 28, 228, 28, 168]);
  await viewer.clickAt([0, 0], [30, 0]);
  await viewer.press("Escape");

  const features = await viewer.features();
  const measurements = features.map(({ properties }) => properties.measurements);
  assert.deepEqual(measurements.slice(0, 3), [undefined, { "Length µm": 50 }, { "Length µm": 40 }]);
  assert.deepEqual(measurements.slice(4), [{ "Area µm^2": 1200 }, { "Area µm^2": 1800 }]);
  assert.equal(await viewer.changes(), 6);
  for (const { id, geometry, properties } of features) {
    assert.match(id, /^[\da-f]{8}-[\da-f]{4}-4[\da-f]{3}-[89ab][\da-f]{3}-[\da-f]{12}$/);
    assert.deepEqual([geometry.plane, properties.objectType], [{ c: -1, z: 2, t: 0 }, "annotation"]);
  }
  await viewer.expectView({ x: "128", y: "128", zoom: "1" });
});

// GDAL asks GEOS, a port of the geometry library that QuPath reads with.
test("an outline that crosses itself becomes a valid area, which GDAL measures alike", async (t) => {
  const viewer = await annotate(site, t, "orientation-1.tif", { view: "x=200&y=120&zoom=1" });
  await viewer.use("Freehand area");
  await viewer.stroke([-150, -55], [-150, 53], [-51, 50], [-50, -50], [-157, -49]);
  await viewer.use("Polygon");
  await viewer.clickAt([0, -50], [100, 50], [100, -50], [0, 50], [0, -50]);
  await viewer.clickAt([150, -100], [175, -20], [110, -70], [190, -70], [125, -20], [150, -100]);
  await viewer.expectCount(3);
  await viewer.click(".tab", "Annotations");
  const { name, text } = await viewer.download("Export");
  assert.equal(name, "orientation-1.geojson");
  writeFileSync(join(site.folder, "drawn.geojson"), text);
  const sql = "select ST_IsValid(geometry) as valid, ST_Area(geometry) as area from drawn";
  const options = ["-f", "CSV", "/vsistdout/", join(site.folder, "drawn.geojson"), "-dialect", "sqlite"];
  const table = execFileSync("ogr2ogr", [...options, "-sql", sql], { encoding: "utf8" });
  const { features } = JSON.parse(text);
  assert.deepEqual(
    features.map(({ geometry }) => geometry.type),
    ["Polygon", "MultiPolygon", "Polygon"],
  );
  const areas = features.map(({ properties }) => properties.measurements["Area px^2"]);
  const rows = table.replaceAll('"', "").trim().split("\n").slice(1);
  assertNear(
    rows.map((row) => row.split(",").map(Number)),
    areas.map((area) => [1, area]),
    1e-6,
  );
  assertNear(areas.slice(0, 2), [10_000, 5000], 150);
});

test("shapes are moved, reshaped, named, coloured, locked and deleted, and each step is undone", async (t) => {
  const viewer = await annotate(site, t, "slide.svs");
  // biome-ignore format: one shape
  const kite = [[250, 60], [350, 80], [340, 180], [260, 160], [250, 60]];
  await viewer.give(
    collection(feature("Polygon", [kite]), feature("Polygon", [ring(60, 60, 100)], { lab: 7 })),
  );
  const start = await viewer.features();
  await viewer.use("Select and edit");
  await viewer.clickAt([-90, -10]);
  await viewer.expectText(".shape-summary", /^Rectangle2,500 µm²$/);
  await viewer.expectColors([[-140, 20, [0x19, 0xe3, 0xff]]]);
  await viewer.stroke([-90, -10], [-80, 10]);
  await viewer.expectLast(ring(70, 80, 100), 0);
  await viewer.stroke([-30, 60], [-10, 80]);
  await viewer.expectLast(ring(70, 80, 120));
  await viewer.set("Name", "Cor");
  await viewer.set("Name", HOSTILE);
  await viewer.set("Class", "Tumor:Positive");
  await viewer.set("Colour of the shape", "#102030");
  await viewer.expectColors([[-130, 20, [16, 32, 48]]]);
  await viewer.click(named("Locked"));
  const { classification, measurements, ...rest } = (await viewer.features())[1].properties;
  assert.deepEqual(rest, { lab: 7, name: HOSTILE, color: [16, 32, 48], isLocked: true });
  assert.deepEqual([classification.names, classification.color.length], [["Tumor", "Positive"], 3]);
  assertNear(measurements["Area µm^2"], 3600, 60);
  await viewer.drag(await viewer.point(-70, 20), await viewer.point(-40, 20));
  await eventually(async () => assert.ok(Number((await viewer.view()).x) < 190));
  await viewer.expectLast(ring(70, 80, 120));
  await viewer.click(named("Delete the shape"));
  await viewer.expectCount(1);

  await viewer.show("v=1&x=200&y=120&zoom=1");
  await viewer.expectView({ x: "200" });
  await viewer.clickAt([100, 0]);
  await viewer.expectText(".shape-summary", /^Polygon/);
  await viewer.clickAt([100, -50]);
  await viewer.stroke([50, -60], [180, 20]);
  await viewer.expectText(".notices", /An outline cannot cross itself/);
  await viewer.expectLast(kite, 0);
  await viewer.stroke([145, 10], [175, 10]);
  await viewer.expectLast(kite.toSpliced(2, 0, [375, 130]));
  await viewer.doubleClickAt(60, 40);
  await viewer.expectLast([250, 60, 350, 80, 375, 130, 340, 180, 250, 60]);

  const end = await viewer.features();
  for (let step = 0; step < 9; step++) await viewer.click(named("Undo"));
  assert.deepEqual(await viewer.features(), start);
  await viewer.find(`${named("Undo")}[aria-disabled="true"]`);
  for (let step = 0; step < 9; step++) await viewer.click(named("Redo"));
  assert.deepEqual(await viewer.features(), end);
  assert.equal(await viewer.page.evaluate(() => window.hacked), undefined);
});

test("the keyboard alone draws and edits, also on a mirrored picture", async (t) => {
  const viewer = await annotate(site, t, "orientation-2.tif", { view: "x=200&y=120&zoom=1" });
  await (await viewer.find(".map")).focus();
  await viewer.press("p", "Enter");
  await viewer.expectLast([200, 120], 0);
  await viewer.press("l", "Enter", "ArrowRight");
  await viewer.expectText(".caption", /^80 px/);
  await viewer.press("Enter", "Enter");
  await viewer.expectLast([200, 120, 120, 120], 0);
  await viewer.press("b", "Enter", "ArrowLeft", "ArrowUp", "Enter");
  await viewer.expectLast(ring(120, 40, 80), 0);
  await viewer.press("g", "Enter", "ArrowLeft", "Enter", "ArrowDown", "Enter", "Enter");
  await viewer.expectLast([200, 40, 280, 40, 280, 120, 200, 40], 0);
  await viewer.press("m", "ArrowRight", "ArrowDown", "Enter");
  await viewer.expectLast([190, 50, 270, 50, 270, 130, 190, 50], 0);
  await viewer.press("v", "i", "ArrowUp", "v", "Delete", "Escape");
  await viewer.expectLast([190, 50, 230, 40, 270, 130, 190, 50], 0);
  await viewer.press("e", "g", "1", "Enter");
  assert.equal((await viewer.features()).at(-1).properties.name, "g1");
  await viewer.press("n", "n");
  await viewer.expectText('.caption-place [role="status"]', /^Line, 80 px/);
  await viewer.press("Delete");
  await viewer.expectCount(3);
  await viewer.onViewer(({ shadowRoot }) =>
    shadowRoot.activeElement.dispatchEvent(new KeyboardEvent("keydown", { key: "z", ctrlKey: true })),
  );
  await viewer.expectCount(4);
});

test("Delete and Escape still work after a click on a zoom button", async (t) => {
  const viewer = await annotate(site, t, "slide.svs");
  await viewer.press("p");
  await viewer.clickAt([0, 0]);
  await viewer.expectCount(1);
  await viewer.click(named("Zoom in"));
  await viewer.press("Delete", "Escape");
  await viewer.expectCount(0);
  await viewer.find(`${named("Select and edit")}[aria-pressed="true"]`);
});

test("a finger draws and edits, and two fingers still zoom", onlyChromium, async (t) => {
  const viewport = { width: 400, height: 760, hasTouch: true, isMobile: true };
  const viewer = await annotate(site, t, "slide.svs", { viewport });
  const session = await viewer.page.createCDPSession();
  const [x, y] = await viewer.point();
  /** Each frame lists where the fingers are. */
  const touch = async (...frames) => {
    for (const [index, fingers] of frames.entries()) {
      const touchPoints = fingers.map(([right, down], id) => ({ x: x + right, y: y + down, id }));
      const type = fingers.length > (frames[index - 1]?.length ?? 0) ? "touchStart" : "touchMove";
      await session.send("Input.dispatchTouchEvent", { type, touchPoints });
    }
    await session.send("Input.dispatchTouchEvent", { type: "touchEnd", touchPoints: [] });
  };
  await viewer.use("Polygon");
  for (const corner of [
    [-150, -80],
    [-50, -80],
    [-50, 20],
  ])
    await touch([corner]);
  await (await viewer.find("button", "Finish")).tap();
  await viewer.expectLast([50, 40, 150, 40, 150, 140, 50, 40]);
  await viewer.use("Select and edit");
  await touch([[-50, 20]], [[-50, 40]], [[-50, 60]]);
  await viewer.expectLast([50, 40, 150, 40, 150, 180, 50, 40]);
  await viewer.use("Rectangle");
  await touch([[20, 0]], [[50, 30]], [[100, 60]]);
  await viewer.expectLast(ring(220, 120, 80, 60));

  const drawn = await viewer.features();
  let zoom = 1;
  for (const tool of ["Select and edit", "Freehand area"]) {
    await viewer.use(tool);
    await touch(
      [[60, 30]],
      [
        [60, 30],
        [0, 30],
      ],
      [
        [70, 30],
        [-10, 30],
      ],
      [
        [80, 30],
        [-20, 30],
      ],
    );
    zoom = await eventually(async () => {
      const now = Number((await viewer.view()).zoom);
      assert.ok(now > zoom * 1.1);
      return now;
    });
    assert.deepEqual(await viewer.features(), drawn);
  }
});

test("the file's own ROIs show their lengths and areas", async (t) => {
  const viewer = await annotate(site, t, "stack.ome.tif", { view: "x=128&y=128&zoom=1&z=1" });
  await viewer.hover(-88, -88);
  await viewer.expectText(".caption", /^Rectangle1,600 µm²/);
  await viewer.click(".tab", "Annotations");
  // Half of the mask's bits are set.
  await viewer.expectText(".shape-row", /^RectangleZ 21,600 µm²\n<img src=x.*\nMask512 µm²$/);
  assert.deepEqual(await viewer.features(), []);
});

test("on a phone, nothing that floats over the picture covers another part", async (t) => {
  const viewer = await annotate(site, t, "stack.ome.tif", {
    view: "zoom=8",
    viewport: { width: 667, height: 375 },
  });
  await viewer.use("Point");
  await viewer.clickAt([0, 0]);
  await viewer.click(".tab", "Annotations");
  const covered = ({ shadowRoot }) => {
    shadowRoot.querySelector(".projecting").hidden = false;
    const parts = [...shadowRoot.querySelectorAll(".floating:not(.scale-bar)")]
      .filter((part) => part.checkVisibility({ visibilityProperty: true }))
      .map((part) => Object.assign(part.getBoundingClientRect(), { name: part.className }));
    const meet = (a, b) =>
      a !== b && a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
    return parts.filter((a) => parts.some((b) => meet(a, b))).map(({ name }) => name);
  };
  assert.deepEqual(await viewer.onViewer(covered), []);
});

for (const [scheme, viewport] of [
  ["light", { width: 1100, height: 700 }],
  ["dark", { width: 360, height: 700 }],
]) {
  test(`axe-core finds nothing in the tools, ${scheme} at ${viewport.width} pixels`, notWebKit, async (t) => {
    const viewer = await annotate(site, t, "stack.ome.tif", { viewport });
    await viewer.onViewer(({ style }, scheme) => style.setProperty("color-scheme", scheme), scheme);
    await viewer.click(".tab", "Annotations");
    await viewer.use("Polygon");
    await viewer.clickAt([0, -50], [50, -50], [50, 0]);
    await viewer.audit(".caption .button");
    await viewer.press("Enter");
    await viewer.audit(".shape-row[aria-current]");
  });
}
