// usage: node compare.js FOLDER [SECONDS]
// Decodes damaged streams by the wasm modules that ship, with our loops in them, and by the system's libraries.
// Without SECONDS it runs one round, the same every time. A stream on which they disagree is kept in FOLDER.
import { mkdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { mutated, seededRandom } from "./compare/mutations.js";
import { readByWasm, readNatively, SIDE, writeImage } from "./compare/readers.js";
import { faultOf, isSafeNatively } from "./compare/verdicts.js";
import { smallStreams } from "./seeds/streams.js";

const NOISE_LEVELS = 40;
const COPIES_OF_A_STREAM = 150;

const [folder, seconds] = process.argv.slice(2);
const totals = { streams: 0, decodedByBoth: 0, faults: 0 };

async function compare(stream, seed) {
  const random = seededRandom(seed);
  const chunks = [stream.bytes, ...Array.from({ length: COPIES_OF_A_STREAM }, () => mutated(stream, random))];
  const path = join(folder, "image");
  writeImage(path, stream, chunks);
  const byWasm = await readByWasm(path, chunks.length);
  const count = isSafeNatively(stream) ? chunks.length : 1;
  const squareBytes = SIDE * SIDE * stream.samples * Math.ceil(stream.bits / 8);
  const natively = readNatively(path, count, squareBytes);
  const withoutSimd =
    stream.codec === "jpeg" ? readNatively(path, count, squareBytes, { JSIMD_FORCENONE: "1" }) : [];

  for (const [i, native] of natively.entries()) {
    totals.streams++;
    if (byWasm[i].samples && native.samples) totals.decodedByBoth++;
    const fault = faultOf(stream, { isSound: i === 0, wasm: byWasm[i], native, scalar: withoutSimd[i] });
    if (!fault) continue;
    totals.faults++;
    const kept = join(folder, `${stream.name}-${seed}-${i}`);
    writeImage(kept, stream, [chunks[i]]);
    console.error(`${kept}: ${fault}`);
  }
}

rmSync(folder, { recursive: true, force: true });
mkdirSync(folder, { recursive: true });
const streams = smallStreams(folder, SIDE, NOISE_LEVELS);
const end = Date.now() + 1000 * Number(seconds ?? 0);
let seed = seconds ? Date.now() % 2 ** 30 : 1;
do {
  for (const stream of streams) await compare(stream, seed++);
} while (Date.now() < end);
console.error(
  `DONE ${totals.streams} streams, ${totals.decodedByBoth} decoded by both, ${totals.faults} faults`,
);
process.exitCode = totals.faults > 0 ? 1 : 0;
