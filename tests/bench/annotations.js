// usage: node tests/bench/annotations.js
// Pans the viewer over the sample slide, bare and under 100,000 cell outlines. docs/annotations.md has the figures.
import { join } from "node:path";
import { root } from "../../scripts/run.js";
import { launchBrowser } from "../support/browser.js";
import { startStaticServer } from "../support/static-server.js";

const CELLS = 100_000;
const CORNERS = 24;
const ZOOMS = [0.07, 0.25, 0.5, 1, 2];

/** Runs in the page. The cells lie side by side over the whole slide. */
function cellText(count, corners) {
  const columns = Math.ceil(Math.sqrt(count * 1.5));
  const pitch = document.querySelector("deeptile-viewer").image.width / columns;
  const features = Array.from({ length: count }, (_, index) => {
    const [x, y] = [(index % columns) + 0.5, Math.floor(index / columns) + 0.5];
    const ring = Array.from({ length: corners }, (_, corner) => {
      const [angle, radius] = [(2 * Math.PI * corner) / corners, 0.3 + 0.06 * Math.random()];
      return [x + radius * Math.cos(angle), y + radius * Math.sin(angle)].map(
        (n) => Math.round(n * pitch * 100) / 100,
      );
    });
    const classification =
      index % 7 ? { name: "Negative", color: [0, 90, 255] } : { name: "Positive", color: [255, 0, 0] };
    const geometry = { type: "Polygon", coordinates: [[...ring, ring[0]]] };
    return {
      type: "Feature",
      id: crypto.randomUUID(),
      geometry,
      properties: { objectType: "cell", classification },
    };
  });
  window.cells = new File([JSON.stringify({ type: "FeatureCollection", features })], "cells.geojson");
  return cells.size;
}

/** Runs in the page: from the drop until the cells in view are drawn. */
async function dropCells() {
  const viewer = document.querySelector("deeptile-viewer");
  const dataTransfer = new DataTransfer();
  dataTransfer.items.add(cells);
  const start = performance.now();
  viewer.shadowRoot.querySelector(".app").dispatchEvent(new DragEvent("drop", { dataTransfer }));
  await new Promise((resolve) => viewer.addEventListener("annotationschange", resolve));
  await settled();
  return Math.round(performance.now() - start);
}

/** Runs in the page: 120 frames that each move the picture by 8 pixels, into parts not yet drawn. */
async function pan() {
  const viewer = document.querySelector("deeptile-viewer");
  const target = viewer.shadowRoot.querySelector(".map");
  const times = [await new Promise(requestAnimationFrame)];
  while (times.length <= 120) {
    target.dispatchEvent(new KeyboardEvent("keydown", { key: "ArrowRight", shiftKey: true }));
    times.push(await new Promise(requestAnimationFrame));
  }
  const frames = times.slice(1).map((time, index) => Math.round(time - times[index]));
  frames.sort((a, b) => a - b);
  return `${frames[60]} / ${frames[114]} / ${frames[119]} ms`;
}

const server = await startStaticServer({
  root: join(root, "build", "site"),
  mounts: { "/samples": join(root, "build", "samples") },
});
const browser = await launchBrowser();
try {
  const page = await browser.newPage();
  await page.setViewport({ width: 1280, height: 800 });
  await page.goto(`${server.url}/?src=samples/slide.zif`);
  await page.waitForSelector("deeptile-viewer >>> .draw-tools");
  await page.evaluate(() => {
    const screen = document.querySelector("deeptile-viewer").shadowRoot.querySelector(".screen");
    window.settled = async () => {
      for (let frame = 0; frame < 3 || screen.ariaBusy === "true"; frame++)
        await new Promise(requestAnimationFrame);
    };
  });
  const session = await page.createCDPSession();
  await session.send("Performance.enable", { timeDomain: "threadTicks" });
  /** The main thread's own time, which other programs do not add to. */
  const workMs = async () =>
    1000 *
    (await session.send("Performance.getMetrics")).metrics.find(({ name }) => name === "ThreadTime").value;
  const show = (view) =>
    page.$eval("deeptile-viewer", (viewer, view) => Object.assign(viewer, { view }) && settled(), view);
  const timePan = async (zoom) => {
    await show(`v=1&x=3000&y=5000&zoom=${zoom}`);
    const before = await workMs();
    const frames = await page.evaluate(pan);
    return `${frames}; ${(((await workMs()) - before) / 120).toFixed(1)} ms`;
  };
  const rows = ZOOMS.map((zoom) => ({ zoom }));
  for (const row of rows) row.bare = await timePan(row.zoom);
  const bytes = await page.evaluate(cellText, CELLS, CORNERS);
  await show("v=1");
  console.log(
    `${Math.round(bytes / 1e6)} MB, from the drop to the screen: ${await page.evaluate(dropCells)} ms`,
  );
  for (const row of rows) row.cells = await timePan(row.zoom);
  console.log("Frame times: median / 95th percentile / longest; the main thread's work for each frame");
  console.table(rows);
} finally {
  await browser.close();
  await server.close();
}
