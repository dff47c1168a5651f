// Many large tiles of a picked file, which are read as one stream.
import assert from "node:assert/strict";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, test } from "node:test";
import { fileURLToPath } from "node:url";
import { browserName, launchBrowser, openPage } from "../support/browser.js";
import { startStaticServer } from "../support/static-server.js";
import { writeTiff } from "../support/tiff-writer.js";

const [SIDE, COUNT] = [512, 96];
const VALUES = Array.from({ length: COUNT }, (_, index) => index + 1);

const folder = mkdtempSync(join(tmpdir(), "deeptile-files-"));
const path = join(folder, "tiles.tif");
const chunks = VALUES.map((value) => new Uint8Array(SIDE * SIDE).fill(value));
writeFileSync(path, writeTiff([{ width: SIDE * COUNT, height: SIDE, tile: SIDE, chunks }]));

const browser = await launchBrowser();
const server = await startStaticServer({
  mounts: { "/dist": fileURLToPath(new URL("../../dist", import.meta.url)) },
  files: { "/index.html": '<input type="file">' },
});
after(async () => {
  await Promise.all([browser.close(), server.close()]);
  rmSync(folder, { recursive: true });
});

async function pageWithFile(t) {
  const page = await openPage(t, browser, `${server.url}/`);
  await (await page.$("input")).uploadFile(path);
  return page;
}

/** Runs in the page. Gives each tile's value, and the most bytes that were read and not yet decoded. */
async function readAll(count) {
  const { open } = await import("/dist/index.js");
  let [decoded, mostAhead] = [0, 0];
  const onProgress = ({ bytes }) => (mostAhead = Math.max(mostAhead, bytes - decoded));
  const image = await (await open(document.querySelector("input").files[0], { onProgress })).image();
  const read = async (_, column) => {
    const { data } = await image.readTile({ column, row: 0 });
    decoded += data.length;
    return data;
  };
  const tiles = await Promise.all(Array.from({ length: count }, read));
  return { mostAhead, values: tiles.map((data) => data.every((value) => value === data[0]) && data[0]) };
}

test("the file is read no faster than its tiles are decoded", async (t) => {
  const { values, mostAhead } = await (await pageWithFile(t)).evaluate(readAll, COUNT);
  assert.deepEqual(values, VALUES);
  // Eight workers have two tiles each, and as many wait as there are workers.
  assert.ok(mostAhead < 32 * SIDE * SIDE, `${mostAhead} bytes were read ahead`);
});

const skip = browserName !== "chromium" && "only Chromium can be told to collect garbage";

test("a garbage collection does not stop the reading", { skip, timeout: 120_000 }, async (t) => {
  const page = await pageWithFile(t);
  const session = await page.createCDPSession();
  let isReading = true;
  const reading = page.evaluate(readAll, COUNT).finally(() => (isReading = false));
  while (isReading && !t.signal.aborted) await session.send("HeapProfiler.collectGarbage");
  assert.deepEqual((await reading).values, VALUES);
});
