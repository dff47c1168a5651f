import assert from "node:assert/strict";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import {
  assertBytes,
  clock,
  failure,
  inTurn,
  noise,
  openBytes,
  serveFile,
  until,
} from "../support/byte-source.js";

const FILE = noise(100_000);
const LARGE = noise(40 * 2 ** 20);
const HIDDEN = { "content-range": null, etag: null, "accept-ranges": null };
const LOGIN = { body: "\n<!DOCTYPE html><title>Sign in</title>", headers: { "content-type": "text/html" } };

const overshoots = ({ range }, file) => Number(/\d-(\d+)$/.exec(range)?.[1]) >= file.length;
const isSuffix = ({ range }) => range?.startsWith("bytes=-");

/** Hosts that give the right bytes in an odd way: each gives the fault for a request to a file. */
const QUIRKS = {
  "hides Content-Range and ETag": () => ({ headers: HIDDEN }),
  "hides them and refuses HEAD": ({ method }) => (method === "HEAD" ? { status: 403 } : { headers: HIDDEN }),
  "hides them and gives HEAD a compressed length": ({ method }) => ({
    headers: method === "HEAD" ? { ...HIDDEN, "content-length": 5000 } : HIDDEN,
  }),
  "sends no Content-Length": () => ({ headers: { "content-length": null } }),
  "refuses suffix ranges": (entry) => isSuffix(entry) && { status: 400 },
  "forbids suffix ranges": (entry) => isSuffix(entry) && { status: 403 },
  "fails on suffix ranges": (entry) => isSuffix(entry) && { status: 501 },
  "ignores suffix ranges": (entry) => isSuffix(entry) && { ranges: false },
  "takes a suffix for a prefix": (entry) => isSuffix(entry) && { range: entry.range.replace("=", "=0") },
  "refuses a range that overshoots": (entry, file) =>
    overshoots(entry, file) && { range: `bytes=${file.length}-` },
  "refuses it and hides the size": (entry, file) => ({
    headers: HIDDEN,
    status: overshoots(entry, file) ? 416 : undefined,
  }),
  "sends everything if a range overshoots": (entry, file) => overshoots(entry, file) && { ranges: false },
  "labels ranges 200": ({ range }, file) =>
    Number(/=(\d*)/.exec(range)?.[1] ?? 0) < file.length && { status: 200 },
  "labels ranges 200, without Content-Range": () => ({ status: 200, headers: HIDDEN }),
  "caps the length of a range": ({ range }) => {
    const [first, last] = /=(\d+)-(\d+)/.exec(range)?.slice(1).map(Number) ?? [];
    return last - first > 9999 && { range: `bytes=${first}-${first + 9999}` };
  },
  "starts ranges early": ({ range }) => ({
    range: range?.replace(/(?<==)\d+/, (first) => first - (first % 512)),
  }),
  "calls every file HTML": () => ({ headers: { "content-type": "text/html" } }),
};

for (const [quirk, fault] of Object.entries(QUIRKS)) {
  test(`a host that ${quirk} gives the right bytes`, async (t) => {
    for (const file of [FILE, LARGE]) {
      const { server } = await serveFile(t, file, { fault: (entry) => fault(entry, file) });
      const checks = [
        async ({ range }) => assertBytes(await range(1000, 65_536), file, 1000, 66_536),
        async ({ range }) => assertBytes(await range(file.length - 10, 500), file, -10),
        async ({ tail }) => assertBytes(await tail(300), file, -300),
        async ({ range }) => assertBytes(await range(file.length + 10, 500), file, file.length),
        async ({ range }) => assertBytes(await range(0, 100), file, 0, 100),
      ];
      const open = () => openBytes(`${server.url}/d/a.bin`, { cacheBytes: 0 });
      const [oneByOne, together] = [await open(), await open()];
      for (const check of checks) await check(await open());
      for (const check of checks) await check(oneByOne);
      await Promise.all(checks.map((check) => check(together)));
      assert.deepEqual(clock.waits, []);
    }
  });
}

test("passing faults are retried with growing waits", async (t) => {
  const faults = [{ status: 500 }, { status: 502 }, { drop: true }, { status: 408 }];
  const { range } = await serveFile(t, FILE, { fault: inTurn(...faults) });
  assertBytes(await range(0, 1000), FILE, 0, 1000);
  assert.deepEqual(
    clock.waits.map((ms) => Math.round(Math.log2(ms / 200)) + 0),
    [0, 1, 2, 3],
  );
});

test("Retry-After is honoured, as seconds or as a date, unless it is too long", async (t) => {
  const busy = (after) => ({ status: 503, headers: { "retry-after": after } });
  const fault = inTurn(busy("7"), busy(new Date(0).toUTCString()), undefined, busy("3600"));
  const { server, range } = await serveFile(t, FILE, { fault });
  assertBytes(await range(0, 1000), FILE, 0, 1000);
  assert.deepEqual(
    clock.waits.filter((ms) => ms > 1000),
    [7000],
  );
  await Promise.all(
    [5000, 6000].map((at) => assert.rejects(range(at, 1000), failure("network", /503.*3600 s/))),
  );
  await assert.rejects(range(9000, 10), failure("network", /pause; try again in 3\d{3} s/));
  assert.equal(server.requests.length, 4);
  clock.skip(3600_000);
  assertBytes(await range(9000, 10), FILE, 9000, 9010);
});

test("a date in Retry-After is read by the host's clock", async (t) => {
  const aheadBy = (ms) => new Date(Date.UTC(2100, 0) + ms).toUTCString();
  const fault = inTurn({ status: 429, headers: { date: aheadBy(0), "retry-after": aheadBy(7000) } });
  const { range } = await serveFile(t, FILE, { fault });
  assertBytes(await range(0, 1000), FILE, 0, 1000);
  assert.equal(Math.max(...clock.waits), 7000);
});

test("a lasting fault is named, and is not cached", async (t) => {
  const { server, range, whole } = await serveFile(t, FILE, { status: 502 });
  await assert.rejects(range(0, 10), failure("network", /d\/a\.bin: .*HTTP 502/));
  assert.equal(server.requests.length, 5);
  await assert.rejects(whole("a.bin", "probed"), failure("network"));
  await assert.rejects(whole("a.bin", "filled"), failure("network"));
  server.options.status = undefined;
  assertBytes(await whole("a.bin", "filled"), FILE);
  await server.close();
  await assert.rejects(whole("other", "filled"), failure("network", /ECONNREFUSED/));
});

test("cut and short bodies are completed", async (t) => {
  const { server, range, whole, ranges } = await serveFile(t, FILE, { files: { "/d/b": FILE } });
  server.options.fault = inTurn({ cutAfter: 100 }, { endAfter: 100 }, { endAfter: 0 });
  assertBytes(await range(0, 1000), FILE, 0, 1000);
  server.options.fault = inTurn({ endAfter: 100 }, { cutAfter: 0 });
  assertBytes(await range(5000, 1000), FILE, 5000, 6000);
  assert.equal(ranges().at(-1), "5100-5999");
  server.options.fault = inTurn({ cutAfter: 100 });
  assertBytes(await whole("b", "filled"), FILE);
});

test("an abort drops the connection, even through a fetch that ignores the signal", async (t) => {
  for (const options of [{}, { fetch: (url, { headers }) => fetch(url, { headers }) }]) {
    const { server, range } = await serveFile(t, FILE, { stallAfter: 10 }, options);
    const controller = new AbortController();
    const read = range(0, 1000, controller);
    await until(() => server.requests[0]?.bytes);
    controller.abort();
    await assert.rejects(read, { name: "AbortError" });
    await server.requests[0].done;
    assert.deepEqual(clock.stall(), []);
  }
});

test("without ranges, a small file is downloaded once and a large one is refused early", async (t) => {
  const small = await serveFile(t, FILE, { ranges: false }, { cacheBytes: 1000 });
  for (const offset of [0, 50_000, 99_990])
    assertBytes(await small.range(offset, 100), FILE, offset, offset + 100);
  assertBytes(await small.tail(100), FILE, -100);
  assert.equal(small.server.requests.length, 1);

  for (const headers of [{}, { "content-length": null }]) {
    const { server, range } = await serveFile(t, LARGE, { ranges: false, headers });
    await assert.rejects(range(0, 100), failure("no-range-support", /ignores Range.*nginx/));
    await server.requests[0].done;
    assert.equal(server.requests.length, 1);
    assert.ok(server.requests[0].bytes < LARGE.length);
  }
});

test("a whole file that is as long as the range is not taken for the range", async (t) => {
  const { range } = await serveFile(t, FILE, { ranges: false }, { cacheBytes: 0 });
  await range(0, FILE.length);
  assertBytes(await range(10, FILE.length), FILE, 10);
});

test("ranges of a compressed file, and misplaced ranges, are never taken for the file's bytes", async (t) => {
  const text = Buffer.from(Buffer.from(FILE).toString("hex"));
  const gzip = { headers: { "content-encoding": "gzip" } };
  const compressed = await serveFile(t, gzipSync(text), gzip);
  assertBytes(await compressed.range(5000, 100), text, 5000, 5100);
  const large = await serveFile(t, gzipSync(LARGE.subarray(0, 17 * 2 ** 20), { level: 0 }), gzip);
  await assert.rejects(large.range(0, 100), failure("no-range-support", /turn compression off/));

  const late = { fault: ({ range }) => range && { range: "bytes=7000-7099" } };
  assertBytes(await (await serveFile(t, FILE, late)).range(5000, 100), FILE, 5000, 5100);
  await assert.rejects(
    (await serveFile(t, LARGE, late)).range(5000, 100),
    failure("no-range-support", /other bytes/),
  );
});

test("an expired link is an error, never an absent file, and `fetch` can renew it", async (t) => {
  let [valid, signature] = ["?1", "?1"];
  const fault = ({ url }) => !url.endsWith(valid) && { status: 403 };
  const { range } = await serveFile(
    t,
    FILE,
    { fault },
    { fetch: (url, init) => fetch(url + signature, init) },
  );
  await range(0, 100);
  valid = "?2";
  await assert.rejects(range(50_000, 100, { absence: "probed" }), failure("network", /403.*expired/));
  signature = "?2";
  assertBytes(await range(50_000, 100), FILE, 50_000, 50_100);
});

test("a web page is never taken for part of a file, or for fill", async (t) => {
  const { server, range, whole } = await serveFile(t, FILE);
  await range(0, 100);
  server.options.fault = () => LOGIN;
  await assert.rejects(range(50_000, 10, { absence: "probed" }), failure("network", /login page/));
  await assert.rejects(whole("0/0", "filled"), failure("network", /login page/));
  await assert.rejects(whole(".zattrs", "probed"), failure("network", /login page/));
  // The host of a single-page application sends its page for unknown paths only.
  server.options.fault = ({ path }) => path !== "/d/a.bin" && LOGIN;
  assert.match((await whole(".zattrs", "probed")).absent, /web page/);
});

test("a folder that is probed as a file answers in one try", async (t) => {
  for (const fault of [{ status: 404 }, { status: 403 }, { status: 400 }, { status: 301 }, LOGIN]) {
    const { server, range } = await serveFile(t, FILE, fault);
    const reply = await range(0, 65_536, { absence: "probed" });
    if (fault.body) assertBytes(reply, Buffer.from(fault.body));
    else assert.match(reply.absent, new RegExp(`HTTP ${fault.status}`));
    assert.equal(server.requests.length, 1);
  }
});

test("an absent chunk is fill, and is asked for once", async (t) => {
  const { server, whole } = await serveFile(t, FILE);
  for (let count = 0; count < 2; count++) assert.ok((await whole("0/0", "filled")).absent);
  assert.equal(server.requests.length, 1);
  server.options.status = 401;
  for (const absence of ["probed", "filled"])
    await assert.rejects(whole("0/1", absence), failure("network", /401/));
});

test("absent chunks share the request that shows the credentials to work", async (t) => {
  const { server, whole } = await serveFile(t, FILE, { latencyMs: 20 });
  await whole("a.bin", "filled");
  const replies = await Promise.all(Array.from({ length: 160 }, (_, key) => whole(`${key}`, "filled")));
  assert.ok(replies.every(({ absent }) => absent === "HTTP 404"));
  const checks = server.requests.slice(1).filter(({ path }) => path === "/d/a.bin");
  assert.ok(checks.length <= 32 && checks.every(({ bytes }) => bytes === 1), `${checks.length} checks`);
});

test("a 404 for everything is an expired token, even if a chunk asked for earlier still arrives", async (t) => {
  const { server, whole, range } = await serveFile(t, FILE, { files: { "/d/0": FILE, "/d/1": FILE } });
  await range(0, 10);
  let release;
  server.options.fault = () => new Promise((resolve) => (release = resolve));
  const early = whole("0", "filled");
  await until(() => release);
  server.options.fault = () => ({ status: 404 });
  const expired = failure("network", /404.*expired/);
  const late = assert.rejects(whole("1", "filled"), expired);
  release();
  await Promise.all([early, late]);
  await assert.rejects(whole("labels/.zattrs", "probed"), expired);
  await assert.rejects(range(0, 10, { key: "shard", absence: "filled" }), expired);
  server.options.fault = undefined;
  assertBytes(await whole("1", "filled"), FILE);
});

test("a chunk that was refused just before `fetch` renewed its token is never fill", async (t) => {
  for (const status of [404, 403]) {
    let [valid, token] = ["?1", "?1"];
    const fault = ({ url, path }) => (!url.endsWith(valid) || /absent/.test(path)) && { status };
    const renewing = async (url, init) => {
      const response = await fetch(url + token, init);
      if (!response.ok) token = valid;
      return response;
    };
    const { whole } = await serveFile(t, FILE, { fault, files: { "/d/0": FILE } }, { fetch: renewing });
    await whole("a.bin", "filled");
    valid = "?2";
    await assert.rejects(whole("0", "filled"), failure("network", /refused.*read it again/));
    assertBytes(await whole("0", "filled"), FILE);
    assert.equal((await whole("absent", "filled")).absent, `HTTP ${status}`);
  }
});

test("nor is a shard fill, or an open file removed, for such a refusal", async (t) => {
  let [valid, token] = ["?1", "?1"];
  const fault = ({ url }) => !url.endsWith(valid) && { status: 404 };
  const renewing = async (url, init) => {
    const response = await fetch(url + token, init);
    if (!response.ok) token = valid;
    return response;
  };
  const { range, tail } = await serveFile(t, FILE, { fault, files: { "/d/0": FILE } }, { fetch: renewing });
  await range(0, 10);
  for (const read of [
    () => tail(100, { key: "0", absence: "filled" }),
    () => range(FILE.length - 100, 100),
  ]) {
    valid += "1";
    await assert.rejects(read(), failure("network", /refused.*read it again/));
    assertBytes(await read(), FILE, -100);
  }
});

test("a name that was tried in vain beside one that exists costs no check, and is not remembered", async (t) => {
  const { server, source, whole } = await serveFile(t, FILE, { files: { "/d/0.0": FILE } });
  await whole("a.bin", "probed");
  const guess = { part: "whole", offset: 0, length: FILE.length, absence: "filled", isGuess: true };
  await Promise.all(
    ["0.0", "0/0"].map((key) => source.read({ ...guess, key }, new AbortController().signal)),
  );
  assert.equal(server.requests.length, 3);
  server.options.files["/d/0/0"] = FILE;
  assertBytes(await whole("0/0", "filled"), FILE);
});

test("a 404 for the open file is its removal, unless there is a token to expire", async (t) => {
  const { server, range } = await serveFile(t, FILE);
  const signed = await openBytes(`${server.url}/d/a.bin?token=1`);
  await Promise.all([range(0, 10), signed.range(0, 10)]);
  server.options.status = 404;
  await assert.rejects(range(5000, 10), failure("not-found", /removed/));
  await assert.rejects(signed.range(5000, 10), failure("network", /404.*expired/));
});

test("a refused chunk is fill only if the host refuses absent files and the credentials still work", async (t) => {
  const bucket = await serveFile(t, FILE, { fault: ({ path }) => path !== "/d/a.bin" && { status: 403 } });
  await assert.rejects(bucket.whole("0/0", "filled"), failure("network", /403/));
  await bucket.whole("a.bin", "probed");
  for (const reply of await Promise.all([..."0123"].map((key) => bucket.whole(key, "filled"))))
    assert.ok(reply.absent);
  bucket.server.options.status = 403;
  await assert.rejects(bucket.whole("4", "filled"), failure("network", /403/));

  const fault = ({ path }) => /zattrs|private/.test(path) && { status: 403 };
  const { whole } = await serveFile(t, FILE, { fault });
  await whole("a.bin", "probed");
  assert.ok((await whole(".zattrs", "probed")).absent);
  await assert.rejects(whole("private", "filled"), failure("network", /403/));
});
