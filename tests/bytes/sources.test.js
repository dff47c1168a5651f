import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { assertBytes, failure, noise, openBytes, serveFile } from "../support/byte-source.js";

const FILE = noise(50_000);

function folderOf(t, files) {
  const folder = fs.mkdtempSync(join(tmpdir(), "deeptile-bytes-"));
  t.after(() => fs.rmSync(folder, { recursive: true }));
  for (const [name, bytes] of Object.entries(files)) {
    fs.mkdirSync(join(folder, name, ".."), { recursive: true });
    fs.writeFileSync(join(folder, name), bytes);
  }
  return folder;
}

const store = {
  read: (key, range) =>
    key === "" ? FILE.subarray(range?.offset, range && range.offset + range.length) : undefined,
};

const KINDS = {
  "a Uint8Array": ["", () => FILE],
  "a view into a Buffer": ["", () => Buffer.concat([noise(7), FILE, noise(7)]).subarray(7, -7)],
  "an ArrayBuffer": ["", () => FILE.buffer],
  "a Blob": ["", () => new Blob([FILE])],
  "a File": ["a.bin", () => new File([FILE], "a.bin")],
  "a blob: URL": ["", () => URL.createObjectURL(new Blob([FILE]))],
  "a Store": ["", () => store],
  "a Store with sizes": ["", () => ({ ...store, size: (key) => (key === "" ? FILE.length : undefined) })],
  "a path": ["a #.bin", (t) => join(folderOf(t, { "a #.bin": FILE }), "a #.bin")],
  "a file: URL": ["a #.bin", (t) => pathToFileURL(join(folderOf(t, { "a #.bin": FILE }), "a #.bin"))],
  "an http URL": ["a.bin", async (t) => new URL("/d/a.bin", (await serveFile(t, FILE)).server.url)],
};

for (const [kind, [key, make]] of Object.entries(KINDS)) {
  test(`${kind} gives ranges, tails and the whole file`, async (t) => {
    const { source, range, tail, whole } = await openBytes(await make(t), { cacheBytes: 0 });
    assert.equal(source.key, key);
    assertBytes(await tail(100), FILE, -100);
    assertBytes(await range(123, 4567), FILE, 123, 4690);
    assertBytes(await range(49_990, 100), FILE, 49_990);
    assertBytes(await range(60_000, 100), FILE, 60_000);
    assertBytes(await range(2 ** 63, 100), FILE, 60_000);
    assertBytes(await tail(60_000), FILE);
    assertBytes(await whole(key, "error", FILE.length), FILE);
    assert.equal((await tail(1)).fileSize, FILE.length);
    await assert.rejects(whole(key, "error", FILE.length - 1), failure("limit", /49999 bytes/));
    assert.ok((await whole("other", "probed")).absent);
    assert.ok((await tail(5, { key: "other", absence: "filled" })).absent);
    await assert.rejects(whole("other"), failure("not-found", /other/));
    for (const unsafe of ["../a", "x/../../a", "/etc/a", "//host/a", "..\\a", "x/.", "a\0"]) {
      await assert.rejects(whole(unsafe, "probed"), failure("corrupt", /out of the dataset's folder/));
    }
    source.close();
    await assert.rejects(range(0, 1), failure("closed"));
  });
}

test("anything else is an argument error", async () => {
  const urls = ["", "ftp://127.0.0.1/a", "data:,a", "http://"];
  for (const source of [undefined, null, 7, {}, [], ["a"], new Response(""), ...urls]) {
    await assert.rejects(openBytes(source), failure("argument"));
  }
  await assert.rejects(openBytes("http://127.0.0.1/a", { headers: { "a b": "c" } }), failure("argument"));
});

test("the caller's bytes may be overwritten once they have been handed over", async () => {
  const bytes = Buffer.from(FILE);
  const opening = openBytes(bytes);
  bytes.fill(0);
  assertBytes(await (await opening).range(0, 100), FILE, 0, 100);

  const scratch = Buffer.alloc(100);
  const { range } = await openBytes({
    read: (_, { offset }) => scratch.fill(FILE.subarray(offset, offset + 100)),
  });
  const first = await range(0, 100);
  await range(20_000, 100);
  assertBytes(first, FILE, 0, 100);
  assertBytes(await range(0, 100), FILE, 0, 100);
});

test("a Store's faults are named", async () => {
  const cause = new Error("disk on fire");
  const throwing = await openBytes({ read: () => Promise.reject(cause) });
  await assert.rejects(throwing.range(0, 10), { ...failure("network", /disk on fire/), cause });
  for (const answer of [FILE, "text"]) {
    const { range } = await openBytes({ read: () => answer });
    await assert.rejects(range(10, 10), failure("argument", /bytes of the range/));
  }
});

test("a set of files is listed without its top folder", async () => {
  const picked = (path) =>
    Object.assign(new File([path], path.split("/").pop()), { webkitRelativePath: path });
  const { source, list, whole } = await openBytes([picked("top/a/.zarray"), picked("top/e\u0301.tif")]);
  assert.deepEqual([source.key, source.label], ["", "top"]);
  assert.deepEqual(await list(), ["a/.zarray", "e\u0301.tif"]);
  assertBytes(await whole("a/.zarray"), Buffer.from("top/a/.zarray"));
  assertBytes(await whole("\u00e9.tif"), Buffer.from("top/e\u0301.tif"));
  assert.ok((await whole("", "probed")).absent);
  assert.deepEqual(await (await openBytes([picked("a/1"), picked("b/2")])).list(), ["a/1", "b/2"]);
  assert.deepEqual(await (await openBytes([new File([], "1"), new File([], "2")])).list(), ["1", "2"]);
});

test("a folder on disk lists its files, and is not a file itself", async (t) => {
  const folder = folderOf(t, { "b.bin": FILE, "a.bin": FILE, "sub/c": FILE });
  const { source, list, whole } = await openBytes(folder);
  assert.equal(source.key, "");
  assert.deepEqual(await list(), ["a.bin", "b.bin"]);
  assertBytes(await whole("sub/c"), FILE);
  execFileSync("mkfifo", [join(folder, "pipe")]);
  for (const key of ["", "sub", "a.bin/x", "pipe"]) assert.ok((await whole(key, "probed")).absent, key);
});

test("a file on disk that is rewritten, replaced or removed is not mixed with the old one", async (t) => {
  const folder = folderOf(t, { a: FILE, b: FILE, c: FILE, d: FILE, new: noise(FILE.length, 1) });
  const { range } = await openBytes(folder);
  const blob = await openBytes(await fs.openAsBlob(join(folder, "d")));
  for (const key of "abc") await range(0, 10, { key });
  fs.writeFileSync(join(folder, "a"), noise(FILE.length, 1));
  fs.utimesSync(join(folder, "a"), 1, 1);
  fs.renameSync(join(folder, "new"), join(folder, "b"));
  fs.rmSync(join(folder, "c"));
  fs.appendFileSync(join(folder, "d"), "more");
  for (const key of "ab") await assert.rejects(range(100, 10, { key }), failure("changed"));
  await assert.rejects(range(100, 10, { key: "c", absence: "probed" }), failure("not-found", /removed/));
  await assert.rejects(blob.range(100, 10), failure("changed"));
});

test("files on disk are open only while they are read", {
  skip: !fs.existsSync("/proc/self/fd"),
}, async (t) => {
  const keys = Array.from({ length: 300 }, (_, index) => `${index}`);
  const folder = folderOf(t, Object.fromEntries(keys.map((key) => [key, key])));
  const countOpen = () => fs.readdirSync("/proc/self/fd").length;
  const before = countOpen();
  let most = 0;
  const { whole } = await openBytes(folder, { onProgress: () => (most = Math.max(most, countOpen())) });
  for (const [index, reply] of (await Promise.all(keys.map((key) => whole(key)))).entries()) {
    assertBytes(reply, Buffer.from(keys[index]));
  }
  assert.ok(most > before && most <= before + 8, `${most - before} files were open`);
  assert.ok(countOpen() <= before);
});

test("keys become URLs beside the source, with its query byte for byte", async () => {
  const query = "?Sig=a%2fb%2B+c&x=%7e&&y";
  const cases = [
    ["/d/a%2b,b.zarr", "a+,b.zarr", { "a+,b.zarr/.zattrs": "/d/a%2b,b.zarr/.zattrs" }],
    ["/d/", "", { "0/a b#%é?": "/d/0/a%20b%23%25%C3%A9%3F", "%2e%2e/a": "/d/%252e%252e/a" }],
    ["/o/a%2Fb.tif", "a%2Fb.tif", { "http:x": "/o/http%3Ax" }],
    ["/100%.tif", "100%.tif", {}],
  ];
  for (const [path, key, siblings] of cases) {
    const asked = [];
    const fetch = async (url) => {
      asked.push(url);
      return new Response("", { status: 404 });
    };
    const { source, whole, list } = await openBytes(`http://127.0.0.1${path}${query}`, { fetch });
    assert.deepEqual([source.key, source.label], [key, `http://127.0.0.1${path}`]);
    assert.equal(await list(), undefined);
    for (const name of [key, ...Object.keys(siblings)]) await whole(name, "probed");
    const paths = [...(key ? [path] : []), ...Object.values(siblings)];
    assert.deepEqual(
      asked,
      paths.map((each) => `http://127.0.0.1${each}${query}`),
    );
  }
});

test("a password in the URL is sent as a header, and never shown", async (t) => {
  const { server } = await serveFile(t, FILE);
  const { source, range } = await openBytes(`http://me:p%40ss@127.0.0.1:${server.port}/d/a.bin?secret`);
  assertBytes(await range(0, 10), FILE, 0, 10);
  assert.equal(server.requests[0].headers.authorization, `Basic ${btoa("me:p@ss")}`);
  assert.equal(source.label, `${server.url}/d/a.bin`);
});
