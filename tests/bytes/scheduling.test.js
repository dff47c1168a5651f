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

const FILE = noise(6 * 2 ** 20);
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));

/** A Store that answers only when told to. */
async function heldStore() {
  const calls = [];
  const read = (_, { offset, length }, signal) =>
    new Promise((resolve) => {
      calls.push({ offset, length, signal, answer: () => resolve(FILE.subarray(offset, offset + length)) });
    });
  return { calls, ...(await openBytes({ read })) };
}

test("neighbours asked for in one task share a request, in any order; distant ranges do not", async (t) => {
  const { range, ranges } = await serveFile(t, FILE);
  const offsets = [2000, 1_000_000, 0, 3100, 1000, 1000, 1500];
  const replies = await Promise.all(offsets.map((offset) => range(offset, 1000)));
  for (const [index, offset] of offsets.entries()) assertBytes(replies[index], FILE, offset, offset + 1000);
  assert.deepEqual(ranges().sort(), ["0-4099", "1000000-1000999"]);
});

test("a long run is split, so that it arrives over several connections", async (t) => {
  const { range, ranges } = await serveFile(t, FILE);
  await Promise.all(times(16, (index) => range(index * 2 ** 18, 2 ** 18)));
  assert.deepEqual(ranges().sort(), ["0-2097151", "2097152-4194303"]);
});

test("wider gaps are read across when a round trip is dear and requests would queue", async (t) => {
  const { source, range, ranges } = await serveFile(t, FILE, { latencyMs: 100 });
  await range(5_000_000, 10);
  assert.ok(source.roundTripBytes > 16 * 10_000, `${source.roundTripBytes}`);
  await Promise.all(times(2, (index) => range(1_000_000 + index * 10_000, 100)));
  assert.equal(ranges().length, 3);
  await Promise.all(times(40, (index) => range(index * 10_000, 100)));
  assert.deepEqual(ranges().slice(3), ["0-390099"]);
});

test("a reader gets its bytes while the rest of the request is still to come", async (t) => {
  const { server, range, ranges } = await serveFile(t, FILE);
  await range(5_000_000, 10);
  server.options.fault = inTurn({ stallAfter: 1500 });
  const [first, second] = [range(0, 1000), range(1000, 1000)];
  assertBytes(await first, FILE, 0, 1000);
  assertBytes(await range(1200, 300), FILE, 1200, 1500);
  clock.stall();
  assertBytes(await second, FILE, 1000, 2000);
  assert.deepEqual(ranges().slice(1), ["0-1999", "1500-1999"]);
});

test("a probe whose bytes are arriving also serves those who need the file to exist", async (t) => {
  const { server, range, ranges } = await serveFile(t, FILE);
  await range(5_000_000, 10);
  server.options.fault = inTurn({ stallAfter: 100_000 });
  const probe = range(0, 300_000, { absence: "probed" });
  await range(0, 100_000, { absence: "probed" });
  const pixels = range(50_000, 200_000);
  clock.stall();
  assertBytes(await pixels, FILE, 50_000, 250_000);
  assertBytes(await probe, FILE, 0, 300_000);
  assert.deepEqual(ranges().slice(1), ["0-299999", "100000-299999"]);
});

test("a request stops once all that is left of it was for readers that have gone", async (t) => {
  const { server, range } = await serveFile(t, FILE);
  await range(5_000_000, 10);
  const controller = new AbortController();
  server.options.fault = async () => {
    controller.abort();
    return { stallAfter: 1000 };
  };
  const gone = assert.rejects(range(0, 1_000_000, { signal: controller.signal }), { name: "AbortError" });
  assertBytes(await range(0, 1000), FILE, 0, 1000);
  await Promise.all([gone, server.requests[1].done]);
});

test("waiting behind another dataset's requests to the host is no stall", async (t) => {
  const held = [];
  const fault = () => new Promise((release) => held.push(release));
  const { server, range } = await serveFile(t, FILE, { fault });
  const other = await openBytes(`${server.url}/d/a.bin`);
  const ahead = times(8, (index) => other.range(index * 100_000, 10));
  await until(() => held.length === 8);
  const waiting = range(5_000_000, 10);
  await until(() => held.length === 9);
  for (const release of held.splice(0, 8)) release();
  await Promise.all(ahead);
  clock.stall();
  server.options.fault = undefined;
  held[0]();
  assertBytes(await waiting, FILE, 5_000_000, 5_000_010);
  assert.equal(server.requests.length, 9);
});

test("ranges inside cached ones cost nothing, until the budget pushes those out", async () => {
  let requests = 0;
  const read = (_, { offset, length }) => {
    requests++;
    return FILE.subarray(offset, offset + length);
  };
  const { range, tail } = await openBytes({ read }, { cacheBytes: 25_000 });
  await range(0, 10_000);
  await range(FILE.length - 10_000, 20_000);
  assertBytes(await range(5000, 5000), FILE, 5000, 10_000);
  assertBytes(await tail(100), FILE, -100);
  assert.equal(requests, 2);
  await range(100_000, 10_000);
  await tail(100);
  assert.equal(requests, 3);
  assertBytes(await range(5000, 5000), FILE, 5000, 10_000);
  assert.equal(requests, 4);
});

test("when one of two readers aborts, the other still gets the bytes; the last one stops the request", async () => {
  const { calls, range } = await heldStore();
  const [first, second] = [new AbortController(), new AbortController()];
  const leaving = range(0, 1000, { signal: first.signal });
  await until(() => calls.length === 1);
  const staying = range(100, 100);
  first.abort("gone");
  await assert.rejects(leaving, (reason) => reason === "gone");
  assert.equal(calls[0].signal.aborted, false);
  calls[0].answer();
  assertBytes(await staying, FILE, 100, 200);

  const alone = range(50_000, 10, { signal: second.signal });
  await until(() => calls.length === 2);
  second.abort();
  await assert.rejects(alone, { name: "AbortError" });
  assert.equal(calls[1].signal.aborted, true);
  const again = range(50_000, 10);
  await until(() => calls.length === 3);
  calls[2].answer();
  assertBytes(await again, FILE, 50_000, 50_010);
});

test("what has left the screen leaves the queue, and frees its connections", async () => {
  const { calls, range } = await heldStore();
  const old = new AbortController();
  const left = times(50, (index) =>
    range(index * 100_000, 10, { signal: old.signal }).catch(() => "aborted"),
  );
  await until(() => calls.length > 0);
  assert.equal(calls.length, 16);
  const onScreen = range(6_000_000, 10);
  old.abort();
  await until(() => calls.length > 16);
  assert.deepEqual(
    calls.slice(16).map(({ offset }) => offset),
    [6_000_000],
  );
  calls[16].answer();
  assertBytes(await onScreen, FILE, 6_000_000, 6_000_010);
  assert.deepEqual(new Set(await Promise.all(left)), new Set(["aborted"]));
});

test("closing rejects what is queued and stops what is under way", async () => {
  const { calls, source, range } = await heldStore();
  const reads = times(20, (index) => assert.rejects(range(index * 100_000, 10), failure("closed")));
  await until(() => calls.length > 0);
  source.close();
  await Promise.all(reads);
  assert.ok(calls.every(({ signal }) => signal.aborted));
});

test("a range that cannot be fetched fails alone, even after merging", async (t) => {
  const touchesFault = (header) => {
    const [first, last] = header.match(/\d+/g).map(Number);
    return first <= 2500 && last >= 2500;
  };
  const { range } = await serveFile(t, FILE, {
    fault: (entry) => touchesFault(entry.range) && { status: 500 },
  });
  const results = await Promise.allSettled(times(5, (index) => range(index * 1000, 1000)));
  assert.deepEqual(
    results.map(({ reason }) => reason?.code),
    [undefined, undefined, "network", undefined, undefined],
  );
  assertBytes(results[3].value, FILE, 3000, 4000);
});

test("with the host down, a long queue does not sit out the retries of each read", async (t) => {
  const { server, whole, range } = await serveFile(t, FILE, { status: 503 });
  await Promise.all(times(100, (index) => assert.rejects(whole(`${index}`, "filled"), failure("network"))));
  assert.equal(server.requests.length, 16 * 5 + 84);
  server.options.status = undefined;
  server.options.fault = inTurn({ status: 503 });
  assertBytes(await range(0, 10), FILE, 0, 10);
});

test("progress counts every request and byte, and a listener that throws fails nothing", async (t) => {
  const seen = [];
  const onProgress = (progress) => {
    seen.push(progress);
    throw new Error("in the listener");
  };
  const { range } = await serveFile(t, FILE, { fault: inTurn({ status: 503 }) }, { onProgress });
  await range(0, 300_000);
  await range(10, 10);
  assert.deepEqual(seen.at(-1), { requests: 2, bytes: 300_000 });
});

test("a seeded storm of overlapping reads and aborts gives the right bytes", async () => {
  const dice = new Uint32Array(noise(200_000, 9).buffer).values();
  const roll = (sides) => dice.next().value % sides;
  const file = FILE.subarray(0, 400_000);
  const pause = () => new Promise(setImmediate);
  const read = async (_, { offset, length }) => {
    for (let turns = roll(4); turns > 0; turns--) await pause();
    return file.subarray(offset, offset + length);
  };
  const { range } = await openBytes({ read }, { cacheBytes: 60_000 });
  const reads = [];
  for (let count = 0; count < 5000; count++) {
    const [offset, length, controller] = [roll(410_000), roll(3000), new AbortController()];
    const check = (reply) => assertBytes(reply, file, offset, offset + length);
    reads.push(range(offset, length, controller).then(check, (reason) => assert.equal(reason, "gone")));
    if (roll(4) === 0) pause().then(() => controller.abort("gone"));
    if (roll(20) === 0) await pause();
  }
  await Promise.all(reads);
});
