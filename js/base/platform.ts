/** Whether this is Node, or a runtime that offers its modules. */
export function isNode(): boolean {
  return typeof process === "object" && typeof process.versions?.node === "string";
}

/** Whether this is Node without a page. Electron has both, and a polyfill or a test's DOM has half of a page. */
export function isServer(): boolean {
  return isNode() && !(globalThis.Worker && globalThis.location);
}

/** Whether the engine is that of Safari, and of every browser on an iPhone. Only the main thread can tell. */
export function isWebKit(): boolean {
  return globalThis.navigator?.vendor === "Apple Computer, Inc.";
}

interface NodeModules {
  "fs/promises": typeof import("node:fs/promises");
  os: typeof import("node:os");
  path: typeof import("node:path");
  url: typeof import("node:url");
  worker_threads: typeof import("node:worker_threads");
}

/** Loads one of Node's modules in a way that bundlers leave alone. */
export function nodeModule<Name extends keyof NodeModules>(name: Name): Promise<NodeModules[Name]> {
  const specifier = ["node", name].join(":");
  return import(/* webpackIgnore: true */ /* @vite-ignore */ specifier);
}

const dueCallbacks: (() => void)[] = [];
/** One serves all callbacks: collecting dead channels holds up the thread. */
let channel: MessageChannel | undefined;

/** Runs `callback` once the current task and its microtasks are over. Timers are slow, and slower in a hidden tab. */
export function afterThisTask(callback: () => void): void {
  if (isNode()) {
    globalThis.setImmediate(callback);
    return;
  }
  if (!channel) {
    channel = new MessageChannel();
    channel.port1.onmessage = (): void => dueCallbacks.shift()?.();
  }
  dueCallbacks.push(callback);
  channel.port2.postMessage(null);
}
