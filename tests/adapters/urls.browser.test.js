// Tile URLs: their answers, their service worker, and the clients that the root has.
import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { gzipSync, inflateSync } from "node:zlib";
import { browserName, decodePng } from "../support/browser.js";
import {
  expectAt,
  expectExactNoise,
  NOISE_SIZE,
  noise,
  RELAY,
  show,
  useSite,
} from "../support/client-site.js";
import { bands, HEIGHT, WIDTH } from "../support/map-pictures.js";
import { assertPixels, pageOf } from "../support/pictures.js";
import { writeTiff } from "../support/tiff-writer.js";

const site = useSite();
const COLOR = bands(0, 1, 2);
const onlyChromium = { skip: browserName !== "chromium" };
/** Each of WebKit's pages is a browser of its own. */
const needsTabs = { skip: browserName === "webkit" };

/** Sets the page's `urls`, and gives them with the image's `base`. */
function serve(page, file, view = {}) {
  return page.evaluate(
    async (file, view) => {
      window.urls = await urlsOf(await openImage(file), view);
      const { iiif, xyz, maxZoom } = urls;
      return { iiif, xyz, maxZoom, base: iiif.replace("/info.json", "") };
    },
    file,
    view,
  );
}

/** The page's `fetch`. A JPEG is decoded there, and comes as a PNG. */
async function get(page, url, init = {}) {
  const { base64, ...reply } = await page.evaluate(
    async (url, init) => {
      const response = await fetch(url, init);
      let blob = await response.blob();
      if (new Uint8Array(await blob.slice(0, 2).arrayBuffer()).join() === "255,216") {
        const bitmap = await createImageBitmap(blob);
        const context = new OffscreenCanvas(bitmap.width, bitmap.height).getContext("2d");
        context.drawImage(bitmap, 0, 0);
        blob = await context.canvas.convertToBlob();
      }
      const reader = new FileReader();
      reader.readAsDataURL(new Blob([blob]));
      await new Promise((resolve) => (reader.onload = resolve));
      const headers = Object.fromEntries(response.headers);
      return { status: response.status, headers, base64: reader.result.split(",")[1] ?? "" };
    },
    url,
    init,
  );
  return { ...reply, body: Buffer.from(base64, "base64") };
}

const getJson = async (page, url) => JSON.parse((await get(page, url)).body);
const statusOf = async (page, url, init) => (await get(page, url, init)).status;

/** `expected(x, y)` gives the colour of the picture's own pixel. */
async function expectPicture(page, url, size, expected, tolerance = 0) {
  const { status, headers, body } = await get(page, url);
  assert.equal(status, 200, `${url}: ${body}`);
  assert.equal(headers["content-type"], url.endsWith(".jpg") ? "image/jpeg" : "image/png");
  const { width, height, data } = decodePng(body);
  assert.deepEqual([width, height], size, url);
  assert.doesNotThrow(
    () => assertPixels(data, (i) => expected(i % width, Math.floor(i / width)), tolerance),
    url,
  );
  return body;
}

const failureOf = (page, serviceWorker) =>
  page.evaluate(async (serviceWorker) => {
    const image = await openImage("/noise-256.tif");
    return tileUrls(image, {}, { serviceWorker }).catch(({ code, message }) => `${code}: ${message}`);
  }, serviceWorker);

describe("IIIF", () => {
  test("info.json has the file's tiles and sizes, and the headers of level 2", async (t) => {
    const page = await site.visit(t);
    const { iiif, base } = await serve(page, "/picture.zif");
    const info = await getJson(page, iiif);
    assert.deepEqual(info, {
      "@context": "http://iiif.io/api/image/3/context.json",
      id: base,
      type: "ImageService3",
      protocol: "http://iiif.io/api/image",
      profile: "level2",
      width: WIDTH,
      height: HEIGHT,
      maxWidth: 8192,
      maxHeight: 8192,
      maxArea: 16e6,
      sizes: [8, 4, 2, 1].map((by) => ({ width: Math.floor(WIDTH / by), height: Math.floor(HEIGHT / by) })),
      tiles: [{ width: 256, height: 256, scaleFactors: [1, 2, 4, 8] }],
      preferredFormats: ["png"],
      extraQualities: ["color", "gray"],
    });
    // Firefox follows a service worker's redirect too, but logs an error as it does.
    if (browserName !== "firefox") assert.deepEqual(await getJson(page, base), info);
    const { headers, body } = await get(page, `${iiif}?query`, { method: "HEAD" });
    assert.equal(headers["content-type"], `application/ld+json;profile="${info["@context"]}"`);
    assert.deepEqual([headers["access-control-allow-origin"], body.length], ["*", 0]);
    const plain = await get(page, iiif, { headers: { accept: "application/json" } });
    assert.equal(plain.headers["content-type"], "application/json");
    assert.equal(await statusOf(page, iiif, { method: "POST" }), 405);

    const { sizes } = await getJson(page, (await serve(page, "/factor-3.tif")).iiif);
    assert.deepEqual(
      sizes.map(({ width }) => width),
      [167, 500, 1500],
    );
  });

  test("regions, rotations and qualities are exact at full resolution", async (t) => {
    const page = await site.visit(t);
    const { base } = await serve(page, "/noise-240.tif");
    const from = (left, top) => (x, y) => noise(left + x, top + y);
    const gray = ([red, green, blue]) => Array(3).fill(0.299 * red + 0.587 * green + 0.114 * blue);
    for (const [path, size, expected, tolerance] of [
      ["full/max/0/default", NOISE_SIZE, noise],
      ["square/max/0/color", [533, 533], from(84, 0)],
      ["700,532,1,1/1,1/0/default", [1, 1], from(700, 532)],
      ["650,500,100,100/max/360/default", [51, 33], from(650, 500)],
      ["pct:10,50.5,20,10/pct:100/0/default", [140, 53], from(70, 269)],
      ["230,235,30,20/!100,100/90/default", [20, 30], (x, y) => noise(230 + y, 254 - x)],
      ["230,235,30,20/%5E30,/180/default", [30, 20], (x, y) => noise(259 - x, 254 - y)],
      ["230,235,30,20/,20/270/default", [20, 30], (x, y) => noise(259 - y, 235 + x)],
      ["0,0,40,30/max/0/gray", [40, 30], (x, y) => gray(noise(x, y)), 0.51],
    ]) {
      const file = await expectPicture(page, `${base}/${path}.png`, size, expected, tolerance);
      // The PNG reader checks the chunks' checksums, and this the stream's.
      assert.equal(inflateSync(file.subarray(41, -16)).length, (size[0] * 3 + 1) * size[1]);
    }
  });

  test("every form of size, as PNG and JPEG, up to the picture's last pixel", async (t) => {
    const page = await site.visit(t);
    const WHOLE = [0, 0, WIDTH, HEIGHT];
    for (const file of ["/picture.zif", "/factor-3.tif"]) {
      const { base } = await serve(page, file);
      for (const [[left, top, width, height], form, size, format = "png"] of [
        [WHOLE, "300,", [300, 220]],
        [WHOLE, ",100", [136, 100], "jpg"],
        [WHOLE, "pct:12.5", [188, 138], "jpg"],
        [WHOLE, "187,137", [187, 137]],
        [WHOLE, "!200,100", [136, 100]],
        [WHOLE, "400,90", [400, 90]],
        [[1024, 1024, 476, 77], "119,20", [119, 20], "jpg"],
        [[333, 217, 601, 403], "250,", [250, 168]],
      ]) {
        const step = [width / size[0], height / size[1]];
        const expected = (x, y) => COLOR(left + (x + 0.5) * step[0], top + (y + 0.5) * step[1]);
        const url = `${base}/${[left, top, width, height]}/${form}/0/default.${format}`;
        await expectPicture(page, url, size, expected, (format === "jpg" ? 8 : 3) + 2 * Math.max(...step));
      }
    }
  });

  test("the last pixels of a reduced level are its own, or else their neighbours', and never dark", async (t) => {
    const page = await site.visit(t);
    const serveLevels = async (sides, picture) => {
      const level = (side, i) =>
        pageOf({ width: side, height: side, tile: 256, ...picture, tags: { 254: i, ...picture.tags } });
      site.server.options.files["/odd.tif"] = writeTiff(sides.map(level));
      return serve(page, "/odd.tif");
    };
    const colored = { samples: 3, photometric: 2, value: (x, y, sample) => noise(x, y)[sample] };
    const LAST_TILE = "512,0,1,512/1,256/0/default.png";
    for (const side of [256, 257]) {
      const { base, iiif } = await serveLevels([513, side], colored);
      assert.ok((await getJson(page, iiif)).sizes.some(({ width }) => width === side));
      await expectPicture(page, `${base}/${LAST_TILE}`, [1, 256], (_, y) => noise(side - 1, y));
    }

    const withAlpha = (photometric, ...values) => ({
      samples: values.length,
      photometric,
      tags: { 338: 2 },
      value: (_x, _y, sample) => values[sample],
    });
    const opaque = await serveLevels([700, 350], withAlpha(2, 90, 90, 90, 255));
    for (const side of [1, 88, 123])
      await expectPicture(
        page,
        `${opaque.base}/full/${side},/0/default.jpg`,
        [side, side],
        () => [90, 90, 90],
        2,
      );
    const veil = await serveLevels([64, 32], withAlpha(1, 255, 128));
    await expectPicture(page, `${veil.base}/full/32,/0/default.png`, [32, 32], () => [255, 255, 255, 128]);
  });

  test("a bad request gets its status, and the limits hold", async (t) => {
    const page = await site.visit(t);
    const tile = new Uint8Array(512 * 512).fill(90);
    const pages = [
      { width: 20480, height: 5120, tile: 512, chunks: Array(400).fill(tile), shareChunks: true },
    ];
    site.server.options.files["/large.tif"] = writeTiff(pages);
    const { base, iiif } = await serve(page, "/large.tif");
    const statuses = {
      400: [
        ...["0,0,0,9", "20480,0,9,9", "-1,0,9,9", "0.5,0,9,9", "1,2,3", "pct:100,0,9,9", "all", "%E0"].map(
          (region) => `${region}/max/0/default.jpg`,
        ),
        ...["full", "0,", ",0", "!0,9", "pct:0", "10,", ",10", "9,10", "pct:100.1", "1.5,", ",", "^"].map(
          (size) => `0,0,9,9/${size}/0/default.jpg`,
        ),
        ...["45", "-90", "450", "!0", ""].map((rotation) => `0,0,9,9/max/${rotation}/default.jpg`),
        ...["bitonal.jpg", "default.tif", "default"].map((file) => `0,0,9,9/max/0/${file}`),
        "full/8193,1/0/default.jpg",
        "full/4001,4000/0/default.jpg",
        "full/max/0",
      ],
      501: ["^10,", "^pct:120", "^max", "^!20,20"].map((size) => `0,0,9,9/${size}/0/default.jpg`),
      404: ["../other/info.json", "../../gone/other/info.json"],
    };
    for (const [status, paths] of Object.entries(statuses))
      for (const path of paths) assert.equal(await statusOf(page, `${base}/${path}`), Number(status), path);
    assert.equal((await getJson(page, iiif)).sizes, undefined);
    await expectPicture(page, `${base}/0,0,10240,5/max/0/default.png`, [8192, 4], () => [90, 90, 90], 1);
  });

  test("failures get a status, and close() ends what is under way", async (t) => {
    const page = await site.visit(t);
    const piece = "1200,900,9,9/max/0/default.png";
    const bad = await get(page, `${(await serve(page, "/factor-3.tif", { z: 7 })).base}/${piece}`);
    assert.deepEqual([bad.status, bad.headers["content-type"]], [500, "text/plain; charset=utf-8"]);
    assert.match(String(bad.body), /z is 7/);

    const { base, iiif } = await serve(page, "/factor-3.tif");
    await page.evaluate(() => void (link.state = "down"));
    assert.equal(await statusOf(page, `${base}/${piece}`), 503);
    await page.evaluate((url) => {
      link.state = "stalled";
      window.pending = fetch(url).then(({ status }) => status);
    }, `${base}/${piece}`);
    await page.waitForFunction(() => link.stalled.length > 0);
    assert.equal(await page.evaluate(() => urls.close() ?? pending), 404);
    await page.waitForFunction(() => link.stalled.every(({ signal }) => signal.aborted));
    assert.equal(await statusOf(page, iiif), 404);
  });

  test("OpenSeadragon's own source shows a ZIF", async (t) => {
    const page = await site.visit(t);
    await show(page, "OpenSeadragon", "/picture.zif");
    const corner = { x: WIDTH - 120, y: HEIGHT - 90, scale: 1 };
    await expectAt(
      page,
      [{ x: WIDTH / 2, y: HEIGHT / 2, scale: 4 }, { ...corner, scale: 2.7 }, corner],
      COLOR,
    );
    assert.deepEqual(await page.evaluate(() => viewer.errors), []);
  });
});

describe("XYZ", () => {
  test("tiles are square and padded, and those of labels lie as their picture's do", async (t) => {
    const page = await site.visit(t);
    const { xyz, maxZoom } = await serve(page, "/noise-240.tif");
    const at = (template, ...numbers) => template.replace("{z}/{x}/{y}", numbers.join("/"));
    const CLEAR = [0, 0, 0, 0];
    assert.equal(maxZoom, 2);
    const corner = (x, y) => (x < 189 && y < 21 ? noise(512 + x, 512 + y) : CLEAR);
    const file = await expectPicture(page, at(xyz, 2, 2, 2), [256, 256], corner);
    assert.equal(inflateSync(file.subarray(41, -16)).length, (256 * 4 + 1) * 256);
    for (const x of [-1, 3]) await expectPicture(page, at(xyz, 2, x, 0), [256, 256], () => CLEAR);
    assert.deepEqual([await statusOf(page, at(xyz, 3, 0, 0)), await statusOf(page, xyz)], [404, 400]);

    const labels = await page.evaluate(async () => {
      const image = await openImage("/labelled.zarr");
      return (await urlsOf(await image.labels[2].image())).xyz;
    });
    const object = (x, y) => (768 + x < 801 && 512 + y < 701 ? [255, 0, 0] : CLEAR);
    await expectPicture(page, at(labels, 3, 3, 2), [256, 256], object);
  });

  test("plain Leaflet is exact at native zoom", async (t) => {
    const page = await site.visit(t);
    await show(page, "Leaflet", "/noise-512.tif");
    await expectExactNoise(page);
    assert.deepEqual(await page.evaluate(() => viewer.errors), []);
  });
});

describe("the service worker", () => {
  const widthAt = async (page, { iiif }) => (await getJson(page, iiif)).width;

  test("is about a kilobyte", () => assert.ok(RELAY.length < 1200 && gzipSync(RELAY).length < 700));

  test("keeps two tabs apart, and forgets one that has gone", needsTabs, async (t) => {
    const first = await site.visit(t, "/tabs/");
    const ofFirst = await serve(first, "/picture.zif");
    const second = await site.visit(t, "/tabs/");
    const ofSecond = await serve(second, "/noise-256.tif");
    for (const page of [first, second])
      assert.deepEqual([await widthAt(page, ofFirst), await widthAt(page, ofSecond)], [WIDTH, NOISE_SIZE[0]]);
    await first.reload();
    assert.equal(await statusOf(second, ofFirst.iiif), 404);
  });

  test("works after a forced reload, and after the browser has stopped it", onlyChromium, async (t) => {
    const page = await site.visit(t, "/restarts/");
    await serve(page, "/picture.zif");
    const devTools = await page.createCDPSession();
    await Promise.all([page.waitForNavigation(), devTools.send("Page.reload", { ignoreCache: true })]);
    assert.equal(await page.evaluate(() => navigator.serviceWorker.controller), null);
    const urls = await serve(page, "/picture.zif");
    assert.equal(await widthAt(page, urls), WIDTH);

    const isStopped = ({ scriptURL, runningStatus }) =>
      scriptURL.includes("restarts") && runningStatus === "stopped";
    const stopped = new Promise((resolve) =>
      devTools.on(
        "ServiceWorker.workerVersionUpdated",
        ({ versions }) => versions.some(isStopped) && resolve(),
      ),
    );
    await devTools.send("ServiceWorker.enable");
    await devTools.send("ServiceWorker.stopAllWorkers");
    await stopped;
    assert.equal(await widthAt(page, urls), WIDTH);
  });

  test("runs inside a site's own, whose requests and names it leaves alone", async (t) => {
    Object.assign(site.server.options.files, {
      "/own/relay.js": RELAY,
      "/own/plain.txt": "from the host",
      "/own/sw.js": `const before = Object.keys(self).length;
        importScripts("relay.js");
        const added = Object.keys(self).length - before;
        addEventListener("fetch", (event) => {
          if (/mine$|info.json$/.test(event.request.url)) event.respondWith(new Response(added + " names"));
        });`,
    });
    const page = await site.visit(t, "/own/");
    assert.equal(await widthAt(page, await serve(page, "/picture.zif")), WIDTH);
    assert.equal(String((await get(page, "mine")).body), "0 names");
    assert.equal(String((await get(page, "plain.txt")).body), "from the host");
  });

  test("runs inside a module, and serves two copies of the entry in one page", onlyChromium, async (t) => {
    site.server.options.files["/module/sw.js"] = 'import "/dist/service-worker.js";';
    const page = await site.visit(t, "/module/");
    await page.evaluate(
      async () => void (await navigator.serviceWorker.register("sw.js", { type: "module" })),
    );
    const first = await serve(page, "/picture.zif");
    await page.evaluate(async () => {
      const copy = await import("/dist/urls.js");
      window.urlsOf = (image) => copy.tileUrls(image, {}, { serviceWorker: "sw.js" });
    });
    const { base } = await serve(page, "/noise-256.tif");
    await expectPicture(page, `${base}/0,0,9,9/max/0/default.png`, [9, 9], noise);
    assert.equal(await widthAt(page, first), WIDTH);
  });

  test("does not replace a site's own that lacks it", async (t) => {
    site.server.options.files["/taken/own.js"] = "";
    const page = await site.visit(t, "/taken/");
    await page.evaluate(async () => {
      await navigator.serviceWorker.register("own.js");
      const wait = setTimeout;
      window.setTimeout = (action, delay) => wait(action, delay / 100);
    });
    assert.match(await failureOf(page, "sw.js"), /^unsupported: .*own\.js, does not answer; import deeptile/);
    assert.match(
      await page.evaluate(async () => (await navigator.serviceWorker.ready).active.scriptURL),
      /own\.js$/,
    );
  });

  test("is found in a new version of a site's own, which takes over from one without it", async (t) => {
    const { files } = site.server.options;
    files["/updated/own.js"] = "";
    const page = await site.visit(t, "/updated/");
    await page.evaluate(async () => {
      await navigator.serviceWorker.register("own.js");
      window.registration = await navigator.serviceWorker.ready;
    });
    files["/updated/own.js"] = 'importScripts("sw.js"); addEventListener("install", () => skipWaiting());';
    const urls = await page.evaluate(async () => {
      const coming = tileUrls(await openImage("/picture.zif"), {}, { serviceWorker: "own.js" });
      await registration.update();
      return { iiif: (await coming).iiif };
    });
    assert.equal(await widthAt(page, urls), WIDTH);
  });

  test("says what is wrong where it is missing, misplaced or unavailable", async (t) => {
    const page = await site.visit(t, "/faults/");
    assert.match(await failureOf(page, "missing.js"), /^unsupported: .*missing\.js could not be registered/);
    assert.match(await failureOf(page, "assets/sw.js"), /^argument: .*only pages under .*\/faults\/assets\//);
    assert.match(await failureOf(page, ""), /^argument: tileUrls needs { serviceWorker }/);
    await page.evaluate(() => delete Navigator.prototype.serviceWorker);
    assert.match(await failureOf(page, "sw.js"), /^unsupported: .*unavailable.*private.*deeptile\/leaflet/);
    await page.evaluate(() => void Object.defineProperty(window, "isSecureContext", { value: false }));
    assert.match(await failureOf(page, "sw.js"), /^unsupported: .*plain http.*deeptile\/openseadragon/);
  });
});
