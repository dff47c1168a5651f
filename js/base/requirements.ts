/** What deeptile needs of a browser, so that an old one is told what it lacks. */
import { isNode, isWebKit } from "./platform.js";

/** A test for each feature, by the name that a message gives it. */
export type Features = Record<string, () => unknown>;

/** Whether a module of just these sections is valid. */
function isValidWasm(...sections: number[]): boolean {
  return WebAssembly.validate(new Uint8Array([0, 97, 115, 109, 1, 0, 0, 0, ...sections]));
}

/** A browser reads the options that it knows before it refuses the address. */
function hasModuleWorkers(): boolean {
  let isRead = false;
  const options = {
    get type(): WorkerType {
      isRead = true;
      return "module";
    },
  };
  return passes(() => new globalThis.Worker("http://", options).terminate()) || isRead;
}

const FEATURES: Features = {
  // The type of a function that takes a vector.
  "WebAssembly with SIMD": () => isValidWasm(1, 5, 1, 96, 1, 123, 0),
  // An empty section of tags.
  "WebAssembly exceptions": () => isValidWasm(13, 1, 0),
  // Before it, WebKit would show wrong pixels. That cannot be tested for, but the same release brought `reset`.
  "Safari 17.2's repair of WebAssembly SIMD": () => !isWebKit() || CanvasRenderingContext2D.prototype.reset,
  "module workers": hasModuleWorkers,
  OffscreenCanvas: () => OffscreenCanvas,
  createImageBitmap: () => createImageBitmap,
  structuredClone: () => structuredClone,
  "AbortSignal.throwIfAborted": () => AbortSignal.prototype.throwIfAborted,
  "Array.findLast": () => Array.prototype.findLast,
};

function passes(test: () => unknown): boolean {
  try {
    return Boolean(test());
  } catch {
    return false;
  }
}

/** A message that names all that is lacking, if anything is. A caller with `more` needs gives their `browsers`. */
export function browserShortfall(
  more: Features = {},
  browsers = "Chrome 100, Firefox 114, Safari 17.2",
): string | undefined {
  if (isNode()) return undefined;
  const lacking = Object.entries({ ...FEATURES, ...more }).flatMap(([name, test]) =>
    passes(test) ? [] : name,
  );
  if (lacking.length === 0) return undefined;
  return `this browser lacks ${lacking.join(", ")}; deeptile needs ${browsers} or newer`;
}
