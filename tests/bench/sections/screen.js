// What a person waits for: a whole screen in OpenLayers, beside the same JPEG bytes as one file a tile.
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { gzipSync } from "node:zlib";
import { build } from "vite";
import { root } from "../../../scripts/run.js";
import { launchBrowser } from "../../support/browser.js";
import { startNginx } from "../../support/nginx.js";
import { startSlowLink } from "../../support/slow-link.js";
import { benchFolder, fixture, fixturesFolder } from "../fixtures.js";
import { REMOTE_LINK } from "../laboratory.js";
import { untilIdle } from "../machine.js";
import { factor, median, ms, repeat, verdict } from "../numbers.js";

const SCREEN = { width: 1920, height: 1080 };
const SOURCES = { precut: "/screen/tiles", deeptile: "/screen/slide.zif" };
const ELSEWHERE = [6000, -2200];
/** A person looks before moving on. */
const LOOK_MS = 500;
const FRAME_MS = 1000 / 60;
const REDRAW_FRAMES = 3;
const REDRAWS_IN_A_TURN = 7;
const CASES = [
  ["First screen, from navigation, caches empty", 1.25],
  ["Jump to full resolution elsewhere", 0.95],
  ["First screen of a second visit, with persist", 1.25],
];

const appFolder = join(benchFolder, "screen");

async function buildApp() {
  const pages = join(root, "tests", "bench", "screen");
  const input = Object.keys(SOURCES).map((name) => join(pages, `${name}.html`));
  const output = { outDir: appFolder, emptyOutDir: true, rollupOptions: { input } };
  await build({ root: pages, base: "/app/", configFile: false, logLevel: "error", build: output });
  for (const name of readdirSync(join(appFolder, "assets"))) {
    const path = join(appFolder, "assets", name);
    writeFileSync(`${path}.gz`, gzipSync(readFileSync(path), { level: 9 }));
  }
}

/** Gives `work` a function that runs its own work in a browser with empty caches, before the host and its link. */
export async function withHost(work) {
  await buildApp();
  for (const name of ["screen/slide.zif", "six/channels.ome.tif"]) fixture(name);
  const directives = "gzip_static on; expires 1h;";
  const nginx = await startNginx({
    root: fixturesFolder,
    mounts: { "/app": appFolder },
    directives,
    http2: true,
  });
  const link = await startSlowLink(nginx.url, REMOTE_LINK.bytesPerSecond, REMOTE_LINK.latencyMs);
  // A browser caches nothing from a host whose certificate it merely puts up with.
  const browser = await launchBrowser({ networkEnabled: false, trustedKey: nginx.keyDigest });
  const inNewProfile = async (use) => {
    const context = await browser.createBrowserContext();
    const visit = async (name, query = "", source = SOURCES[name]) => {
      const page = await context.newPage();
      await page.setViewport(SCREEN);
      await untilIdle();
      await page.goto(`${link.url}/app/${name}.html?src=${source}&${query}`);
      const call = (...all) =>
        page.evaluate(async (method, ...args) => (await bench)[method](...args), ...all);
      return { page, call, firstMs: await call("first") };
    };
    return use(visit).finally(() => context.close());
  };
  return work(inNewProfile).finally(async () => {
    await browser.close();
    await Promise.all([link.close(), nginx.close()]);
  });
}

async function firstVisit(visit, name) {
  const { call, firstMs } = await visit(name);
  await sleep(LOOK_MS);
  return [firstMs, await call("jump", ELSEWHERE)];
}

async function secondVisit(visit, name) {
  const { page } = await visit(name, "persist");
  await sleep(LOOK_MS);
  await page.close();
  return (await visit(name, "persist")).firstMs;
}

async function redraw(visit) {
  const { call } = await visit("deeptile", "resolution=1", "/six/channels.ome.tif");
  const viewWith = (high) => ({
    channels: Array.from({ length: 6 }, (_, index) => ({ index, window: [100, index ? 2000 : high] })),
  });
  let high = 1000;
  await call("setView", viewWith(high));
  return median(
    await repeat(REDRAWS_IN_A_TURN, () => sleep(100).then(() => call("setView", viewWith((high += 50))))),
  );
}

export function screen(_lab, { repeats }) {
  return withHost(async (inNewProfile) => {
    const timesOf = async (name) => [
      ...(await inNewProfile((visit) => firstVisit(visit, name))),
      await inNewProfile((visit) => secondVisit(visit, name)),
    ];
    // In turns, since a machine's speed drifts.
    const turns = await repeat(repeats, async () => [
      await timesOf("precut"),
      await timesOf("deeptile"),
      await inNewProfile(redraw),
    ]);
    const bars = CASES.map(([name, target], index) => {
      const [peerMs, oursMs] = [0, 1].map((side) => median(turns.map((turn) => turn[side][index])));
      return { name, target, oursMs, peerMs, peer: "pre-cut tiles" };
    });
    const redrawMs = median(turns.map((turn) => turn[2]));
    const frames = Math.round(redrawMs / FRAME_MS);
    return {
      head: ["1920×1080, HTTP/2, 40 ms, 100 Mbit/s", "Pre-cut tiles", "deeptile", "Ratio", "Target"],
      rows: [
        ...bars.map(({ name, target, oursMs, peerMs }) => [
          name,
          ms(peerMs),
          ms(oursMs),
          factor(oursMs / peerMs),
          verdict(factor(target), oursMs <= target * peerMs),
        ]),
        [
          "A new window for one of six uint16 channels, no GPU",
          "–",
          ms(redrawMs),
          `${frames} frames`,
          verdict(`${REDRAW_FRAMES} frames`, frames <= REDRAW_FRAMES),
        ],
      ],
      bars,
    };
  });
}
