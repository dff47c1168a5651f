/** The workers that decode and render, shared by all datasets. They keep no state, so any worker will do. */
import { abortable, onAbort } from "../base/abort.js";
import { isNode, nodeModule } from "../base/platform.js";
import { isWorthRecycling, recycle } from "../base/spares.js";
import type { Outcome, WorkerMessage } from "../worker/protocol.js";
import type { TaskInput, TaskName, TaskResult } from "../worker/tasks.js";
import { loadModules, preloadModule } from "./assets.js";
import { Thread, unwrap } from "./thread.js";

const MAX_THREADS = 8;
/** A worker has its next message at hand when it finishes one. The rest wait here, where they can be cancelled. */
const MESSAGES_PER_THREAD = 2;
/** So many start with the first dataset, and the others once there is work for them. */
const FIRST_THREADS = 2;
/** Small jobs travel together, so that a worker has enough to do while the calling thread draws a frame. */
const BATCH_BYTES = 2 ** 20;

export interface Job<Name extends TaskName> {
  name: Name;
  /** The modules that it needs besides "pixels". */
  modules: readonly string[];
  /** About how many bytes it writes. */
  costBytes: number;
  /** Goes before other jobs: it finishes what someone is already waiting for. */
  isUrgent?: boolean;
  /** Runs when a worker is free. The buffers that it adds to `transfer` move there, and then become spares. */
  input(transfer: ArrayBuffer[]): TaskInput<Name>;
}

interface QueuedJob {
  job: Job<TaskName>;
  modules: WorkerMessage["modules"];
  finish(outcome: Outcome<unknown> | undefined): void;
  fail(error: unknown): void;
}

const urgent = new Set<QueuedJob>();
const ordinary = new Set<QueuedJob>();
const waitingForRoom: (() => void)[] = [];
let threads: Thread[] = [];
let threadLimit = 1;
let isDispatchDue = false;

/** Starts workers and loads their module, so that all are ready when the first tile arrives. */
export async function warmUpPool(): Promise<void> {
  const cores =
    globalThis.navigator?.hardwareConcurrency ??
    (isNode() ? (await nodeModule("os")).availableParallelism() : 2);
  threadLimit = Math.max(1, Math.min(MAX_THREADS, cores));
  while (threads.length < Math.min(threadLimit, FIRST_THREADS)) threads.push(new Thread());
  preloadModule("pixels");
}

export async function runJob<Name extends TaskName>(
  job: Job<Name>,
  signal: AbortSignal,
): Promise<TaskResult<Name>> {
  const modules = await abortable(loadModules(["pixels", ...job.modules]), signal);
  const queue = job.isUrgent ? urgent : ordinary;
  let stopListening = (): void => {};
  const outcome = await new Promise<Outcome<unknown> | undefined>((finish, fail) => {
    const queued: QueuedJob = { job, modules, finish, fail };
    queue.add(queued);
    stopListening = onAbort(signal, () => {
      queue.delete(queued);
      fail(signal.reason);
    });
    dispatchSoon();
  }).finally(() => stopListening());
  return unwrap(outcome) as TaskResult<Name>;
}

/** Resolves once the workers have nearly caught up with the jobs that wait now. Later ones do not hold it up. */
export async function untilPoolHasRoom(): Promise<void> {
  const ahead = [...ordinary].at(-threadLimit);
  while (ahead && ordinary.has(ahead)) await new Promise<void>((resolve) => waitingForRoom.push(resolve));
}

function dispatchSoon(): void {
  if (isDispatchDue) return;
  isDispatchDue = true;
  queueMicrotask(() => {
    isDispatchDue = false;
    while (urgent.size + ordinary.size > 0) {
      const thread = freeThread();
      if (!thread) break;
      void send(thread, takeBatch());
    }
    for (const resolve of waitingForRoom.splice(0)) resolve();
  });
}

function freeThread(): Thread | undefined {
  threads = threads.filter((thread) => !thread.isDead);
  if (threads.length < threadLimit && threads.every((thread) => thread.load > 0)) threads.push(new Thread());
  const idlest = threads.reduce((best, thread) => (thread.load < best.load ? thread : best));
  return idlest.load < MESSAGES_PER_THREAD ? idlest : undefined;
}

function takeBatch(): QueuedJob[] {
  const batch: QueuedJob[] = [];
  // Each worker gets its share.
  const most = Math.ceil((urgent.size + ordinary.size) / threadLimit);
  let costBytes = 0;
  for (const queue of [urgent, ordinary]) {
    for (const queued of queue) {
      costBytes += queued.job.costBytes;
      if (batch.length === most || (batch.length > 0 && costBytes > BATCH_BYTES)) return batch;
      queue.delete(queued);
      batch.push(queued);
    }
  }
  return batch;
}

async function send(thread: Thread, batch: QueuedJob[]): Promise<void> {
  try {
    const transfer: ArrayBuffer[] = [];
    const tasks = batch.map(({ job }) => ({ name: job.name, input: job.input(transfer) }));
    const outcomes = await thread.send(
      [...tasks, { name: "handBack", input: transfer.filter(isWorthRecycling) }],
      Object.assign({}, ...batch.map(({ modules }) => modules)),
      transfer,
    );
    const handedBack = outcomes[tasks.length] as Outcome<ArrayBuffer[]>;
    if ("value" in handedBack) handedBack.value.forEach(recycle);
    for (const [index, { finish }] of batch.entries()) finish(outcomes[index]);
  } catch (error) {
    for (const { fail } of batch) fail(error);
  }
  dispatchSoon();
}
