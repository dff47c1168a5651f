// Slow links and rate limits in a real browser, with the byte source's clock sped up.
import assert from "node:assert/strict";
import { after, test } from "node:test";
import { launchBrowser, openPage } from "../support/browser.js";
import { hurriedModuleText, noise } from "../support/byte-source.js";
import { hostedImages, writeFiles } from "../support/hosted-images.js";
import { startNginx } from "../support/nginx.js";
import { startSlowLink } from "../support/slow-link.js";
import { startStaticServer } from "../support/static-server.js";

const SPEED = 8;
const CHUNK_BYTES = 2 ** 20;
const KEYS = Array.from({ length: 16 }, (_, index) => `${index}`);
const lastByteOf = (key) => noise(CHUNK_BYTES, Number(key)).at(-1);

const PAGE = `<!doctype html><link rel="icon" href="data:,">
<script type="module">
  import { openBytes } from "./bytes.js";
  window.openBytes = openBytes;
  window.chunk = async ({ source }, key, { signal } = new AbortController()) => {
    const request = { key, part: "whole", offset: 0, length: 2 ** 29, absence: "filled", decodedBytes: ${CHUNK_BYTES} };
    return (await source.read(request, signal)).bytes.at(-1);
  };
</script>`;

const root = hostedImages();
writeFiles(root, Object.fromEntries(KEYS.map((key) => [key, noise(CHUNK_BYTES, Number(key))])));
const browser = await launchBrowser({ acceptInsecureCerts: true });
const home = await startStaticServer({
  files: {
    "/index.html": PAGE,
    "/bytes.js": hurriedModuleText(SPEED),
    "/real/index.html": PAGE,
    "/real/bytes.js": hurriedModuleText(1),
  },
});
after(() => Promise.all([browser.close(), home.close()]));

/** A page, and nginx behind a link of `bytesPerSecond` by the page's clock. */
async function setUp(t, bytesPerSecond, options) {
  const nginx = await startNginx({ root, ...options });
  const link = await startSlowLink(nginx.url, bytesPerSecond * SPEED);
  t.after(() => Promise.all([link.close(), nginx.close()]));
  return { nginx, url: `${link.url}/`, page: await openPage(t, browser, `${home.url}/`) };
}

function readChunks(page, url, keys) {
  return page.evaluate(
    async (folder, names) => {
      const opened = await openBytes(folder);
      return Promise.all(names.map((key) => chunk(opened, key)));
    },
    url,
    keys,
  );
}

test("at 3 Mbit/s over HTTP/2, each chunk arrives and is asked for once", async (t) => {
  const { nginx, url, page } = await setUp(t, 375_000, { http2: true });
  assert.deepEqual(await readChunks(page, url, KEYS), KEYS.map(lastByteOf));
  const urls = nginx.requests().map((request) => request.url);
  assert.equal(new Set(urls).size, urls.length);
});

test("at 400 kbit/s over HTTP/2, chunks arrive behind others that were aborted", async (t) => {
  const { url, page } = await setUp(t, 50_000, { http2: true });
  const start = await page.evaluate(async (folder) => {
    const left = new AbortController();
    const opened = await openBytes(folder, { onProgress: ({ bytes }) => bytes > 200_000 && left.abort() });
    await Promise.allSettled(["1", "2", "3", "4"].map((key) => chunk(opened, key, left)));
    return [...(await opened.range(0, 10, { key: "0" })).bytes];
  }, url);
  assert.deepEqual(start, [...noise(10)]);
});

test("where requests share a slow link, the first chunk comes before the others have had theirs", async (t) => {
  const { url, page } = await setUp(t, 750_000 / SPEED);
  // A fast clock would turn the machine's delays into a long round trip, which holds more.
  await page.goto(`${home.url}/real/`);
  const arrivedAtFirst = await page.evaluate(
    async (folder, keys) => {
      let arrived = 0;
      const opened = await openBytes(folder, { onProgress: ({ bytes }) => (arrived = bytes) });
      const reads = keys.map((key) => chunk(opened, key));
      await Promise.race(reads);
      opened.source.close();
      return arrived;
    },
    url,
    KEYS,
  );
  assert.ok(arrivedAtFirst < 5 * CHUNK_BYTES, `${arrivedAtFirst} bytes`);
});

test("where each connection is slow, more of them are used", async (t) => {
  const host = await startStaticServer({ root, bytesPerSecond: 200_000 * SPEED, ownLinks: true });
  t.after(host.close);
  await readChunks(await openPage(t, browser, `${home.url}/`), `${host.url}/`, KEYS.slice(0, 12));
  const runningAt = (ms) => host.requests.filter(({ startMs, endMs }) => startMs <= ms && ms < endMs).length;
  assert.ok(host.requests.some(({ startMs }) => runningAt(startMs) >= 4));
});

const LIMITS = {
  "shows Retry-After": { status: 429, headers: { "retry-after": "20" } },
  "hides Retry-After": { status: 429, headers: { "retry-after": "20" }, cors: "hidden" },
  "lacks CORS headers": { status: 429, cors: false },
};

for (const [manner, refusal] of Object.entries(LIMITS)) {
  test(`two datasets that keep asking pause together for a rate limit that ${manner}`, async (t) => {
    const files = Object.fromEntries(KEYS.map((key) => [`/${key}`, Uint8Array.of(Number(key))]));
    const host = await startStaticServer({ files });
    t.after(host.close);
    const page = await openPage(t, browser, `${home.url}/`);
    await page.evaluate(async (url) => {
      window.datasets = [await openBytes(url), await openBytes(url)];
      for (const opened of datasets) await chunk(opened, "0");
    }, `${host.url}/`);
    let endMs;
    host.options.fault = ({ startMs }) => startMs < (endMs ??= startMs + 15_000 / SPEED) && refusal;
    const values = await page.evaluate((keys) => {
      const insist = (opened, key) => chunk(opened, key).catch(() => insist(opened, key));
      return Promise.all(keys.map((key) => insist(datasets[key % 2], key)));
    }, KEYS);
    assert.deepEqual(values, KEYS.map(Number));
    const refused = host.requests.filter(({ status }) => status === 429).length;
    assert.ok(refused <= 2 * KEYS.length, `${refused} refusals`);
  });
}
