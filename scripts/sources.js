// The sources of the libraries that are compiled to wasm, each in a folder named after its Debian source package.
// docs/building.md explains the manifest.
import { createHash } from "node:crypto";
import { existsSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { isNewer, openArchive } from "./debian-archive.js";
import { capture, isOnPath, root, stop } from "./run.js";

export const sourcesFolder = resolve(process.env.DEEPTILE_SOURCES ?? join(root, "build", "sources"));

const MANIFEST_FILE = "wasm/libraries/manifest.json";
export const manifest = JSON.parse(readFileSync(join(root, MANIFEST_FILE), "utf8"));

/** Beside each library that we fetched: the release that it is. A folder without it is the user's own. */
const REVISION_FILE = ".debian-revision";
const IN_PLACE_OF = ", in place of ";

const describe = ({ revision, upstreamOnly }) =>
  upstreamOnly ? `${revision}, upstream tarball without Debian's patches` : revision;

/** What the library's folder holds, if we fetched it. */
export function fetchedRelease(name) {
  const file = join(sourcesFolder, name, REVISION_FILE);
  return existsSync(file) ? readFileSync(file, "utf8").trim() : undefined;
}

function isInPlace(name, pinned) {
  const fetched = fetchedRelease(name);
  if (fetched === undefined) return existsSync(join(sourcesFolder, name));
  return fetched.split(IN_PLACE_OF).at(-1) === describe(pinned);
}

/** Fetches the libraries that the sources folder lacks, or holds in another release. */
export function ensureSources(releases = manifest) {
  const wanted = Object.keys(releases).filter((name) => !isInPlace(name, releases[name]));
  if (wanted.length === 0) return;
  if (!isOnPath("apt-get")) {
    stop(
      `${sourcesFolder} lacks the sources of ${wanted.map((name) => `${name} ${releases[name].revision}`).join(", ")}.\n` +
        "Unpack each into a folder of its name, and name their parent folder in DEEPTILE_SOURCES.",
    );
  }
  process.stdout.write("Fetching library sources from Debian… ");
  const work = join(sourcesFolder, ".apt");
  const warnings = [];
  for (const suite of new Set(wanted.map((name) => releases[name].suite))) {
    rmSync(work, { recursive: true, force: true });
    const archive = openArchive(suite, work);
    const listed = archive.revisionsOf(wanted.filter((name) => releases[name].suite === suite));
    for (const [name, revisions] of Object.entries(listed)) {
      process.stdout.write(`${name} `);
      const library = { name, pinned: releases[name], revisions, archive };
      warnings.push(...warningsAbout(library, fetchLibrary(library)));
    }
  }
  rmSync(work, { recursive: true });
  process.stdout.write("\n");
  for (const warning of warnings) console.warn(`Warning: ${warning}`);
}

/**
 * Takes the pinned release. A mirror drops a revision once another replaces it, and then the suite's newest that
 * downloads whole stands in or, failing that, an upstream tarball. Gives the release that it took.
 */
function fetchLibrary({ name, pinned, revisions, archive }) {
  const standIns = [false, true].flatMap((upstreamOnly) =>
    revisions.map((revision) => ({ revision, upstreamOnly })),
  );
  let firstErrors;
  for (const release of [pinned, ...standIns.filter((other) => describe(other) !== describe(pinned))]) {
    const { upstreamOnly, revision, sha256 } = release;
    // With --tar-only apt asks for Debian's tarball too, and fails without it, but keeps what it verified.
    const { ok, errors, files } = archive.download(name, revision, ...(upstreamOnly ? ["--tar-only"] : []));
    firstErrors ??= errors;
    const file = files.find((path) => (upstreamOnly ? /\.orig\.tar\.\w+$/ : /\.dsc$/).test(path));
    if (!file || !(ok || upstreamOnly)) continue;
    const digest = createHash("sha256").update(readFileSync(file)).digest("hex");
    if (release === pinned && digest !== sha256)
      stop(`${name} ${revision} has the SHA-256 ${digest}, but ${MANIFEST_FILE} expects ${sha256}.`);
    const description = describe(release) + (release === pinned ? "" : IN_PLACE_OF + describe(pinned));
    install(unpack(file), name, description);
    return release;
  }
  return stop(`Could not fetch any revision of ${name} from Debian ${pinned.suite}:\n${firstErrors}`);
}

/** `file` is a tarball, or a .dsc, which holds the checksums of the tarballs beside it. */
function unpack(file) {
  const cwd = dirname(file);
  const [command, flag] = file.endsWith(".dsc") ? ["dpkg-source", "-x"] : ["tar", "-xf"];
  const { ok, errors } = capture(command, [flag, file], { cwd });
  if (!ok) stop(`Could not unpack ${file}:\n${errors}`);
  return join(cwd, readdirSync(cwd, { withFileTypes: true }).find((entry) => entry.isDirectory()).name);
}

function install(unpacked, name, description) {
  writeFileSync(join(unpacked, REVISION_FILE), `${description}\n`);
  // With their tarball's dates, the files would look older than what was built from the last release.
  capture("find", [unpacked, "-type", "f", "-exec", "touch", "{}", "+"]);
  rmSync(join(sourcesFolder, name), { recursive: true, force: true });
  renameSync(unpacked, join(sourcesFolder, name));
}

/** A stable suite gets a new revision only for security fixes and for other grave faults. */
function warningsAbout({ name, pinned, revisions: [newest], archive }, taken) {
  const warnings = [];
  if (taken !== pinned)
    warnings.push(`the mirror no longer has ${name} ${pinned.revision}; building ${describe(taken)}.`);
  if (taken.upstreamOnly || isNewer(newest, taken.revision)) {
    const outlook = archive.download(name, newest).ok
      ? `${MANIFEST_FILE} does not name it yet`
      : "the mirror lacks its files";
    warnings.push(`${name} is built without the security fixes of Debian's ${newest}: ${outlook}.`);
  }
  return warnings;
}
