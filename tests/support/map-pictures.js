// The pictures that the adapters' tests show, and comparing a screen with them.
import assert from "node:assert/strict";
import { PNG } from "pngjs";
import { screenshot } from "./browser.js";
import { eventually } from "./eventually.js";
import { layOutTiff } from "./tiff-writer.js";

export const WIDTH = 1500;
export const HEIGHT = 1101;
export const SCREEN = { width: 400, height: 300 };

/** One band of every picture, as tests/fixtures/maps.py has it: never dark, and at most 2 levels a pixel steep. */
export function wave(band, x, y) {
  return 130 + 50 * Math.sin(x / 31 + 2 * band) + 50 * Math.cos(y / 43 + band);
}

export function bands(...indices) {
  return (x, y) => indices.map((band) => wave(band, x, y));
}

/** The colour picture as the real converter would store it: cropped edge tiles, sizes rounded down, tables last. */
export function pictureAsZif() {
  const TILE = 256;
  const pages = [1, 2, 4, 8].map((factor) => {
    const [width, height] = [Math.floor(WIDTH / factor), Math.floor(HEIGHT / factor)];
    const chunks = [];
    for (let top = 0; top < height; top += TILE) {
      for (let left = 0; left < width; left += TILE) {
        const png = new PNG({ width: Math.min(TILE, width - left), height: Math.min(TILE, height - top) });
        for (let i = 0; i < png.width * png.height; i++) {
          const [x, y] = [left + (i % png.width), top + Math.floor(i / png.width)];
          for (const band of [0, 1, 2]) {
            png.data[i * 4 + band] = Math.round(wave(band, (x + 0.5) * factor, (y + 0.5) * factor));
          }
          png.data[i * 4 + 3] = 255;
        }
        chunks.push(PNG.sync.write(png, { colorType: 2, filterType: 1, deflateLevel: 1 }));
      }
    }
    return { width, height, samples: 3, compression: 34933, tile: TILE, chunks };
  });
  const file = layOutTiff(pages, { bigTiff: true, layout: "zif-converter" });
  return file.slice(0, file.length);
}

/**
 * The first screen pixel that is not what `expected(x, y)` gives for its level-0 position, or black outside the
 * image. Only the image's outline, and where `expected` gives nothing, go unchecked: a seam would show.
 */
export function firstFault(
  screen,
  { x, y, scale, expected, size = [WIDTH, HEIGHT], tolerance = 5 + 2.5 * scale },
) {
  const step = (scale * SCREEN.width) / screen.width;
  const outline = 3 * scale + 1;
  for (let row = 0; row < screen.height; row++) {
    for (let column = 0; column < screen.width; column++) {
      const at = [x + (column + 0.5 - screen.width / 2) * step, y + (row + 0.5 - screen.height / 2) * step];
      const depth = Math.min(at[0], at[1], size[0] - at[0], size[1] - at[1]);
      const want = depth > outline ? expected(...at) : depth < -outline && [0, 0, 0];
      const start = (row * screen.width + column) * 4;
      if (
        Array.isArray(want) &&
        want.some((value, band) => Math.abs(value - screen.data[start + band]) > tolerance)
      ) {
        return `screen (${column}, ${row}), image (${at}) is ${screen.pixel(column, row)}, not ${want.map(Math.round)}`;
      }
    }
  }
}

/** Waits until the page shows the picture as `look` says. */
export function expectScreen(page, look) {
  return eventually(async () => assert.equal(firstFault(await screenshot(page), look), undefined));
}
