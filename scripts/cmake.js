// Configuring and running the CMake builds.
import { existsSync, readFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { delimiter, dirname, join } from "node:path";
import { capture, quietly, root } from "./run.js";
import { ensureSources, sourcesFolder } from "./sources.js";

export const wasmFolder = join(root, "build", "wasm");
export const nativeFolder = join(root, "build", "native");

const COMMON_OPTIONS = ["-S", ".", "-G", "Ninja", "-DDEEPTILE_TESTS=ON"];

/** A newer compiler's warnings must not stop someone who only wants to use the package. */
const isStrict = !["start", "prepare", "examples"].includes(process.env.npm_lifecycle_event);
if (isStrict) COMMON_OPTIONS.push("-DDEEPTILE_WERROR=ON");

function isConfigured(folder) {
  if (!existsSync(join(folder, "build.ninja"))) return false;
  return (
    !isStrict || readFileSync(join(folder, "CMakeCache.txt"), "utf8").includes("DEEPTILE_WERROR:BOOL=ON")
  );
}

/** Debian's emscripten needs Debian's acorn, which a Node from elsewhere does not look for. */
function emscriptenEnvironment() {
  const acorn = capture("dpkg", ["-L", "node-acorn"]).output.match(/^.*\/acorn\/package\.json$/m)?.[0];
  const folders = [process.env.NODE_PATH, acorn && dirname(dirname(acorn))].filter(Boolean);
  // emcc starts Python for every file, and a version manager's shim doubles the time that takes.
  const python = acorn ? { EMSDK_PYTHON: "/usr/bin/python3" } : {};
  return { ...python, ...process.env, NODE_PATH: folders.join(delimiter) };
}

function build(title, folder, targets, env) {
  const selection = targets.length > 0 ? ["--target", ...targets] : [];
  quietly(title, "cmake", ["--build", folder, "--parallel", String(availableParallelism()), ...selection], {
    env,
  });
}

/** Builds the wasm modules, or the named targets. */
export function buildWasm(targets = ["modules"], title = "Building the wasm modules") {
  ensureSources();
  const env = emscriptenEnvironment();
  if (!isConfigured(wasmFolder)) {
    const options = ["-DCMAKE_BUILD_TYPE=Release", `-DDEEPTILE_SOURCES=${sourcesFolder}`];
    quietly(
      "Configuring the wasm build",
      "emcmake",
      ["cmake", ...COMMON_OPTIONS, "-B", wasmFolder, ...options],
      { env },
    );
  }
  build(title, wasmFolder, targets, env);
}

export function configureNative() {
  if (isConfigured(nativeFolder)) return;
  const options = ["-DCMAKE_C_COMPILER=clang", "-DCMAKE_CXX_COMPILER=clang++", "-DDEEPTILE_SANITIZE=ON"];
  quietly("Configuring the native build", "cmake", [...COMMON_OPTIONS, "-B", nativeFolder, ...options]);
}

/** Builds the core, its tests and its fuzz targets under ASan and UBSan, or the named targets. */
export function buildNative(targets = []) {
  configureNative();
  build("Building the native core with sanitizers", nativeFolder, targets, process.env);
}
