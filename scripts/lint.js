// usage: npm run lint            checks everything
//        npm run lint -- FILE... formats those files, then checks them
import { spawn } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { join, relative, resolve } from "node:path";
import { configureNative, nativeFolder, wasmFolder } from "./cmake.js";
import { projectLayerFaults } from "./layers.js";
import { capture, failuresOf, npmTool, root, run, step, stop } from "./run.js";
import { setUp } from "./setup.js";

const named = process.argv.slice(2).map((file) => relative(root, resolve(file)));
const files = named.length > 0 ? named : projectFiles();
const cFiles = files.filter((file) => /\.(c|h|cpp)$/.test(file));
const webFiles = files.filter(
  (file) => /\.(js|ts|json|css|html)$/.test(file) && file !== "package-lock.json",
);

function projectFiles() {
  const listed = capture("git", ["ls-files", "-z", "--cached", "--others", "--exclude-standard"]).output;
  return listed.split("\0").filter((file) => file && existsSync(join(root, file)));
}

/** How each C file is compiled: natively where it is, so that clang-tidy needs no more than its own headers. */
function compileCommands() {
  const commands = new Map();
  for (const folder of [wasmFolder, nativeFolder]) {
    const database = join(folder, "compile_commands.json");
    for (const entry of existsSync(database) ? JSON.parse(readFileSync(database, "utf8")) : []) {
      commands.set(relative(root, entry.file), { ...entry, isWasm: folder === wasmFolder });
    }
  }
  return commands;
}

function tidyArguments(file, entry) {
  if (!entry) return ["--", "-std=gnu11", "-Isrc"];
  if (!entry.isWasm) return ["-p", nativeFolder];
  const flags =
    entry.command.match(/(?<= )(-I\S+|-isystem \S+|-D\S+|-m(?:simd128|bulk-memory)|-std=\S+)/g) ?? [];
  const sysroot = join(capture("em-config", ["CACHE"]).output.trim(), "sysroot");
  const target = ["--target=wasm32-unknown-emscripten", `--sysroot=${sysroot}`];
  const unquoted = flags.flatMap((flag) => flag.replaceAll('\\"', '"').split(/(?<=^-isystem) /));
  return ["--", ...target, ...unquoted, ...(file.endsWith(".c") ? [] : ["-xc++"])];
}

function tidy(file, entry) {
  return new Promise((done) => {
    const child = spawn("clang-tidy", ["--quiet", file, ...tidyArguments(file, entry)], { cwd: root });
    let output = "";
    for (const stream of [child.stdout, child.stderr]) stream.on("data", (text) => (output += text));
    child.on("close", (code) => {
      if (code !== 0) console.error(output);
      done(code === 0);
    });
  });
}

async function tidyAll(sources) {
  configureNative();
  run("cmake", ["--build", nativeFolder, "--target", "build.ninja"], { stdio: "ignore" });
  const commands = compileCommands();
  const failed = await failuresOf(sources, (file) => tidy(file, commands.get(file)));
  if (failed.length > 0) stop(`clang-tidy found faults in ${failed.join(", ")}`);
  console.log(`${sources.length} files are clean`);
}

setUp("lint", "native");
step("The order of the folders");
const faults = projectLayerFaults(projectFiles());
if (faults.length > 0) stop(faults.join("\n"));
if (webFiles.length > 0) {
  step("Biome");
  run(npmTool("biome"), [
    "check",
    "--error-on-warnings",
    ...(named.length > 0 ? ["--write"] : []),
    ...webFiles,
  ]);
}
if (cFiles.length > 0) {
  step("clang-format");
  run("clang-format", [...(named.length > 0 ? ["-i"] : ["--dry-run", "--Werror"]), ...cFiles]);
  step("clang-tidy");
  await tidyAll(cFiles.filter((file) => !file.endsWith(".h")));
}
