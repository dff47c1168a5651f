// What the tests of annotations share.
import assert from "node:assert/strict";
import { eventually } from "./eventually.js";
import { named } from "./viewer.js";

export const HOSTILE = '<img src=x onerror="window.hacked=1">';
/** One screen pixel for each of the image's. The stack's pixels are 0.5 by 2 µm, and the slide's 0.5 µm. */
const VIEWS = { "stack.ome.tif": "x=128&y=128&zoom=1&rois=0", "slide.svs": "x=200&y=120&zoom=1" };

export const collection = (...features) => ({ type: "FeatureCollection", features });
export const feature = (type, coordinates, properties = {}, geometry = {}) => ({
  type: "Feature",
  geometry: { type, coordinates, ...geometry },
  properties,
});
// biome-ignore format: the corners read best on one line
export const ring = (x, y, width, height = width) => [[x, y], [x + width, y], [x + width, y + height], [x, y + height], [x, y]];

/** Numbers in lists of any depth. */
export function assertNear(actual, expected, tolerance = 1) {
  const [got, wanted] = [actual, expected].map((value) => [value].flat(4));
  const isNear = got.length === wanted.length && got.every((n, i) => Math.abs(n - wanted[i]) <= tolerance);
  assert.ok(isNear, `${JSON.stringify(actual)} is not near ${JSON.stringify(expected)}`);
}

let visits = 0;

/** Opens an image at an address of its own, so that no test meets what another has stored. */
export async function annotate(site, t, name, { view = VIEWS[name] ?? "", viewport } = {}) {
  const src = `data/${name}${name.endsWith(".zarr") ? "" : `?visit=${++visits}`}`;
  const path = `/?src=${encodeURIComponent(src)}#v=1&${view}`;
  const viewer = await site.visit(t, path, viewport);
  const { page } = viewer;
  const onViewer = (action, ...args) => page.$eval("deeptile-viewer", action, ...args);
  const questions = [];
  page.on("dialog", (dialog) => {
    questions.push(dialog.type());
    return dialog.accept();
  });
  const ready = async () => {
    await viewer.find(".draw-tools");
    await viewer.drawn();
    await onViewer((element) => {
      window.changes ??= element.addEventListener("annotationschange", () => changes++) ?? 0;
    });
  };
  await ready();
  const features = () => onViewer(({ annotations }) => annotations.features);
  return Object.assign(viewer, {
    src,
    questions,
    onViewer,
    ready,
    features,
    changes: () => page.evaluate(() => changes),
    give: (value) => onViewer((element, value) => void (element.annotations = value), value),
    expectCount: (count) => eventually(async () => assert.equal((await features()).length, count)),
    /** Waits for the coordinates of the last shape. */
    expectLast: (coordinates, tolerance) =>
      eventually(async () =>
        assertNear((await features()).at(-1)?.geometry.coordinates, coordinates, tolerance),
      ),
    async use(tool) {
      if ((await viewer.texts(named(tool))).length === 0) await viewer.click(named("Draw and measure"));
      await viewer.click(named(tool));
    },
    /** Each place is `[right, down]` from the middle of the picture. */
    async clickAt(...places) {
      for (const place of places) await page.mouse.click(...(await viewer.point(...place)));
    },
    /** From within the page: on a busy machine a driver's two clicks come too far apart. */
    async doubleClickAt(right, down) {
      await onViewer(
        ({ shadowRoot }, [clientX, clientY]) => {
          const init = {
            clientX,
            clientY,
            pointerType: "mouse",
            isPrimary: true,
            bubbles: true,
            composed: true,
          };
          for (const type of ["pointerdown", "pointerup", "pointerdown", "pointerup"])
            shadowRoot.querySelector(".ol-viewport").dispatchEvent(new PointerEvent(type, init));
        },
        await viewer.point(right, down),
      );
    },
    async stroke(first, ...rest) {
      const [x, y] = await viewer.point();
      await page.mouse.move(x + first[0], y + first[1]);
      await page.mouse.down();
      for (const [right, down] of rest) await page.mouse.move(x + right, y + down, { steps: 2 });
      await page.mouse.up();
    },
    async press(...keys) {
      for (const key of keys) await page.keyboard.press(key);
    },
    /** Drops a file of this text, or of these bytes. */
    drop: (name, contents) =>
      onViewer(
        (element, name, contents) => {
          const dataTransfer = new DataTransfer();
          dataTransfer.items.add(
            new File([Array.isArray(contents) ? Uint8Array.from(contents) : contents], name),
          );
          const event = Object.assign(new Event("drop", { bubbles: true, cancelable: true }), {
            dataTransfer,
          });
          element.shadowRoot.querySelector(".app").dispatchEvent(event);
        },
        name,
        typeof contents === "string" ? contents : [...contents],
      ),
    /** Presses a button, and gives the name and text of the download. */
    async download(label) {
      await page.evaluate(() => {
        window.saved = new Promise((resolve) => {
          let blob;
          URL.createObjectURL = (object) => (blob = object) && "blob:";
          HTMLAnchorElement.prototype.click = async function () {
            resolve({ name: this.download, text: await blob.text() });
          };
        });
      });
      await viewer.click("button", label);
      return page.evaluate(() => saved);
    },
    asksBeforeLeaving: () =>
      page.evaluate(() => !dispatchEvent(new Event("beforeunload", { cancelable: true }))),
    /** Leaves the site's page, and comes back. */
    async revisit(to = path) {
      await page.goto(`${site.server.url}/icon.svg`);
      await page.goto(site.server.url + to);
      await ready();
    },
  });
}
