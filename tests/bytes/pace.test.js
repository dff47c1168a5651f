// How many requests an origin gets at once, on simulated links with a simulated clock.
import assert from "node:assert/strict";
import { test } from "node:test";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";

const CLOCK = `export const clock = { ms: 0 };
const performance = { now: () => clock.ms };
const [setTimeout, clearTimeout] = [() => {}, () => {}];
`;
const { outputFiles } = await build({
  entryPoints: [fileURLToPath(new URL("../../js/bytes/http/origin.ts", import.meta.url))],
  bundle: true,
  format: "esm",
  write: false,
});
const { Origin, clock } = await import(`data:text/javascript;base64,${btoa(CLOCK + outputFiles[0].text)}`);

const CHUNK_BYTES = 512 * 1024;

/** Reads `count` chunks, whose headers come with their first piece. Gives when each ended, in simulated seconds. */
async function readChunks(origin, count, { bytesPerSecond, pieceBytes, latencyMs, isShared }) {
  const running = [];
  const { signal } = new AbortController();
  for (let index = 0; index < count; index++) {
    origin
      .enter(() => ({ bytes: CHUNK_BYTES, latencyMs }), signal)
      .then((visit) => running.push({ visit, dueMs: clock.ms + latencyMs }));
  }
  const startMs = clock.ms;
  const ends = [];
  for (; ends.length < count; clock.ms += (1000 * pieceBytes) / bytesPerSecond) {
    await new Promise(setImmediate);
    const due = running.filter(({ dueMs }) => dueMs <= clock.ms);
    for (const request of isShared ? due.slice(0, 1) : due) {
      const { visit } = request;
      if (visit.receivedBytes === 0) origin.answered(visit, CHUNK_BYTES);
      origin.received(visit, pieceBytes);
      running.splice(running.indexOf(request), 1);
      if (visit.receivedBytes < CHUNK_BYTES) running.push(request);
      else {
        origin.leave(visit, false);
        ends.push((clock.ms - startMs) / 1000);
      }
    }
  }
  return ends;
}

test("on a slow link the first chunk comes in under half the time for all, whatever the round trip", async () => {
  for (const latencyMs of [20, 150, 400]) {
    const link = { bytesPerSecond: 375_000, pieceBytes: 32_768, latencyMs, isShared: true };
    const ends = await readChunks(new Origin(), 16, link);
    assert.ok(ends[0] < ends.at(-1) / 2, `${ends[0]} of ${ends.at(-1)} s with ${latencyMs} ms`);
  }
});

test("where each connection is slow, more are used, also after a read that went alone", async () => {
  const link = { bytesPerSecond: 100_000, pieceBytes: 4096, latencyMs: 20 };
  const origin = new Origin();
  const [alone] = await readChunks(origin, 1, link);
  const ends = await readChunks(origin, 16, link);
  assert.ok(ends.at(-1) < 2 * alone, `${ends.at(-1)} s for all, ${alone} s for one`);
});
