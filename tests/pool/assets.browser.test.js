// The package's own files over a slow link, and from a host that falls silent.
import assert from "node:assert/strict";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { after, test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { launchBrowser, openPage } from "../support/browser.js";
import { pictureAsZif, wave } from "../support/map-pictures.js";
import { startStaticServer } from "../support/static-server.js";

const dist = fileURLToPath(new URL("../../dist", import.meta.url));
const browser = await launchBrowser();
const home = await startStaticServer({
  mounts: { "/dist": dist },
  files: { "/index.html": "", "/picture.zif": pictureAsZif() },
});
after(() => Promise.all([browser.close(), home.close()]));

/** Runs in the page. Only waits of a minute and the workers' ticks are shortened, so that load fails nothing else. */
async function firstValue(assetsUrl) {
  const { setTimeout, setInterval } = window;
  window.setTimeout = (action, ms) => setTimeout(action, ms >= 60_000 ? ms / 20 : ms);
  window.setInterval = (action, ms) => setInterval(action, ms / 40);
  const { timeout } = AbortSignal;
  AbortSignal.timeout = (ms) => timeout.call(AbortSignal, ms / 20);
  const { configure, open } = await import("/dist/index.js");
  configure({ assetsUrl });
  try {
    return (await (await (await open("/picture.zif")).image()).readTile({ column: 0, row: 0 })).data[0];
  } catch ({ code, message }) {
    return `${code}: ${message}`;
  }
}

/** Reads a value with the assets on a host that gives each file's bytes to `send`, once it has sent the headers. */
async function readWith(t, send) {
  const host = createServer(({ url }, response) => {
    const type = url.endsWith(".js") ? "text/javascript" : "application/wasm";
    response.writeHead(200, { "content-type": type, "access-control-allow-origin": "*" });
    send(url, readFileSync(dist + url), response);
  }).listen(0, "127.0.0.1");
  await once(host, "listening");
  const page = await openPage(t, browser, `${home.url}/`);
  t.after(() => host.close().closeAllConnections());
  return page.evaluate(firstValue, `http://127.0.0.1:${host.address().port}`);
}

test("a module may take minutes while it arrives, and the worker may wait behind it", async (t) => {
  const PIECES = 60;
  let sendWorkers;
  const hasArrived = new Promise((resolve) => (sendWorkers = resolve));
  const value = await readWith(t, async (path, bytes, response) => {
    if (path === "/worker.js") await hasArrived;
    if (path !== "/pixels.wasm") return response.end(bytes);
    for (let size = Math.ceil(bytes.length / PIECES), start = 0; start < bytes.length; start += size) {
      response.write(bytes.subarray(start, start + size));
      await sleep(100);
    }
    response.end();
    sendWorkers();
  });
  assert.equal(value, Math.round(wave(0, 0.5, 0.5)));
});

for (const [file, sentBytes, failure] of [
  ["png.wasm", 0, "could not load png.wasm"],
  ["png.wasm", 5000, "could not load png.wasm"],
  ["worker.js", 0, "a worker did not start"],
]) {
  test(`${file} fails by name when its host falls silent after ${sentBytes} bytes`, async (t) => {
    const outcome = await readWith(t, (path, bytes, response) => {
      if (path !== `/${file}`) response.end(bytes);
      else if (sentBytes > 0) response.write(bytes.subarray(0, sentBytes));
    });
    assert.match(outcome, new RegExp(`^network: .*${failure} \\(.*/${file} sent nothing for 60 s\\)`));
  });
}

test("a long pause that one image's host asks for does not keep the package's files from another", async (t) => {
  const page = await openPage(t, browser, `${home.url}/`);
  t.after(() => delete home.options.fault);
  const busy = { status: 503, headers: { "retry-after": "3600" } };
  home.options.fault = ({ path }) => path === "/busy.zif" && busy;
  const [refusal, value] = await page.evaluate(async () => {
    const { open } = await import("/dist/index.js");
    const refusal = await open("/busy.zif").catch(({ message }) => message);
    const image = await (await open(await (await fetch("/picture.zif")).blob())).image();
    return [refusal, (await image.readTile({ column: 0, row: 0 })).data[0]];
  });
  assert.match(refusal, /try again in 3600 s/);
  assert.equal(value, Math.round(wave(0, 0.5, 0.5)));
});

test("a module that was refused waits for the pause before it is asked for again", async (t) => {
  const page = await openPage(t, browser, `${home.url}/`);
  t.after(() => delete home.options.fault);
  const busy = { status: 429, headers: { "retry-after": "3600" } };
  home.options.fault = ({ path }) => /busy|png\.wasm/.test(path) && busy;
  home.requests.length = 0;
  const codes = await page.evaluate(async () => {
    const { open } = await import("/dist/index.js");
    await open("/busy.zif").catch(() => {});
    const image = await (await open(await (await fetch("/picture.zif")).blob())).image();
    const read = () => image.readTile({ column: 0, row: 0 }).catch(({ code }) => code);
    return [await read(), await read(), await read()];
  });
  assert.deepEqual(codes, Array(3).fill("network"));
  assert.equal(home.requests.filter(({ path }) => path.endsWith("/png.wasm")).length, 1);
});
