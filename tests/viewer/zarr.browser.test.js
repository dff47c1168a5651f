// What a Zarr store asks of its picture and labels, in the viewer.
import { after, before, test } from "node:test";
import { named, startSite } from "../support/viewer.js";
import { scaled, ZarrWriter } from "../support/zarr-writer.js";

const grey = (value) => [value, value, value];
const halves = (left, right) => [
  [-60, 0, left],
  [60, 0, right],
];

let site;
before(async () => {
  site = await startSite();
});
after(() => site.close());

function visit(t, name, zarr, view = "") {
  site.serve(name, zarr);
  return site.visit(t, `/?src=${name}#v=1&zoom=20${view}`);
}

test("inverted channels stay so when they are switched on, measured or linked", async (t) => {
  const channels = [
    { label: "First", color: "0000FF", inverted: true, window: { start: 0, end: 500 } },
    { label: "Second", color: "FF0000", inverted: true },
  ];
  const zarr = new ZarrWriter(2).image("", {
    shapes: [[2, 16, 16]],
    axes: "cyx",
    at: ([, , x]) => (x < 8 ? 100 : 400),
    ngff: { omero: { channels, rdefs: { model: "greyscale" } } },
  });
  const viewer = await visit(t, "inverted.zarr", zarr);
  await viewer.expectColors(halves(grey(204), grey(51)));
  await viewer.click(named("Auto contrast for First"));
  await viewer.expectColors(halves(grey(255), grey(0)));
  await viewer.click(".check", "First");
  await viewer.click(".check", "Second");
  await viewer.expectView({ c: "1:ff0000:400:100" });
  await viewer.expectColors(halves([255, 0, 0], grey(0)));
  await viewer.page.$eval("deeptile-viewer", (element) => (element.view = "v=1&zoom=20&c=0:00ff00:500:0"));
  await viewer.expectColors(halves([0, 204, 0], [0, 51, 0]));
});

test("labels show only where and on the planes that they lie", async (t) => {
  const omero = { channels: [{ window: { start: 0, end: 255 } }] };
  const zarr = new ZarrWriter(2)
    .image("", { shapes: [[3, 16, 16]], at: ([z]) => 50 + 50 * z, ngff: { omero } })
    .group("labels", { labels: ["cells"] })
    .image("labels/cells", {
      shapes: [[1, 8, 4]],
      at: () => 7,
      multiscale: { datasets: [scaled("0", [1, 2, 2], [1, 0, 8])] },
      ngff: { "image-label": { colors: [{ "label-value": 7, rgba: [255, 0, 0, 255] }] } },
    });
  const viewer = await visit(t, "slab.zarr", zarr, "&z=1&labels=0&opacity=1");
  await viewer.expectColors(halves(grey(100), [255, 0, 0]));
  await viewer.hover(60, 0);
  await viewer.expectText(".readout-values", /Value 100 cells 7$/);
  await viewer.set("Z", 2);
  await viewer.expectColors(halves(grey(150), grey(150)));
  await viewer.hover(50, 0);
  await viewer.expectText(".readout-values", /Value 150$/);
  await viewer.set("Z projection", "max");
  await viewer.expectColors(halves(grey(150), [255, 0, 0]));
});
