// Installs what a build or the tests need and this machine lacks; where it cannot, says what to install.
import { existsSync, statSync } from "node:fs";
import { join } from "node:path";
import { capture, isOnPath, quietly, root, run, stop } from "./run.js";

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
  chromium: ["chromium", "fonts-dejavu-core"],
  firefox: ["firefox-esr", "fonts-dejavu-core"],
  webkit: ["webkit2gtk-driver", "xvfb", "fonts-dejavu-core"],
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
    "openssl",
    "zstd",
  ],
};

/** `purposes` are keys of PACKAGES. */
export function setUp(...purposes) {
  checkNode();
  const packages = [...new Set(purposes.flatMap((purpose) => PACKAGES[purpose]))];
  if (isOnPath("dpkg-query")) installDebianPackages(packages);
  else checkCompilers(packages);
  if (!existsSync(join(root, "node_modules", "esbuild")))
    installNpmPackages("Installing the npm packages", root);
}

function installNpmPackages(title, cwd) {
  quietly(title, "npm", ["ci", "--ignore-scripts", "--include=dev", "--no-audit"], { cwd });
}

/** The large npm packages that only tests need, which the root's dependencies are spared. */
export const testToolsFolder = join(root, "tests", "tools");

export function installTestTools() {
  const changedMs = (path) => statSync(join(testToolsFolder, path), { throwIfNoEntry: false })?.mtimeMs ?? 0;
  if (changedMs("node_modules/.package-lock.json") >= changedMs("package-lock.json")) return;
  installNpmPackages("Installing the tests' npm packages", testToolsFolder);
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
  console.log(`These Debian packages are to be installed, with those that they need: ${missing.join(" ")}`);
  if (!isRoot && !maySudo())
    stop(`As root, run this, and then try again:\n  apt-get update && ${install.join(" ")}`);
  const [command, ...prefix] = [...(isRoot ? [] : ["sudo"]), "env", "DEBIAN_FRONTEND=noninteractive"];
  // One archive out of reach fails the update, though the others may serve.
  const script = 'apt-get update; "$@" -o APT::Status-Fd=1';
  quietly("Installing Debian packages", command, [...prefix, "sh", "-c", script, "sh", ...install]);
}

/** Only with the user's leave, which cannot be asked for in the middle of another project's `npm install`. */
function maySudo() {
  if (!isOnPath("sudo")) return false;
  if (process.env.DEEPTILE_SUDO !== "yes") {
    if (!process.stdin.isTTY || process.env.npm_lifecycle_event === "prepare") return false;
    const question = 'printf "Install them through sudo? [y/N] "; read answer; echo "$answer" | grep -qi ^y';
    if (!capture("sh", ["-c", question], { stdio: "inherit" }).ok) return false;
  }
  // The password is asked for now, and not beneath a line of progress.
  run("sudo", ["true"]);
  return true;
}

function checkCompilers(packages) {
  const missing = ["emcmake", "cmake", "ninja"].filter((command) => !isOnPath(command));
  if (missing.length === 0) return;
  stop(
    `These commands are missing: ${missing.join(", ")}.\n` +
      `Install your system's equivalents of Debian's ${packages.join(" ")}.`,
  );
}
