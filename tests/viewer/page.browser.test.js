// How the viewer opens things, what it does to its page, and how it speaks to people.
import assert from "node:assert/strict";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { after, before, test } from "node:test";
import { fileURLToPath } from "node:url";
import { browserName } from "../support/browser.js";
import { eventually } from "../support/eventually.js";
import { named, startSite } from "../support/viewer.js";

const REAL_SLIDES = fileURLToPath(new URL("../../../shared/corpus/slide/libvips", import.meta.url));
const onlyChromium = { skip: browserName !== "chromium" };
const RED_QUARTER = [[-50, -50, [255, 0, 0]]];

let site;
before(async () => {
  site = await startSite();
});
after(() => site.close());

const address = (viewer) => viewer.page.evaluate(() => location.search + location.hash);

test("importing the element on a server is safe", async () => {
  assert.deepEqual(Object.keys(await import("../../dist/viewer.js")), ["DeeptileViewer"]);
});

// People have kept links like these. Add to the list; never change a line of it.
const PUBLISHED_LINKS = [
  ["?src=data/orientation-1.tif#v=1&x=100&y=180&zoom=8", [[0, 0, [0, 0, 255]]]],
  ["?src=data%2Forientation-1.tif#v=1&x=200&y=120&zoom=0.5&rotate=90", [[20, -20, [255, 0, 0]]]],
  ["?src=data/slide.svs#v=1&image=1&x=75&y=15&zoom=16", [[0, 0, [0, 255, 0]]]],
  [
    "?src=data/stack.ome.tif#v=1&z=1&t=2&rois=0&x=40&y=40&zoom=1&c=0:ff0000:1200:1251,1:0000ff:0:2040",
    [[0, 0, [50, 0, 40]]],
  ],
  ["?src=data/stack.ome.tif#v=1&z=0&t=0&x=128&y=99&zoom=1&c=0:ffffff:0:4000:2", [[0, 0, [16, 16, 16]]]],
  ["?src=data/stack.ome.tif#v=1&z=0&t=0&x=128&y=99&zoom=1&c=0:viridis:0:1000", [[0, 0, [253, 231, 37]]]],
  [
    "?src=data/plate.zarr#v=1&plate=0&row=0&column=4&field=1&x=48&y=48&zoom=4&opacity=0.25&labels=0",
    [[0, 0, [112, 48, 48]]],
  ],
  [
    "?src=data/stack.ome.tif#v=1&z=0&t=0&x=128&y=99&zoom=1&c=0:ffffff:1000:1051&project=mean&zrange=1:2",
    [[0, 0, [75, 75, 75]]],
  ],
  [
    "?src=data/pictures.ome.tif#v=1&x=32&y=32&zoom=4&overlay=data%2Ffield.zarr&overlay-opacity=0.2&overlay-c=0:0000ff:0:99",
    [[0, 0, [160, 80, 91]]],
  ],
  ["?src=data/slide.svs#v=1&x=150&y=70&zoom=1&annotations=dot.geojson", [[0, 0, [1, 2, 200]]]],
];

test("links of version 1 show what they always have, and are written back the same", async (t) => {
  site.server.options.files["/dot.geojson"] =
    '{"type":"Feature","geometry":{"type":"Point","coordinates":[150,70]},"properties":{"color":[1,2,200]}}';
  const viewer = await site.visit(t, "/");
  for (const [link, colors] of PUBLISHED_LINKS) {
    await viewer.page.evaluate((link) => {
      history.pushState(null, "", link);
      dispatchEvent(new PopStateEvent("popstate"));
    }, link);
    await viewer.expectColors(colors);
    assert.equal(await viewer.page.$eval("deeptile-viewer", ({ view }) => view), link.split("#")[1]);
  }
});

test("a damaged link, or one from a later version, still shows the image", async (t) => {
  const junk =
    "v=1&image=9&z=77&t=-1&x=NaN&y=&zoom=0&rotate=1e999&c=0:nope:a:b:-1,5:ff0000,,x&labels=3&new=1";
  const viewer = await site.visit(t, `/?src=data/orientation-1.tif#${junk}`);
  await viewer.expectColors(RED_QUARTER);
  assert.deepEqual(await viewer.texts(".notice"), []);
  await viewer.page.evaluate(() => location.assign("#v=2&x=1&y=1&zoom=50"));
  await viewer.expectText(".notice", /from a newer viewer/);
  await viewer.expectView({ x: "200", y: "120" });
});

test("the address follows a typed URL and the view, and Back returns", async (t) => {
  const viewer = await site.visit(t, "/");
  await (await viewer.find(named("Image address"))).type("data/orientation-1.tif\n");
  await viewer.drawn();
  await (await viewer.find(".map")).press("1");
  await eventually(async () =>
    assert.equal(await address(viewer), "?src=data/orientation-1.tif#v=1&x=200&y=120&zoom=1"),
  );
  assert.equal(await viewer.page.title(), "orientation-1.tif · deeptile");

  await viewer.page.evaluate(() => {
    navigator.clipboard.writeText = async (text) => (window.copied = text);
  });
  await viewer.click(named("Copy a link to this view"));
  assert.equal(await viewer.page.evaluate(() => copied), `${site.server.url}/${await address(viewer)}`);
  await viewer.page.evaluate(() => history.back());
  await viewer.find("h2", "Open an image");
});

test("the address follows a half turn", async (t) => {
  const viewer = await site.visit(t, "/?src=data/orientation-1.tif#v=1&x=200&y=120&zoom=8");
  await viewer.drawn();
  await viewer.click(".tab", "Display");
  await viewer.set("Rotation in degrees", 90);
  await eventually(async () => assert.match(await address(viewer), /&rotate=90$/));
  await viewer.set("Rotation in degrees", 270);
  await eventually(async () => assert.match(await address(viewer), /&zoom=8&rotate=270$/));
});

test("a link outlasts a failure to open its image, and a plate's link holds its channels", async (t) => {
  site.server.options.fault = ({ path }) => (path.includes("/P/3/") ? { status: 404 } : undefined);
  t.after(() => delete site.server.options.fault);
  const view = "v=1&plate=0&row=15&column=2&field=1&x=9&y=8&zoom=7&c=0:ff0000:0:51";
  const viewer = await site.visit(t, `/?src=data/plate.zarr#${view}`, { width: 400, height: 400 });
  await viewer.find("button", "Try again");
  assert.deepEqual(await viewer.view(), Object.fromEntries(new URLSearchParams(view)));

  await viewer.page.evaluate(() => location.assign("#v=1&plate=0&c=0:00ff00:0:51"));
  await viewer.expectColors([[0, 0, [0, 55, 0]]], `${named("Well A2")}:has(canvas)`);
  await viewer.click(named("Well A2"));
  await viewer.expectColors([[0, 0, [0, 55, 0]]]);
  await viewer.click(named("Back to the plate"));
  await viewer.expectView({ row: undefined, c: "0:00ff00:0:51" });
});

test("the tiles of an image that has left the screen are cancelled", async (t) => {
  const viewer = await site.visit(t, "/");
  await viewer.page.$eval("deeptile-viewer", (element) => {
    element.view = "v=1&row=1&column=0";
    return element.open({
      async read(key, range, signal) {
        if (key === "B/1/0/0/0.0") return new Promise(() => (window.stalled = signal));
        const response = key && (await fetch(`data/plate.zarr/${key}`));
        if (!response.ok) return undefined;
        return (await response.arrayBuffer()).slice(range?.offset, range && range.offset + range.length);
      },
    });
  });
  const isCancelled = () => viewer.page.evaluate(() => window.stalled?.aborted);
  await eventually(async () => assert.equal(await isCancelled(), false));
  await viewer.page.$eval("deeptile-viewer", (element) => (element.view = "v=1&row=1&column=1"));
  await eventually(async () => assert.equal(await isCancelled(), true));
});

test("an embedded viewer leaves the address alone, and survives a move", async (t) => {
  const markup =
    '<deeptile-viewer src="data/orientation-1.tif" view="v=1&x=300&y=60&zoom=8"></deeptile-viewer>';
  const viewer = await site.embed(t, markup, "?src=data/slide.svs#v=1&x=1&y=1");
  await viewer.page.evaluate(() => {
    history.replaceState = history.pushState = () => reportError(new Error("The address was changed"));
  });
  await viewer.expectColors([[0, 0, [0, 255, 0]]]);
  assert.deepEqual(
    await viewer.texts(`${named("Open another image")}, ${named("Copy a link to this view")}`),
    [],
  );
  await viewer.page.$eval("deeptile-viewer", async (element) => {
    element.view = "v=1&x=100&y=180&zoom=8";
    await new Promise((resolve) => element.addEventListener("viewchange", resolve));
    element.remove();
    await new Promise((resolve) => setTimeout(resolve));
    document.body.append(element);
  });
  await viewer.expectColors([[0, 0, [0, 0, 255]]]);
  await viewer.page.$eval("deeptile-viewer", async (element) =>
    element.open(await (await fetch("data/orientation-1.tif")).blob()),
  );
  await viewer.expectColors(RED_QUARTER);
  assert.equal(await address(viewer), "?src=data/slide.svs#v=1&x=1&y=1");
});

test("a chosen file opens, and leaves no link to the image before it", async (t) => {
  const viewer = await site.visit(t, "/?src=data/stack.ome.tif");
  await viewer.click(named("Open another image"));
  await (await viewer.page.$("deeptile-viewer >>> input[multiple]")).uploadFile(
    join(site.folder, "slide.svs"),
  );
  await viewer.expectColors(RED_QUARTER);
  assert.equal(await address(viewer), "");
});

test("a dropped file and a dropped folder open", onlyChromium, async (t) => {
  const viewer = await site.visit(t, "/");
  const session = await viewer.page.createCDPSession();
  const drop = async (name) => {
    const data = { items: [], files: [join(site.folder, name)], dragOperationsMask: 1 };
    for (const type of ["dragEnter", "dragOver", "drop"]) {
      await session.send("Input.dispatchDragEvent", { type, x: 300, y: 300, data });
    }
    await viewer.find(".title h2", name);
  };
  await viewer.find(".drop-zone");
  await drop("field.zarr");
  await viewer.expectColors([[0, 0, [99, 99, 99]]]);
  await drop("orientation-1.tif");
  await viewer.expectColors(RED_QUARTER);
  // As in browsers that have no directory handles.
  await viewer.page.evaluate(() => delete DataTransferItem.prototype.getAsFileSystemHandle);
  await drop("field.zarr");
  await viewer.expectColors([[0, 0, [99, 99, 99]]]);
});

test("progress, a failure and its retry, and warnings are told in plain words", async (t) => {
  let answer;
  const held = new Promise((resolve) => (answer = resolve));
  site.server.options.fault = ({ path }) => (path.startsWith("/data") ? held : undefined);
  t.after(() => delete site.server.options.fault);
  const viewer = await site.visit(t, "/?src=data/inconsistent.ome.tif");
  await viewer.expectText('[aria-busy="true"]', /Opening/);
  answer({ status: 404 });
  await viewer.expectText('[role="alert"]', /^The image was not found.*inconsistent\.ome\.tif/);
  delete site.server.options.fault;
  await viewer.click("button", "Try again");
  await viewer.expectText(".notice.warning", /worked around.*999/);
  await viewer.click(named("Dismiss"));
  assert.deepEqual(await viewer.texts(".notice"), []);
});

test("a tile that cannot be read is reported, and the rest is shown", async (t) => {
  const bytes = readFileSync(join(site.folder, "orientation-1.tif"));
  site.server.options.files["/cut.tif"] = bytes.subarray(0, bytes.length - 60_000);
  const viewer = await site.visit(t, "/?src=cut.tif");
  await viewer.expectText('[role="alert"]', /^Part of the image could not be shown.*cut\.tif/);
  await viewer.expectColors(RED_QUARTER);
});

test("text from a file stays text, and the metadata can be searched", async (t) => {
  const viewer = await site.visit(t, "/?src=data/stack.ome.tif");
  const hostile = /<img src=x onerror="window\.hacked=1"><script>/;
  const injected = () => viewer.page.$$eval("deeptile-viewer >>> :is(img, script)", (nodes) => nodes.length);
  await viewer.drawn();
  await viewer.hover(0, 0);
  for (const place of [".channel", ".readout"]) await viewer.expectText(place, hostile);
  assert.equal(await injected(), 0);

  await viewer.click(".tab", "Info");
  await viewer.set("Search metadata", "PARAFORM");
  await viewer.expectText(".matches .fact", /annotations.*Fixed in paraformaldehyde/);
  await viewer.set("Search metadata", "<img");
  await viewer.expectText(".matches", hostile);
  assert.equal(await injected(), 0);
  assert.equal(await viewer.page.evaluate(() => window.hacked), undefined);
  await viewer.set("Search metadata", "(no such.*");
  await viewer.expectText('[role="status"]', /No results/);
});

test("full screen comes and goes", async (t) => {
  const viewer = await site.visit(t, "/?src=data/orientation-1.tif");
  await viewer.click(named("Full screen"));
  await viewer.find(named("Leave full screen"));
  assert.equal(await viewer.page.evaluate(() => document.fullscreenElement.localName), "deeptile-viewer");
  await viewer.click(named("Leave full screen"));
  await viewer.find(named("Full screen"));
});

for (const [scheme, viewport] of [
  ["light", { width: 1100, height: 700 }],
  ["dark", { width: 360, height: 700 }],
]) {
  test(`axe-core finds nothing, ${scheme} at ${viewport.width} pixels`, async (t) => {
    const viewer = await site.visit(t, "/?src=data/absent.tif", viewport);
    await viewer.page.$eval(
      "deeptile-viewer",
      ({ style }, scheme) => style.setProperty("color-scheme", scheme),
      scheme,
    );
    const audit = (selector) => viewer.audit(selector);
    const show = async (name) => {
      await viewer.page.$eval("deeptile-viewer", (element, name) => element.open(`data/${name}`), name);
    };
    await audit('[role="alert"]');
    await show("stack.ome.tif");
    if (scheme === "dark") await viewer.click(".tab", "Display");
    await viewer.set("Z projection", "max");
    await viewer.click(named("Add an overlay"));
    await (await viewer.find(named("Ramp colour"))).evaluate((swatch) => swatch.scrollIntoView());
    await audit(".histogram path[d]");
    await show("inconsistent.ome.tif");
    await viewer.click(".tab", "Info");
    await audit(".metadata summary");
    await show("slide.svs");
    await viewer.click(".tab", "Images");
    await audit(".pick canvas");
    await viewer.click(".tab", "Display");
    await viewer.show("v=1&zoom=1&overlay=data/field.zarr");
    await viewer.find(named("Opacity of the overlay"));
    if (scheme === "dark") await viewer.click(".tab", "Display");
    await audit('.presets [aria-pressed="true"]');
    await show("plate.zarr");
    await audit(".well canvas");
  });
}

test("a real Aperio slide shows its tissue", { skip: !existsSync(REAL_SLIDES) }, async (t) => {
  site.server.options.mounts["/slides"] = REAL_SLIDES;
  const viewer = await site.visit(t, "/?src=slides/CMU-1-Small-Region.svs#v=1&zoom=1");
  await viewer.drawn();
  await viewer.expectText(".title", /2,220 × 2,967 px · SVS/);
  await viewer.expectText(".scale-bar", /^50 µm$/);
  await viewer.page.$eval("deeptile-viewer", (element) => (element.view = "v=1&x=1100.5&y=1500.5&zoom=64"));
  // As OpenSlide reads that pixel.
  await viewer.expectColors([[0, 0, [130, 68, 116]]]);
});
