// `persist`, by what the host is asked and what pixels come out. A visit is an `open`, which shares only the store.
import assert from "node:assert/strict";
import { after, test } from "node:test";
import { fileURLToPath } from "node:url";
import { browserName, launchBrowser, openPage } from "../support/browser.js";
import { noise } from "../support/byte-source.js";
import { FILL, TILE, tilePixels } from "../support/hosted-images.js";
import { startStaticServer } from "../support/static-server.js";
import { tilesOf, writeTiff } from "../support/tiff-writer.js";

const PAGE = `<!doctype html><link rel="icon" href="data:,"><script type="module">
  import { clearPersisted, open } from "/dist/index.js";
  const done = (request) => new Promise((resolve, reject) => {
    request.onsuccess = request.oncomplete = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });
  // Counts the package's connections, which close once all is written.
  let connections = 0;
  const { open: connect } = IDBFactory.prototype;
  IDBFactory.prototype.open = function (...args) {
    const request = connect.apply(this, args);
    connections++;
    request.addEventListener("error", () => connections--);
    request.addEventListener("success", () => {
      request.result.close = () => {
        delete request.result.close;
        request.result.close();
        connections--;
      };
    });
    return request;
  };
  const read = (image, [column, row]) => image.readTile({ column, row }).then(({ data }) => (${digest})(data), ({ code }) => code);
  Object.assign(window, {
    clearPersisted, open, read, done,
    connect: (version) => done(connect.call(indexedDB, "deeptile", version)),
    async visit(url, tiles, { isInTurn, ownFetch, isHung, ...options } = {}) {
      const dataset = await open(url, { persist: true, ...(ownFetch && { fetch: (...args) => fetch(...args) }), ...options });
      const image = await dataset.image();
      const reads = [];
      for (const tile of tiles) reads.push(isInTurn ? await read(image, tile) : read(image, tile));
      const digests = await Promise.all(reads);
      dataset.close();
      while (connections > 0 && !isHung) await new Promise((resolve) => setTimeout(resolve, 5));
      return digests;
    },
    /** Gives each record to \`use\`, which may return another value for it. */
    async records(table, use = () => {}) {
      const database = await window.connect();
      const transaction = database.transaction(table, "readwrite");
      const store = transaction.objectStore(table);
      const [keys, values] = await Promise.all([done(store.getAllKeys()), done(store.getAll())]);
      keys.forEach((key, index) => {
        const value = use(values[index], index, values);
        if (value === null) store.delete(key);
        else if (value) store.put(value, key);
      });
      await done(transaction);
      database.close();
      return keys.map((key, index) => ({ key: String(key), bytes: values[index].buffer?.byteLength, text: table === "entries" && values[index].buffer && new TextDecoder().decode(values[index].buffer) }));
    },
  });
</script>`;

function digest(bytes) {
  return bytes.reduce((sum, byte) => (sum * 31 + byte) % 1_000_000_007, bytes.length);
}

const SIDE = 8;
const ALL = Array.from({ length: SIDE * SIDE }, (_, index) => [index % SIDE, Math.floor(index / SIDE)]);
const pixels = (column, row, version) => noise(TILE * TILE, version * 64 + row * SIDE + column);
const expected = (tiles, version = 0) => tiles.map(([column, row]) => digest(pixels(column, row, version)));

function tiff(version = 0) {
  const [width, height] = [SIDE * TILE, SIDE * TILE];
  const chunks = tilesOf(width, height, TILE, (x, y) => pixels(x / TILE, y / TILE, version));
  return writeTiff([{ width, height, tile: TILE, chunks }], { layout: "ifds-at-start" });
}

const ARRAY = { zarr_format: 2, shape: [TILE, 3 * TILE], chunks: [TILE, TILE], dtype: "|u1", order: "C" };
const zarr = () => ({
  "/a.zarr/.zarray": Buffer.from(
    JSON.stringify({ ...ARRAY, compressor: null, filters: null, fill_value: FILL }),
  ),
  "/a.zarr/0.0": tilePixels(0, 0),
  "/a.zarr/0.1": tilePixels(1, 0),
});
const ROW = ALL.slice(0, 3);
const ZARR_ROW = [tilePixels(0, 0), tilePixels(1, 0), new Uint8Array(TILE * TILE).fill(FILL)].map(digest);
const HOUR = { "cache-control": "max-age=3600" };
const FAR = [[7, 7]];

const browser = await launchBrowser();
const home = await startStaticServer({
  mounts: { "/dist": fileURLToPath(new URL("../../dist", import.meta.url)) },
  files: { "/index.html": PAGE },
});
after(() => Promise.all([browser.close(), home.close()]));

async function setUp(t, options) {
  const host = await startStaticServer({ files: { "/a.tif": tiff(), ...zarr() }, ...options });
  t.after(host.close);
  const page = await openPage(t, browser, `${home.url}/`);
  await page.evaluate(() => clearPersisted());
  /** Gives the tiles' digests, and leaves only this visit's requests in the host's log. */
  const visit = (path, tiles, more = {}, where = page) => {
    host.requests.length = 0;
    return where.evaluate((...args) => visit(...args), host.url + path, tiles, more);
  };
  const asked = () =>
    host.requests
      .filter(({ method }) => method !== "OPTIONS")
      .map(({ method, path, range }) => `${method} ${path} ${range ?? ""}`.trim());
  const shiftClock = (ms) =>
    page.evaluate((shiftMs) => {
      window.realNow ??= Date.now;
      Date.now = () => realNow() + shiftMs;
    }, ms);
  return {
    host,
    page,
    visit,
    asked,
    shiftClock,
    records: (table) => page.evaluate((name) => records(name), table),
  };
}

/** Under WebDriver each of WebKit's pages is a browser with a store of its own, so there one page plays both tabs. */
const tabBeside = (t, page) => (browserName === "webkit" ? page : openPage(t, browser, `${home.url}/`));

const CHECK = ["GET /a.tif bytes=0-0"];

test("without persist nothing is kept, and its code does not load", async (t) => {
  home.requests.length = 0;
  const { page, visit } = await setUp(t, { headers: HOUR });
  assert.deepEqual(await visit("/a.tif", ROW, { persist: false }), expected(ROW));
  assert.deepEqual(await page.evaluate(() => indexedDB.databases()), []);
  assert.ok(!home.requests.some(({ path }) => path.includes("persist")));
});

test("within its lifetime a file costs no request, in another tab and in other groupings", async (t) => {
  const { page, visit, asked } = await setUp(t, { headers: HOUR });
  const some = ALL.filter((_, index) => index % 3);
  assert.deepEqual(await visit("/a.tif", some, { isInTurn: true }), expected(some));
  const tab = await tabBeside(t, page);
  assert.deepEqual([await visit("/a.tif", some, {}, tab), asked()], [expected(some), []]);
  assert.deepEqual(await visit("/a.tif", ALL, {}, tab), expected(ALL));
  assert.deepEqual([await visit("/a.tif", ALL, { cacheBytes: 0 }, tab), asked()], [expected(ALL), []]);
});

test("the host's headers decide between no request, one check and a new download", async (t) => {
  const { host, page, visit, asked, records } = await setUp(t);
  const inHours = (hours) => new Date(Date.now() + hours * 3_600_000).toUTCString();
  const cases = [
    ["none", { "cache-control": "private, max-age=3600", age: "60", vary: "Origin, Accept-Encoding" }],
    ["none", { "cache-control": null, expires: inHours(1) }],
    ["check", { "cache-control": "no-cache, max-age=3600" }],
    ["check", { "cache-control": "s-maxage=3600" }],
    ["check", { "cache-control": "max-age=soon" }],
    ["check", { "cache-control": "max-age=0", expires: inHours(1) }],
    ["check", { "cache-control": null, expires: "3000" }],
    ["check", { "cache-control": null, etag: null }],
    ["check", { ...HOUR, age: "3600" }],
    ["check", { ...HOUR, date: inHours(-2) }],
    ["check", { ...HOUR, vary: "Cookie" }],
    ["check", HOUR, { ownFetch: true }],
    ["download", { "cache-control": "max-age=3600, no-store" }],
    ["download", { ...HOUR, vary: "*" }],
    ["download", { ...HOUR, etag: null, "last-modified": null }],
    ["download", { ...HOUR, etag: null, "last-modified": inHours(1) }],
  ];
  for (const [outcome, headers, options] of cases) {
    const name = JSON.stringify([headers, options]);
    host.options.headers = headers;
    await page.evaluate(() => clearPersisted());
    await visit("/a.tif", FAR, options);
    assert.deepEqual(await visit("/a.tif", FAR, options), expected(FAR), name);
    if (outcome === "download")
      assert.deepEqual([asked().length > 1, await records("entries")], [true, []], name);
    else assert.deepEqual(asked(), outcome === "check" ? CHECK : [], name);
  }
});

for (const cors of [true, "hidden"]) {
  test(`a replaced file is not shown past its lifetime, with CORS ${cors}`, async (t) => {
    // The host's clock is not shifted, so its Date would make every reply look old.
    const { host, visit, asked, shiftClock } = await setUp(t, { cors, headers: { ...HOUR, date: "" } });
    await visit("/a.tif", ALL);
    await shiftClock(3_601_000);
    assert.deepEqual([await visit("/a.tif", ALL), asked()], [expected(ALL), CHECK]);
    assert.deepEqual([await visit("/a.tif", ALL), asked()], [expected(ALL), []], "the check renews it");
    host.options.files["/a.tif"] = tiff(1);
    await shiftClock(7_202_000);
    assert.deepEqual(await visit("/a.tif", ALL), expected(ALL, 1));
    assert.deepEqual([await visit("/a.tif", ALL), asked()], [expected(ALL, 1), []]);
    host.options.files["/a.tif"] = tiff(2);
    await shiftClock(0);
    assert.deepEqual(await visit("/a.tif", ALL), expected(ALL, 2), "the clock was set back");
  });
}

test("kept bytes never mix with those of a replacement, but do with the same file under a new tag", async (t) => {
  const { host, visit } = await setUp(t, { headers: HOUR });
  const tiles = [[0, 4], ...FAR];
  await visit("/a.tif", [[0, 4]]);
  host.options.files["/a.tif"] = tiff(0);
  assert.deepEqual(await visit("/a.tif", tiles, { isInTurn: true }), expected(tiles));

  await visit("/a.tif", [[0, 4]]);
  host.options.files["/a.tif"] = tiff(1);
  assert.deepEqual(await visit("/a.tif", tiles, { isInTurn: true }), [...expected([[0, 4]]), "changed"]);
  assert.deepEqual(await visit("/a.tif", tiles), expected(tiles, 1));
});

test("a redirect is followed on every visit, and a refusal ends what was kept", async (t) => {
  const { host, visit, records } = await setUp(t, {
    headers: { ...HOUR, etag: '"same"', "last-modified": null },
  });
  host.options.files["/b.tif"] = tiff(1);
  for (const [version, location] of ["/a.tif", "/b.tif"].entries()) {
    host.options.fault = ({ path }) => path === "/latest.tif" && { status: 302, headers: { location } };
    assert.deepEqual(await visit("/latest.tif", FAR), expected(FAR, version));
  }
  host.options.fault = () => ({ status: 403 });
  await assert.rejects(visit("/latest.tif", FAR), /403/);
  while ((await records("pieces")).length > 0);
});

test("other headers or another query share nothing, and neither is stored", async (t) => {
  const { visit, asked, records } = await setUp(t, { headers: HOUR });
  const ways = [["/a.tif"], ["/a.tif?token=secret"], ["/a.tif", { headers: { authorization: "secret" } }]];
  for (const isKept of [false, true]) {
    for (const [path, options] of ways) {
      assert.deepEqual(await visit(path, FAR, options), expected(FAR));
      assert.equal(asked().length === 0, isKept);
    }
  }
  assert.doesNotMatch(JSON.stringify([await records("entries"), await records("pieces")]), /secret/);
});

test("a Zarr store's files are checked one by one, and an absent chunk may appear", async (t) => {
  const { host, visit, asked } = await setUp(t);
  assert.deepEqual(await visit("/a.zarr", ROW), ZARR_ROW);
  assert.deepEqual(await visit("/a.zarr", ROW.slice(0, 2)), ZARR_ROW.slice(0, 2));
  for (const file of Object.keys(zarr())) assert.ok(asked().includes(`HEAD ${file}`), file);
  assert.ok(!asked().includes("GET /a.zarr/0.1"));
  Object.assign(host.options.files, { "/a.zarr/0.1": tilePixels(1, 1), "/a.zarr/0.2": tilePixels(2, 2) });
  delete host.options.files["/a.zarr/0.0"];
  assert.deepEqual(await visit("/a.zarr", ROW), [
    ZARR_ROW[2],
    digest(tilePixels(1, 1)),
    digest(tilePixels(2, 2)),
  ]);
});

test("a Zarr store costs no request within its lifetime, which ends for all files when one changes", async (t) => {
  const { host, page, visit, asked } = await setUp(t, { headers: HOUR });
  await visit("/a.zarr", ROW);
  assert.deepEqual([await visit("/a.zarr", ROW), asked()], [ZARR_ROW, []]);

  await page.evaluate(() => clearPersisted());
  host.options.fault = ({ path }) => path.endsWith(".zarray") && { headers: {} };
  await visit("/a.zarr", ROW);
  Object.assign(host.options.files, zarr(), { "/a.zarr/0.1": tilePixels(1, 1) });
  await visit("/a.zarr", []);
  assert.deepEqual(await visit("/a.zarr", ROW), ZARR_ROW.with(1, digest(tilePixels(1, 1))));
});

test("with all else kept, a 403 still means an absent chunk only while the host gives the others", async (t) => {
  const { host, visit } = await setUp(t, { headers: HOUR });
  await visit("/a.zarr", ROW.slice(0, 2));
  host.options.fault = ({ path }) => !host.options.files[path] && { status: 403 };
  assert.deepEqual(await visit("/a.zarr", ROW, { isInTurn: true }), ZARR_ROW);
  host.options.fault = () => ({ status: 404 });
  assert.deepEqual(await visit("/a.zarr", ROW, { isInTurn: true }), ZARR_ROW.with(2, "network"));
});

test("damaged records are fetched again, and mended", async (t) => {
  const { page, visit, asked } = await setUp(t, { headers: HOUR });
  await visit("/a.tif", ALL);
  for (const table of ["pieces", "entries"]) {
    for (const damage of ["flip", "cut", "swap", "junk", "drop"]) {
      const spoil = (name, kind) =>
        records(name, (value, index, all) => {
          if (kind === "flip") new Uint8Array(value.buffer)[value.buffer.byteLength >> 1] ^= 1;
          const cut = { ...value, buffer: value.buffer.slice(0, -4) };
          return { flip: value, cut, swap: all[(index + 1) % all.length], junk: "junk", drop: null }[kind];
        });
      await page.evaluate(spoil, table, damage);
      assert.deepEqual(await visit("/a.tif", ALL), expected(ALL), `${damage} ${table}`);
      assert.deepEqual([await visit("/a.tif", ALL), asked()], [expected(ALL), []], `${damage} ${table}`);
    }
  }
});

const BROKEN_STORES = {
  refused: () =>
    Object.defineProperty(window, "indexedDB", {
      get() {
        throw new DOMException("refused", "SecurityError");
      },
    }),
  full: () => {
    IDBObjectStore.prototype.put = () => {
      throw new DOMException("full", "QuotaExceededError");
    };
  },
  "never opening": () => {
    IDBFactory.prototype.open = () => ({});
  },
  "never answering": () => {
    IDBObjectStore.prototype.get = () => ({});
  },
  "of a later layout": async () => (await connect(2)).close(),
};

for (const [name, breakStore] of Object.entries(BROKEN_STORES)) {
  test(`a store that is ${name} fails no read`, async (t) => {
    const { page, visit } = await setUp(t, { headers: HOUR });
    await visit("/a.tif", ROW);
    await page.evaluate(`(async () => void (await (${breakStore})()))()`);
    assert.deepEqual(await visit("/a.tif", ALL, { isHung: name.startsWith("never") }), expected(ALL));
  });
}

test("a module that does not load fails no read", async (t) => {
  home.options.fault = ({ path }) =>
    path.endsWith("persist.js") && { status: 404, headers: { "content-type": "text/javascript" } };
  t.after(() => delete home.options.fault);
  const { visit } = await setUp(t);
  assert.deepEqual(await visit("/a.tif", ROW), expected(ROW));
});

test("the budget holds, and what was used longest ago goes first", async (t) => {
  const { host, page, visit, asked, records } = await setUp(t, { headers: HOUR });
  const budgetBytes = 3.5 * 2 ** 20;
  await page.evaluate((quota) => {
    Object.defineProperty(navigator, "storage", { value: { estimate: async () => ({ quota }) } });
  }, 4 * budgetBytes);
  for (const name of "abcad") {
    host.options.files[`/${name}.tif`] ??= tiff();
    await visit(`/${name}.tif`, ALL);
    assert.ok((await records("pieces")).reduce((sum, { bytes }) => sum + bytes, 0) <= budgetBytes);
  }
  for (const name of "adb") {
    assert.deepEqual(await visit(`/${name}.tif`, ALL), expected(ALL));
    assert.equal(asked().length > 0, name === "b", name);
  }
});

test("two tabs fill one store together, and clearing reaches the datasets that are open", async (t) => {
  const { host, page, visit, asked } = await setUp(t, { headers: HOUR });
  const tab = await tabBeside(t, page);
  await Promise.all([visit("/a.tif", ALL.slice(0, 40)), visit("/a.tif", ALL.slice(24), {}, tab)]);
  assert.deepEqual([await visit("/a.tif", ALL), asked()], [expected(ALL), []]);

  await tab.evaluate(async (url) => {
    window.image = await (await open(url, { persist: true })).image();
  }, `${host.url}/a.tif`);
  await page.evaluate(() => clearPersisted());
  assert.deepEqual([await tab.evaluate((tile) => read(image, tile), FAR[0])], expected(FAR));
  assert.deepEqual(await page.evaluate(() => indexedDB.databases()), []);
});
