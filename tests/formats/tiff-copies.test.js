// Every kind of file, after libvips, GDAL, tiffcp and tifffile have copied it along with its description.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { marksOf } from "../support/ome-writer.js";
import {
  axisSizes,
  bandDigests,
  levelSizes,
  mainImages,
  openFor,
  runFixture,
  workFolder,
} from "../support/tiff-checks.js";

const folder = workFolder();
for (const fixture of ["tiff_files.py", "ome_files.py", "stacks.py", "slides.py"])
  runFixture(folder, fixture);
const copies = JSON.parse(runFixture(folder, "copies.py"));
const openCopy = (t, name) => openFor(t, folder.path(`copies/${name}`));

/** The digests of all bands of all images, by the size of their level. */
async function bandsBySize(dataset) {
  const bands = {};
  for (const index of dataset.images.keys()) {
    const image = await dataset.image(index);
    for (const [level, size] of levelSizes(image).entries()) {
      bands[size] = [...(bands[size] ?? []), ...(await bandDigests(image, level))].sort();
    }
  }
  return bands;
}

for (const tool of new Set(copies.map((copy) => copy.tool))) {
  test(`${tool}: each band of each level is what the tool reads back`, async (t) => {
    const own = copies.filter((copy) => copy.tool === tool);
    assert.ok(own.length >= 60, `only ${own.length} files were copied`);
    for (const { source, copy, levels } of own) {
      await t.test(source, async (t) => {
        const { dataset, image } = await openFor(t, folder.path(copy));
        assert.deepEqual(
          await bandsBySize(dataset),
          Object.fromEntries(levels.map(({ size, bands }) => [size, bands])),
        );
        if (tool === "tiffcp-all") return;
        assert.deepEqual(
          levelSizes(image),
          levels.map(({ size }) => size),
        );
        await image.renderRegion({ level: levels.length - 1, x: 0, y: 0, width: 1, height: 1 });
      });
    }
  });
}

test("a copy of all pages keeps the axes of the description", async (t) => {
  for (const source of [
    "hyperstack.tif",
    "dyes.ome.tif",
    "imagej-tzc.tif",
    "shaped-CZTYX-2x5x6.tif",
    "TCZ.ome.tif",
  ]) {
    const { image: original } = await openFor(t, folder.path(source));
    for (const tool of ["vips-all", "tiffcp-all"]) {
      const { dataset, image } = await openCopy(t, `${tool}-${source}`);
      assert.deepEqual([axisSizes(image), dataset.warnings], [axisSizes(original), []], `${tool} ${source}`);
      assert.deepEqual(await bandDigests(image), await bandDigests(original));
    }
  }
});

for (const [source, format, pixel, warning, name = "Channel 0"] of [
  ["hyperstack.tif", "imagej", 0.25, /^The ImageJ description counts 6 planes, but the file holds 1$/],
  ["imagej-rgb.tif", "imagej", 0.25, /^$/],
  ["dyes.ome.tif", "ome-tiff", 0.25, /^The OME-XML counts 6 planes, but the file holds 1$/, "DAPI"],
  ["slide.ome.tif", "ome-tiff", 0.25, /^The OME-XML describes 2 images, but the file is a copy of just one$/],
  [
    "shaped-TCYX-2x5.tif",
    "tiff",
    undefined,
    /^tifffile's description counts 10 planes, but the file holds 1$/,
  ],
]) {
  test(`the first page of ${source} keeps what still fits, and says what does not`, async (t) => {
    for (const tool of ["vips", "vips-subifd", "gdal-cog", "gdaladdo", "tiffcp", "tifffile"]) {
      const { dataset, image } = await openCopy(t, `${tool}-${source}`);
      // Newer releases of libvips round the resolution through a float.
      const size = image.pixelSize && Number(image.pixelSize.x.toPrecision(7));
      assert.deepEqual(
        [dataset.format, (await mainImages(dataset)).length, size, image.channels[0].name],
        [format, 1, pixel, name],
        tool,
      );
      assert.match(dataset.warnings.join(), warning, tool);
    }
  });
}

test("levels in the place of planes are found beyond the first read, also where the file's size is hidden", async (t) => {
  folder.run("vips", "resize", "dyes.ome.tif", "large.tif[tile,pyramid,compression=deflate]", 3);
  const bytes = readFileSync(folder.path("large.tif"));
  const read = (key, { offset, length }) => (key ? undefined : bytes.subarray(offset, offset + length));
  for (const source of [bytes, { read }]) {
    const { image } = await openFor(t, source);
    assert.deepEqual([axisSizes(image), image.levels.length], [[1, 1, 1], 4]);
  }
});

/** Writes 2 x 3 planes of 300 x 200 pixels, each of one value from 1 on. */
function writeLargeStack(name, kind, noteLength = 1) {
  const planes = "numpy.arange(1, 7, dtype='uint16').repeat(60000).reshape(2, 3, 200, 300)";
  const options = `${kind}=True, photometric='minisblack', metadata={'axes': 'ZCYX', 'Description': 'x' * ${noteLength}}`;
  folder.run(
    "/usr/bin/python3",
    "-c",
    `import numpy, tifffile; tifffile.imwrite('${name}', ${planes}, ${options})`,
  );
}

test("GDAL's copy of one plane is not taken for a stack behind one IFD, where the file's size is hidden", async (t) => {
  writeLargeStack("stack.tif", "imagej");
  folder.run("gdal_translate", "stack.tif", "plane.tif");
  const bytes = readFileSync(folder.path("plane.tif"));
  const read = (key, { offset, length }) => (key ? undefined : bytes.subarray(offset, offset + length));
  const { dataset, image } = await openFor(t, { read });
  assert.deepEqual([axisSizes(image), await marksOf(image)], [[1, 1, 1], [1]]);
  assert.match(dataset.warnings.join(), /counts 6 planes, but the file holds 1/);
});

test("a copy of an OME-TIFF's first few pages has just those, also beyond the first read", async (t) => {
  writeLargeStack("stack.ome.tif", "ome");
  folder.run("tiffcp", "stack.ome.tif,0,1,2", "few.ome.tif");
  const { dataset, image } = await openFor(t, folder.path("few.ome.tif"));
  assert.deepEqual(
    [axisSizes(image), await marksOf(image)],
    [
      [1, 3, 1],
      [1, 2, 3],
    ],
  );
  assert.match(dataset.warnings.join(), /counts 6 planes, but the file holds 3/);
  folder.run("vips", "copy", "stack.ome.tif[n=4]", "four.ome.tif[tile,pyramid,subifd]");
  const tiled = await openFor(t, folder.path("four.ome.tif"));
  assert.deepEqual(await marksOf(tiled.image, 1), [1, 2, 3, 4]);
  assert.match(tiled.dataset.warnings.join(), /counts 6 planes, but the file holds 4/);
});

test("levels in the place of planes are found behind a long OME-XML", async (t) => {
  writeLargeStack("long.ome.tif", "ome", 300_000);
  folder.run("vips", "copy", "long.ome.tif", "long-vips.tif[tile,pyramid,compression=deflate]");
  folder.run("gdal_translate", "-of", "COG", "-co", "BLOCKSIZE=128", "long.ome.tif", "long-gdal.tif");
  for (const name of ["long-vips.tif", "long-gdal.tif"]) {
    const bytes = readFileSync(folder.path(name));
    const read = (key, { offset, length }) => (key ? undefined : bytes.subarray(offset, offset + length));
    for (const source of [bytes, { read }]) {
      const { dataset, image } = await openFor(t, source);
      assert.deepEqual(
        [axisSizes(image), levelSizes(image)[1]],
        [
          [1, 1, 1],
          [150, 100],
        ],
        name,
      );
      assert.match(dataset.warnings.join(), /counts 6 planes, but the file holds 1/);
    }
  }
});

test("a copy of an OME-TIFF with levels says that its size is not the XML's", async (t) => {
  folder.run("vips", "resize", "dyes.ome.tif", "doubled.tif[tile,pyramid]", 2);
  const { dataset } = await openFor(t, folder.path("doubled.tif"));
  assert.match(dataset.warnings.join(), /The OME-XML says \d+ x \d+ pixels, but the TIFF has/);
});

test("one band of an OME-TIFF's picture is one channel", async (t) => {
  const picture = "numpy.tile(numpy.uint8([1, 2, 3]), (200, 300, 1))";
  folder.run("/usr/bin/python3", "-c", `import numpy, tifffile; tifffile.imwrite('rgb.ome.tif', ${picture})`);
  folder.run("gdal_translate", "-b", 2, "rgb.ome.tif", "band-gdal.tif");
  folder.run("vips", "extract_band", "rgb.ome.tif", "band-vips.tif[tile,pyramid]", 1);
  for (const name of ["band-gdal.tif", "band-vips.tif"]) {
    const { dataset, image } = await openFor(t, folder.path(name));
    assert.deepEqual(await marksOf(image), [2], name);
    assert.match(dataset.warnings.join(), /^The OME-XML and the TIFF disagree on the samples[^,]*$/, name);
  }
});

test("a copy of a slide keeps its pixel size, and its own levels' scales", async (t) => {
  for (const [source, pixel] of [
    ["aperio.svs", 0.5],
    ["philips.tif", 0.5],
    ["ventana.bif", 0.465],
  ]) {
    const { image } = await openCopy(t, `gdal-cog-${source}`);
    assert.deepEqual(
      image.levels.map(({ downsample }) => downsample.x),
      [1, 2, 4],
      source,
    );
    assert.equal(image.pixelSize?.x, pixel, source);
  }
  assert.match(
    (await openCopy(t, "tiffcp-leica.scn")).dataset.warnings.join(),
    /Leica SCN .* pages that the file does not have/,
  );
  folder.run("gdal_translate", "-of", "COG", "-outsize", "50%", "50%", "aperio.svs", "halved.svs");
  assert.match(
    (await openFor(t, folder.path("halved.svs"))).dataset.warnings.join(),
    /another size.*pixel size is wrong/,
  );
});
