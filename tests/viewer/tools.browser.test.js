// What the viewer has for pathologists and microscopists: objective power, tone, projections, channels, overlays.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { after, before, test } from "node:test";
import { eventually } from "../support/eventually.js";
import { named, startSite } from "../support/viewer.js";
import { scaled, space, ZarrWriter } from "../support/zarr-writer.js";

const grey = (value) => [value, value, value];
const inMiddle = (color) => [[0, 0, color]];

let site;
before(async () => {
  site = await startSite();
});
after(() => site.close());

/** Writes a file among the site's data, by a call of tifffile's `imwrite` with these arguments. */
function writeTiff(name, args) {
  const script = `import numpy as np, sys, tifffile; tifffile.imwrite(sys.argv[1], ${args})`;
  execFileSync("/usr/bin/python3", ["-c", script, join(site.folder, name)]);
  return `data/${name}`;
}

test("zoom reads as objective power, with presets on buttons and digits", async (t) => {
  const viewer = await site.visit(t, "/?src=data/slide.svs#v=1&zoom=0.7");
  await viewer.expectText(".readout-zoom", /^14×$/);
  assert.deepEqual(await viewer.texts(".presets button"), ["2×", "5×", "10×", "20×", "40×"]);
  await viewer.click(".presets button", "40×");
  await viewer.expectView({ zoom: "2" });
  await viewer.page.keyboard.press("3");
  await viewer.expectView({ zoom: "0.25" });
  await viewer.expectText('.readout-zoom, [aria-pressed="true"]', /^5×\n5×$/);
  await viewer.show("v=1&image=1&zoom=2");
  await viewer.expectText(".readout-zoom", /^200%$/);
  assert.deepEqual(await viewer.texts(".presets"), []);
});

test("a colour picture has brightness, contrast and gamma, which a link keeps", async (t) => {
  const src = writeTiff("stain.tif", "np.full((64, 64, 3), (160, 100, 51), 'u1')");
  const viewer = await site.visit(t, `/?src=${src}`);
  await viewer.click(".tab", "Display");
  assert.deepEqual(await viewer.texts(".panel .check"), []);
  await viewer.set("Brightness", 40);
  await viewer.expectColors(inMiddle([211, 151, 102]));
  await viewer.set("Contrast", 50);
  await viewer.expectColors(inMiddle([255, 175, 77]));
  await viewer.set("Gamma", 2);
  await viewer.expectColors(inMiddle([255, 119, 23]));
  const { c } = await viewer.view();
  await viewer.click("button", "Reset");
  await viewer.expectColors(inMiddle([160, 100, 51]));
  assert.equal(await viewer.valueOf("Contrast"), "0");

  await viewer.show(`v=1&c=${c}`);
  await viewer.expectColors(inMiddle([255, 119, 23]));
  const values = await Promise.all(["Brightness", "Contrast", "Gamma"].map((name) => viewer.valueOf(name)));
  assert.deepEqual(values, ["40", "50", "2"]);
});

test("a channel with a lookup table can be tinted, and given its table back", async (t) => {
  const table = "np.array([np.arange(256), 255 - np.arange(256), np.zeros(256)], 'u1')";
  const metadata = `{'LUTs': [${table}] * 2, 'Ranges': (0, 1020) * 2, 'mode': 'composite', 'axes': 'CYX'}`;
  const src = writeTiff("table.tif", `np.full((2, 64, 64), 400, 'u2'), imagej=True, metadata=${metadata}`);
  const viewer = await site.visit(t, `/?src=${src}#v=1&c=0::0:1020`);
  await viewer.expectColors(inMiddle([100, 155, 0]));
  await viewer.set("Channel 0 colour", "#0000ff");
  await viewer.expectColors(inMiddle([0, 0, 100]));
  await viewer.set("Channel 0 colormap", "file");
  await viewer.expectColors(inMiddle([100, 155, 0]));
  await viewer.expectView({ c: "0::0:1020" });
});

/** Planes of 30, 210, 90 and 10, in turn. */
function serveStack(name, depth = 4) {
  const omero = { channels: [{ color: "FFFFFF", window: { start: 0, end: 255 } }] };
  const at = ([z]) => [30, 210, 90, 10][z % 4];
  site.serve(
    name,
    new ZarrWriter(2).image("", { shapes: [[depth, 8, 8]], chunks: [1, 8, 8], at, ngff: { omero } }),
  );
  return `/?src=${name}`;
}

test("a stack is projected over all planes or some, until a plane is chosen", async (t) => {
  const viewer = await site.visit(t, serveStack("four.zarr"));
  await viewer.set("Z projection", "max");
  await viewer.expectColors(inMiddle(grey(210)));
  await viewer.expectView({ project: "max", zrange: undefined });
  await viewer.hover(0, 0);
  await viewer.expectText(".readout-values", /on plane 1 Value 30$/);
  await viewer.set("Z projection", "mean");
  await viewer.expectColors(inMiddle(grey(85)));
  await viewer.set("First plane of the projection", 2);
  await viewer.expectColors(inMiddle(grey(50)));
  await viewer.set("Last plane of the projection", 1);
  await viewer.expectView({ project: "mean", zrange: "1:1" });
  await viewer.set("Z", 3);
  await viewer.expectColors(inMiddle(grey(10)));
  assert.equal(await viewer.valueOf("Z projection"), "");
  await viewer.show("v=1&project=max&zrange=2:99");
  await viewer.expectColors(inMiddle(grey(90)));
  await viewer.show("v=1&project=sum&zrange=3:1");
  await viewer.expectColors(inMiddle(grey(30)));
});

test("a projection shows its progress, and Cancel ends its requests", async (t) => {
  const isLast = ({ path }) => path === "/slow.zarr/0/63/0/0";
  site.server.options.fault = (entry) => (isLast(entry) ? { stallAfter: 1 } : undefined);
  t.after(() => delete site.server.options.fault);
  const viewer = await site.visit(t, `${serveStack("slow.zarr", 64)}#v=1&project=max`);
  const bar = await viewer.find(named("Planes combined"));
  await eventually(async () =>
    assert.ok(await bar.evaluate(({ position }) => position >= 0.5 && position < 1)),
  );
  const stalled = await eventually(
    () => site.server.requests.find(isLast) ?? assert.fail("Not yet asked for"),
  );
  await viewer.click(named("Cancel the projection"));
  await viewer.expectColors(inMiddle(grey(30)));
  await viewer.expectView({ project: undefined });
  assert.deepEqual(await viewer.texts(".projecting, .notice"), []);
  await stalled.done;
});

test("48 channels are searched, switched together and shown alone", async (t) => {
  const window = { start: 0, end: 255 };
  const channels = Array.from({ length: 48 }, (_, c) => ({ label: `CD${c}`, color: "FFFFFF", window }));
  const options = { shapes: [[48, 8, 8]], axes: "cyx", at: ([c]) => c, ngff: { omero: { channels } } };
  site.serve("many.zarr", new ZarrWriter(2).image("", options));
  const viewer = await site.visit(t, "/?src=many.zarr");
  const checked = () => viewer.texts(".channel .check:has(:checked)");
  await viewer.click("button", "All on");
  await viewer.expectColors(inMiddle(grey(255)));
  assert.equal((await checked()).length, 48);
  await viewer.click("button", "All off");
  await viewer.expectView({ c: "" });

  await viewer.set("Search channels", " cd1");
  await viewer.click("button", "All on");
  await viewer.expectText(".channel-tools .hint", /^11 found · 11 of 48 on$/);
  await viewer.expectColors(inMiddle(grey(146)));
  await viewer.set("Search channels", "4");
  for (const c of [40, 47]) {
    await viewer.click(named(`Solo CD${c}`));
    await viewer.expectColors(inMiddle(grey(c)));
    assert.deepEqual(await checked(), [`CD${c}`]);
  }
  await viewer.audit('.solo[aria-pressed="true"]');
  await viewer.click(named("Solo CD47"));
  await viewer.expectColors(inMiddle(grey(146)));
  assert.deepEqual(await checked(), ["CD14"]);
});

test("keys work from the start, after a click on a button, and step through z and time", async (t) => {
  const viewer = await site.visit(t, "/?src=data/stack.ome.tif");
  const press = async (keys) => {
    for (const key of keys) await viewer.page.keyboard.press(key);
  };
  await viewer.drawn();
  await press("1...]");
  // Time has two phases folded into it.
  await viewer.expectView({ zoom: "1", z: "2", t: "2" });
  await viewer.click(named("Zoom in"));
  await viewer.expectView({ zoom: "2" });
  await press([..."[[,", "ArrowRight"]);
  await viewer.expectView({ x: "168", z: "1", t: "0" });
  await viewer.click(named("Ramp maximum"));
  await press(".1");
  assert.deepEqual(await viewer.view().then(({ z, zoom }) => [z, zoom]), ["1", "2"]);
});

/** Of the quarters of the 400 × 240 pictures, the left ones are red and blue, the right ones green and yellow. */
const LEFT = [-50, -50];
const RIGHT = [50, -50];

test("a small mask from this device lies over the slide, and is there again after its overview", async (t) => {
  writeTiff("mask.tif", "np.tile(np.arange(40) >= 20, (24, 1)).astype('u1')");
  const viewer = await site.visit(t, "/?src=data/slide.svs#v=1&zoom=1");
  await viewer.click(".tab", "Display");
  await viewer.click(named("Add an overlay"));
  const picker = await viewer.page.evaluateHandle(() =>
    document.querySelector("deeptile-viewer").shadowRoot.querySelector(".overlay-file input[multiple]"),
  );
  await picker.uploadFile(join(site.folder, "mask.tif"));
  // Half of viridis' last colour, where the mask is 1.
  await viewer.expectColors([
    [...LEFT, [255, 0, 0]],
    [...RIGHT, [126, 243, 18]],
  ]);
  await viewer.hover(...RIGHT);
  await viewer.expectText(".readout-values", / Overlay 1$/);
  await viewer.set("Overlay colour", "#0000ff");
  await viewer.set("Opacity of the overlay", 80);
  const tinted = [[...RIGHT, [0, 51, 204]]];
  await viewer.expectColors(tinted);
  const png = await viewer.savePng();
  assert.ok(Math.abs(png.pixel(png.width / 2 + 50, png.height / 2 - 50)[2] - 204) < 2);

  await viewer.click(".tab", "Images");
  await viewer.click(".pick", "Slide overview");
  await viewer.expectColors([[...RIGHT, [0, 255, 255]]]);
  await viewer.click(".pick");
  await viewer.expectColors(tinted);
  await viewer.click(".tab", "Display");
  await viewer.click(named("Remove the overlay"));
  await viewer.expectColors([[...RIGHT, [0, 255, 0]]]);
  await viewer.expectView({ "overlay-opacity": undefined, "overlay-c": undefined });
});

test("an overlay that is missing is reported and tried again; one of other proportions lies by its pixel size", async (t) => {
  const view = "v=1&zoom=1&overlay=part.zarr&overlay-opacity=1&overlay-c=0:ffffff:0:1";
  const viewer = await site.visit(t, `/?src=data/slide.svs#${view}`);
  await viewer.expectText('[role="alert"]', /^The overlay could not be opened.*part\.zarr/);
  await viewer.expectView({ overlay: "part.zarr" });
  // 40 µm across from 50 µm, which are the slide's pixels 100 to 180.
  const axes = [..."yx"].map((name) => space(name, "micrometer"));
  const multiscale = { datasets: [scaled("0", [5, 5], [2.5, 52.5])] };
  site.serve("part.zarr", new ZarrWriter(2).image("", { shapes: [[16, 8]], axes, at: () => 1, multiscale }));
  await viewer.click(".tab", "Display");
  await viewer.click("button", "Try again");
  await viewer.expectColors([
    [-108, -50, [255, 0, 0]],
    [-92, -50, grey(255)],
    [-28, 30, grey(255)],
    [-12, 30, [0, 0, 255]],
    [-28, 50, [0, 0, 255]],
  ]);
  assert.deepEqual(await viewer.texts(".notice"), []);
});

test("an overlay with planes follows z and the projection", async (t) => {
  site.serve("spot.zarr", new ZarrWriter(2).image("", { shapes: [[4, 8, 8]], at: ([z]) => Number(z === 2) }));
  const view = "v=1&overlay=spot.zarr&overlay-opacity=1&overlay-c=0:ff0000:0:1&z=2";
  const viewer = await site.visit(t, `${serveStack("four.zarr")}#${view}`);
  await viewer.expectColors(inMiddle([255, 0, 0]));
  await viewer.set("Z", 1);
  await viewer.expectColors(inMiddle(grey(210)));
  await viewer.set("Z projection", "max");
  await viewer.expectColors(inMiddle([255, 0, 0]));
});
