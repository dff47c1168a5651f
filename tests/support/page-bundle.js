import { join, resolve } from "node:path";
import { build } from "esbuild";
import { root } from "../../scripts/run.js";

/** The core is served as it ships, unbundled, from /dist. */
const coreAsShipped = {
  name: "core",
  setup(builder) {
    const core = { path: "/dist/index.js", external: true };
    builder.onResolve({ filter: /^deeptile$/ }, () => core);
    builder.onResolve({ filter: /^\.\/index\.js$/ }, ({ resolveDir }) =>
      resolveDir === join(root, "dist") ? core : undefined,
    );
  },
};

/** Writes page.js and page.css into the folder that a server has at "/". Gives a page that runs them. */
export async function bundlePage(script, folder) {
  await build({
    entryPoints: [resolve(root, script)],
    outfile: join(folder, "page.js"),
    bundle: true,
    format: "esm",
    loader: { ".png": "dataurl" },
    logLevel: "error",
    plugins: [coreAsShipped],
  });
  return `<!doctype html><link rel="icon" href="data:,"><link rel="stylesheet" href="/page.css">
    <body style="margin: 0; overflow: hidden"><div id="map" style="position: fixed; inset: 0; background: black"></div>
    <script type="module" src="/page.js"></script>`;
}
