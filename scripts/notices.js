// The licences of all that is compiled into the wasm modules, as the package must carry them.
import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { basename, join } from "node:path";
import { capture, stop } from "./run.js";
import { fetchedRelease, manifest, sourcesFolder } from "./sources.js";

const LICENCE_FILE = /^(licen[cs]es?|copying|copyright|notice|patents|readme\.ijg)(\.md|\.txt)?$/i;

const INTRODUCTION = `Third-party notices

deeptile's wasm modules contain the libraries below, built from the Debian source revisions that are named.
c-blosc, expat, libdeflate, libjpeg-turbo, libzstd and OpenJPEG are altered as they are built, by the files in
deeptile's wasm/libraries.
This software is based in part on the work of the Independent JPEG Group.

The colormaps are sampled from Matplotlib's tables: viridis, magma, inferno and plasma by Nathaniel Smith, Stéfan
van der Walt and Eric Firing (CC0); cividis by Jamie Nuñez, Christopher Anderton and Ryan Renslow; and turbo by
Anton Mikhailov, Google LLC (Apache License 2.0, whose text is given with lerc below).`;

/** Upstream's own files where there are any, and else Debian's summary of them. */
function licenceFiles(folder) {
  const inside = (place) => (existsSync(place) ? readdirSync(place).map((name) => join(place, name)) : []);
  const own = [...inside(folder), ...inside(join(folder, "lib"))]
    .filter((path) => LICENCE_FILE.test(basename(path)))
    .flatMap((path) => (statSync(path).isFile() ? [path] : inside(path)));
  return own.length > 0 ? own : [join(folder, "debian", "copyright")].filter(existsSync);
}

function section(title, files) {
  if (files.length === 0) stop(`No licence text was found for ${title}, and the package must carry it.`);
  const rule = "=".repeat(100);
  return [rule, title, rule, ...files.map((file) => `\n${readFileSync(file, "utf8").trim()}`)].join("\n");
}

export function thirdPartyNotices() {
  const emscripten = capture("em-config", ["EMSCRIPTEN_ROOT"]).output.trim();
  const inEmscripten = (...paths) => paths.map((path) => join(emscripten, path)).filter(existsSync);
  const runtime = inEmscripten("LICENSE", "system/lib/libc/musl/COPYRIGHT", "system/lib/libcxx/LICENSE.TXT");
  const sections = [
    ...Object.keys(manifest).map((name) =>
      section(
        `${name} ${fetchedRelease(name) ?? "from a local folder"}`,
        licenceFiles(join(sourcesFolder, name)),
      ),
    ),
    section(
      "Emscripten's runtime libraries: musl, dlmalloc, compiler-rt and libc++",
      existsSync("/usr/share/doc/emscripten/copyright") ? ["/usr/share/doc/emscripten/copyright"] : runtime,
    ),
  ];
  return `${[INTRODUCTION, ...sections].join("\n\n")}\n`;
}
