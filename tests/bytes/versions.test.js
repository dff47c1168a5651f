// Which file a reply is of: other tags on equal bytes, replaced files, and the targets of redirects.
import assert from "node:assert/strict";
import { test } from "node:test";
import { assertBytes, failure, inTurn, noise, serveFile } from "../support/byte-source.js";

const FILE = noise(100_000);
const HIDDEN = { "content-range": null, etag: null, "accept-ranges": null };
const CHANGED = failure("changed", /open it again/);
const OFFSETS = Array.from({ length: 16 }, (_, index) => index * 6000);

const assertRange = async (range, offset) =>
  assertBytes(await range(offset, 100), FILE, offset, offset + 100);
const dateOf = (count) => new Date(count * 1000).toUTCString();

test("a replaced file gives `changed`, whichever sign of it shows", async (t) => {
  const [sameSize, shorter] = [noise(FILE.length, 1), noise(20_000, 1)];
  const onlySize = { etag: null, "last-modified": null };
  const cases = [
    [sameSize, { headers: { "last-modified": null } }],
    [sameSize, { headers: { "last-modified": dateOf(1) } }],
    [sameSize, { headers: HIDDEN }],
    [sameSize, { headers: HIDDEN, status: 200 }],
    [sameSize, {}, { ranges: false }],
    [noise(200_000, 1), { headers: onlySize }],
    [shorter, { headers: onlySize }],
    [shorter, { headers: { ...HIDDEN, ...onlySize } }],
  ];
  for (const [replacement, options, later] of cases) {
    for (const cacheBytes of [undefined, 0]) {
      const { server, range } = await serveFile(t, FILE, options, { cacheBytes });
      await range(80_000, 100);
      Object.assign(server.options, later, { files: { "/d/a.bin": replacement } });
      for (const offset of [50_000, 10_000]) await assert.rejects(range(offset, 100), CHANGED);
    }
  }
});

test("one changed byte is caught in whichever part was read before", async (t) => {
  for (const changedAt of [0, 30_099, 60_050]) {
    const { server, range } = await serveFile(t, FILE);
    for (const offset of [0, 30_000, 60_000]) await range(offset, 100);
    server.options.files["/d/a.bin"] = FILE.with(changedAt, ~FILE[changedAt]);
    await Promise.all([80_000, 80_100].map((offset) => assert.rejects(range(offset, 100), CHANGED)));
  }
});

test("a tag that is only weakened, or a date that moves under one tag, costs no request", async (t) => {
  const { server, range } = await serveFile(t, FILE, { headers: { etag: 'W/"1"' } });
  await range(0, 100);
  server.options.headers = { etag: '"1"', "last-modified": new Date().toUTCString() };
  await assertRange(range, 50_000);
  assert.equal(server.requests.length, 2);
});

test("a file that is deployed again is compared once", async (t) => {
  for (const headers of [{}, HIDDEN]) {
    const { server, range } = await serveFile(t, FILE, { headers });
    await range(99_000, 100);
    server.options.files["/d/a.bin"] = FILE.slice();
    await Promise.all(OFFSETS.map((offset) => assertRange(range, offset)));
    assert.equal(server.requests.length, 1 + OFFSETS.length + 1);
  }
});

/** The headers of each reply, by its number. */
const UNSTEADY_HOSTS = {
  "two replicas": (count) => ({ etag: `"${count % 2}"`, "last-modified": dateOf(count % 2) }),
  "three replicas": (count) => ({ etag: `"${count % 3}"`, "last-modified": null }),
  "one odd reply": (count) => ({ etag: `"${count === 3}"` }),
  "a new tag for each reply": (count) => ({ etag: `"${count}"` }),
  "a new tag and date for each reply": (count) => ({ etag: `"${count}"`, "last-modified": dateOf(count) }),
};

for (const [name, headersOf] of Object.entries(UNSTEADY_HOSTS)) {
  test(`with ${name}, equal bytes are read and other bytes are not`, async (t) => {
    let count = 0;
    const fault = () => ({ headers: headersOf(count++) });
    const together = await serveFile(t, FILE, { fault });
    await Promise.all(OFFSETS.map((offset) => assertRange(together.range, offset)));
    count = 0;
    const { server, range } = await serveFile(t, FILE, { fault });
    for (const offset of OFFSETS) await assertRange(range, offset);
    assert.ok(count <= 3 * OFFSETS.length, `${count} requests`);
    server.options.files["/d/a.bin"] = noise(FILE.length, 1);
    server.options.fault = () => ({ headers: { ...headersOf(count++), etag: `"new ${count}"` } });
    await assert.rejects(range(99_000, 100), CHANGED);
  });
}

test("an old replica does not vouch for a new one", async (t) => {
  const { server, range } = await serveFile(t, FILE);
  await range(0, 100);
  const replaced = { files: { "/d/a.bin": noise(FILE.length, 1) } };
  server.options.fault = inTurn(replaced);
  await assertRange(range, 50_000);
  server.options.fault = inTurn(replaced, undefined, replaced);
  await assert.rejects(range(70_000, 100), CHANGED);
});

test("redirects are followed once, and the caller's headers stay at the source's origin", async (t) => {
  const { server: other } = await serveFile(t, FILE);
  const targets = { "/d/a.bin": "/moved", "/moved": `${other.url}/d/a.bin?signed`, "/d/loop": "/d/loop" };
  const fault = ({ path }) => ({ status: 302, headers: { location: targets[path] } });
  const { server, range, whole } = await serveFile(t, FILE, { fault }, { headers: { "X-Key": "secret" } });
  for (const offset of [10, 50_000]) await assertRange(range, offset);
  assert.deepEqual(
    server.requests.map(({ headers }) => headers["x-key"]),
    ["secret", "secret"],
  );
  assert.deepEqual(
    other.requests.map(({ url, headers }) => [url, headers["x-key"]]),
    Array(2).fill(["/d/a.bin?signed", undefined]),
  );
  await assert.rejects(whole("loop"), failure("network", /too many redirects/));
});

/** A source that redirects to the same file on `other`. */
async function serveRedirect(t, openOptions) {
  const { server: other } = await serveFile(t, FILE);
  const headers = { location: `${other.url}/d/a.bin` };
  return { other, ...(await serveFile(t, FILE, { status: 302, headers }, openOptions)) };
}

test("however a target refuses, the source is asked again", async (t) => {
  const login = { body: "<html>Sign in", headers: { "content-type": "text/html" } };
  for (const refusal of [{ status: 400 }, { status: 403 }, { status: 404 }, { drop: true }, login]) {
    const { other, range, ranges } = await serveRedirect(t);
    await range(0, 100);
    other.options.fault = inTurn(refusal);
    for (const offset of [20_000, 40_000]) await assertRange(range, offset);
    assert.deepEqual(ranges(), ["0-99", "20000-20099"]);
  }
});

test("targets that expire together are renewed, and then reused again", async (t) => {
  const keys = [..."abcde"];
  let signature = 1;
  const { server: other } = await serveFile(t, FILE, {
    files: Object.fromEntries(keys.map((key) => [`/d/${key}`, FILE])),
    fault: ({ url }) => !url.endsWith(`?${signature}`) && { status: 403 },
  });
  const fault = ({ path }) => ({ status: 302, headers: { location: `${other.url}${path}?${signature}` } });
  const { server, range } = await serveFile(t, FILE, { fault });
  for (const offset of [0, 20_000, 40_000, 60_000]) {
    if (offset === 40_000) signature++;
    for (const reply of await Promise.all(keys.map((key) => range(offset, 100, { key }))))
      assertBytes(reply, FILE, offset, offset + 100);
  }
  assert.equal(server.requests.length, 2 * keys.length);
});

test("targets that serve only once are soon left alone", async (t) => {
  const used = new Set();
  const { server: other } = await serveFile(t, FILE, {
    fault: ({ url }) => (used.has(url) ? { status: 403 } : void used.add(url)),
  });
  const fault = () => ({ status: 302, headers: { location: `${other.url}/d/a.bin?${used.size}` } });
  const { range } = await serveFile(t, FILE, { fault });
  for (let index = 0; index < 8; index++) await assertRange(range, index * 10_000);
  assert.equal(other.requests.filter(({ status }) => status === 403).length, 3);
});

test("a `fetch` that adds credentials is not handed a target on another origin", async (t) => {
  const withToken = (url, init) =>
    fetch(url, { ...init, headers: { ...init.headers, authorization: "secret" } });
  const { other, range } = await serveRedirect(t, { fetch: withToken });
  for (const offset of [0, 20_000]) await assertRange(range, offset);
  assert.doesNotMatch(JSON.stringify(other.requests), /secret/);
});

test("nor is it handed one where there are `headers` too", async (t) => {
  const withToken = (url, init) =>
    fetch(url, { ...init, headers: { ...init.headers, authorization: "secret" } });
  const { other, range } = await serveRedirect(t, { fetch: withToken, headers: { "x-key": "secret" } });
  for (const offset of [0, 20_000]) await assertRange(range, offset);
  assert.doesNotMatch(JSON.stringify(other.requests), /secret/);
});

test("a host that redirects only for the caller's header works with the caller's `fetch`", async (t) => {
  const options = { fetch: (url, init) => fetch(url, init), headers: { "x-key": "secret" } };
  const { server, other, range } = await serveRedirect(t, options);
  server.options.fault = ({ headers }) => !headers["x-key"] && { status: 401 };
  for (const offset of [0, 20_000]) await assertRange(range, offset);
  assert.doesNotMatch(JSON.stringify(other.requests), /secret/);
});

test("a target that is over its quota, or whose replies break off, is given up for a new one", async (t) => {
  for (const refusal of [{ status: 429 }, { cutAfter: 0 }]) {
    const { server, other, range } = await serveRedirect(t);
    await range(0, 100);
    server.options.headers.location += "?new";
    other.options.fault = ({ url }) => !url.endsWith("?new") && refusal;
    await assertRange(range, 20_000);
  }
});
