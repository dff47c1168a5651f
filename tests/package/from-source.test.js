// The two ways to get deeptile from its sources: npm with a git URL, and cmake --install.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { root } from "../../scripts/run.js";
import { sourcesFolder } from "../../scripts/sources.js";
import { HEIGHT, pictureAsZif, WIDTH, wave } from "../support/map-pictures.js";
import { readmeExample } from "../support/readme.js";

const FIRST_PIXEL = [0, 1, 2].map((band) => Math.round(wave(band, 0.5, 0.5)));

function run(cwd, command, args, env = {}) {
  const options = {
    cwd,
    encoding: "utf8",
    env: { ...process.env, ...env },
    stdio: "pipe",
    maxBuffer: 2 ** 28,
  };
  return execFileSync(command, args, options);
}

function folderWithSlide(t) {
  const folder = mkdtempSync(join(tmpdir(), "deeptile-source-"));
  t.after(() => rmSync(folder, { recursive: true }));
  writeFileSync(join(folder, "slide.zif"), pictureAsZif());
  return folder;
}

test("npm install from a git URL builds the package", (t) => {
  const app = folderWithSlide(t);
  // A repository of the working tree, so that what is not yet committed is tested too.
  const repository = join(app, "repository");
  mkdirSync(repository);
  const listed = run(root, "git", ["ls-files", "-z", "--cached", "--others", "--exclude-standard"]).split(
    "\0",
  );
  for (const file of listed.filter((file) => file && existsSync(join(root, file)))) {
    cpSync(join(root, file), join(repository, file));
  }
  const identity = [
    "-c",
    "user.name=test",
    "-c",
    "user.email=test@example.org",
    "-c",
    "commit.gpgsign=false",
  ];
  for (const args of [["init"], ["add", "."], [...identity, "commit", "-m", "Test"]])
    run(repository, "git", args);

  writeFileSync(join(app, "package.json"), '{ "type": "module", "private": true }');
  const url = `git+${pathToFileURL(repository)}`;
  run(app, "npm", ["install", "--prefer-offline", "--no-audit", url], { DEEPTILE_SOURCES: sourcesFolder });
  writeFileSync(join(app, "main.js"), readmeExample("readRegion"));
  assert.equal(run(app, process.execPath, ["main.js"]), `${WIDTH} ${HEIGHT} ${FIRST_PIXEL.join(" ")}\n`);
});

test("cmake --install gives a library, its header and an example that reads a tile", (t) => {
  const folder = folderWithSlide(t);
  const [build, prefix] = [join(root, "build", "release"), join(folder, "prefix")];
  run(root, "cmake", [
    "-S",
    ".",
    "-B",
    build,
    "-G",
    "Ninja",
    "-DDEEPTILE_WERROR=ON",
    "-DCMAKE_INSTALL_LIBDIR=lib",
  ]);
  run(root, "cmake", ["--build", build]);
  run(root, "cmake", ["--install", build, "--prefix", prefix]);

  const env = { PKG_CONFIG_PATH: join(prefix, "lib", "pkgconfig"), LD_LIBRARY_PATH: join(prefix, "lib") };
  const flags = run(folder, "pkg-config", ["--cflags", "--libs", "deeptile"], env).trim().split(/\s+/);
  const example = join(prefix, "share", "doc", "deeptile", "read_tile.c");
  run(folder, "cc", ["-std=c11", "-Wall", "-Wpedantic", "-Werror", example, ...flags, "-o", "read_tile"]);
  const pixel = FIRST_PIXEL.map((value) => value.toString(16).padStart(2, "0")).join(" ");
  assert.equal(
    run(folder, "./read_tile", ["slide.zif"], env),
    `zif, ${WIDTH} x ${HEIGHT}, first pixel: ${pixel}\n`,
  );

  const exported = run(folder, "nm", ["-D", "--defined-only", join(prefix, "lib", "libdeeptile.so")]).match(
    /\w+$/gm,
  );
  assert.equal(
    exported.sort().join(" "),
    "dt_close dt_dtype_size dt_format_name dt_get_image dt_get_level dt_image_count dt_last_error dt_open " +
      "dt_read_region dt_warning",
  );
  const header = readFileSync(join(prefix, "include", "deeptile.h"), "utf8");
  assert.deepEqual(header.match(/(?<=^DT_PUBLIC .*)dt_\w+(?=\()/gm).sort(), exported);
});
