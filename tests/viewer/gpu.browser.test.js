// The viewer on a graphics card, for which software WebGL is made to pass.
import assert from "node:assert/strict";
import { after, describe, test } from "node:test";
import { hasWebGL } from "../support/browser.js";
import { named, startSite } from "../support/viewer.js";

const [RED, GREEN, BLUE, YELLOW] = [
  [255, 0, 0],
  [0, 255, 0],
  [0, 0, 255],
  [255, 255, 0],
];
const corners = (...colors) =>
  colors.map((color, index) => [index % 2 ? 50 : -50, index < 2 ? -50 : 50, color]);

/** Runs in the page. With "software" in the address it only counts uploads. */
function passForHardware() {
  const { prototype } = WebGLRenderingContext;
  const { getParameter, texImage2D } = prototype;
  const { getContext } = HTMLCanvasElement.prototype;
  window.uploads = 0;
  prototype.texImage2D = function (...args) {
    window.uploads++;
    return texImage2D.apply(this, args);
  };
  const name = location.search.includes("software") ? "llvmpipe (LLVM 15)" : "A graphics card";
  prototype.getParameter = function (which) {
    return which === this.RENDERER ? name : getParameter.call(this, which);
  };
  HTMLCanvasElement.prototype.getContext = function (kind, options) {
    return getContext.call(this, kind, { ...options, failIfMajorPerformanceCaveat: false });
  };
}

const site = await startSite({ prepare: passForHardware });
after(() => site.close());

const uploadsOf = (viewer) => viewer.page.evaluate(() => uploads);

describe("with WebGL", { skip: !hasWebGL }, () => {
  test("in software it is not used", async (t) => {
    const viewer = await site.visit(t, "/?src=data/orientation-1.tif&software");
    await viewer.expectColors(corners(RED, GREEN, BLUE, YELLOW));
    assert.equal(await uploadsOf(viewer), 0);
  });

  test("the channel panel changes the picture without an upload", async (t) => {
    const viewer = await site.visit(t, "/?src=data/stack.ome.tif#v=1&x=128&y=128&zoom=1&c=1:00ff00:0:2040");
    await viewer.expectColors([[0, 0, [0, 128, 0]]]);
    await viewer.drawn();
    const uploads = await uploadsOf(viewer);
    await viewer.set("Ramp maximum", 4080);
    await viewer.expectColors([[0, 0, [0, 64, 0]]]);
    await viewer.set("Ramp colormap", "viridis");
    await viewer.expectColors([[0, 0, [59, 82, 139]]]);
    assert.deepEqual([uploads > 0, await uploadsOf(viewer)], [true, uploads]);
  });

  test("a mirrored and turned picture is saved as the screen shows it", async (t) => {
    const viewport = { width: 500, height: 400, deviceScaleFactor: 2 };
    const viewer = await site.visit(t, "/?src=data/orientation-2.tif#v=1&rotate=90", viewport);
    const { width, height, pixel } = await viewer.savePng();
    for (const [right, down, color] of corners(YELLOW, GREEN, BLUE, RED))
      assert.deepEqual(pixel(width / 2 + right, height / 2 + down), [...color, 255]);
    assert.ok((await uploadsOf(viewer)) > 0);
  });

  test("a mirrored picture turns, the overview moves it, and far in its pixels are crisp", async (t) => {
    const viewer = await site.visit(t, "/?src=data/orientation-2.tif");
    await viewer.expectColors(corners(GREEN, RED, YELLOW, BLUE));
    await viewer.click(named("Rotate a quarter turn"));
    await viewer.expectColors(corners(YELLOW, GREEN, BLUE, RED));
    await viewer.show("v=1&x=200&y=120&zoom=32");
    await viewer.expectColors([
      [-3, -3, GREEN],
      [3, 3, BLUE],
    ]);
    await viewer.expectColors([[40, -25, RED]], ".overview");
    await viewer.page.mouse.click(...(await viewer.point(40, -25, ".overview")));
    await viewer.expectColors(corners(RED, RED, RED, RED));
    assert.ok((await uploadsOf(viewer)) > 0);
  });
});
