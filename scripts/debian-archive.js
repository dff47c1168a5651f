// The source packages of one Debian suite, through apt and the machine's own mirror.
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { capture, stop } from "./run.js";

export const isNewer = (a, b) => capture("dpkg", ["--compare-versions", a, "gt", b]).ok;

/** Keeps apt's state in the new folder `work`, and leaves the machine's alone. */
export function openArchive(suite, work) {
  for (const folder of ["lists/partial", "cache/archives/partial", "parts"]) {
    mkdirSync(join(work, folder), { recursive: true });
  }
  for (const [name, text] of sourceListsFor(suite)) writeFileSync(join(work, "parts", name), text);
  const options = [
    "Dir::Etc::SourceList=/dev/null",
    `Dir::Etc::SourceParts=${join(work, "parts")}`,
    `Dir::State::Lists=${join(work, "lists")}`,
    "Dir::State::Status=/dev/null",
    `Dir::Cache=${join(work, "cache")}`,
    "Dir::Cache::pkgcache=packages.bin",
    "Acquire::Retries=2",
  ].flatMap((option) => ["-o", option]);
  // An archive that has no sources, or is out of reach, fails the update but not the others' lists.
  const { errors } = capture("apt-get", [...options, "update"]);
  if (!readdirSync(join(work, "lists")).some((name) => name.includes("Sources"))) {
    stop(`apt could not list the source packages of Debian ${suite}:\n${errors}`);
  }
  let downloads = 0;

  return {
    /** For each of `names`, the revisions that are listed, newest first, without backports. */
    revisionsOf(names) {
      const { output } = capture("apt-cache", [...options, "madison", ...names]);
      const rows = output.split("\n").map((line) => line.split("|").map((cell) => cell.trim()));
      const listed = (name) =>
        [...new Set(rows.filter((row) => row[0] === name).map((row) => row[1]))]
          .filter((revision) => !revision.includes("~bpo"))
          .sort((a, b) => (isNewer(a, b) ? -1 : 1));
      return Object.fromEntries(names.map((name) => [name, listed(name)]));
    },

    /** A mirror may list a revision and lack some of its files: `files` are those that apt got and verified. */
    download(name, revision, ...flags) {
      const folder = join(work, `download-${downloads++}`);
      mkdirSync(folder);
      const request = ["source", "--only-source", "--download-only", ...flags, `${name}=${revision}`];
      const { ok, errors } = capture("apt-get", [...options, ...request], { cwd: folder });
      return { ok, errors, files: readdirSync(folder).map((file) => join(folder, file)) };
    },
  };
}

/** The machine's entries for its own release, as `[file name, text]`, asking for the sources of `suite`. */
function sourceListsFor(suite) {
  const own = readFileSync("/etc/os-release", "utf8").match(/^VERSION_CODENAME=(\w+)$/m)?.[1];
  const release = new RegExp(`(?<=\\s)(${own}|(old)*stable)(?=[\\s-]|$)`, "g");
  const lists = machineSourceLists().map((file) => {
    const separator = file.endsWith(".sources") ? "\n\n" : "\n";
    const entries = readFileSync(file, "utf8")
      .replace(/^(#|deb-src\s).*\n?/gm, "")
      .replace(/^deb(?=\s)/gm, "deb-src")
      .replace(/^Types:.*$/gm, "Types: deb-src")
      .split(separator)
      .filter((entry) => entry.match(release));
    return [basename(file), `${entries.join(separator).replace(release, suite)}\n`];
  });
  if (lists.some(([, text]) => text.includes(`${suite}-security`))) return lists;
  // A minimal system lists no security archive. Mirrors keep it beside the main one.
  const asSecurity = (text) =>
    text
      .replace(/\/debian\/?(?=\s)/g, "/debian-security")
      .replace(new RegExp(`(?<=\\s)${suite}(?=\\s)`, "g"), "$&-security");
  return [...lists, ...lists.map(([name, text]) => [`security-${name}`, asSecurity(text)])];
}

function machineSourceLists() {
  const settings = ["list", "Dir::Etc::SourceList/f", "parts", "Dir::Etc::SourceParts/d"];
  const [list, parts] = capture("apt-config", ["shell", ...settings]).output.match(/(?<==').*(?=')/g);
  const files = existsSync(parts) ? readdirSync(parts).map((name) => join(parts, name)) : [];
  return [list, ...files].filter((file) => /\.(list|sources)$/.test(file) && existsSync(file));
}
