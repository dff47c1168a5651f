// Drives the viewer's static site as a user would, under a strict Content-Security-Policy.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { decodePng, launchBrowser, openPage, screenshot } from "./browser.js";
import { eventually } from "./eventually.js";
import { startStaticServer } from "./static-server.js";

const STRICT_POLICY =
  "default-src 'none'; script-src 'self' 'wasm-unsafe-eval'; style-src 'self'; img-src 'self'; " +
  "connect-src 'self'; worker-src 'self'";

const fromRoot = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));

/**
 * A browser, and a server with the site at "/" and the images of tests/fixtures/viewer.py at "/data".
 * `prepare` runs in each page before its own scripts.
 */
export async function startSite({ prepare } = {}) {
  const folder = mkdtempSync(join(tmpdir(), "deeptile-viewer-"));
  execFileSync("/usr/bin/python3", [fromRoot("tests/fixtures/viewer.py"), folder]);
  const server = await startStaticServer({
    root: fromRoot("build/site"),
    mounts: { "/data": folder },
    files: {},
    headers: { "content-security-policy": STRICT_POLICY },
  });
  const browser = await launchBrowser();
  return {
    folder,
    server,
    async visit(t, path, viewport = { width: 900, height: 640 }) {
      server.requests.length = 0;
      const page = await openPage(t, browser, undefined, viewport);
      await page.evaluateOnNewDocument(() => {
        addEventListener("securitypolicyviolation", (event) => {
          throw new Error(`The policy's ${event.violatedDirective} blocked ${event.blockedURI}`);
        });
      });
      if (prepare) await page.evaluateOnNewDocument(prepare);
      await page.goto(server.url + path);
      return new Viewer(page);
    },
    /** Visits a page of this markup, in which the element is defined. */
    embed(t, markup, fragment = "", viewport = undefined) {
      server.options.files["/host.html"] =
        `<!doctype html><script type="module" src="page.js"></script>${markup}`;
      return this.visit(t, `/host.html${fragment}`, viewport);
    },
    /** Serves what a ZarrWriter holds. */
    serve(name, zarr) {
      Object.assign(server.options.files, zarr.served(`/${name}`));
    },
    async close() {
      await browser.close();
      await server.close();
      rmSync(folder, { recursive: true });
    },
  };
}

const AXE = readFileSync(createRequire(import.meta.url).resolve("axe-core/axe.min.js"), "utf8");

/** The selector of the control with this accessible name. */
export const named = (name) => `[aria-label=${JSON.stringify(name)}]`;

class Viewer {
  constructor(page) {
    this.page = page;
  }

  /** Waits for a visible element in the viewer, and with `text` for one whose text starts so. */
  find(selector, text = "") {
    return eventually(async () => {
      const handle = await this.page.evaluateHandle(
        (selector, text) =>
          [...document.querySelector("deeptile-viewer").shadowRoot.querySelectorAll(selector)].find(
            (node) => node.checkVisibility({ visibilityProperty: true }) && node.textContent.startsWith(text),
          ),
        selector,
        text,
      );
      assert.ok(handle.asElement(), `Nothing visible matches ${selector} ${text}`);
      return handle;
    });
  }

  /** The text of each visible match, now. */
  texts(selector) {
    return this.page.$eval(
      "deeptile-viewer",
      (viewer, selector) =>
        [...viewer.shadowRoot.querySelectorAll(selector)]
          .filter((node) => node.checkVisibility({ visibilityProperty: true }))
          .map((node) => node.textContent.trim()),
      selector,
    );
  }

  async click(selector, text) {
    await (await this.find(selector, text)).click();
  }

  /** Sets an input or a menu, as choosing that value would. */
  async set(name, value) {
    await (await this.find(named(name))).evaluate((control, value) => {
      control.value = value;
      for (const type of ["input", "change"]) control.dispatchEvent(new Event(type, { bubbles: true }));
    }, String(value));
  }

  async valueOf(name) {
    return (await this.find(named(name))).evaluate((control) => control.value);
  }

  /** Waits until the map has drawn all its tiles. */
  async drawn() {
    await this.find('.screen[aria-busy="false"] .map canvas');
  }

  /** The element's `view`, by key. */
  async view() {
    return Object.fromEntries(
      new URLSearchParams(await this.page.$eval("deeptile-viewer", ({ view }) => view)),
    );
  }

  expectView(expected) {
    return eventually(async () => {
      const view = await this.view();
      assert.deepEqual(Object.fromEntries(Object.keys(expected).map((key) => [key, view[key]])), expected);
    });
  }

  expectText(selector, pattern) {
    return eventually(async () => assert.match((await this.texts(selector)).join("\n"), pattern));
  }

  /** The point of the page that lies this far from the middle of an element, by default the map. */
  async point(right = 0, down = 0, selector = ".map") {
    const { x, y, width, height } = await (await this.find(selector)).boundingBox();
    return [Math.floor(x + width / 2 + right), Math.floor(y + height / 2 + down)];
  }

  /** Waits for colours on the screen. Each is `[right, down, [red, green, blue]]`, placed as by `point`. */
  expectColors(expected, selector) {
    return eventually(async () => {
      const [x, y] = await this.point(0, 0, selector);
      const reach = Math.max(...expected.flatMap(([right, down]) => [Math.abs(right), Math.abs(down)]));
      const clip = { x: x - reach, y: y - reach, width: 2 * reach + 1, height: 2 * reach + 1 };
      const { pixel } = await screenshot(this.page, { clip, captureBeyondViewport: false });
      for (const [right, down, color] of expected) {
        const shown = pixel(reach + right, reach + down).slice(0, 3);
        const near = shown.every((value, index) => Math.abs(value - color[index]) <= 2);
        assert.ok(near, `At ${right}, ${down} the screen shows ${shown}, not ${color}`);
      }
    });
  }

  /** Waits for an element, and then expects axe-core to find nothing, and the page not to scroll sideways. */
  async audit(selector) {
    await this.find(selector);
    if (!(await this.page.evaluate(() => "axe" in window))) await this.page.evaluate(new Function(AXE));
    const faults = await this.page.evaluate(async () => {
      const { violations } = await axe.run({ preload: false, resultTypes: ["violations"] });
      return violations.flatMap(({ id, nodes }) => nodes.map(({ html }) => `${id}: ${html}`));
    });
    assert.deepEqual(faults, []);
    assert.equal(await this.page.evaluate(() => document.documentElement.scrollWidth - innerWidth), 0);
  }

  /** Sets the element's `view`. */
  show(view) {
    return this.page.$eval("deeptile-viewer", (element, view) => void (element.view = view), view);
  }

  /** Presses Save, and gives the download's name and pixels. */
  async savePng() {
    await this.page.evaluate(() => {
      const createUrl = URL.createObjectURL;
      window.saved = new Promise((resolve) => {
        let blob;
        URL.createObjectURL = (object) => createUrl((blob = object));
        HTMLAnchorElement.prototype.click = async function () {
          resolve({ name: this.download, bytes: new Uint8Array(await blob.arrayBuffer()).join() });
        };
      });
    });
    await this.click(named("Save the view as a PNG"));
    const { name, bytes } = await this.page.evaluate(() => saved);
    return { name, ...decodePng(bytes.split(",")) };
  }

  async hover(right, down) {
    await this.page.mouse.move(...(await this.point(right, down)));
  }

  async drag(from, to) {
    const { mouse } = this.page;
    await mouse.move(...from);
    await mouse.down();
    await mouse.move(...to, { steps: 4 });
    // A pause keeps the map from gliding on.
    await sleep(200);
    await mouse.up();
  }
}
