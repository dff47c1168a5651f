// `npm run examples` serves these pages, with the demo's samples beside them.
import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";

const inProject = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));

/** A site would copy the file: a service worker serves only the pages in its own folder and below. */
const serviceWorker = {
  name: "service-worker",
  configureServer(server) {
    server.middlewares.use("/sw.js", (_, response) => {
      response.setHeader("content-type", "text/javascript");
      response.end(readFileSync(inProject("dist/service-worker.js")));
    });
  },
};

export default {
  root: inProject("demo/examples"),
  publicDir: inProject("build/samples"),
  cacheDir: inProject("build/vite"),
  appType: "mpa",
  plugins: [serviceWorker],
  resolve: {
    alias: {
      "maplibre-gl": inProject("tests/tools/node_modules/maplibre-gl"),
      mirador: inProject("tests/tools/node_modules/mirador/dist/mirador.min.js"),
    },
  },
  // MapLibre looks for its worker beside itself.
  optimizeDeps: { exclude: ["maplibre-gl"] },
  server: { host: "127.0.0.1", fs: { allow: [inProject("")] } },
};
