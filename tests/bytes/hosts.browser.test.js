// What only a browser shows: CORS, hidden headers, opaque redirects, and its own kinds of file.
import assert from "node:assert/strict";
import { utimesSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";
import { fileURLToPath } from "node:url";
import { gzipSync } from "node:zlib";
import { browserName, launchBrowser, openPage } from "../support/browser.js";
import { inTurn, moduleText, noise } from "../support/byte-source.js";
import { FILL, hostedImages, tiffBytes, tilePixels, writeFiles } from "../support/hosted-images.js";
import { startNginx } from "../support/nginx.js";
import { startStaticServer } from "../support/static-server.js";

const PAGE = `<!doctype html><link rel="icon" href="data:,"><input type="file" multiple>
<script type="module">
  import { open } from "/dist/index.js";
  import { openBytes } from "/bytes.js";
  const summary = (promise) => promise.then((bytes) => [...bytes], ({ code, message }) => code + ": " + message);
  Object.assign(window, {
    openBytes,
    summary,
    tile: (source, options, column = 3) =>
      summary(open(source, options).then(async (dataset) => (await (await dataset.image()).readTile({ column, row: 3 })).data)),
  });
</script>`;

const root = hostedImages();
const TILE_PIXELS = [...tilePixels(3, 3)];
const FILE = noise(100_000);
const browser = await launchBrowser();
const home = await startStaticServer({
  root,
  mounts: { "/dist": fileURLToPath(new URL("../../dist", import.meta.url)) },
  files: { "/index.html": PAGE, "/bytes.js": moduleText },
});
after(() => Promise.all([browser.close(), home.close()]));

/** A page, and a host on another origin. */
async function setUp(t, options, start = startStaticServer) {
  const host = await start({ root, files: { "/a.bin": FILE }, ...options });
  t.after(host.close);
  const page = await openPage(t, browser, `${home.url}/`);
  const tileAt = (path, ...more) => page.evaluate((...args) => tile(...args), host.url + path, ...more);
  /** Calls a method of one byte source for /a.bin. */
  const read = (method, ...args) =>
    page.evaluate(
      async (url, name, values) => {
        window.source ??= await openBytes(url);
        return summary(source[name](...values).then(({ bytes }) => bytes));
      },
      `${host.url}/a.bin`,
      method,
      args,
    );
  return { host, page, tileAt, read };
}

test("nginx with the manual's settings serves another origin without a preflight", async (t) => {
  const { host, tileAt } = await setUp(t, {}, startNginx);
  for (const path of ["/large.tif", "/array.zarr", "/unnamed"])
    assert.deepEqual(await tileAt(path), TILE_PIXELS);
  assert.deepEqual(new Set(await tileAt("/array.zarr", {}, 0)), new Set([FILL]));
  assert.deepEqual(new Set(host.requests().map(({ method }) => method)), new Set(["GET"]));
});

test("where errors lack CORS headers, a Zarr store opens, and an absent chunk is not guessed to be fill", async (t) => {
  const { page, host, tileAt } = await setUp(
    t,
    { directives: "add_header Access-Control-Allow-Origin *;" },
    startNginx,
  );
  for (const path of ["/large.tif", "/array.zarr", "/unnamed"])
    assert.deepEqual(await tileAt(path), TILE_PIXELS);
  const absent = await page.evaluate(
    async (url) => summary((await openBytes(url)).whole("0.0", "filled")),
    `${host.url}/array.zarr/`,
  );
  assert.match(absent, /^network: .*Access-Control-Allow-Origin, also with errors/);
});

test("a 404 that the browser has kept from an expired token is not fill under the next", async (t) => {
  let valid = "old";
  const fault = ({ path, headers }) =>
    headers["x-token"] !== valid || path === "/kept/absent"
      ? { status: 404, headers: { "cache-control": "max-age=300" } }
      : { headers: { "cache-control": "no-cache" } };
  const files = { "/index.html": PAGE, "/bytes.js": moduleText, "/kept/a": "a", "/kept/b": "b" };
  const { host, page } = await setUp(t, { files, mounts: home.options.mounts });
  await page.goto(`${host.url}/`);
  host.options.fault = fault;
  const chunk = (key) =>
    page.evaluate((name) => summary(source.whole(name, "filled").then(({ bytes }) => bytes ?? [])), key);
  const openWith = (token) =>
    page.evaluate(async (headers) => void (window.source = await openBytes("/kept/", { headers })), {
      "x-token": token,
    });
  await openWith("old");
  assert.deepEqual(await chunk("a"), [97]);
  valid = "new";
  assert.match(await chunk("b"), /^network: .*expired/);
  await openWith("new");
  assert.deepEqual([await chunk("a"), await chunk("b"), await chunk("absent")], [[97], [98], []]);
});

test("a blocked request names the header that the host needs, and a dead host does not", async (t) => {
  const { host, tileAt, read } = await setUp(t, { cors: false });
  for (const path of ["/small.tif", "/array.zarr"]) {
    assert.match(await tileAt(path), /^network: .*must send Access-Control-Allow-Origin/);
  }
  Object.assign(host.options, { cors: true, fault: ({ method }) => method === "OPTIONS" && { status: 405 } });
  assert.match(
    await tileAt("/small.tif", { headers: { "X-Key": "1" } }),
    /x-key in Access-Control-Allow-Headers/,
  );
  await host.close();
  assert.match(await read("range", 0, 10), /^network: (?!.*CORS).*check the address/);
});

test("hidden headers still give tails without a preflight, and show a replaced file", async (t) => {
  const fault = ({ method }) => method !== "GET" && { status: 403, cors: false };
  const { host, read } = await setUp(t, { cors: "hidden", fault });
  assert.deepEqual(await read("tail", 20), [...FILE.subarray(-20)]);
  assert.ok(host.requests.every(({ method }) => method !== "OPTIONS"));
  host.options.files["/a.bin"] = noise(FILE.length, 1);
  assert.match(await read("range", 5000, 10), /^changed/);
});

test("dropped connections and cut bodies are retried, and not taken for CORS or for the file", async (t) => {
  const { host, tileAt, read } = await setUp(t, { cors: "hidden" });
  const drops = inTurn({ drop: true }, { drop: true }, { cutAfter: 100 });
  host.options.fault = ({ method }) => method === "GET" && drops();
  assert.deepEqual(await tileAt("/small.tif"), TILE_PIXELS);
  host.options.fault = inTurn({ cutAfter: 100 });
  assert.deepEqual(await read("whole", "a.bin"), [...FILE]);
});

test("compressed ranges are not taken for the file's bytes, whether or not the header shows", async (t) => {
  const text = Buffer.from(Buffer.from(FILE).toString("hex"));
  for (const cors of [true, "hidden"]) {
    const options = { cors, files: { "/a.bin": gzipSync(text) }, headers: { "content-encoding": "gzip" } };
    const { read } = await setUp(t, options);
    for (const offset of [0, 5000]) {
      assert.deepEqual(await read("range", offset, 2000), [...text.subarray(offset, offset + 2000)]);
    }
    // Firefox shows a slice from the middle of a compressed file as no more than a broken reply.
    const middleFirst = await (await setUp(t, options)).read("range", 5000, 2000);
    if (browserName === "firefox" && cors === "hidden") assert.match(middleFirst, /^network/);
    else assert.deepEqual(middleFirst, [...text.subarray(5000, 7000)]);
  }
});

test("redirects work, and take the caller's headers to no other origin", async (t) => {
  const other = await startStaticServer({ root });
  t.after(other.close);
  const fault = ({ method, path, headers }) => {
    if (method === "OPTIONS") return undefined;
    if (path === "/away")
      return { status: headers.authorization ? 302 : 401, headers: { location: `${other.url}/small.tif` } };
    if (path === "/moved") return { status: 302, headers: { location: "/small.tif" } };
    return !headers["x-key"] && { status: 403 };
  };
  const { tileAt } = await setUp(t, { fault });
  const headers = { "X-Key": "secret", Authorization: "Bearer secret" };
  for (const path of ["/away", "/moved"])
    assert.deepEqual(await tileAt(path, { headers }), TILE_PIXELS, path);
  assert.ok(other.requests.length > 0);
  assert.doesNotMatch(JSON.stringify(other.requests), /secret|x-key/i);
});

test("a redirect's target is reused until it refuses, and never sees the caller's headers", async (t) => {
  let signature = 1;
  const refuse = ({ url }) => !url.endsWith(`?${signature}`) && { status: 403, cors: false };
  const other = await startStaticServer({ files: { "/a.bin": FILE }, fault: refuse });
  t.after(other.close);
  const fault = ({ method }) =>
    method === "GET" && { status: 302, headers: { location: `${other.url}/a.bin?${signature}` } };
  for (const headers of [{}, { "X-Key": "secret", Authorization: "Bearer secret" }]) {
    const { host, page, read } = await setUp(t, { fault });
    await page.evaluate(
      async (url, options) => void (window.source = await openBytes(url, options)),
      `${host.url}/a.bin`,
      { headers },
    );
    for (const start of [0, 50_000]) {
      for (const at of [start, start + 10_000, start + 20_000])
        assert.deepEqual(await read("range", at, 10), [...FILE.subarray(at, at + 10)]);
      signature++;
    }
    const asked = host.requests.flatMap(({ method, range }) => (method === "GET" ? range : []));
    assert.deepEqual(new Set(asked), new Set(["bytes=0-9", "bytes=50000-50009"]));
  }
  assert.doesNotMatch(JSON.stringify(other.requests), /secret|x-key/i);
});

test("ranges of one URL do not wait for each other", async (t) => {
  const held = [];
  const fault = () => new Promise((release) => held.push(release) === 4 && held.map((each) => each()));
  const { page, host } = await setUp(t, { fault, headers: { "cache-control": "max-age=600" } });
  const firsts = await page.evaluate(async (url) => {
    const { range } = await openBytes(url);
    return Promise.all([0, 1, 2, 3].map(async (index) => (await range(index * 20_000, 10)).bytes[0]));
  }, `${host.url}/a.bin`);
  assert.deepEqual(
    firsts,
    [0, 1, 2, 3].map((index) => FILE[index * 20_000]),
  );
});

test("a relative URL, a blob: URL, a FileList and a directory handle open", async (t) => {
  const { page } = await setUp(t);
  await (await page.$("input")).uploadFile(join(root, "small.tif"));
  const tiles = await page.evaluate(async () => {
    const { files } = document.querySelector("input");
    const folder = await navigator.storage.getDirectory();
    const inner = await folder.getDirectoryHandle("array", { create: true });
    for (const name of [".zarray", "3.3"]) {
      const writable = await (await inner.getFileHandle(name, { create: true })).createWritable();
      await (await fetch(`array.zarr/${name}`)).body.pipeTo(writable);
    }
    const { whole, list } = await openBytes(folder);
    if (!(await whole("array", "probed")).absent || (await list()).length > 0)
      throw new Error("a folder is no file");
    return Promise.all(
      ["small.tif", URL.createObjectURL(files[0]), files, inner].map((source) => tile(source)),
    );
  });
  assert.deepEqual(tiles, Array(4).fill(TILE_PIXELS));
});

const skip = browserName === "firefox" && "Firefox does not tell a page that a file was written to";
test("a picked file that is written to gives `changed`", { skip }, async (t) => {
  writeFiles(root, { "picked.tif": tiffBytes() });
  const { page, read } = await setUp(t);
  await (await page.$("input")).uploadFile(join(root, "picked.tif"));
  await page.evaluate(
    async () => (window.source = await openBytes(document.querySelector("input").files[0])),
  );
  assert.deepEqual(await read("range", 0, 2), [73, 73]);
  writeFiles(root, { "picked.tif": tiffBytes({ version: 1, description: "new" }) });
  utimesSync(join(root, "picked.tif"), 1000, 1000);
  assert.match(await read("range", 100_000, 10), /^changed/);
});
