// How time and memory grow. Each run is a Node process of its own, whose size includes its workers.
import { execFileSync } from "node:child_process";
import { statSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { fixture } from "../fixtures.js";
import { factor, kB, MB, median, ms, repeat, verdict } from "../numbers.js";

const PROBE = fileURLToPath(new URL("../probe.js", import.meta.url));
const OVERHEAD_BYTES = 118e6;
/** Growth that is within the noise of a process's size, and of a run's time. */
const NOISE_BYTES = 8e6;
const NOISE_FACTOR = 1.2;

function probe(scenario, file, options = {}) {
  const args = ["--expose-gc", PROBE, scenario, fixture(file), JSON.stringify(options)];
  return JSON.parse(execFileSync(process.execPath, args));
}

const SCALING = [
  ["One tile of 10,000 and of 100,000", "lastTile", ["scaled/1.zif"], ["scaled/10.zif"]],
  [
    "Reading 200 and 2,000 tiles",
    "tiles",
    ["wide/wide.zif", { count: 200 }],
    ["wide/wide.zif", { count: 2000 }],
  ],
  ["The last plane of 1,000 and of 10,000", "lastTile", ["scaled/1.ome.tif"], ["scaled/10.ome.tif"]],
  ["One well of 96 and of 960", "lastTile", ["plates/96.zarr"], ["plates/960.zarr"]],
  ["Every well of 96 and of 960", "wells", ["plates/96.zarr"], ["plates/960.zarr"]],
];

export async function scaling(_lab, { repeats }) {
  const rows = [];
  for (const [name, scenario, ...sizes] of SCALING) {
    const measure = async (size) => {
      const runs = await repeat(Math.min(repeats, 3), () => probe(scenario, ...size));
      return { ms: median(runs.map((run) => run.ms)), bytes: median(runs.map((run) => run.peakBytes)) };
    };
    const [small, large] = [await measure(sizes[0]), await measure(sizes[1])];
    const isMet = large.ms <= 10 * NOISE_FACTOR * small.ms && large.bytes <= 10 * small.bytes + NOISE_BYTES;
    const time = `${ms(small.ms)}, ${ms(large.ms)} (${factor(large.ms / small.ms)})`;
    rows.push([name, time, `${MB(small.bytes)}, ${MB(large.bytes)}`, verdict("linear", isMet)]);
  }
  return { head: ["Ten times the size", "Time", "Process grows by", "Target"], rows };
}

export function memory() {
  const within = (name, cacheBytes, scenario, file, options) => {
    const { peakBytes } = probe(scenario, file, { ...options, cacheBytes });
    const limit = cacheBytes + OVERHEAD_BYTES;
    return [
      `${name}, \`cacheBytes\` ${MB(cacheBytes)}`,
      MB(peakBytes),
      verdict(MB(limit), peakBytes < limit),
    ];
  };
  const stack = "raw/beside.ome.tif";
  const { processBytes, heapBytes } = probe("reopen", "slide/slide.zif", { count: 1000 });
  return {
    head: ["Work", "Process grows by", "Target"],
    rows: [
      within("Rendering 10,000 tiles", 64e6, "tiles", "wide/wide.zif", { count: 10_000 }),
      within(`Reading a file of ${MB(statSync(fixture(stack)).size)}`, 32e6, "planes", stack),
      [
        "Opening, reading and closing 1,000 datasets, after 1,000 others",
        `${MB(processBytes)} (JavaScript heap: ${kB(heapBytes)})`,
        verdict(MB(NOISE_BYTES), processBytes < NOISE_BYTES),
      ],
    ],
  };
}
