// usage: npm test               everything
//        npm test -- STAGE...   only those stages, after the build
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { buildNative, buildWasm, nativeFolder, wasmFolder } from "./cmake.js";
import { npmTool, root, run, step, stop } from "./run.js";
import { drawSamples } from "./samples.js";
import { EVERYTHING, installTestTools, setUp } from "./setup.js";

function runTests(title, folder, env = {}, pattern = /./) {
  step(title);
  const files = readdirSync(join(root, folder)).filter(
    (name) => name.endsWith(".test.js") && pattern.test(name),
  );
  const options = ["--test", "--test-reporter=spec", "--test-concurrency=2"];
  run(process.execPath, [...options, ...files.map((name) => join(folder, name))], {
    env: { ...process.env, ...env },
  });
}

function runCoreTests(folder) {
  run("ctest", ["--test-dir", folder, "--output-on-failure", "--no-tests=error", "--parallel", "2"]);
}

const STAGES = {
  lint() {
    step("Checking types");
    run(npmTool("tsc"), ["--noEmit"]);
    run(process.execPath, ["scripts/lint.js"]);
  },
  core() {
    buildNative();
    runCoreTests(nativeFolder);
    buildWasm(["all"]);
    runCoreTests(wasmFolder);
  },
  fuzz: () => run(process.execPath, ["scripts/fuzz.js"]),
  api: () => runTests("The API in Node", "tests/api"),
  chromium: () => inBrowser("chromium"),
  firefox: () => inBrowser("firefox"),
  // What is drawn. Files and hosts are left out: Safari has other code for them than this port.
  webkit: () => inBrowser("webkit", /^(adapters|assets|pages|render|viewer-picture|viewer-zarr)\./),
  package: () => runTests("The package", "tests/package"),
};

function inBrowser(name, pattern) {
  drawSamples();
  runTests(`The browser tests in ${name}`, "tests/browser", { DEEPTILE_BROWSER: name }, pattern);
}

const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(STAGES);
const unknown = chosen.find((name) => !Object.hasOwn(STAGES, name));
if (unknown) stop(`There is no stage "${unknown}". The stages are ${Object.keys(STAGES).join(", ")}.`);

const seconds = {};
function timed(name, work) {
  const start = performance.now();
  work();
  seconds[name] = Math.round((performance.now() - start) / 1000);
}

timed("set-up", () => {
  setUp(...EVERYTHING);
  installTestTools();
});
timed("build", () => run(process.execPath, ["scripts/build.js"]));
for (const name of chosen) timed(name, STAGES[name]);
step(
  `All passed: ${Object.entries(seconds)
    .map(([name, count]) => `${name} ${count} s`)
    .join(", ")}`,
);
