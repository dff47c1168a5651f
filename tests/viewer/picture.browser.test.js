// What the viewer draws, and the controls that change it.
import assert from "node:assert/strict";
import { after, before, test } from "node:test";
import { browserName } from "../support/browser.js";
import { eventually } from "../support/eventually.js";
import { named, startSite } from "../support/viewer.js";
import { ZarrWriter } from "../support/zarr-writer.js";

const [RED, GREEN, BLUE, YELLOW] = [
  [255, 0, 0],
  [0, 255, 0],
  [0, 0, 255],
  [255, 255, 0],
];
/** The middle of the stack, one screen pixel for each of its own. */
const STACK = "/?src=data/stack.ome.tif#v=1&x=128&y=128&zoom=1";

let site;
before(async () => {
  site = await startSite();
});
after(() => site.close());

/** Top left, top right, bottom left and bottom right of the map's middle. */
const corners = (...colors) =>
  colors.map((color, index) => [index % 2 ? 50 : -50, index < 2 ? -50 : 50, color]);

function visitZarr(t, name, zarr, view = "") {
  site.serve(name, zarr);
  return site.visit(t, `/?src=${name}#v=1${view}`);
}

test("each Orientation is shown upright", async (t) => {
  // Where TIFF 6.0 puts the first row and the first column.
  const upright = [
    [RED, GREEN, BLUE, YELLOW],
    [GREEN, RED, YELLOW, BLUE],
    [YELLOW, BLUE, GREEN, RED],
    [BLUE, YELLOW, RED, GREEN],
    [RED, BLUE, GREEN, YELLOW],
    [BLUE, RED, YELLOW, GREEN],
    [YELLOW, GREEN, BLUE, RED],
    [GREEN, YELLOW, RED, BLUE],
  ];
  const viewer = await site.visit(t, "/");
  for (const [index, colors] of upright.entries()) {
    const src = `data/orientation-${index + 1}.tif`;
    await viewer.page.$eval("deeptile-viewer", (element, src) => element.setAttribute("src", src), src);
    await viewer.expectColors(corners(...colors));
  }
});

test("a mirrored picture follows the pointer, the keys and the rotate button", async (t) => {
  const viewer = await site.visit(t, "/?src=data/orientation-2.tif#v=1&x=200&y=120&zoom=1");
  await viewer.drawn();
  await viewer.hover(-50, -50);
  await viewer.expectText(".readout-values", /^x 2(49|50) y (69|70) Value 0, 255, 0$/);
  await viewer.drag(await viewer.point(), await viewer.point(100, 0));
  await eventually(async () => assert.ok(Number((await viewer.view()).x) > 260));
  await viewer.page.keyboard.press("0");
  await viewer.expectView({ x: "200", y: "120" });
  await viewer.page.keyboard.press("1");
  await viewer.expectView({ zoom: "1" });
  await viewer.page.keyboard.press("ArrowRight");
  await viewer.expectView({ x: "120", y: "120" });
  await viewer.page.keyboard.press("ArrowLeft");
  await viewer.click(named("Rotate a quarter turn"));
  await viewer.expectColors(corners(YELLOW, GREEN, BLUE, RED));
  await viewer.expectView({ rotate: "90" });
});

test("the overview appears when zoomed in, and moves the map", async (t) => {
  const viewer = await site.visit(t, "/?src=data/orientation-6.tif");
  await viewer.drawn();
  assert.deepEqual(await viewer.texts(".overview"), []);
  await viewer.click(named("Zoom in"));
  await viewer.click(named("Zoom in"));
  await viewer.expectColors(
    [
      [-40, -70, BLUE],
      [40, 70, GREEN],
    ],
    ".overview",
  );
  await viewer.page.mouse.click(...(await viewer.point(25, -42, ".overview")));
  await viewer.expectColors(corners(RED, RED, RED, RED));
});

test("thumbnails show the file's default plane, and the overview no other than the map's", async (t) => {
  const ngff = { omero: { channels: [{ color: "FFFFFF" }], rdefs: { defaultZ: 1 } } };
  const field = { shapes: [[3, 8, 8]], chunks: [1, 8, 8], dtype: "uint8", at: ([z]) => 50 + 50 * z, ngff };
  const well = new ZarrWriter(2).group("", { well: { images: [{ path: "0" }, { path: "1" }] } });
  well.image("0", field).image("1", field).put("0/0/2/0/0", "cut");
  const viewer = await visitZarr(t, "well.zarr", well, "&zoom=200");
  await viewer.drawn();
  await viewer.click(".tab", "Images");
  await viewer.expectColors([[0, 0, [100, 100, 100]]], ".pick canvas");
  await viewer.expectColors([[0, -60, [100, 100, 100]]], ".overview");
  await viewer.set("Z", 2);
  await eventually(async () => assert.deepEqual(await viewer.texts(".overview"), []));
  await viewer.set("Z", 0);
  await viewer.expectColors([[0, -60, [50, 50, 50]]], ".overview");
});

test("a viewer that starts hidden, or changes size, shows the whole image", async (t) => {
  const viewer = await site.visit(t, "/");
  await viewer.page.$eval("deeptile-viewer", async (element) => {
    element.hidden = true;
    await element.open("data/orientation-1.tif");
    element.hidden = false;
  });
  // 96% of 900 screen pixels, and of 500, for the image's 400.
  await viewer.expectText(".readout-zoom", /^216%$/);
  await viewer.page.setViewport({ width: 500, height: 640 });
  await viewer.expectText(".readout-zoom", /^120%$/);
  await viewer.expectView({ zoom: undefined });
});

test("far in, pixels are crisp", async (t) => {
  const viewer = await site.visit(t, "/?src=data/orientation-1.tif#v=1&x=200&y=120&zoom=32");
  await viewer.expectColors([
    [-3, -3, RED],
    [3, 3, YELLOW],
  ]);
});

test("the scale bar is in real units, also across pixels that are not square", async (t) => {
  const viewer = await site.visit(t, STACK);
  const barWidth = async () => (await (await viewer.find(".scale-line")).boundingBox()).width;
  await viewer.expectText(".scale-bar", /^50 µm$/);
  assert.equal(Math.round(await barWidth()), 100);
  await viewer.set("Rotation in degrees", 90);
  await viewer.expectText(".scale-bar", /^200 µm$/);
  assert.equal(Math.round(await barWidth()), 100);
});

test("the channel panel changes the picture without a request", async (t) => {
  const viewer = await site.visit(t, `${STACK}&c=1:00ff00:0:2040`);
  await viewer.expectColors([[0, 0, [0, 128, 0]]]);
  await eventually(async () => assert.ok(await (await viewer.find(".histogram")).$("path[d]")));
  await viewer.drawn();
  const requests = () => site.server.requests.filter(({ path }) => path.startsWith("/data")).length;
  const requestsBefore = requests();

  await viewer.set("Ramp colour", "#0000ff");
  await viewer.expectColors([[0, 0, [0, 0, 128]]]);
  await viewer.set("Ramp maximum", 4080);
  await viewer.expectColors([[0, 0, [0, 0, 64]]]);
  await viewer.set("Ramp colormap", "viridis");
  await viewer.expectColors([[0, 0, [59, 82, 139]]]);
  await viewer.expectView({ c: "1:viridis:0:4080" });
  await viewer.drag(await viewer.point(-137, 0, ".histogram"), await viewer.point(-68, 0, ".histogram"));
  await eventually(async () => assert.ok(Math.abs((await viewer.valueOf("Ramp minimum")) - 1020) < 50));
  await viewer.click(named("Auto contrast for Ramp"));
  await eventually(async () => {
    const [low, high] = [await viewer.valueOf("Ramp minimum"), await viewer.valueOf("Ramp maximum")];
    assert.ok(low <= 64 && high >= 1976 && high <= 2040, `The window is ${low} to ${high}`);
  });
  assert.equal(requests(), requestsBefore);

  await viewer.click(".check", "Ramp");
  await viewer.expectColors([[0, 0, [0, 0, 0]]]);
  await viewer.click(named("Reset channels"));
  await viewer.expectView({ c: undefined });
});

test("a channel that starts off is drawn with the window that the panel shows", async (t) => {
  // Three columns, of 1, 2 and 5 times a unit, which is twice as large in the second plane.
  const at = ([, z, , x]) => [1, 2, 5][x >> 2] * (z + 1) * 12345.67;
  const zarr = new ZarrWriter(2).image("", { shapes: [[9, 2, 8, 12]], dtype: "float32", at });
  const viewer = await visitZarr(t, "nine.zarr", zarr, "&z=1&zoom=20&c=4:ff0000");
  await viewer.find(".histogram path[d]");
  await viewer.expectColors([[0, 0, [191, 0, 0]]]);
  assert.equal(await viewer.valueOf("Channel 4 maximum"), "");
  await viewer.hover(0, 0);
  await viewer.expectText(".readout-values", / 49382\.68$/);

  await viewer.click(".check", "Channel 4");
  await viewer.click(".check", "Channel 5");
  await viewer.set("Channel 5 colour", "#00ff00");
  await viewer.expectColors([[0, 0, [0, 64, 0]]]);
  assert.equal(await viewer.valueOf("Channel 5 maximum"), "123460");
});

test("a second colour picture has its own colours, and unusable channels in a link are ignored", async (t) => {
  const viewer = await site.visit(t, "/?src=data/pictures.ome.tif#v=1&c=1");
  await viewer.expectColors([[0, 0, [40, 160, 220]]]);
  for (const view of ["v=1&c=7", "v=1&c=x"]) {
    await viewer.page.$eval("deeptile-viewer", (element, view) => (element.view = view), view);
    await viewer.expectColors([[0, 0, [200, 100, 50]]]);
  }
});

test("the z, time and Modulo sliders choose the plane, and play", async (t) => {
  const viewer = await site.visit(t, `${STACK}&c=0:ffffff:1000:1510`);
  await viewer.drawn();
  await viewer.set("Z", 2);
  await viewer.set("Time", 1);
  await viewer.set("Phase", 1);
  await viewer.expectColors([[0, 0, [160, 160, 160]]]);
  await viewer.expectText(".axes", /Phase2 \/ 2 · late/);
  await viewer.hover(0, 0);
  await viewer.expectText(".readout-values", / 1320$/);
  await viewer.expectView({ z: "2", t: "3" });

  await viewer.page.$eval("deeptile-viewer", (element) => {
    window.planes = [];
    element.addEventListener("viewchange", () => planes.push(new URLSearchParams(element.view).get("z")));
  });
  await viewer.click(named("Play Z"));
  await eventually(async () => assert.match(await viewer.page.evaluate(() => planes.join("")), /^2*0+1+2+0/));
  await viewer.click(named("Pause Z"));
  await viewer.find(named("Play Z"));
});

test("a Modulo axis along the channels moves every channel", async (t) => {
  const viewer = await site.visit(t, "/?src=data/lambda.ome.tif#v=1&c=0:ff0000:0:255,3:0000ff:0:255");
  await viewer.expectColors([[0, 0, [40, 0, 160]]]);
  assert.deepEqual(await viewer.texts(".channel .check"), ["A", "B"]);
  await viewer.set("Lambda", 2);
  await viewer.expectColors([[0, 0, [120, 0, 240]]]);
  await viewer.expectText(".axes", /540 nm/);
});

test("ROIs are drawn on their own planes, masks by their bits", async (t) => {
  const viewer = await site.visit(t, `${STACK}&z=1&c=0:ff0000:0:1`);
  const [rectangle, maskSet, maskClear] = [
    [-88, -88],
    [80, -92],
    [96, -92],
  ];
  await viewer.expectColors([
    [...rectangle, BLUE],
    [...maskSet, [255, 255, 255]],
    [...maskClear, RED],
  ]);
  await viewer.set("Z", 0);
  await viewer.expectColors([
    [...rectangle, RED],
    [...maskSet, [255, 255, 255]],
  ]);
  await viewer.click(".check", "Regions of interest");
  await viewer.expectColors([[...maskSet, RED]]);
});

test("a mask stays in place when its corners are off the screen", async (t) => {
  const viewer = await site.visit(
    t,
    "/?src=data/stack.ome.tif#v=1&x=216&y=36&zoom=64&rotate=90&c=0:ff0000:0:1",
  );
  const white = [255, 255, 255];
  await viewer.expectColors(corners(white, white, RED, RED));
});

test("a crowd of ROIs is not drawn anew during a drag, but is for another plane", async (t) => {
  const small = { width: 360, height: 480 };
  const viewer = await site.visit(t, "/?src=data/crowded.ome.tif#v=1&z=1&zoom=2&rotate=90", small);
  const black = [0, 0, 0];
  await viewer.expectColors(corners(black, BLUE, black, black));
  const png = await viewer.savePng();
  assert.deepEqual(png.pixel(png.width / 2 + 50, png.height / 2 - 50), [...BLUE, 255]);

  const { mouse } = viewer.page;
  await mouse.move(...(await viewer.point()));
  await mouse.down();
  await mouse.move(...(await viewer.point(0, 10)));
  await viewer.page.evaluate(() => {
    const { prototype } = CanvasRenderingContext2D;
    const { stroke } = prototype;
    window.strokes = 0;
    prototype.stroke = function (...path) {
      strokes++;
      stroke.apply(this, path);
    };
  });
  await mouse.move(...(await viewer.point(0, 60)), { steps: 2 });
  await viewer.expectColors([[50, 30, BLUE]]);
  assert.equal(await viewer.page.evaluate(() => strokes), 0);
  await viewer.set("Z", 0);
  await mouse.up();
  await viewer.expectColors([[50, 30, black]]);
});

test("a plate loads only the wells in view, and opens a well with its fields and labels", async (t) => {
  const viewer = await site.visit(t, "/?src=data/plate.zarr", { width: 740, height: 420 });
  const touched = () => new Set(site.server.requests.map(({ path }) => /zarr\/(\w\/\d+)\//.exec(path)?.[1]));
  await viewer.expectColors([[0, 0, [22, 22, 22]]], `${named("Well B3")}:has(canvas)`);
  await viewer.find(`${named("Well D8")} canvas`);
  for (const well of touched()) assert.match(well ?? "A/1", /^[A-E]\/(\d|10)$/);
  await (await viewer.find(named("Well P24"))).evaluate((well) => well.scrollIntoView());
  await viewer.expectColors([[0, 0, [183, 183, 183]]], `${named("Well P24")}:has(canvas)`);
  assert.ok(!touched().has("H/12"));

  await (await viewer.find(named("Well B1"))).focus();
  for (const key of ["ArrowUp", "ArrowRight", "Enter"]) await viewer.page.keyboard.press(key);
  await viewer.expectView({ row: "0", column: "1", field: "0" });
  await viewer.click(".check", "Labels: cells");
  await viewer.set("Opacity of labels", 100);
  const grey = [11, 11, 11];
  await viewer.expectColors([
    ...corners(grey, grey, grey, RED),
    [140, 140, RED],
    [6, 6, RED],
    [-6, -6, grey],
  ]);
  await viewer.hover(50, 50);
  await viewer.expectText(".readout-values", /Value 11 cells 7$/);

  await viewer.set("Opacity of labels", 20);
  const png = await viewer.savePng();
  assert.ok(Math.abs(png.pixel(png.width / 2 + 50, png.height / 2 + 50)[0] - (0.2 * 255 + 0.8 * 11)) < 2);
  await viewer.set("Opacity of labels", 100);

  await viewer.click(".tab", "Images");
  await viewer.click(".pick", "Field 2");
  await viewer.expectColors([
    [-50, -50, [61, 61, 61]],
    [50, 50, RED],
  ]);
  await viewer.click(named("Back to the plate"));
  await viewer.find(`${named("Well A2")}[aria-current]`);
});

test("a slide's label and macro are shown only when asked for", async (t) => {
  const viewer = await site.visit(t, "/?src=data/slide.svs#v=1&image=2");
  await viewer.expectText(".message", /^Slide label.*stays hidden/);
  await viewer.click(".tab", "Images");
  for (const shown of [1, 2]) await viewer.find(`.pick:nth-child(${shown}) canvas`);
  assert.deepEqual(await viewer.texts(".pick:has(canvas)"), (await viewer.texts(".pick")).slice(0, 2));
  assert.deepEqual(await viewer.texts(".map"), []);
  await viewer.click("button", "Show it");
  await viewer.expectColors([[0, 0, [255, 0, 255]]]);
  await viewer.click(".pick", "Slide overview");
  await viewer.expectColors([[0, 0, [0, 255, 255]]]);
});

test("the saved PNG is what the screen shows, mirrored and turned", async (t) => {
  const viewport = { width: 500, height: 400, deviceScaleFactor: 2 };
  const viewer = await site.visit(t, "/?src=data/orientation-2.tif#v=1&rotate=90", viewport);
  const { name, width, height, pixel } = await viewer.savePng();
  assert.deepEqual([name, width], ["orientation-2.png", 1000]);
  for (const [right, down, color] of corners(YELLOW, GREEN, BLUE, RED)) {
    assert.deepEqual(pixel(width / 2 + right, height / 2 + down), [...color, 255]);
  }
});

test("two fingers zoom and turn, and a tap reads a value", {
  skip: browserName !== "chromium",
}, async (t) => {
  const phone = { width: 390, height: 700, hasTouch: true };
  const viewer = await site.visit(t, "/?src=data/orientation-2.tif#v=1&x=200&y=120&zoom=1", phone);
  await viewer.drawn();
  const [x, y] = await viewer.point();
  await viewer.page.touchscreen.tap(x + 50, y + 50);
  await viewer.expectText(".readout-values", /Value 0, 0, 255$/);

  const session = await viewer.page.createCDPSession();
  const touch = (type, touchPoints) => session.send("Input.dispatchTouchEvent", { type, touchPoints });
  for (let step = 0; step <= 10; step++) {
    const [radius, angle] = [50 + 5 * step, (step * Math.PI) / 20];
    const finger = (side) => ({
      x: x + side * radius * Math.cos(angle),
      y: y + side * radius * Math.sin(angle),
    });
    await touch(step === 0 ? "touchStart" : "touchMove", [finger(1), finger(-1)]);
  }
  await touch("touchEnd", []);
  await eventually(async () => {
    const { zoom, rotate } = await viewer.view();
    assert.ok(zoom > 1.6 && zoom < 2.1 && rotate > 45 && rotate < 90, `zoom ${zoom}, rotation ${rotate}`);
  });
});
