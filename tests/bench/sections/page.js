// What a page feels: long tasks on its main thread, and the code that it loads.
import { readdirSync, readFileSync, statSync } from "node:fs";
import { basename, extname, join } from "node:path";
import { gzipSync } from "node:zlib";
import { root } from "../../../scripts/run.js";
import { startStaticServer } from "../../support/static-server.js";
import { fixture, fixturesFolder } from "../fixtures.js";
import { factor, kB, MB, median, ms, repeat, tileGrid, verdict } from "../numbers.js";

const PAN_STEPS = 27;
const PAN_TASK_MS = 16;
const XML_OPEN_MS = 1000;
const XML_TASK_MS = 50;
const SHOWN = [
  ["A JPEG ZIF", "slide/slide.zif", 130_000],
  ["A Deflate OME-TIFF", "six/channels.ome.tif", 200_000],
  ["A Blosc OME-Zarr", "mosaics/blosc.zarr", 180_000],
];

const medianOf = (runs, field) => median(runs.map((result) => result[field]));
const taskCell = (runs) => `${ms(medianOf(runs, "taskMs"))} (${ms(medianOf(runs, "taskCpuMs"))} of CPU)`;

export function pan(lab, { repeats }) {
  const url = lab.urlOf("slide/slide.zif", lab.remote);
  return lab.withPage(async ({ page, call }) => {
    await (await page.$("input")).uploadFile(fixture("mosaics/lzw.tif"));
    await call("loadReader", "deeptile", {});
    const rows = [];
    for (const [name, work] of [
      ["Panning over a remote JPEG ZIF, ten columns of tiles a second", () => call("pan", url, PAN_STEPS)],
      ["Reading 64 LZW tiles of a File at once", () => call("timeTiles", null, tileGrid(8, 8))],
    ]) {
      await work();
      const runs = await repeat(Math.min(repeats, 3), () => lab.traced(page, work));
      rows.push([name, taskCell(runs), verdict(ms(PAN_TASK_MS), medianOf(runs, "taskMs") <= PAN_TASK_MS)]);
    }
    return { head: ["Work", "Longest main-thread task", "Target"], rows };
  });
}

export function xml(lab, { repeats }) {
  return lab.withPage(async ({ page, call }) => {
    await call("loadReader", "deeptile", {});
    const rows = [];
    let smallerMs;
    for (const count of [10_000, 100_000]) {
      const name = `xml/${count}.ome.tif`;
      const open = () => call("timeTiles", lab.urlOf(name), [{ column: 0, row: 0 }]);
      await open();
      const runs = await repeat(repeats, () => lab.traced(page, open));
      const openMs = medianOf(runs, "ms");
      const isMet =
        openMs < XML_OPEN_MS && medianOf(runs, "taskMs") <= XML_TASK_MS && !(openMs > 10 * smallerMs);
      rows.push([
        `${count.toLocaleString("en")} TiffData, ${MB(statSync(fixture(name)).size)}`,
        smallerMs ? `${ms(openMs)} (${factor(openMs / smallerMs)})` : ms(openMs),
        taskCell(runs),
        smallerMs ? verdict(`${ms(XML_OPEN_MS)}, 10×, ${ms(XML_TASK_MS)}`, isMet) : "",
      ]);
      smallerMs = openMs;
    }
    return { head: ["OME-XML", "Open and read a tile", "Longest main-thread task", "Target"], rows };
  });
}

/** Serves the package gzipped, as a host would, beside the fixtures. */
function startHost() {
  const files = { "/index.html": "<!doctype html>" };
  for (const name of readdirSync(join(root, "dist"))) {
    if (![".js", ".wasm"].includes(extname(name))) continue;
    files[`/dist/${name}`] = gzipSync(readFileSync(join(root, "dist", name)), { level: 9 });
  }
  const headers = { "content-encoding": "gzip", "cache-control": "max-age=3600" };
  const fault = ({ path }) => (path.startsWith("/dist/") ? { headers } : undefined);
  return startStaticServer({ root: fixturesFolder, files, fault });
}

/** The package's files that a first tile needs, in a profile with empty caches. */
async function filesLoadedFor(lab, host, file) {
  const context = await lab.browser.createBrowserContext();
  try {
    const page = await context.newPage();
    await page.goto(`${host.url}/`);
    host.requests.length = 0;
    await page.evaluate(
      async (url) => {
        const image = await (await (await import("/dist/index.js")).open(url)).image();
        await image.renderTile({ column: 0, row: 0 });
      },
      lab.urlOf(file, host),
    );
    return [...new Set(host.requests.map(({ path }) => path))]
      .filter((path) => path.startsWith("/dist/"))
      .sort();
  } finally {
    await context.close();
  }
}

export async function size(lab) {
  const host = await startHost();
  try {
    const rows = [];
    for (const [name, file, targetBytes] of SHOWN) {
      const paths = await filesLoadedFor(lab, host, file);
      const bytesOf = (path) => host.options.files[path].length;
      const total = paths.reduce((sum, path) => sum + bytesOf(path), 0);
      const parts = paths.map(
        (path) => `${basename(path, extname(path))} ${Math.round(bytesOf(path) / 1000)}`,
      );
      rows.push([name, kB(total), parts.join(", "), verdict(kB(targetBytes), total <= targetBytes)]);
    }
    return { head: ["Showing", "Gzipped code", "Of which, in kB", "Target"], rows };
  } finally {
    await host.close();
  }
}
