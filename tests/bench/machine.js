// What the machine is busy with.
import { readdirSync, readFileSync } from "node:fs";
import { cpus } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";

const SAMPLE_MS = 250;
const MOST_SAMPLES = 40;
const PAGE_BYTES = 4096;

/** A browser goes on working for seconds after it has started, opened a page or closed one. */
export async function untilIdle() {
  const busyMs = () => cpus().reduce((sum, { times }) => sum + times.user + times.nice + times.sys, 0);
  for (let samples = 0; samples < MOST_SAMPLES; samples++) {
    const before = busyMs();
    await sleep(SAMPLE_MS);
    if (busyMs() - before <= SAMPLE_MS / 10) return;
  }
}

/** A process or thread may end while it is being read. */
function orElse(fallback, read) {
  try {
    return read();
  } catch {
    return fallback;
  }
}

/** Every thread of a process and of its descendants, by id, with what it has used so far. Linux only. */
export function threadsBelow(pid, threads = new Map()) {
  for (const id of orElse([], () => readdirSync(`/proc/${pid}/task`))) {
    const read = (file) => orElse("", () => readFileSync(`/proc/${pid}/task/${id}/${file}`, "utf8"));
    const [, name = "", fields = ""] = /\((.*)\) (.*)/.exec(read("stat")) ?? [];
    threads.set(id, {
      name,
      isFirst: id === String(pid),
      command: read("cmdline"),
      cpuMs: Number(read("schedstat").split(" ")[0]) / 1e6,
      freshBytes: Number(fields.split(" ")[7] ?? 0) * PAGE_BYTES,
    });
    for (const child of read("children").split(" ").filter(Boolean)) threadsBelow(child, threads);
  }
  return threads;
}
