// Turns the TypeScript and the wasm modules into dist/.
import { chmodSync, cpSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { build } from "esbuild";
import { wasmFolder } from "./cmake.js";
import { coreFacts } from "./core-facts.js";
import { thirdPartyNotices } from "./notices.js";
import { npmTool, quietly, root } from "./run.js";

export const dist = join(root, "dist");

/** Each becomes one file, which imports the others and the viewers instead of holding copies of them. */
const ENTRIES = {
  "index.js": "js/index.ts",
  "worker.js": "js/worker/main.ts",
  "persist.js": "js/bytes/persist/keeper.ts",
  "openlayers.js": "js/adapters/openlayers.ts",
  "leaflet.js": "js/adapters/leaflet.ts",
  "leaflet-node.js": "js/adapters/leaflet-node.ts",
  "openseadragon.js": "js/adapters/openseadragon.ts",
  "viv.js": "js/adapters/viv.ts",
  "maplibre.js": "js/adapters/maplibre/maplibre.ts",
  "urls.js": "js/adapters/urls/urls.ts",
  "service-worker.js": "js/adapters/urls/service-worker.ts",
  "viewer.js": "js/viewer/viewer.ts",
  "cli.js": "js/cli/main.ts",
};

const linkEntries = {
  name: "link-entries",
  setup(builder) {
    builder.onResolve({ filter: /^\..*\.js$/ }, ({ path, importer, kind }) => {
      const source = resolve(dirname(importer), path).replace(/\.js$/, ".ts");
      const entry = Object.keys(ENTRIES).find((name) => join(root, ENTRIES[name]) === source);
      return entry && kind !== "entry-point" ? { path: `./${entry}`, external: true } : undefined;
    });
  },
};

/** Bundles with the project's settings. Minifying drops the comments that keep users' bundlers from Node's modules. */
export async function bundleFile(entry, outfile, options) {
  const result = await build({
    absWorkingDir: root,
    entryPoints: [entry],
    outfile,
    bundle: true,
    format: "esm",
    target: "es2022",
    minify: true,
    define: coreFacts(),
    loader: { ".css": "text" },
    write: false,
    metafile: true,
    ...options,
  });
  for (const { path, text } of result.outputFiles) {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(
      path,
      text.replace(/\bimport\((?=\["node",)/g, "import(/* webpackIgnore: true */ /* @vite-ignore */ "),
    );
  }
  return result.metafile;
}

export async function bundle() {
  rmSync(dist, { recursive: true, force: true });
  // The build folder may still have modules that are no longer made.
  const named = readFileSync(join(root, "js", "pool", "bundled-urls.ts"), "utf8").match(
    /(?<="\.\/)[\w-]+\.wasm/g,
  );
  for (const file of named) cpSync(join(wasmFolder, "out", file), join(dist, file));
  await Promise.all(
    Object.entries(ENTRIES).map(([name, source]) =>
      bundleFile(source, join(dist, name), {
        packages: "external",
        plugins: [linkEntries],
        ...(name === "cli.js" && { platform: "node", minify: false }),
        ...(name === "service-worker.js" && { format: "iife" }),
      }),
    ),
  );
  chmodSync(join(dist, "cli.js"), 0o755);
  writeFileSync(join(dist, "THIRD-PARTY-NOTICES.txt"), thirdPartyNotices());
  quietly("Bundling the package, with its types", npmTool("tsc"), ["--noCheck"]);
}
