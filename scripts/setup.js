// Installs what a build or the tests need and this machine lacks; where it cannot, says what to install.
import { existsSync, statSync } from "node:fs";
import { join } from "node:path";
import { capture, isOnPath, root, run, step, stop } from "./run.js";

/** Debian's packages, by what they are for. */
const PACKAGES = {
  wasm: ["emscripten", "cmake", "ninja-build", "dpkg-dev"],
  samples: [
    "python3-numpy",
    "python3-pil",
    "python3-skimage",
    "python3-tifffile",
    "python3-zarr",
    "libvips-tools",
  ],
  native: [
    "clang",
    "gcc",
    "g++",
    "cmake",
    "ninja-build",
    "pkg-config",
    "libblosc-dev",
    "libbz2-dev",
    "libcjson-dev",
    "libdeflate-dev",
    "libexpat1-dev",
    "libjpeg62-turbo-dev",
    "libjxl-dev",
    "libjxr-dev",
    "liblcms2-dev",
    "liblerc-dev",
    "liblz4-dev",
    "liblzma-dev",
    "libopenjp2-7-dev",
    "libpng-dev",
    "libtiff-dev",
    "libwebp-dev",
    "libzstd-dev",
  ],
  lint: ["clang-format", "clang-tidy"],
  browsers: ["chromium", "firefox-esr", "webkit2gtk-driver", "xvfb", "fonts-dejavu-core"],
  tests: [
    "gdal-bin",
    "git",
    "libclang-rt-dev",
    "libjpeg-turbo-progs",
    "libjxl-tools",
    "libjxr-tools",
    "liblcms2-utils",
    "libopenjp2-tools",
    "libtiff-tools",
    "nginx-light",
    "openjph-tools",
    "openslide-tools",
  ],
};

export const EVERYTHING = Object.keys(PACKAGES);

/** `purposes` are keys of PACKAGES. */
export function setUp(...purposes) {
  checkNode();
  const packages = [...new Set(purposes.flatMap((purpose) => PACKAGES[purpose]))];
  if (isOnPath("dpkg-query")) installDebianPackages(packages);
  else checkCompilers(packages);
  if (!existsSync(join(root, "node_modules", "esbuild"))) {
    step("Installing the npm packages");
    run("npm", ["ci", "--ignore-scripts", "--include=dev"]);
  }
}

/** The large npm packages that only tests need, which the root's dependencies are spared. */
export const testToolsFolder = join(root, "tests", "tools");

export function installTestTools() {
  const changedMs = (path) => statSync(join(testToolsFolder, path), { throwIfNoEntry: false })?.mtimeMs ?? 0;
  if (changedMs("node_modules/.package-lock.json") >= changedMs("package-lock.json")) return;
  step("Installing the tests' npm packages");
  run("npm", ["ci", "--ignore-scripts", "--include=dev", "--no-audit", "--loglevel=error"], {
    cwd: testToolsFolder,
  });
}

/** The development tools need more than the package does. */
function checkNode() {
  const [major, minor] = process.versions.node.split(".").map(Number);
  if (major > 22 || (major === 22 && minor >= 12) || (major === 20 && minor >= 19)) return;
  stop(`This is Node ${process.versions.node}. Install Node 20.19, 22.12 or newer from https://nodejs.org.`);
}

function installDebianPackages(packages) {
  // biome-ignore lint/suspicious/noTemplateCurlyInString: this is dpkg's own syntax
  const { output } = capture("dpkg-query", ["-W", "-f", "${Status} ${Package} ${Provides}\n"]);
  const installed = new Set(
    output.split("\n").flatMap((line) => (line.startsWith("install ok installed") ? line.split(/[ ,]/) : [])),
  );
  const missing = packages.filter((name) => !installed.has(name));
  if (missing.length === 0) return;

  const install = ["apt-get", "install", "-y", "--no-install-recommends", ...missing];
  const isRoot = process.getuid?.() === 0;
  const maySudo = !isRoot && isOnPath("sudo") && (process.stdin.isTTY || capture("sudo", ["-n", "true"]).ok);
  if (!isRoot && !maySudo)
    stop(`Some packages are missing. As root, run:\n  apt-get update && ${install.join(" ")}`);
  step(`Installing ${missing.join(" ")}`);
  const [command, ...prefix] = [...(isRoot ? [] : ["sudo"]), "env", "DEBIAN_FRONTEND=noninteractive"];
  // One archive out of reach fails the update, though the others may serve.
  capture(command, [...prefix, "apt-get", "update"], { stdio: "inherit" });
  run(command, [...prefix, ...install]);
}

function checkCompilers(packages) {
  const missing = ["emcmake", "cmake", "ninja"].filter((command) => !isOnPath(command));
  if (missing.length === 0) return;
  stop(
    `These commands are missing: ${missing.join(", ")}.\n` +
      `Install your system's equivalents of Debian's ${packages.join(" ")}.`,
  );
}
