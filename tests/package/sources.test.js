// Fetching the libraries' sources, by the real apt from a mirror in a folder.
import assert from "node:assert/strict";
import { execFileSync, spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { after, test } from "node:test";
import { root } from "../../scripts/run.js";
import { manifest } from "../../scripts/sources.js";

const [OLDER, NEWER, LISTED_ONLY] = ["1.0-1", "1.0-1+u1", "1.0-1+u2"];
const folder = mkdtempSync(join(tmpdir(), "deeptile-mirror-"));
after(() => rmSync(folder, { recursive: true }));

function write(path, text) {
  mkdirSync(dirname(join(folder, path)), { recursive: true });
  writeFileSync(join(folder, path), text);
}
const run = (cwd, command, ...args) => execFileSync(command, args, { cwd: join(folder, cwd), stdio: "pipe" });

/** Makes the source package `sample`, in which Debian's part names the revision. */
function publish(revision, archive) {
  const signature = "A <a@example.org>";
  write("work/sample-1.0/debian/source/format", "3.0 (quilt)\n");
  write(
    "work/sample-1.0/debian/control",
    `Source: sample\nMaintainer: ${signature}\n\nPackage: sample\nArchitecture: all\n`,
  );
  write(
    "work/sample-1.0/debian/changelog",
    `sample (${revision}) unstable; urgency=low\n\n  * A.\n\n -- ${signature}  Mon, 01 Jan 2024 00:00:00 +0000\n`,
  );
  run("work", "dpkg-source", "-b", "sample-1.0");
  mkdirSync(join(folder, archive, "pool"), { recursive: true });
  const files = ["sample_1.0.orig.tar.gz", `sample_${revision}.dsc`, `sample_${revision}.debian.tar.xz`];
  run("work", "cp", ...files, join(folder, archive, "pool"));
}

function index(archive, suite) {
  write(`${archive}/dists/${suite}/main/source/Sources`, run(archive, "dpkg-scansources", "pool"));
}

write("work/sample-1.0/code.c", "upstream\n");
run("work", "tar", "--mtime=2024-01-01", "-czf", "sample_1.0.orig.tar.gz", "sample-1.0");
publish(OLDER, "debian");
publish(NEWER, "debian-security");
publish(LISTED_ONLY, "debian-security");
index("debian", "other");
index("debian-security", "other-security");
rmSync(join(folder, `debian-security/pool/sample_${LISTED_ONLY}.debian.tar.xz`));

// As on a minimal system: its own release only, and no security archive.
write("etc/sources.list", `deb [trusted=yes] copy:${folder}/debian stable main\n`);
write("apt.conf", `Dir::Etc "${folder}/etc";\nAPT::Sandbox::User "root";\n`);

const sha256 = (path) =>
  createHash("sha256")
    .update(readFileSync(join(folder, "work", path)))
    .digest("hex");
const pin = (revision) => ({ suite: "other", revision, sha256: sha256(`sample_${revision}.dsc`) });

function ensure(sources, sample) {
  const code = `import("./scripts/sources.js").then((m) => m.ensureSources(${JSON.stringify({ sample })}))`;
  const env = {
    ...process.env,
    APT_CONFIG: join(folder, "apt.conf"),
    DEEPTILE_SOURCES: join(folder, sources),
  };
  return spawnSync(process.execPath, ["-e", code], { cwd: root, env, encoding: "utf8" });
}
const revisionIn = (sources) =>
  readFileSync(join(folder, sources, "sample/debian/changelog"), "utf8").match(/\((.*?)\)/)[1];

test("the manifest names exactly the libraries that are built", () => {
  const built = readdirSync(join(root, "wasm", "libraries"), { withFileTypes: true })
    .filter((entry) => entry.isDirectory())
    .map(({ name }) => name);
  assert.deepEqual(Object.keys(manifest).sort(), built.sort());
});

test("the pinned revision is taken, once, and renewed when the manifest changes", () => {
  const { stderr } = ensure("renewed", pin(OLDER));
  assert.equal(revisionIn("renewed"), OLDER);
  assert.ok(stderr.includes(`security fixes of Debian's ${LISTED_ONLY}: the mirror lacks its files`), stderr);
  assert.equal(ensure("renewed", pin(OLDER)).stdout, "");

  ensure("renewed", pin(NEWER));
  assert.equal(revisionIn("renewed"), NEWER);
  const changed = (path) => statSync(join(folder, path)).mtimeMs;
  assert.ok(changed("renewed/sample/code.c") >= changed("apt.conf"), "the build must see the files as new");
});

test("for a revision that the mirror has dropped, the newest that downloads stands in", () => {
  const dropped = { suite: "other", revision: "0.9-1", sha256: "" };
  const { status, stderr } = ensure("dropped", dropped);
  assert.equal(status, 0, stderr);
  assert.equal(revisionIn("dropped"), NEWER);
  assert.ok(stderr.includes(`no longer has sample 0.9-1; building ${NEWER}`), stderr);
  assert.equal(ensure("dropped", dropped).stdout, "");
});

test("an upstream tarball can be pinned alone", () => {
  const release = { ...pin(LISTED_ONLY), upstreamOnly: true, sha256: sha256("sample_1.0.orig.tar.gz") };
  assert.match(ensure("bare", release).stderr, /without the security fixes/);
  assert.deepEqual(readdirSync(join(folder, "bare", "sample")).sort(), [".debian-revision", "code.c"]);
});

test("another checksum stops the build", () => {
  const { status, stderr } = ensure("altered", { ...pin(OLDER), sha256: pin(NEWER).sha256 });
  assert.equal(status, 1);
  assert.ok(stderr.includes(`has the SHA-256 ${pin(OLDER).sha256}`), stderr);
});

test("a folder that the user unpacked is left alone", () => {
  write("own/sample/code.c", "mine\n");
  assert.equal(ensure("own", pin(OLDER)).status, 0);
  assert.deepEqual(readdirSync(join(folder, "own", "sample")), ["code.c"]);
});
