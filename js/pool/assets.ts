/** Loading the wasm modules. */
import { DeeptileError, messageOf } from "../base/errors.js";
import { isNode, nodeModule } from "../base/platform.js";
import { ASSETS_REMEDY, assetUrl } from "./asset-urls.js";
import { patiently } from "./download.js";

const modules = new Map<string, Promise<WebAssembly.Module>>();

async function compile(url: URL): Promise<WebAssembly.Module> {
  if (url.protocol === "file:" && isNode()) {
    return WebAssembly.compile(await (await nodeModule("fs/promises")).readFile(url));
  }
  return patiently(url, async ({ signal, follow }) => {
    const response = follow(await fetch(url, { signal }));
    if (!response.ok) throw new Error(`HTTP ${response.status} from ${url}`);
    return response.headers.get("content-type") === "application/wasm"
      ? WebAssembly.compileStreaming(response)
      : WebAssembly.compile(await response.arrayBuffer());
  });
}

async function load(name: string): Promise<WebAssembly.Module> {
  try {
    return await compile(await assetUrl(`${name}.wasm`));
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

/** Whoever needs the module reports its failure. */
export function preloadModule(name: string): void {
  void loadModule(name);
}

export async function loadModules(names: readonly string[]): Promise<Record<string, WebAssembly.Module>> {
  const loaded = await Promise.all(names.map(loadModule));
  return Object.fromEntries(names.map((name, index) => [name, loaded[index] as WebAssembly.Module]));
}
