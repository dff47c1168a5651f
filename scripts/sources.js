// The sources of the libraries that are compiled to wasm. Each wasm/libraries/NAME stands for the Debian
// source package NAME, unpacked in a folder of that name. It is that of the machine's own release, unless the
// file has a line "# Debian suite: CODENAME".
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import { capture, isOnPath, root, step, stop } from "./run.js";

export const sourcesFolder = resolve(process.env.DEEPTILE_SOURCES ?? join(root, "build", "sources"));

/** Beside each library that we fetched: the Debian revision that it is. */
const REVISION_FILE = ".debian-revision";

export function libraryNames() {
  return readdirSync(join(root, "wasm", "libraries"));
}

function suiteOf(name) {
  const text = readFileSync(join(root, "wasm", "libraries", name, "build.cmake"), "utf8");
  return text.match(/^# Debian suite: (\w+)$/m)?.[1];
}

export function revisionOf(name) {
  const file = join(sourcesFolder, name, REVISION_FILE);
  return existsSync(file) ? readFileSync(file, "utf8").trim() : "from a local folder";
}

/** Fetches the libraries that the sources folder lacks. */
export function ensureSources(names = libraryNames()) {
  const missing = names.filter((name) => !existsSync(join(sourcesFolder, name)));
  if (missing.length === 0) return;
  if (!isOnPath("apt-get")) {
    stop(
      `The sources of these libraries are missing from ${sourcesFolder}: ${missing.join(", ")}.\n` +
        "Unpack each into a folder of that name, and name their parent folder in DEEPTILE_SOURCES.\n" +
        "docs/building.md lists the versions.",
    );
  }
  step("Fetching library sources from Debian");
  const work = join(sourcesFolder, ".apt");
  for (const suite of new Set(missing.map(suiteOf))) {
    const aptOptions = privateAptState(work, suite);
    for (const name of missing.filter((name) => suiteOf(name) === suite))
      console.log(`${name} ${fetchSource(name, work, aptOptions)}`);
  }
  rmSync(work, { recursive: true });
}

/** The machine's own Debian archives as deb-src entries, in a state that leaves the machine's alone. */
function privateAptState(work, suite) {
  rmSync(work, { recursive: true, force: true });
  for (const folder of ["lists/partial", "cache/archives/partial", "parts"]) {
    mkdirSync(join(work, folder), { recursive: true });
  }
  for (const file of machineSourceLists()) {
    const text = readFileSync(file, "utf8")
      .replace(/^deb-src\s.*$/gm, "")
      .replace(/^deb(?=\s)/gm, "deb-src")
      .replace(/^Types:.*$/gm, "Types: deb-src");
    writeFileSync(join(work, "parts", basename(file)), suite ? forSuite(text, suite) : text);
  }
  const options = [
    "Dir::Etc::SourceList=/dev/null",
    `Dir::Etc::SourceParts=${join(work, "parts")}`,
    `Dir::State::Lists=${join(work, "lists")}`,
    `Dir::Cache=${join(work, "cache")}`,
    "Acquire::Retries=2",
  ].flatMap((option) => ["-o", option]);
  // An archive that has no sources, or is out of reach, fails the update but not the others' lists.
  const { errors } = capture("apt-get", [...options, "update"]);
  if (!readdirSync(join(work, "lists")).some((name) => name.includes("Sources"))) {
    stop(`apt could not list any source packages:\n${errors}`);
  }
  return options;
}

/** The same mirrors, asked for another release and its updates. */
function forSuite(sourceList, suite) {
  const own = readFileSync("/etc/os-release", "utf8").match(/^VERSION_CODENAME=(\w+)$/m)?.[1];
  return sourceList.replace(new RegExp(`(?<=\\s)(${own}|(old)*stable)(?=[\\s-]|$)`, "g"), suite);
}

function machineSourceLists() {
  const parts = "/etc/apt/sources.list.d";
  const files = existsSync(parts) ? readdirSync(parts).map((name) => join(parts, name)) : [];
  return ["/etc/apt/sources.list", ...files].filter(
    (file) => /\.(list|sources)$/.test(file) && existsSync(file),
  );
}

function listedRevisions(name, aptOptions) {
  const { output } = capture("apt-cache", [...aptOptions, "showsrc", "--only-source", name]);
  const revisions = new Set([...output.matchAll(/^Version: (\S+)$/gm)].map((match) => match[1]));
  // The builds in wasm/libraries are written for the release's own versions, and a backport is a later one.
  return [...revisions]
    .filter((revision) => !revision.includes("~bpo"))
    .sort((a, b) => (capture("dpkg", ["--compare-versions", a, "gt", b]).ok ? -1 : 1));
}

/**
 * A mirror may list a revision and lack its files. Takes the newest that downloads whole or, failing that,
 * the upstream tarball alone, and says which.
 */
function fetchSource(name, work, aptOptions) {
  const revisions = listedRevisions(name, aptOptions);
  const download = join(work, "download");
  let lastErrors = "apt lists no such source package";
  for (const tarOnly of [false, true]) {
    for (const revision of revisions) {
      rmSync(download, { recursive: true, force: true });
      mkdirSync(download);
      const flags = ["--only-source", ...(tarOnly ? ["--tar-only"] : [])];
      const fetched = capture("apt-get", [...aptOptions, "source", ...flags, `${name}=${revision}`], {
        cwd: download,
      });
      lastErrors = fetched.errors;
      // With --tar-only apt asks for Debian's tarball too, and fails without it, but keeps what it verified.
      const unpacked = tarOnly ? unpackUpstream(download) : fetched.ok && onlyFolderIn(download);
      if (!unpacked) continue;
      const description = tarOnly ? `${revision}, upstream tarball without Debian's patches` : revision;
      writeFileSync(join(unpacked, REVISION_FILE), `${description}\n`);
      renameSync(unpacked, join(sourcesFolder, name));
      return description;
    }
  }
  return stop(`Could not fetch the sources of ${name}:\n${lastErrors}`);
}

function unpackUpstream(download) {
  const tarball = readdirSync(download).find((file) => /\.orig\.tar\.\w+$/.test(file));
  return tarball && capture("tar", ["-xf", tarball], { cwd: download }).ok && onlyFolderIn(download);
}

function onlyFolderIn(folder) {
  const found = readdirSync(folder, { withFileTypes: true }).find((entry) => entry.isDirectory());
  return found && join(folder, found.name);
}
