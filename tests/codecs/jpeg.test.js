// The JPEG and JPEG 2000 modules, on streams from other writers, against the native libraries' own tools.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, test } from "node:test";
import { open } from "../../dist/index.js";
import { writeTiff } from "../support/tiff-writer.js";

const [WIDTH, HEIGHT] = [203, 141];
const [JPEG, JPEG_2000] = [7, 34712];

const folder = mkdtempSync(join(tmpdir(), "deeptile-jpeg-"));
after(() => rmSync(folder, { recursive: true }));

/** The arguments are the words of `line`, then `more`. */
function run(line, ...more) {
  const [command, ...words] = line.split(" ").filter(Boolean);
  return execFileSync(command, [...words, ...more], { cwd: folder, stdio: "pipe" });
}

const load = (name) => readFileSync(join(folder, name));

/** The samples of a binary PGM or PPM file. */
function netpbmSamples(name, samples, bits = 8) {
  const bytes = load(name).subarray(-WIDTH * HEIGHT * samples * (bits > 8 ? 2 : 1));
  return bits > 8 ? new Uint16Array(Uint8Array.from(bytes.swap16()).buffer) : Uint8Array.from(bytes);
}

run(
  "/usr/bin/python3 -c",
  `
import numpy, skimage.data, PIL.Image
tissue = skimage.data.immunohistochemistry()[:${HEIGHT}, :${WIDTH}]
picture = PIL.Image.fromarray(tissue)
picture.save("rgb.ppm")
picture.convert("CMYK").save("cmyk.tif", compression="jpeg")
open("cmyk.raw", "wb").write(PIL.Image.open("cmyk.tif").tobytes())
deep = numpy.random.default_rng(1).poisson(tissue * 14.0).astype(">u2")
open("grey12.pgm", "wb").write(b"P5\\n${WIDTH} ${HEIGHT}\\n4095\\n" + deep[..., 1].tobytes())
open("rgb12.ppm", "wb").write(b"P6\\n${WIDTH} ${HEIGHT}\\n4095\\n" + deep.tobytes())
`,
);

async function readAll(source) {
  const dataset = await open(source);
  try {
    const image = await dataset.image(0);
    return (await image.readRegion({ x: 0, y: 0, width: WIDTH, height: HEIGHT })).data;
  } finally {
    await dataset.close();
  }
}

/** Reads one stream as the only strip of a TIFF. */
function readStream(stream, compression, samples, bits = 8) {
  return readAll(writeTiff([{ width: WIDTH, height: HEIGHT, samples, bits, compression, chunks: [stream] }]));
}

/** Unlike `deepEqual`, it does not print a hundred thousand numbers. */
function assertSamples(actual, expected, tolerance = 0) {
  assert.equal(actual.length, expected.length);
  const at = actual.findIndex((value, i) => Math.abs(value - expected[i]) > tolerance);
  assert.equal(at, -1, `sample ${at} is ${actual[at]}, not ${expected[at]}`);
}

for (const options of [
  "-quality 85",
  "-quality 100 -sample 1x1 -optimize",
  "-quality 10 -sample 2x1 -restart 3B",
  "-sample 1x2",
  "-sample 4x1",
  "-rgb",
  "-grayscale",
  "-progressive",
  "-arithmetic",
  "-arithmetic -progressive",
]) {
  test(`JPEG from cjpeg ${options} equals djpeg's picture`, async () => {
    const samples = options === "-grayscale" ? 1 : 3;
    run(`cjpeg ${options} -outfile a.jpg rgb.ppm`);
    run("djpeg -outfile a.pnm a.jpg");
    assertSamples(await readStream(load("a.jpg"), JPEG, samples), netpbmSamples("a.pnm", samples));
  });
}

test("CMYK JPEG from Pillow equals Pillow's picture", async () => {
  assertSamples(await readAll(load("cmyk.tif")), load("cmyk.raw"));
});

for (const [name, samples] of [
  ["grey12.pgm", 1],
  ["rgb12.ppm", 3],
]) {
  test(`12-bit JPEG of ${name} from GDAL equals GDAL's picture`, async () => {
    run(`gdal_translate -of JPEG -co QUALITY=90 ${name} a.jpg`);
    run(`gdal_translate -of PNM a.jpg decoded-${name}`);
    const expected = netpbmSamples(`decoded-${name}`, samples, 12);
    assert.ok(expected.some((value) => value > 2048));
    assertSamples(await readStream(load("a.jpg"), JPEG, samples, 12), expected);
  });
}

for (const [options, tolerance] of [
  ["jpeg --Q 75", 0],
  ["jpeg --Q 95", 0],
  ["jp2k --Q 45", 1],
  ["jp2k --lossless", 1],
]) {
  // libvips truncates where we round, when it converts JPEG 2000's YCbCr.
  test(`tiles from libvips with ${options} equal libvips's picture`, async () => {
    run(`vips tiffsave rgb.ppm a.tif --tile --compression ${options}`);
    run("vips copy a.tif a.ppm");
    assertSamples(await readAll(load("a.tif")), netpbmSamples("a.ppm", 3), tolerance);
  });
}

test("JPEG 2000 from libvips is YCbCr at every level, whatever the file's texts say", async (t) => {
  for (const options of ["--lossless", "--lossless --subifd --strip", "--Q 60 --bigtiff"]) {
    run(`vips tiffsave rgb.ppm a.tif --tile --pyramid --compression jp2k ${options}`);
    run("tiffset -s Software tifffile.py a.tif");
    const dataset = await open(load("a.tif"));
    t.after(() => dataset.close());
    const image = await dataset.image(0);
    run(`vips copy a.tif[${options.includes("subifd") ? "subifd=0" : "page=1"}] a.raw`);
    const { width, height } = image.levels[1];
    assertSamples((await image.readRegion({ level: 1, x: 0, y: 0, width, height })).data, load("a.raw"), 1);
    run("vips copy a.tif a.raw");
    assertSamples(await readAll(load("a.tif")), load("a.raw"), 1);
  }
});

for (const options of ["--lossless", "--Q 60"]) {
  test(`JPEG 2000 with alpha from libvips with ${options} is RGB`, async () => {
    run("vips bandjoin_const rgb.ppm rgba.v 200");
    run(`vips tiffsave rgba.v a.tif --tile --compression jp2k ${options}`);
    run("vips copy a.tif a.raw");
    assertSamples(await readAll(load("a.tif")), load("a.raw"));
  });
}

/** tifffile writes the stream as the only tile of an RGB page, under the code that libvips uses. */
function readUnder33004(name) {
  run(
    "/usr/bin/python3 -c",
    `
import tifffile
tifffile.imwrite("b.tif", iter([open("${name}", "rb").read()]), shape=(${HEIGHT}, ${WIDTH}, 3), dtype="uint8",
                 tile=(256, 256), compression="zlib", software=False, extratags=[(274, "H", 1, 1, False)])
with tifffile.TiffFile("b.tif", mode="r+b") as tiff:
    tiff.pages[0].tags["Compression"].overwrite(33004)
`,
  );
  return readAll(load("b.tif"));
}

for (const options of ["", "-I -r 10", "-mct 0"]) {
  test(`JPEG 2000 under code 33004 from tifffile and opj_compress ${options} is RGB`, async () => {
    run(`opj_compress -i rgb.ppm -o a.j2k ${options}`);
    run("opj_decompress -i a.j2k -o a.pnm");
    assertSamples(await readUnder33004("a.j2k"), netpbmSamples("a.pnm", 3), options.includes("-I") ? 1 : 0);
  });
}

test("a lossy JPEG 2000 tile from libvips stays YCbCr in a file from tifffile", async () => {
  run("vips tiffsave rgb.ppm a.tif --tile --tile-width 256 --tile-height 256 --compression jp2k");
  run("vips copy a.tif a.raw");
  writeFileSync(join(folder, "a.j2k"), load("a.tif").subarray(8));
  assertSamples(await readUnder33004("a.j2k"), load("a.raw"), 1);
});

for (const [command, samples, bits] of [
  ["opj_compress -i rgb.ppm -o a.jp2", 3, 8],
  ["opj_compress -i rgb.ppm -o a.j2k -I -r 15", 3, 8],
  ["opj_compress -i rgb.ppm -o a.j2k -I -r 80,20,5 -M 63 -b 16,128 -p RPCL -c [64,64] -SOP -EPH", 3, 8],
  ["opj_compress -i rgb.ppm -o a.j2k -r 9 -M 1 -t 100,70 -TP C -PLT -TLM", 3, 8],
  ["opj_compress -i grey12.pgm -o a.j2k", 1, 12],
  ["opj_compress -i rgb12.ppm -o a.jp2 -I -r 6", 3, 12],
  ["ojph_compress -i rgb.ppm -o a.j2c -reversible true", 3, 8],
  ["ojph_compress -i grey12.pgm -o a.j2c -qstep 0.01", 1, 12],
]) {
  test(`JPEG 2000 from ${command} equals opj_decompress's picture`, async () => {
    const [name] = command.match(/\ba\.j\w+/);
    run(command);
    run(`opj_decompress -i ${name} -o a.pnm`);
    assertSamples(
      await readStream(load(name), JPEG_2000, samples, bits),
      netpbmSamples("a.pnm", samples, bits),
    );
  });
}

test("signed JPEG 2000 keeps its values", async () => {
  const values = Int16Array.from({ length: WIDTH * HEIGHT }, (_, i) => i * 37);
  writeFileSync(join(folder, "signed.rawl"), values);
  run(`opj_compress -i signed.rawl -F ${WIDTH},${HEIGHT},1,16,s -o a.j2k`);
  const page = { width: WIDTH, height: HEIGHT, bits: 16, compression: JPEG_2000, tags: { 339: 2 } };
  assertSamples(await readAll(writeTiff([{ ...page, chunks: [load("a.j2k")] }])), values);
});

test("a cut stream is an error, after which the module still works", async () => {
  run("cjpeg -outfile a.jpg rgb.ppm");
  run("opj_compress -i rgb.ppm -o a.j2k");
  for (const [stream, compression] of [
    [load("a.jpg"), JPEG],
    [load("a.j2k"), JPEG_2000],
  ]) {
    const whole = await readStream(stream, compression, 3);
    await assert.rejects(readStream(stream.subarray(0, -50), compression, 3), {
      code: "corrupt",
      message: /JPEG.*(premature end|truncated)/,
    });
    assertSamples(await readStream(stream, compression, 3), whole);
  }
});
