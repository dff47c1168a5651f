// usage: npm run fuzz                        a short run of each target, the same every time
//        npm run fuzz -- SECONDS [NAME...]   a long one, which carries on from the last
//
// A target tests/fuzz/NAME_fuzz.c starts from the seeds and the dictionary that tests/fuzz/seeds.js writes, and
// from the inputs that once found a fault, which are kept in tests/fuzz/inputs/NAME/.
// One more, named "compare", is tests/fuzz/compare.js.
import { spawn } from "node:child_process";
import { existsSync, mkdirSync, readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { buildNative, nativeFolder } from "./cmake.js";
import { failuresOf, root, run, step, stop } from "./run.js";
import { setUp } from "./setup.js";

// Traced comparisons include addresses, and reloading goes by the clock: either would make runs differ.
const SHORT_RUN = ["-seed=1", "-runs=2000", "-use_cmp=0", "-reload=0"];
const COMPARISON = "compare";
const MEMORY_LIMIT_MB = 2048;
const SLOWEST_INPUT_SECONDS = 25;

const sources = join(root, "tests", "fuzz");
const work = join(root, "build", "fuzz");
const [seconds, ...named] = process.argv.slice(2);
const all = readdirSync(sources).flatMap((file) => file.match(/^(.*)_fuzz\.c$/)?.[1] ?? []);
const targets = named.length > 0 ? named : [COMPARISON, ...all];

/** A target's program and its arguments. */
function commandFor(name) {
  if (name === COMPARISON)
    return [process.execPath, [join(sources, "compare.js"), join(work, name), ...(seconds ? [seconds] : [])]];
  const corpus = join(work, seconds ? "found" : "short", name);
  if (!seconds) rmSync(corpus, { recursive: true, force: true });
  mkdirSync(corpus, { recursive: true });
  const dictionary = join(work, "seeds", `${name}.dict`);
  const args = [
    ...(seconds ? [`-max_total_time=${seconds}`] : SHORT_RUN),
    ...(existsSync(dictionary) ? [`-dict=${dictionary}`] : []),
    "-print_funcs=0",
    `-rss_limit_mb=${MEMORY_LIMIT_MB}`,
    `-timeout=${SLOWEST_INPUT_SECONDS}`,
    `-artifact_prefix=${join(work, name)}-`,
    ...[corpus, join(work, "seeds", name), join(sources, "inputs", name)].filter(existsSync),
  ];
  return [join(nativeFolder, `${name}_fuzz`), args];
}

function fuzz(name) {
  return new Promise((done) => {
    const child = spawn(...commandFor(name), { stdio: ["ignore", "ignore", "pipe"] });
    let log = "";
    child.stderr.on("data", (text) => (log = (log + text).slice(-20_000)));
    child.on("close", (code) => {
      console.log(code === 0 ? `${name}: ${log.match(/^(?:#\d+\s+)?DONE.*$/m)}` : `${name} failed:\n${log}`);
      done(code === 0);
    });
  });
}

setUp("native", "samples", "tests");
if (targets.includes(COMPARISON)) run(process.execPath, ["scripts/build.js"]);
buildNative(targets.map((name) => (name === COMPARISON ? "read_squares" : `${name}_fuzz`)));
step("Fuzzing");
run(process.execPath, [join(sources, "seeds.js"), join(work, "seeds")]);
const failed = await failuresOf(targets, fuzz);
if (failed.length > 0)
  stop(`Fuzzing found faults in ${failed.join(", ")}. Keep the inputs in tests/fuzz/inputs.`);
