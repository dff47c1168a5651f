// The browser and the servers that the sections share.
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { build } from "esbuild";
import { root } from "../../scripts/run.js";
import { launchBrowser } from "../support/browser.js";
import { startNginx } from "../support/nginx.js";
import { startStaticServer } from "../support/static-server.js";
import { benchFolder, fixture, fixturesFolder } from "./fixtures.js";
import { untilIdle } from "./machine.js";

export const REMOTE_LINK = { latencyMs: 40, bytesPerSecond: 100e6 / 8 };

const pageFolder = join(benchFolder, "page");
const packageFile = (name, from = import.meta.url) => createRequire(from).resolve(name);

/** Only an isolated page has a clock that is finer than a tenth of a millisecond. */
const ISOLATION = {
  "cross-origin-opener-policy": "same-origin",
  "cross-origin-embedder-policy": "require-corp",
};

/** The peers name some of Node's modules, in branches that a browser never takes. */
const withoutNode = {
  name: "without-node",
  setup(builder) {
    builder.onResolve({ filter: /^(fs|path)$/ }, ({ path }) => ({ path, namespace: "empty" }));
    builder.onLoad({ filter: /./, namespace: "empty" }, () => ({ contents: "module.exports = {};" }));
  },
};

function bundlePage() {
  const vivLoaders = join(root, "node_modules", "@vivjs", "loaders", "package.json");
  return build({
    entryPoints: ["main", "task-worker", "viv-worker"].map((name) =>
      join(root, "tests/bench/page", `${name}.js`),
    ),
    outdir: pageFolder,
    bundle: true,
    splitting: true,
    format: "esm",
    ignoreAnnotations: true,
    external: ["/dist/*"],
    plugins: [withoutNode],
    alias: {
      "geotiff-of-viv": join(dirname(packageFile("geotiff", vivLoaders)), "../dist-module/geotiff.js"),
    },
    logLevel: "error",
  });
}

/** The longest task that the page's main thread ran between its marks "start" and "end". */
function longestTask({ traceEvents }) {
  const [start, end] = ["start", "end"].map((mark) =>
    traceEvents.find(({ name }) => name === `bench-${mark}`),
  );
  const tasks = traceEvents.filter(
    ({ name, pid, tid, ts, dur }) =>
      name === "RunTask" && pid === start.pid && tid === start.tid && ts + dur >= start.ts && ts <= end.ts,
  );
  if (tasks.length === 0) throw new Error("the trace holds no task of the page");
  const longest = (field) => tasks.reduce((most, task) => Math.max(most, task[field] ?? 0), 0) / 1000;
  return { taskMs: longest("dur"), taskCpuMs: longest("tdur") };
}

export async function openLaboratory() {
  await bundlePage();
  const openjpeg = dirname(packageFile("@cornerstonejs/codec-openjpeg"));
  const local = await startStaticServer({
    root: fixturesFolder,
    mounts: { "/dist": join(root, "dist"), "/page": pageFolder, "/openjpeg": openjpeg },
    files: {
      "/index.html": '<!doctype html><input type="file"><script type="module" src="/page/main.js"></script>',
    },
    headers: ISOLATION,
  });
  const remote = await startStaticServer({ root: fixturesFolder, ...REMOTE_LINK });
  // A server in Node would take a fifth of the processor time that the readers compete for.
  const nginx = await startNginx({ root: fixturesFolder });
  // With network events on, the browser would copy every reply to this script.
  const browser = await launchBrowser({ networkEnabled: false });

  return {
    browser,
    local,
    remote,
    nginx,

    /** A fixture's address on one of the servers. */
    urlOf(name, server = local) {
      fixture(name);
      return `${server.url}/${name}`;
    },

    /** Gives `work` a new page: `call(name, ...args)` runs a function of page/main.js there. */
    async withPage(work) {
      const page = await browser.newPage();
      const call = (...all) => page.evaluate((name, ...args) => bench[name](...args), ...all);
      try {
        await page.goto(`${local.url}/`);
        await untilIdle();
        return await work({ page, call });
      } finally {
        await page.close();
      }
    },

    /** What `work` gives, with the longest main-thread task meanwhile. */
    async traced(page, work) {
      await page.tracing.start({
        categories: ["-*", "disabled-by-default-devtools.timeline", "blink.user_timing"],
      });
      await page.evaluate(() => void performance.mark("bench-start"));
      const result = await work();
      await page.evaluate(() => void performance.mark("bench-end"));
      return { ...result, ...longestTask(JSON.parse(Buffer.from(await page.tracing.stop()))) };
    },

    close: () => Promise.all([browser.close(), local.close(), remote.close(), nginx.close()]),
  };
}
