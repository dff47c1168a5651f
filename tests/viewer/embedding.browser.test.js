// The viewer as a part of a page: its events, the page's scrolling and history, and small screens.
import assert from "node:assert/strict";
import { after, before, test } from "node:test";
import { browserName } from "../support/browser.js";
import { eventually } from "../support/eventually.js";
import { named, startSite } from "../support/viewer.js";
import { ZarrWriter } from "../support/zarr-writer.js";

const TALL_PAGE = `<meta name="viewport" content="width=device-width"><p>Above</p>
  <deeptile-viewer src="data/orientation-1.tif" view="v=1&zoom=2"></deeptile-viewer>${"<p>Below</p>".repeat(80)}`;

/** One row of three wells, each with a field of 11 and one of 70. */
function smallPlate() {
  const columns = ["1", "2", "3"].map((name) => ({ name }));
  const wells = columns.map(({ name }, columnIndex) => ({ path: `A/${name}`, rowIndex: 0, columnIndex }));
  const zarr = new ZarrWriter(2).group("", { plate: { rows: [{ name: "A" }], columns, wells } });
  const omero = { channels: [{ label: "Grey", color: "FFFFFF", window: { start: 0, end: 255 } }] };
  for (const { path } of wells) {
    zarr.group(path, { well: { images: [{ path: "0" }, { path: "1" }] } });
    for (const [field, value] of [11, 70].entries())
      zarr.image(`${path}/${field}`, { shapes: [[64, 64]], at: () => value, ngff: { omero } });
  }
  return zarr;
}

let site;
before(async () => {
  site = await startSite();
  site.serve("data/wells.zarr", smallPlate());
  site.serve("data/holed.zarr", smallPlate().put("A/3/0/0/.zarray", "damaged"));
});
after(() => site.close());

const scrollOf = (viewer) => viewer.page.evaluate(() => scrollY);

/** Gives a function that waits until the events since its last call are those expected. */
async function record(viewer, types) {
  await viewer.find(".app");
  await viewer.page.$eval(
    "deeptile-viewer",
    (element, types) => {
      window.heard = [];
      const tell = ({ type, error }) =>
        heard.push(
          [type, error?.code, element.dataset?.format, element.image?.width].filter(Boolean).join(" "),
        );
      for (const type of types) element.addEventListener(type, tell);
    },
    types,
  );
  return async (...expected) => {
    await eventually(async () => assert.deepEqual(await viewer.page.evaluate(() => heard), expected));
    await viewer.page.evaluate(() => heard.splice(0));
  };
}

test("load and error tell what is shown, as do dataset and image", async (t) => {
  const viewer = await site.embed(t, "<deeptile-viewer></deeptile-viewer>");
  const expectEvents = await record(viewer, ["load", "error"]);
  const open = (name) =>
    viewer.page.$eval("deeptile-viewer", (element, url) => element.open(url), `data/${name}`);
  await viewer.page.$eval("deeptile-viewer", (element) => {
    const readMiddle = () => {
      const shown = element.shadowRoot.querySelector(".map canvas");
      const context = new OffscreenCanvas(1, 1).getContext("2d");
      context.drawImage(shown, 50 - shown.width / 2, 50 - shown.height / 2);
      window.colorAtLoad = [...context.getImageData(0, 0, 1, 1).data];
    };
    element.addEventListener("load", readMiddle, { once: true });
  });
  await open("slide.svs");
  await expectEvents("load svs 400");
  assert.deepEqual(await viewer.page.evaluate(() => colorAtLoad), [255, 0, 0, 255]);
  await viewer.show("v=1&c=0::0:100");
  await viewer.drawn();
  await viewer.show("v=1&image=1");
  await expectEvents("load svs 100");
  // Away, and back before the other image is drawn.
  await viewer.page.$eval("deeptile-viewer", async (element) => {
    element.view = "v=1";
    while (element.image) await Promise.resolve();
    element.view = "v=1&image=1";
  });
  await expectEvents("load svs 100");
  await open("absent.tif");
  await expectEvents("error not-found");

  await open("holed.zarr");
  await expectEvents("load ome-zarr");
  await viewer.click(named("Well A2"));
  await expectEvents("load ome-zarr 64");
  await viewer.show("v=1&row=0&column=2");
  await expectEvents("error corrupt ome-zarr");
});

test("dataset reads and writes data- attributes, with and without an image", async (t) => {
  const viewer = await site.embed(t, '<deeptile-viewer data-case-id="7"></deeptile-viewer>');
  await viewer.find(".app");
  const seen = await viewer.page.$eval("deeptile-viewer", async (element) => {
    const before = { ...element.dataset };
    await element.open("data/slide.svs");
    element.dataset.stain = "H&E";
    delete element.dataset.caseId;
    return {
      before,
      after: { ...element.dataset },
      attribute: element.getAttribute("data-stain"),
      width: (await element.dataset.image()).width,
      isStable: new Set([element.dataset, element.dataset]).size === 1,
      isBareUndefined: document.createElement("deeptile-viewer").dataset === undefined,
    };
  });
  assert.deepEqual(seen, {
    before: { caseId: "7" },
    after: { stain: "H&E" },
    attribute: "H&E",
    width: 400,
    isStable: true,
    isBareUndefined: true,
  });
});

test("a view that only looks elsewhere keeps the screen, and is no viewmove", async (t) => {
  const viewer = await site.visit(t, "/?src=data/stack.ome.tif");
  await viewer.drawn();
  const map = await viewer.find(".map");
  const expectEvents = await record(viewer, ["viewmove"]);
  await viewer.show("v=1&z=2&x=128&y=220&zoom=8&rotate=90");
  await viewer.expectText(".axis-value, .readout-zoom", /^3 \/ 3.*800% · 90°$/s);
  assert.ok(await map.evaluate(({ isConnected }) => isConnected));
  await expectEvents();
  await viewer.page.keyboard.press("ArrowUp");
  await expectEvents("viewmove ome-tiff 256");
});

test("the wheel scrolls the page until Ctrl is held or the viewer is clicked", {
  skip: browserName === "webkit",
}, async (t) => {
  const viewer = await site.embed(t, TALL_PAGE, "", { width: 900, height: 800 });
  const { mouse, keyboard } = viewer.page;
  const wheel = async (deltaY) => {
    await viewer.hover(0, 0);
    await mouse.wheel({ deltaY });
  };
  const zoom = async () => Number((await viewer.view()).zoom);
  await viewer.drawn();
  await wheel(20);
  await eventually(async () => assert.equal(await scrollOf(viewer), 20));
  assert.match(await viewer.page.$eval("deeptile-viewer", (e) => e.shadowRoot.textContent), /hold Ctrl/);
  assert.equal(await zoom(), 2);

  await keyboard.down("Control");
  await wheel(-300);
  await keyboard.up("Control");
  await viewer.expectView({ zoom: "4" });
  await viewer.click(".title h2");
  await wheel(-300);
  await viewer.expectView({ zoom: "8" });
  assert.equal(await scrollOf(viewer), 20);

  await mouse.click(100, 750);
  await wheel(20);
  await eventually(async () => assert.equal(await scrollOf(viewer), 40));
  await keyboard.press("1");
  assert.equal(await zoom(), 8);
});

test("on the full page the wheel zooms at once, and out no further than half the fitting size", {
  skip: browserName === "webkit",
}, async (t) => {
  const viewer = await site.visit(t, "/?src=data/orientation-1.tif#v=1&zoom=1.5");
  await viewer.drawn();
  await viewer.hover(0, 0);
  await viewer.page.mouse.wheel({ deltaY: 300 });
  await viewer.expectView({ zoom: "1.08" });
  await viewer.show("v=1&zoom=0.2");
  await viewer.expectText(".readout-zoom", /^20%$/);
  for (const key of "0---") await viewer.page.keyboard.press(key);
  await viewer.expectText(".readout-zoom", /^108%$/);
});

test("one finger scrolls the page until the viewer is tapped, and two move the image", {
  skip: browserName !== "chromium",
}, async (t) => {
  const viewer = await site.embed(t, TALL_PAGE, "", { width: 390, height: 800, hasTouch: true });
  await viewer.drawn();
  const session = await viewer.page.createCDPSession();
  const swipeUp = async (fingers) => {
    const [x, y] = await viewer.point();
    for (const up of [0, 20, 40, 60, 60]) {
      const touchPoints = fingers.map((right) => ({ x: x + right, y: y - up }));
      await session.send("Input.dispatchTouchEvent", { type: up ? "touchMove" : "touchStart", touchPoints });
    }
    // A pause keeps the page and the map from gliding on.
    await viewer.page.evaluate(() => new Promise((resolve) => setTimeout(resolve, 200)));
    await session.send("Input.dispatchTouchEvent", { type: "touchEnd", touchPoints: [] });
  };
  const centerY = async () => Number((await viewer.view()).y);
  const expectMapToMove = async (fingers) => {
    const [scroll, y] = [await scrollOf(viewer), await centerY()];
    await swipeUp(fingers);
    await eventually(async () => assert.ok((await centerY()) > y + 10));
    assert.equal(await scrollOf(viewer), scroll);
  };
  const expectPageToMove = async () => {
    const [scroll, view] = [await scrollOf(viewer), await viewer.view()];
    await swipeUp([0]);
    await eventually(async () => assert.ok((await scrollOf(viewer)) > scroll + 20));
    assert.deepEqual(await viewer.view(), view);
  };
  await expectMapToMove([-40, 40]);
  await expectPageToMove();
  assert.match(await viewer.page.$eval("deeptile-viewer", (e) => e.shadowRoot.textContent), /two fingers/);
  await viewer.page.touchscreen.tap(...(await viewer.point()));
  await viewer.find(".map:focus");
  await expectMapToMove([0]);
  await viewer.page.touchscreen.tap(200, 780);
  await expectPageToMove();
});

test("Back returns from a well to its plate, with what was changed in the well", async (t) => {
  const viewer = await site.visit(t, "/?src=data/wells.zarr");
  const go = (steps) => viewer.page.evaluate((steps) => history.go(steps), steps);
  await viewer.click(named("Well A2"));
  await viewer.drawn();
  await viewer.click(".tab", "Display");
  await viewer.set("Grey maximum", 51);
  await eventually(async () =>
    assert.match(await viewer.page.evaluate(() => location.hash), /column=1.*:51/),
  );
  await go(-1);
  await viewer.find(`${named("Well A2")}[aria-current]`);
  await viewer.expectView({ row: undefined, c: "0:ffffff:0:51" });
  await go(1);
  await viewer.expectColors([[0, 0, [55, 55, 55]]]);

  // The address does not name what is dropped, or passed to `open`.
  await viewer.page.$eval("deeptile-viewer", (element) => element.open("data/wells.zarr"));
  await viewer.click(named("Well A3"));
  await viewer.drawn();
  await go(-1);
  await viewer.find(`${named("Well A3")}[aria-current]`);
});

test("position and zoom outlast a look at the overview, and a change of field", async (t) => {
  const place = { x: "30", y: "20", zoom: "5", rotate: "90" };
  const view = `v=1&${new URLSearchParams(place)}`;
  const viewer = await site.visit(t, `/?src=data/slide.svs#${view}`);
  await viewer.drawn();
  await viewer.click(".tab", "Images");
  await viewer.click(".pick", "Slide overview");
  await viewer.expectColors([[0, 0, [0, 255, 255]]]);
  await viewer.click(".pick");
  await viewer.expectColors([[0, 0, [255, 0, 0]]]);
  await viewer.expectView({ ...place, image: undefined });

  await viewer.page.goto(`${site.server.url}/?src=data/wells.zarr#${view}&row=0&column=0`);
  await viewer.drawn();
  await viewer.click(".tab", "Images");
  await viewer.click(".pick", "Field 2");
  await viewer.expectColors([[0, 0, [70, 70, 70]]]);
  await viewer.expectView({ ...place, field: "1" });
});

test("on a phone in landscape the panel takes none of the picture's height", async (t) => {
  const viewer = await site.visit(t, "/?src=data/stack.ome.tif", { width: 667, height: 375, hasTouch: true });
  const mapSize = async () => (await viewer.find(".map")).boundingBox();
  await viewer.drawn();
  const closed = await mapSize();
  await viewer.click(".tab", "Display");
  await viewer.audit(".histogram path[d]");
  const { width, height } = await mapSize();
  assert.ok(height === closed.height && height > 190 && width > 330, `The picture has ${width} × ${height}`);
});
