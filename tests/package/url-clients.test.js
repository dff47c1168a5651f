// Tile URLs in the clients that only tests/tools has.
import assert from "node:assert/strict";
import { test } from "node:test";
import { screenshot } from "../support/browser.js";
import { expectAt, expectExactNoise, load, moveTo, show, useSite } from "../support/client-site.js";
import { eventually } from "../support/eventually.js";
import { bands, firstFault, HEIGHT, WIDTH } from "../support/map-pictures.js";
import { packageFolder } from "../support/project.js";

const site = useSite({ "/mirador": packageFolder("mirador"), "/modestmaps": packageFolder("modestmaps") });

const WHOLE = { x: WIDTH / 2, y: HEIGHT / 2, scale: 4 };
const CORNER = { x: WIDTH - 120, y: HEIGHT - 90, scale: 1 };

async function showIn(t, client, script, file) {
  const page = await site.visit(t);
  await load(page, script);
  await show(page, client, file);
  return page;
}

for (const file of ["picture.zif", "factor-3.tif"]) {
  test(`Mirador shows ${file}`, async (t) => {
    const page = await showIn(t, "Mirador", "/mirador/dist/mirador.min.js", file);
    for (const place of [WHOLE, { ...CORNER, scale: 2 }, CORNER]) {
      // Mirador fits the picture to its window some time after it has opened it.
      await eventually(async () => {
        await moveTo(page, place);
        assert.equal(firstFault(await screenshot(page), { ...place, expected: bands(0, 1, 2) }), undefined);
      });
    }
    assert.deepEqual(await page.evaluate(() => viewer.errors), []);
  });
}

test("Modest Maps shows a ZIF, and is exact at native zoom", async (t) => {
  const page = await showIn(t, "Modest Maps", "/modestmaps/modestmaps.js", "picture.zif");
  await expectAt(page, [{ ...WHOLE, x: 900, y: 700 }, CORNER], bands(0, 1, 2));
  assert.deepEqual(await page.evaluate(() => viewer.errors), []);
  await expectExactNoise(await showIn(t, "Modest Maps", "/modestmaps/modestmaps.js", "noise-240.tif"));
});
