import { DeeptileError, messageOf } from "../base/errors.js";
import { isServer, nodeModule } from "../base/platform.js";
import type { Outcome, WorkerMessage } from "../worker/protocol.js";
import { ASSETS_REMEDY, assetUrl } from "./asset-urls.js";
import { patiently } from "./download.js";

/** A browser's worker or Node's. */
interface Port {
  post(message: WorkerMessage, transfer: Transferable[]): void;
  /** An idle worker must not keep a Node process alive. */
  setBusy(isBusy: boolean): void;
  terminate(): void;
}

type OnReply = (outcomes: Outcome<unknown>[]) => void;
type OnDeath = (cause: unknown) => void;

/** Gives the worker script the `self` that it has in a browser. */
const NODE_PRELUDE = `const { parentPort, workerData } = require("worker_threads");
globalThis.self = parentPort;
import(workerData);`;

async function startInNode(script: URL, onReply: OnReply, onDeath: OnDeath): Promise<Port> {
  const { Worker } = await nodeModule("worker_threads");
  const worker = new Worker(NODE_PRELUDE, {
    eval: true,
    workerData: script.href,
    execArgv: [],
    // Pixels lie outside the JavaScript heap. A small young generation is collected often, which frees them.
    resourceLimits: { maxYoungGenerationSizeMb: 2 },
  });
  worker.on("message", onReply).on("messageerror", onDeath).on("error", onDeath).on("exit", onDeath);
  return {
    post: (message, transfer) => worker.postMessage(message, transfer as ArrayBuffer[]),
    setBusy: (isBusy) => (isBusy ? worker.ref() : worker.unref()),
    terminate: () => void worker.terminate(),
  };
}

/** Resolves once the script has arrived, which a worker shows by answering an empty message. */
async function startInBrowser(script: URL, onReply: OnReply, onDeath: OnDeath): Promise<Port> {
  // A worker's script must be of the page's origin; a blob is, and may import from a CDN.
  const entry =
    script.origin === location.origin
      ? script
      : URL.createObjectURL(
          new Blob([`import ${JSON.stringify(script.href)};`], { type: "text/javascript" }),
        );
  const worker = new Worker(entry, { type: "module", name: "deeptile" });
  const listen = (reply: OnReply, die: OnDeath): void => {
    worker.onmessage = ({ data }): void => reply(data);
    worker.onmessageerror = (): void => die("a reply could not be read");
    worker.onerror = (event): void => {
      event.preventDefault();
      die(event.message || `could not load ${script}`);
    };
  };
  const answer = new Promise(listen);
  worker.postMessage({ modules: {}, tasks: [] } satisfies WorkerMessage);
  await Promise.race([answer, patiently(script, () => answer)]).catch((cause) => {
    worker.terminate();
    throw cause;
  });
  listen(onReply, onDeath);
  return {
    post: (message, transfer) => worker.postMessage(message, transfer),
    setBusy: () => {},
    terminate: () => worker.terminate(),
  };
}

async function start(onReply: OnReply, onDeath: OnDeath): Promise<Port> {
  return (isServer() ? startInNode : startInBrowser)(await assetUrl("worker.js"), onReply, onDeath);
}

/**
 * A worker that is silent for this many ticks is stuck, and is replaced. The largest chunk allowed takes less.
 * Ticks are counted, and not the time, so that a sleeping tab or machine loses no worker.
 */
const STUCK_TICKS = 36;
const TICK_MS = 5000;

/** One worker. It answers messages in order. Once dead it stays dead, and its owner starts another. */
export class Thread {
  isDead = false;
  readonly #port: Promise<Port | undefined>;
  readonly #waiting: { taskCount: number; resolve: OnReply }[] = [];
  readonly #modulesSent = new Set<string>();
  #hasStarted = false;
  #hasReplied = false;
  #watchdog: ReturnType<typeof setInterval> | undefined;
  #silentTicks = 0;

  constructor() {
    const onDeath: OnDeath = (cause) => void this.#die(cause);
    this.#port = start((outcomes) => this.#receive(outcomes), onDeath).catch((cause) => void onDeath(cause));
    void this.#port.then(() => (this.#hasStarted = true));
    this.#updateBusy();
  }

  /** Messages that have no reply yet. */
  get load(): number {
    return this.#waiting.length;
  }

  /** Gives an outcome for each task, and never rejects. */
  send(
    tasks: WorkerMessage["tasks"],
    needed: WorkerMessage["modules"],
    transfer: Transferable[],
  ): Promise<Outcome<unknown>[]> {
    const modules = Object.fromEntries(
      Object.entries(needed).filter(([name]) => !this.#modulesSent.has(name)),
    );
    for (const name of Object.keys(modules)) this.#modulesSent.add(name);
    return new Promise((resolve) => {
      this.#waiting.push({ taskCount: tasks.length, resolve });
      this.#updateBusy();
      this.#port.then((port) => port?.post({ modules, tasks }, transfer)).catch((cause) => this.#die(cause));
    });
  }

  #receive(outcomes: Outcome<unknown>[]): void {
    this.#hasReplied = true;
    this.#silentTicks = 0;
    this.#waiting.shift()?.resolve(outcomes);
    this.#updateBusy();
  }

  #updateBusy(): void {
    void this.#port.then((port) => port?.setBusy(this.load > 0));
    if (this.load > 0) {
      this.#watchdog ??= setInterval(() => {
        if (this.#hasStarted && ++this.#silentTicks >= STUCK_TICKS)
          this.#die(`no answer in ${(STUCK_TICKS * TICK_MS) / 1000} s`);
      }, TICK_MS);
    } else {
      clearInterval(this.#watchdog);
      this.#watchdog = undefined;
    }
  }

  #die(cause: unknown): void {
    this.isDead = true;
    const failure = this.#hasReplied
      ? ({ code: "limit", message: `a worker stopped, perhaps out of memory (${messageOf(cause)})` } as const)
      : ({
          code: "network",
          message: `a worker did not start (${messageOf(cause)}); ${ASSETS_REMEDY}`,
        } as const);
    for (const { taskCount, resolve } of this.#waiting.splice(0)) resolve(Array(taskCount).fill({ failure }));
    this.#updateBusy();
    void this.#port.then((port) => port?.terminate());
  }
}

/** The outcome's value, or its failure thrown. */
export function unwrap<T>(outcome: Outcome<T> | undefined): T {
  if (outcome && "value" in outcome) return outcome.value;
  throw new DeeptileError(
    outcome?.failure.code ?? "limit",
    outcome?.failure.message ?? "a worker gave no answer",
  );
}
