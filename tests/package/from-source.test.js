// The two ways to get deeptile from its sources: npm with a git URL, and cmake --install.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { cpSync, existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { root } from "../../scripts/run.js";
import { sourcesFolder } from "../../scripts/sources.js";
import { HEIGHT, pictureAsZif, WIDTH, wave } from "../support/map-pictures.js";
import { Project } from "../support/project.js";
import { readmeExample } from "../support/readme.js";
import { writeTiff } from "../support/tiff-writer.js";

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

function projectWithSlide(t) {
  const project = new Project();
  t.after(() => project.remove());
  project.write("slide.zif", pictureAsZif());
  return project;
}

test("npm install from a git URL builds the package", async (t) => {
  const [app, repository] = [projectWithSlide(t), new Project()];
  t.after(() => repository.remove());
  // A repository of the working tree, so that what is not yet committed is tested too.
  const listed = run(root, "git", ["ls-files", "-z", "--cached", "--others", "--exclude-standard"]).split(
    "\0",
  );
  for (const file of listed.filter((file) => file && existsSync(join(root, file)))) {
    cpSync(join(root, file), join(repository.folder, file));
  }
  // The strictest npm: it runs the fewest scripts unasked.
  await app.installAsReadme(12, "git+URL", await repository.commit(), { DEEPTILE_SOURCES: sourcesFolder });
  app.write("main.js", readmeExample("readRegion"));
  assert.equal(
    run(app.folder, process.execPath, ["main.js"]),
    `${WIDTH} ${HEIGHT} ${FIRST_PIXEL.join(" ")}\n`,
  );
});

test("cmake --install gives a library, its header and an example that reads a tile", (t) => {
  const { folder } = projectWithSlide(t);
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

  const jpegXr = { width: 1, height: 1, compression: 34934, chunks: [Buffer.from("II\xbc\x01", "latin1")] };
  writeFileSync(join(folder, "jpegxr.tif"), writeTiff([jpegXr]));
  assert.throws(() => run(folder, "./read_tile", ["jpegxr.tif"], env), /JPEG XR .*-DDEEPTILE_JPEGXR=ON/);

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
