// A screen through tile URLs, beside the same viewer with its direct adapter.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { root } from "../../../scripts/run.js";
import { bundlePage } from "../../support/page-bundle.js";
import { startStaticServer } from "../../support/static-server.js";
import { benchFolder } from "../fixtures.js";
import { untilIdle } from "../machine.js";
import { factor, median, ms, repeat, verdict } from "../numbers.js";

const SCREEN = { width: 1280, height: 800 };
const SLOWEST = 2;
const WARM_UPS = 2;

/** Only the page under /urls/ gets a service worker, which all of its requests then pass. */
async function startSite() {
  const folder = join(benchFolder, "urls");
  const page = await bundlePage("tests/bench/page/tile-urls.js", folder);
  const files = {
    "/direct/index.html": page,
    "/urls/index.html": page,
    "/urls/sw.js": readFileSync(join(root, "dist", "service-worker.js")),
  };
  return startStaticServer({ root: folder, mounts: { "/dist": join(root, "dist") }, files });
}

export async function urls(lab, { repeats }) {
  const site = await startSite();
  const context = await lab.browser.createBrowserContext();
  try {
    const timerAt = async (folder) => {
      const page = await context.newPage();
      await page.setViewport(SCREEN);
      await page.goto(`${site.url}/${folder}/`);
      return async (viewer, url) => {
        await page.bringToFront();
        return page.evaluate((...all) => timeScreen(...all), viewer, url, folder === "urls");
      };
    };
    const [direct, relayed] = [await timerAt("direct"), await timerAt("urls")];
    const rows = [];
    for (const [link, server] of [
      ["40 ms and 100 Mbit/s", lab.remote],
      ["loopback", lab.nginx],
    ]) {
      const url = lab.urlOf("slide/slide.zif", server);
      for (const [viewer, kind] of [
        ["OpenSeadragon", "IIIF"],
        ["Leaflet", "XYZ"],
      ]) {
        const turn = async () => [await direct(viewer, url), await relayed(viewer, url)];
        await repeat(WARM_UPS, turn);
        await untilIdle();
        const turns = await repeat(repeats, turn);
        const [directMs, relayedMs] = [0, 1].map((side) => median(turns.map((times) => times[side])));
        const ratio = relayedMs / directMs;
        const target = verdict(factor(SLOWEST), ratio <= SLOWEST);
        rows.push([`${viewer} over ${kind}, ${link}`, ms(directMs), ms(relayedMs), factor(ratio), target]);
      }
    }
    return { head: ["One screen of a JPEG ZIF", "Direct adapter", "Tile URLs", "As long", "Target"], rows };
  } finally {
    await context.close();
    await site.close();
  }
}
