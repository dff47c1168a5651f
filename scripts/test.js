// usage: npm test               the build, and the stages that a change most often breaks
//        npm run test:rest      the build, and all the other stages
//        npm test -- STAGE...   the build, and those stages
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join, relative } from "node:path";
import { buildNative, buildWasm, nativeFolder, wasmFolder } from "./cmake.js";
import { npmTool, quietly, root, run, step, stop } from "./run.js";
import { drawSamples } from "./samples.js";
import { installTestTools, setUp } from "./setup.js";

/** Many tests wait for a slow host or a browser, so more files run at once than there are cores. */
const FILES_AT_ONCE = 3;

/** Tests lie in the folder of what they test, and their names say where they run. */
function testFiles() {
  const folders = readdirSync(join(root, "tests"), { withFileTypes: true }).filter((entry) =>
    entry.isDirectory(),
  );
  return folders
    .flatMap(({ name }) => readdirSync(join(root, "tests", name)).map((file) => `tests/${name}/${file}`))
    .filter((path) => path.endsWith(".test.js"));
}

const needsBrowser = (path) => path.endsWith(".browser.test.js");
const needsPackage = (path) => path.startsWith("tests/package/");

function runTests(title, isChosen, { env = {}, atOnce = 2 } = {}) {
  step(title);
  const options = ["--test", "--test-reporter=spec", `--test-concurrency=${atOnce}`];
  const files = testFiles().filter(isChosen);
  if (files.length === 0) stop("No test file is chosen.");
  run(process.execPath, [...options, ...files], { env: { ...process.env, ...env } });
}

/** Whether a test's path has one of these folders or names. */
const among =
  (...names) =>
  (path) =>
    names.some((name) => path.split(/[/.]/).includes(name));
const allBut = (isLeftOut) => (path) => !isLeftOut(path);

const isLong = among("slow-links", "assets", "gpu", "urls", "annotations-files");

/** A file in which the browser itself crashed runs once more, whole. Any other failure counts, as does a second crash. */
function inBrowser(name, isChosen) {
  drawSamples();
  const crashList = join(root, "build", `${name}-crashes.txt`);
  writeFileSync(crashList, "");
  runTests(`The browser tests in ${name}`, (path) => needsBrowser(path) && isChosen(path), {
    env: { DEEPTILE_BROWSER: name, DEEPTILE_CRASH_LIST: crashList },
  });
  for (const crashed of readFileSync(crashList, "utf8").match(/.+/g) ?? []) {
    const file = relative(root, crashed);
    runTests(`${name} crashed in ${file}, which runs again`, (path) => path === file, {
      env: { DEEPTILE_BROWSER: name },
    });
  }
}

function runCoreTests(title, folder) {
  step(title);
  run("ctest", ["--test-dir", folder, "--output-on-failure", "--no-tests=error", "--parallel", "2"]);
}

/** `needs` are purposes for setUp. */
const FIRST_STAGES = {
  types: { needs: [], run: () => quietly("Checking types", npmTool("tsc"), ["--noEmit"]) },
  core: {
    needs: ["native"],
    run() {
      buildNative(["core_tests"]);
      runCoreTests("The core, natively", nativeFolder);
      buildWasm(["core_tests"], "Building the core's tests for wasm");
      runCoreTests("The core, in wasm", wasmFolder);
    },
  },
  api: {
    needs: ["samples", "tests"],
    run: () =>
      runTests("The API in Node", (path) => !needsBrowser(path) && !needsPackage(path), {
        atOnce: FILES_AT_ONCE,
      }),
  },
  chromium: { needs: ["samples", "tests", "chromium"], run: () => inBrowser("chromium", allBut(isLong)) },
};

const OTHER_STAGES = {
  lint: { needs: ["native", "lint"], run: () => run(process.execPath, ["scripts/lint.js"]) },
  fuzz: { needs: ["native", "samples", "tests"], run: () => run(process.execPath, ["scripts/fuzz.js"]) },
  "chromium-long": { needs: ["samples", "tests", "chromium"], run: () => inBrowser("chromium", isLong) },
  firefox: {
    needs: ["samples", "tests", "firefox"],
    // To save time, the viewer's controls are left to WebKit, and the pacing of requests to Chromium.
    run: () =>
      inBrowser(
        "firefox",
        allBut(among("annotations-drawing", "tools", "embedding", "slow-links", "lookahead")),
      ),
  },
  webkit: {
    needs: ["samples", "tests", "webkit"],
    // What is drawn. Files and hosts are left out: Safari has other code for them than this port.
    run: () => inBrowser("webkit", allBut(among("bytes", "assets", "page", "annotations-files"))),
  },
  package: {
    needs: ["native", "samples", "tests", "chromium"],
    run() {
      installTestTools();
      runTests("The package", needsPackage);
    },
  },
};

const STAGES = { ...FIRST_STAGES, ...OTHER_STAGES };
const named = process.argv.slice(2).flatMap((name) => (name === "rest" ? Object.keys(OTHER_STAGES) : name));
const chosen = named.length > 0 ? named : Object.keys(FIRST_STAGES);
const unknown = chosen.find((name) => !Object.hasOwn(STAGES, name));
if (unknown) stop(`There is no stage "${unknown}". The stages are ${Object.keys(STAGES).join(", ")}.`);

const times = [];
function timed(name, work) {
  const start = performance.now();
  work();
  times.push(`${name} ${Math.round((performance.now() - start) / 1000)} s`);
}

timed("set-up", () => setUp("wasm", ...chosen.flatMap((name) => STAGES[name].needs)));
timed("build", () => run(process.execPath, ["scripts/build.js"]));
for (const name of chosen) timed(name, STAGES[name].run);
step(`All passed: ${times.join(", ")}`);
