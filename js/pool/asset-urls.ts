/** Where the files that ship beside the JavaScript are: the worker script and the wasm modules. */
import { DeeptileError } from "../base/errors.js";
import { isServer, nodeModule } from "../base/platform.js";
import { bundledUrls } from "./bundled-urls.js";

export const ASSETS_REMEDY =
  "serve the package's worker.js and *.wasm, and name their folder with configure({ assetsUrl }); " +
  "a Content-Security-Policy must allow 'wasm-unsafe-eval' and the worker";

let assetsFolder: URL | undefined;

function pageUrl(): string | undefined {
  return globalThis.document?.baseURI ?? globalThis.location?.href;
}

/**
 * Settings for all datasets; call it before the first `open`.
 * `assetsUrl` is the folder that serves the package's `worker.js` and `*.wasm`, for bundlers that do not copy them.
 * Node heeds only a `file:` URL, so the same call may run on a server that renders the page.
 */
export function configure({ assetsUrl }: { assetsUrl?: string | URL }): void {
  if (assetsUrl === undefined) return;
  let folder: URL;
  try {
    folder = new URL(assetsUrl, isServer() ? "http://page.invalid" : pageUrl());
  } catch (cause) {
    throw new DeeptileError("argument", `assetsUrl is not a URL: ${assetsUrl}`, { cause });
  }
  if (!folder.pathname.endsWith("/")) folder.pathname += "/";
  if (folder.protocol === "file:" || !isServer()) assetsFolder = folder;
}

export async function assetUrl(file: string): Promise<URL> {
  if (assetsFolder) return new URL(file, assetsFolder);
  // A bundler may give a stand-in for a URL, whose address is relative.
  const address = bundledUrls()[file]?.href;
  if (!address) throw new Error(`there is no ${file}`);
  if (!isServer()) return new URL(address, pageUrl());
  return address.startsWith("file:") ? new URL(address) : onServer(file, address);
}

/**
 * Next.js gives its server the address that a page would use. With webpack the server has a copy near its bundle,
 * which is also deployed with it; Turbopack makes none, and leaves the installed package.
 */
async function onServer(file: string, address: string): Promise<URL> {
  const [fs, path, url] = await Promise.all([
    nodeModule("fs/promises"),
    nodeModule("path"),
    nodeModule("url"),
  ]);
  const around = (folder: string): string[] =>
    folder === path.dirname(folder) ? [folder] : [folder, ...around(path.dirname(folder))];
  const copy = address.replace(/^.*\/_next\/|\?.*/g, "");
  const bundleFolders = typeof __dirname === "string" ? around(__dirname) : [];
  const projectFolders = [process.cwd(), process.argv[1] ?? "."].flatMap(around);
  for (const candidate of [
    ...bundleFolders.flatMap((folder) => [`${folder}/${copy}`, `${folder}/chunks/${copy}`]),
    ...projectFolders.map((folder) => `${folder}/node_modules/deeptile/dist/${file}`),
  ]) {
    if (await fs.stat(candidate).catch(() => false)) return url.pathToFileURL(candidate);
  }
  throw new Error(`the server has neither ${address} nor the installed package`);
}
