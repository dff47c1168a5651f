// Where the processor's time goes in the decoding cases.
import { availableParallelism } from "node:os";
import { threadsBelow } from "../machine.js";
import { MB, median, ms, repeat } from "../numbers.js";
import { DECODING, withReader } from "./race.js";

const isRenderer = ({ command }) => command.includes("--type=renderer");

/** A thread counts for the first that it fits. */
const GROUPS = [
  ["Workers", (thread) => isRenderer(thread) && thread.name.startsWith("DedicatedWorker")],
  ["Main thread", (thread) => isRenderer(thread) && thread.isFirst],
  ["Collecting garbage, compiling", (thread) => isRenderer(thread) && thread.name.startsWith("ThreadPool")],
  ["The rest: files, network", () => true],
];

function usedBetween(before, after, runs) {
  const used = GROUPS.map(() => ({ cpuMs: 0, freshBytes: 0 }));
  for (const [id, thread] of after) {
    const group = used[GROUPS.findIndex(([, fits]) => fits(thread))];
    for (const field of Object.keys(group))
      group[field] += (thread[field] - (before.get(id)?.[field] ?? 0)) / runs;
  }
  return used;
}

export async function profile(lab, { repeats }) {
  const rows = [];
  for (const entry of DECODING) {
    await withReader(lab, entry, "deeptile", {}, async (read) => {
      await read();
      const snapshot = () => threadsBelow(lab.nginx.pid, threadsBelow(lab.browser.process().pid));
      const before = snapshot();
      const runs = await repeat(repeats, read);
      const used = usedBetween(before, snapshot(), repeats);
      rows.push([
        entry.name,
        ...used.map(({ cpuMs, freshBytes }) => `${ms(cpuMs)}, ${MB(freshBytes)}`),
        ms(used.reduce((sum, { cpuMs }) => sum + cpuMs, 0) / availableParallelism()),
        ms(median(runs.map((run) => run.ms))),
      ]);
    });
  }
  return {
    head: ["CPU time, fresh memory", ...GROUPS.map(([name]) => name), "All, per core", "Elapsed"],
    rows,
  };
}
