// Slow answers, stalls and pauses, on a clock that the tests move. slow-links.browser.test.js has real links.
import assert from "node:assert/strict";
import { test } from "node:test";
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

const FILE = noise(2 ** 20);
const never = () => new Promise(() => {});
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));

/** Lets the silence run out, once `server` has had `count` requests. Gives the limits that ran out. */
async function stallAt(server, count) {
  await until(() => server.requests.length >= count);
  return clock.stall();
}

test("an unanswered request is made once more, and either answer will do", async (t) => {
  for (const answered of [0, 1]) {
    const held = [];
    const { server, range } = await serveFile(t, FILE, { fault: () => new Promise((go) => held.push(go)) });
    const read = range(0, 1000);
    assert.deepEqual(await stallAt(server, 1), [25_000]);
    await until(() => held.length === 2);
    held[answered]();
    assertBytes(await read, FILE, 0, 1000);
    await Promise.all(server.requests.map(({ done }) => done));
  }
});

test("a dead host fails all reads in one wait, however many queue", async (t) => {
  const { server, range } = await serveFile(t, FILE, { fault: never });
  const dead = failure("network", /did not answer in 50 s/);
  const reads = times(40, (index) => assert.rejects(range(0, 10, { key: `${index}` }), dead));
  await stallAt(server, 16);
  await stallAt(server, 32);
  await Promise.all(reads);
  await Promise.all(server.requests.map(({ done }) => done));
});

test("a reply that falls silent is given longer each time, and then given up", async (t) => {
  let arrived = 0;
  const onProgress = ({ bytes }) => (arrived = bytes);
  const { server, range } = await serveFile(t, FILE, { stallAfter: 1 }, { onProgress });
  const read = assert.rejects(range(0, 1000), failure("network", /nothing for 24 s/));
  for (const [index, ms] of [9000, 12_000, 24_000].entries()) {
    await until(() => arrived > index);
    assert.deepEqual(clock.stall(), [ms]);
  }
  await read;
  await Promise.all(server.requests.map(({ done }) => done));
});

test("other traffic excuses a silent reply, but not for ever", async (t) => {
  let arrived = 0;
  const onProgress = ({ bytes }) => (arrived = bytes);
  const { server, range } = await serveFile(t, FILE, { fault: inTurn({ stallAfter: 1 }) }, { onProgress });
  const other = await openBytes(`${server.url}/d/a.bin`);
  const read = range(0, 1000);
  await until(() => arrived);
  await other.range(10_000, 10);
  clock.stall();
  await other.range(20_000, 10);
  assert.equal(server.requests[0].endMs, Infinity);
  clock.stall();
  assertBytes(await read, FILE, 0, 1000);
});

test("a request that hangs does not hold up those that the pace keeps behind it", async (t) => {
  const large = noise(12 * 2 ** 20);
  const { source, range } = await serveFile(t, large, { fault: inTurn(never()) });
  const hung = assert.rejects(range(0, 10 * 2 ** 20), failure("closed"));
  assertBytes(await range(11 * 2 ** 20, 2 ** 20), large, 11 * 2 ** 20);
  source.close();
  await hung;
});

test("one dataset's Retry-After holds for another, but not on another origin", async (t) => {
  const { server, range } = await serveFile(t, FILE, { status: 429, headers: { "retry-after": "60" } });
  await assert.rejects(range(0, 10), failure("network", /429.*60 s/));
  const second = await openBytes(`${server.url}/d/b.bin`);
  await assert.rejects(second.range(0, 10), failure("network", /pause/));
  assertBytes(await (await serveFile(t, FILE)).range(0, 10), FILE, 0, 10);
  assert.equal(server.requests.length, 1);
  clock.skip(60_000);
});

test("a 503 pauses the origin only if all files get it", async (t) => {
  const { server, range, whole } = await serveFile(t, FILE);
  await range(0, 10);
  server.options.fault = ({ path }) => path === "/d/bad" && { status: 503 };
  await assert.rejects(whole("bad"), failure("network", /503/));
  clock.waits.length = 0;
  await range(10_000, 10);
  assert.deepEqual(clock.waits, []);

  server.options.status = 503;
  server.requests.length = 0;
  await Promise.all(times(100, (index) => assert.rejects(whole(`${index}`), failure("network", /503/))));
  assert.ok(server.requests.length < 50, `${server.requests.length} requests`);
  server.options.status = undefined;
  assertBytes(await range(20_000, 10), FILE, 20_000, 20_010);
});

test("refusals between which the origin serves others cost a read no attempts, up to a point", async (t) => {
  const { server } = await serveFile(t, FILE);
  const other = await openBytes(`${server.url}/d/a.bin`);
  const { range } = await openBytes(`${server.url}/d/a.bin?limited`);
  let refusals = 12;
  server.options.fault = ({ url }) => url.endsWith("?limited") && refusals-- > 0 && { status: 429 };
  let isOver = false;
  const traffic = (async () => {
    for (let offset = 0; !isOver; offset += 10) await other.range(offset, 10).catch(() => {});
  })();
  try {
    assertBytes(await range(0, 10), FILE, 0, 10);
    refusals = Infinity;
    await assert.rejects(range(50_000, 10), failure("network", /429/));
  } finally {
    isOver = true;
    await traffic;
  }
});
