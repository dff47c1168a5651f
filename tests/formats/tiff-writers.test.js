// Files from tifffile, tiffcp, GDAL and libvips.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import {
  assertClose,
  assertPattern,
  levelSizes,
  openFor,
  patternBox,
  readAll,
  roles,
  runFixture,
  workFolder,
} from "../support/tiff-checks.js";

const folder = workFolder();
const { path, run } = folder;
const cases = JSON.parse(runFixture(folder, "tiff_files.py"));

/** The samples of a file that another tool has left uncompressed. */
const samplesOf = async (t, name) => (await readAll((await openFor(t, path(name))).image)).data;

for (const { name, dtype, sizeZ, samples, channels } of cases) {
  test(`tifffile: ${name}`, async (t) => {
    const { dataset, image } = await openFor(t, path(`${name}.tif`));
    assert.deepEqual(
      [dataset.format, image.dtype, image.sizeZ, image.samples, image.channels.length, image.pixelSize],
      ["tiff", dtype, sizeZ, samples, channels, undefined],
    );
    for (let z = 0; z < sizeZ; z++) {
      for (let c = 0; c < channels; c++) await assertPattern(image, { z, c }, { plane: z, firstSample: c });
    }
    await assertPattern(image, { x: 31, y: 15, width: 40, height: 20 });
    assert.deepEqual(dataset.warnings, []);
  });
}

test("tifffile: a stack with levels in SubIFDs, and a measured resolution", async (t) => {
  const { image } = await openFor(t, path("sub-ifds.tif"));
  assert.deepEqual(levelSizes(image), [
    [300, 200],
    [100, 67],
    [33, 22],
  ]);
  assert.deepEqual(image.pixelSize, { x: 0.25, y: 0.5 });
  for (const level of [0, 1, 2]) await assertPattern(image, { level, z: 2 }, { plane: 2 });
});

for (const name of ["imagej.tif", "imagej-one-ifd.tif"]) {
  test(`tifffile: the hyperstack ${name}`, async (t) => {
    const { dataset, image } = await openFor(t, path(name));
    assert.deepEqual([dataset.format, image.sizeT, image.sizeZ], ["imagej", 4, 3]);
    assertClose([image.pixelSize.x, image.pixelSize.y, image.pixelSize.z], [0.25, 0.5, 1.5], 1e-9);
    assert.deepEqual(
      image.channels.map(({ color, window }) => [color, window]),
      [
        ["#00ffff", [5, 200]],
        ["#ff0000", [0, 99]],
      ],
    );
    for (let plane = 0; plane < 24; plane++) {
      await assertPattern(image, { c: plane % 2, z: (plane >> 1) % 3, t: Math.floor(plane / 6) }, { plane });
    }
    const { imagej } = await dataset.metadata();
    assert.deepEqual([imagej.fields.unit, imagej.info, imagej.labels[23]], ["nm", "5 µm ≠ 6 µm", "p23"]);
  });
}

for (const options of [
  "-c lzw",
  "-c lzw:2 -t -w 32 -l 16 -B",
  "-c packbits -r 5",
  "-c zip:2 -p separate",
  "-c zstd:2 -8",
  "-c lzma:2",
  "-c lerc",
  "-c lerc:s1",
  "-c lerc:s2 -t",
  "-c none -f lsb2msb",
  "-c lzw -f lsb2msb",
]) {
  test(`tiffcp ${options}`, async (t) => {
    run("tiffcp", ...options.split(" "), "rgb.tif", "copy.tif");
    await assertPattern((await openFor(t, path("copy.tif"))).image);
  });
}

test("tiffcp: the floating-point predictor", async (t) => {
  run("tiffcp", "-c", "zip:3", "float.tif", "copy.tif");
  await assertPattern((await openFor(t, path("copy.tif"))).image);
});

for (const options of ["-c g3", "-c g3:2d:fill -f lsb2msb", "-c g4 -r 10", "-c none -f lsb2msb"]) {
  test(`tiffcp ${options}, with one bit a pixel`, async (t) => {
    run("tiffcp", ...options.split(" "), "bilevel.tif", "copy.tif");
    const { image } = await openFor(t, path("copy.tif"));
    assertClose(
      (await readAll(image)).data,
      patternBox({ width: 75, height: 53 }).map((value) => value > 125),
    );
  });
}

for (const options of ["-c jpeg -r 16", "-c jpeg:r -t -w 32 -l 32", "-c jpeg:r -p separate -r 16"]) {
  test(`tiffcp ${options}`, async (t) => {
    run("tiffcp", ...options.split(" "), "smooth.tif", "copy.tif");
    const { image } = await openFor(t, path("copy.tif"));
    run("tiff2rgba", "-n", "-c", "none", "copy.tif", "decoded.tif");
    assertClose((await readAll(image)).data, await samplesOf(t, "decoded.tif"), 1);
  });
}

for (const name of ["palette.tif", "min-is-white.tif", "bilevel.tif", "cmyk.tif"]) {
  test(`${name} renders as tiff2rgba does`, async (t) => {
    run("tiff2rgba", "-c", "none", name, "rgba.tif");
    const { image } = await openFor(t, path(name));
    const { data } = await image.renderRegion({ x: 0, y: 0, width: 75, height: 53 });
    assertClose(data, await samplesOf(t, "rgba.tif"), 1);
  });
}

for (const options of ["--subifd", "--bigtiff --compression deflate"]) {
  test(`libvips: a pyramid ${options}`, async (t) => {
    const words = `tiffsave large.tif pyramid.tif --tile --pyramid ${options}`.split(" ");
    run("vips", ...words);
    const { dataset, image } = await openFor(t, path("pyramid.tif"));
    assert.deepEqual(roles(dataset), ["main"]);
    assert.deepEqual(levelSizes(image), [
      [700, 500],
      [350, 250],
      [175, 125],
      [87, 62],
    ]);
    assert.equal(image.pixelSize, undefined);
    await assertPattern(image);
    run(
      "vips",
      "rawsave",
      options === "--subifd" ? "pyramid.tif[subifd=2]" : "pyramid.tif[page=3]",
      "level.raw",
    );
    assertClose((await readAll(image, { level: 3 })).data, readFileSync(path("level.raw")));
  });
}

for (const options of ["jpeg --Q 95", "webp --lossless", "jp2k --lossless", "jp2k --Q 95", "jp2k --Q 60"]) {
  test(`libvips: ${options}`, async (t) => {
    run("vips", ...`tiffsave smooth.tif lossy.tif --tile --compression ${options}`.split(" "));
    const { image } = await openFor(t, path("lossy.tif"));
    assertClose((await readAll(image)).data, await samplesOf(t, "smooth.tif"), 12);
  });
}

test("GDAL: the masks of a cloud-optimised GeoTIFF are not levels", async (t) => {
  const words = "-of COG -mask 1 -co BLOCKSIZE=128 -a_ullr 0 5 7 0 -a_srs EPSG:4326 large.tif cog.tif";
  run("gdal_translate", ...words.split(" "));
  assert.match(String(run("tiffinfo", "cog.tif")), /transparency mask/);
  const { dataset, image } = await openFor(t, path("cog.tif"));
  assert.deepEqual(roles(dataset), ["main"]);
  assert.deepEqual(levelSizes(image), [
    [700, 500],
    [350, 250],
    [175, 125],
    [87, 62],
  ]);
  await assertPattern(image);
  assert.deepEqual((await dataset.metadata()).tiff.tags.ModelPixelScale, [0.01, 0.01, 0]);
});

test("GDAL: sparse tiles read as the no-data value, and render transparent", async (t) => {
  const words =
    "-srcwin 0 0 150 53 -a_nodata 255 -co TILED=YES -co BLOCKXSIZE=80 -co SPARSE_OK=TRUE rgb.tif sparse.tif";
  run("gdal_translate", ...words.split(" "));
  const { image } = await openFor(t, path("sparse.tif"));
  await assertPattern(image, { width: 75 });
  const absent = { x: 80, y: 0, width: 70, height: 53 };
  assert.deepEqual(new Set((await image.readRegion(absent)).data), new Set([255]));
  const { data } = await image.renderRegion({ x: 74, y: 0, width: 7, height: 1 });
  assert.deepEqual([data[3], data[27]], [255, 0]);
});
