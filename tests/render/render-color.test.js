// Colour models against libtiff's tiff2rgba, and profiles against Little CMS's tificc.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, test } from "node:test";

import { open } from "../../dist/index.js";
import { greyProfile, gridProfile, matrixProfile, PRIMARIES, srgbToLight } from "../support/icc-profiles.js";
import {
  assertPixels,
  countTasks,
  imageOf,
  imageOfPage,
  pageOf,
  renderAll,
  seeded,
} from "../support/pictures.js";
import { writeTiff } from "../support/tiff-writer.js";

const TAG = {
  colorMap: 320,
  extraSamples: 338,
  coefficients: 529,
  subsampling: 530,
  reference: 532,
  profile: 34675,
};
const [WIDTH, HEIGHT] = [48, 40];
const folder = mkdtempSync(join(tmpdir(), "deeptile-color-"));
after(() => rmSync(folder, { recursive: true }));
const random = seeded(21);
const below = (limit) => Math.floor(random() * limit);

/** A page of noise in one strip. */
function noise(page, stripBytes = (WIDTH * HEIGHT * (page.samples ?? 1) * (page.bits ?? 8)) / 8) {
  return {
    width: WIDTH,
    height: HEIGHT,
    chunks: [Uint8Array.from({ length: stripBytes }, () => below(256))],
    ...page,
  };
}

/** What a tool that writes an 8-bit TIFF makes of a file, as RGBA. */
async function through(t, tiff, program, ...args) {
  const [input, output] = ["in.tif", "out.tif"].map((name) => join(folder, name));
  writeFileSync(input, tiff);
  execFileSync(program, [...args, input, output], { stdio: "pipe" });
  const image = await imageOf(t, readFileSync(output));
  const { data, samples } = await image.readRegion({ x: 0, y: 0, width: image.width, height: image.height });
  return (pixel) => data.slice(pixel * samples, (pixel + 1) * samples);
}

const palette = (bits) => ({
  bits,
  photometric: 3,
  tags: { [TAG.colorMap]: Array.from({ length: 3 << bits }, () => below(65536)) },
});
const rationals = (values) => ({
  type: "rational",
  values: values.flatMap((value) => [Math.round(value * 1e4), 1e4]),
});

function ycbcr(across, down, tags) {
  const blocks = Math.ceil(WIDTH / across) * Math.ceil(HEIGHT / down);
  return noise(
    { samples: 3, photometric: 6, tags: { [TAG.subsampling]: [across, down], ...tags } },
    blocks * (across * down + 2),
  );
}

const videoRange = {
  [TAG.coefficients]: rationals([0.2126, 0.7152, 0.0722]),
  [TAG.reference]: rationals([16, 235, 128, 240, 128, 240]),
};

/** The page, and the tolerance: libtiff truncates where we round. */
const MODELS = {
  ...Object.fromEntries(
    [1, 2, 4, 8].flatMap((bits) => [
      [`${bits}-bit grey`, [noise({ bits }), 0]],
      [`${bits}-bit min-is-white`, [noise({ bits, photometric: 0 }), 0]],
      [`${bits}-bit palette`, [noise(palette(bits)), 0]],
    ]),
  ),
  "16-bit min-is-white": [noise({ bits: 16, photometric: 0 }), 1],
  "16-bit RGB": [noise({ bits: 16, samples: 3 }), 1],
  CMYK: [noise({ samples: 4, photometric: 5 }), 1],
  ...Object.fromEntries(
    [
      [1, 1],
      [2, 1],
      [1, 2],
      [2, 2],
      [4, 1],
      [4, 2],
      [4, 4],
    ].map((block) => [`YCbCr ${block}`, [ycbcr(...block), 0]]),
  ),
  "YCbCr with other coefficients and range": [ycbcr(2, 2, videoRange), 0],
};

for (const [name, [page, tolerance]] of Object.entries(MODELS)) {
  test(`${name} renders as in tiff2rgba`, async (t) => {
    const tiff = writeTiff([page]);
    assertPixels(
      await renderAll(await imageOf(t, tiff)),
      await through(t, tiff, "tiff2rgba", "-c", "none"),
      tolerance,
    );
  });
}

for (const [name, kind] of [
  ["premultiplied", 1],
  ["straight", 2],
]) {
  for (const samples of [2, 4]) {
    test(`${name} alpha in ${samples} samples comes out straight`, async (t) => {
      const alphaAt = (x) => 20 + x * 5;
      const color = (y, sample) => 10 + y * 4 + sample * 30;
      const value = (x, y, sample) =>
        sample === samples - 1
          ? alphaAt(x)
          : Math.round(color(y, sample) * (kind === 1 ? alphaAt(x) / 255 : 1));
      const tiff = writeTiff([
        pageOf({ tile: WIDTH, samples, photometric: samples / 2, value, tags: { [TAG.extraSamples]: kind } }),
      ]);
      const rgba = await renderAll(await imageOf(t, tiff));
      const premultiplied = rgba.map((level, i) => (i % 4 === 3 ? level : (level * rgba[i | 3]) / 255));
      // tiff2rgba premultiplies colour, but copies grey as it is stored.
      assertPixels(
        samples === 2 && kind === 2 ? rgba : premultiplied,
        await through(t, tiff, "tiff2rgba", "-c", "none"),
        1,
      );
    });
  }
}

test("an alpha channel that a view lists is shown instead of applied", async (t) => {
  const image = await imageOfPage(t, {
    samples: 2,
    value: (_x, _y, sample) => [90, 40][sample],
    tags: { [TAG.extraSamples]: 2 },
  });
  assertPixels(await renderAll(image, { channels: await image.defaultChannels() }), () => [90, 90, 90, 40]);
  assertPixels(await renderAll(image, { channels: [{ index: 1 }] }), () => [40, 40, 40]);
});

test("the second of many bands is not taken for alpha, whatever the tag says", async (t) => {
  const image = await imageOfPage(t, {
    samples: 5,
    value: () => 40,
    tags: { [TAG.extraSamples]: [2, 2, 2, 2] },
  });
  const channels = [{ index: 0, color: "#ffffff", window: [0, 255] }];
  assertPixels(await renderAll(image, { channels }), () => [40, 40, 40]);
});

// tiff2rgba is no reference for Lab: it does not adapt the white point, so its white is yellow.
test("every encoding of Lab renders as in tificc", async (t) => {
  const page = noise({ samples: 3, photometric: 8 });
  const expected = await through(t, writeTiff([page]), "tificc", "-i*Lab", "-c0", "-t1");
  const encodings = [
    [8, Uint8Array, (lightness) => lightness, (axis) => axis],
    [8, Uint16Array, (lightness) => lightness * 257, (axis) => axis * 256],
    [8, Float32Array, (lightness) => lightness / 2.55, (axis) => axis],
    [9, Uint8Array, (lightness) => lightness, (axis) => axis + 128],
    [9, Uint16Array, (lightness) => lightness * 256, (axis) => (axis + 128) * 256],
  ];
  for (const [photometric, ArrayType, encodeLightness, encodeAxis] of encodings) {
    const value = (x, y, sample) => {
      const byte = page.chunks[0][(y * WIDTH + x) * 3 + sample];
      return sample ? encodeAxis((byte << 24) >> 24) : encodeLightness(byte);
    };
    assertPixels(
      await renderAll(await imageOfPage(t, { samples: 3, photometric, ArrayType, value })),
      expected,
      1,
    );
  }
});

const mix = (primaries, light) =>
  [0, 1, 2].map((axis) => light.reduce((sum, part, i) => sum + part * primaries[i][axis], 0));
const scanner = (points) =>
  gridProfile("RGB ", points, (rgb) =>
    mix(
      PRIMARIES.srgb,
      rgb.map((value, i) => 1.1 * value ** 1.8 - 0.1 * value * rgb[(i + 1) % 3]),
    ),
  );
const printer = gridProfile("CMYK", 9, ([c, m, y, k]) =>
  mix(
    PRIMARIES.srgb,
    [c, m, y].map((ink) => ((1 - 0.8 * ink) * (1 - 0.9 * k)) ** 2),
  ),
);
const wideGamut = matrixProfile(PRIMARIES.wide, (value) => value ** 1.8);
const withProfile = (page, profile) => noise({ ...page, tags: { ...page.tags, [TAG.profile]: profile } });

/** The page, the profile, and how tificc computes: exactly, or (for ink, as we do) through its usual grid. */
const PROFILES = {
  "a wide-gamut matrix profile": [{ samples: 3 }, wideGamut],
  "a linear 16-bit profile": [{ samples: 3, bits: 16 }, matrixProfile(PRIMARIES.srgb, (value) => value)],
  "a scanner's grid profile": [{ samples: 3 }, scanner(33)],
  "a CMYK profile": [{ samples: 4, photometric: 5 }, printer, "-c1"],
  "a grey profile": [{}, greyProfile((value) => value ** 1.5)],
};

for (const [name, [page, profile, precision = "-c0"]] of Object.entries(PROFILES)) {
  test(`${name} renders as in tificc, unless it is turned off`, async (t) => {
    const tagged = withProfile(page, profile);
    const tiff = writeTiff([tagged]);
    const image = await imageOf(t, tiff);
    assertPixels(await renderAll(image), await through(t, tiff, "tificc", precision), 1);
    const untagged = await imageOf(t, writeTiff([{ ...tagged, tags: {} }]));
    assert.deepEqual(await renderAll(image, { icc: false }), await renderAll(untagged));
  });
}

test("a profile applies to a palette's colours", async (t) => {
  const image = await imageOf(t, writeTiff([withProfile(palette(4), wideGamut)]));
  const colors = (await renderAll(image, { icc: false })).filter((_, i) => i % 4 < 3);
  const expanded = writeTiff([
    { ...withProfile({ samples: 3 }, wideGamut), chunks: [new Uint8Array(colors)] },
  ]);
  assertPixels(await renderAll(image), await through(t, expanded, "tificc", "-c0"), 1);
});

test("a profile is read once, and an sRGB one not at all", async (t) => {
  const builds = countTasks(t, "buildTransform");

  await renderAll(
    await imageOf(t, writeTiff([withProfile({ samples: 3 }, matrixProfile(PRIMARIES.srgb, srgbToLight))])),
  );
  const image = await imageOf(t, writeTiff([withProfile({ samples: 3 }, scanner(9))]));
  await renderAll(image, { icc: false });
  assert.equal(builds(), 0);
  await Promise.all([renderAll(image), renderAll(image)]);
  await renderAll(image);
  assert.equal(builds(), 1);
});

test("a bad profile gives the stored colours and a warning", async (t) => {
  const dataset = await open(writeTiff([withProfile({ samples: 3 }, scanner(9).subarray(0, 400))]));
  t.after(() => dataset.close());
  const image = await dataset.image();
  assert.deepEqual(await renderAll(image), await renderAll(image, { icc: false }));
  assert.match(dataset.warnings.join(), /ICC profile/);
});
