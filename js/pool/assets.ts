/** The files that ship beside the JavaScript: the worker script and the wasm modules. */
import { DeeptileError, messageOf } from "../errors.js";
import { isNode, nodeModule } from "../platform.js";
import { bundledUrls } from "./bundled-urls.js";

export const ASSETS_REMEDY =
  "serve the package's worker.js and *.wasm, and name their folder with configure({ assetsUrl }); " +
  "a Content-Security-Policy must allow 'wasm-unsafe-eval' and the worker";

/** How long a module may take to arrive. */
const LOAD_TIMEOUT_MS = 60_000;

let assetsFolder: URL | undefined;
const modules = new Map<string, Promise<WebAssembly.Module>>();

/**
 * Settings for all datasets; call it before the first `open`.
 * `assetsUrl` is the folder that serves the package's `worker.js` and `*.wasm`, for bundlers that do not copy them.
 */
export function configure({ assetsUrl }: { assetsUrl?: string | URL }): void {
  if (assetsUrl === undefined) return;
  try {
    assetsFolder = new URL(assetsUrl, globalThis.document?.baseURI ?? globalThis.location?.href);
  } catch (cause) {
    throw new DeeptileError("argument", `assetsUrl is not a URL: ${assetsUrl}`, { cause });
  }
  if (!assetsFolder.pathname.endsWith("/")) assetsFolder.pathname += "/";
}

export function assetUrl(file: string): URL {
  const url = assetsFolder ? new URL(file, assetsFolder) : bundledUrls()[file];
  if (!url) throw new Error(`there is no ${file}`);
  // webpack gives a stand-in for a URL where its public path is relative.
  return new URL(url.href);
}

async function compile(url: URL): Promise<WebAssembly.Module> {
  if (url.protocol === "file:" && isNode()) {
    return WebAssembly.compile(await (await nodeModule("fs/promises")).readFile(url));
  }
  const response = await fetch(url, { signal: AbortSignal.timeout(LOAD_TIMEOUT_MS) });
  if (!response.ok) throw new Error(`HTTP ${response.status} from ${url}`);
  return response.headers.get("content-type") === "application/wasm"
    ? WebAssembly.compileStreaming(response)
    : WebAssembly.compile(await response.arrayBuffer());
}

async function load(name: string): Promise<WebAssembly.Module> {
  try {
    return await compile(assetUrl(`${name}.wasm`));
  } catch (cause) {
    const code = cause instanceof WebAssembly.CompileError ? "unsupported" : "network";
    throw new DeeptileError(code, `could not load ${name}.wasm (${messageOf(cause)}); ${ASSETS_REMEDY}`, {
      cause,
    });
  }
}

/** Compiles a module once for all workers and datasets. A failure is not remembered. */
function loadModule(name: string): Promise<WebAssembly.Module> {
  let loading = modules.get(name);
  if (!loading) {
    loading = load(name);
    modules.set(name, loading);
    loading.catch(() => modules.delete(name));
  }
  return loading;
}

export async function loadModules(names: readonly string[]): Promise<Record<string, WebAssembly.Module>> {
  const loaded = await Promise.all(names.map(loadModule));
  return Object.fromEntries(names.map((name, index) => [name, loaded[index] as WebAssembly.Module]));
}
