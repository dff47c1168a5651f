// Axes that NGFF does not list: the names of an array's own, and the order in bioformats2raw's OME-XML.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "node:test";
import { fileURLToPath } from "node:url";
import { datasetOf, expectedPlane, imageOf, readPlane, ZarrWriter } from "../support/zarr-writer.js";

const SIZES = { x: 7, y: 5, z: 4, c: 3, t: 2 };
const WITHOUT_AXES = { axes: undefined, version: "0.2", datasets: [{ path: "0" }] };
const shapeOf = (order, sizes = SIZES) => [...order].map((name) => sizes[name] ?? 1);

/** `order` has the role of each axis of the array, or "-" for none. Gives the warnings. */
async function assertOrder(t, source, order, sizes = SIZES) {
  const dataset = await datasetOf(t, source);
  const image = await dataset.image();
  assert.deepEqual(
    [image.width, image.height, image.sizeZ, image.channels.length, image.sizeT],
    [..."xyzct"].map((name) => (order.includes(name) ? sizes[name] : 1)),
    order,
  );
  const plane = { z: image.sizeZ - 1, c: (image.channels.length - 1) >> 1, t: image.sizeT - 1 };
  const positionOf = (x, y) => [...order].map((name) => ({ ...plane, x, y })[name] ?? 0);
  assert.deepEqual(await readPlane(image, plane), expectedPlane(sizes.x, sizes.y, positionOf), order);
  return dataset.warnings.join("\n");
}

test("a group that zarr-python wrote, with the axes in every order", async (t) => {
  const folder = mkdtempSync(join(tmpdir(), "deeptile-zarr-"));
  t.after(() => rmSync(folder, { recursive: true }));
  execFileSync("/usr/bin/python3", [
    fileURLToPath(new URL("../fixtures/zarr_named.py", import.meta.url)),
    folder,
  ]);
  const dataset = await datasetOf(t, folder);
  assert.deepEqual([dataset.format, dataset.images.length], ["zarr", 120]);
  const expected = Uint16Array.from({ length: 35 }, (_, i) => 12300 + 10 * Math.floor(i / 7) + (i % 7));
  for (const [index, { name }] of dataset.images.entries())
    assert.deepEqual(await readPlane(await dataset.image(index), { t: 1, c: 2, z: 3 }), expected, name);
  assert.deepEqual(dataset.warnings, []);
});

for (const version of [2, 3]) {
  test(`names give the axes their roles, in version ${version}`, async (t) => {
    for (const [names, order, warning = /^$/] of [
      [["Y", "X", "S"], "yxc"],
      [["band", "y", "x"], "cyx"],
      [["time", "lat", "lon"], "tyx"],
      [["Time", "Longitude", "Latitude"], "txy"],
      [["time", "height", "lat", "lon"], "tzyx"],
      [["height", "width", "channels"], "yxc"],
      [["height", "width", "depth"], "yxz"],
      [["row", "column", "channel"], "yxc"],
      [[..."TZCYXS"], "tzcyx-"],
      [[..."TZCYXS"], "tz-yxc"],
      [[null, null, "c"], "yxc"],
      [["y", "x", null], "yxc"],
      [["z", null, null], "zyx"],
      [["t", null, null], "tyx"],
      [[null, "y", "x"], "zyx"],
      [["angle", "y", "x"], "zyx"],
      [["dim_0", "dim_1", "dim_2"], "zyx"],
      [[..."CYXS"], "zyxc", /"C" is shown as z/],
      [["one", "two", "three"], "zyx", /"three" is shown as x/],
      [["time", "band", "x"], "zyx", /names no plane/],
      [["y", "x"], "zyx", /does not list the array's 3 axes/],
      ["yxc", "zyx", /does not list the array's 3 axes/],
    ]) {
      const writer = new ZarrWriter(version).array("", { shape: shapeOf(order), names });
      assert.match(await assertOrder(t, writer.store(), order), warning, String(names));
    }
  });

  test(`names count in a zipped group and where NGFF lists no axes, in version ${version}`, async (t) => {
    const [shape, names] = [shapeOf("yxc"), [..."yxc"]];
    const zipped = new ZarrWriter(version).group("").array("a/b", { shape, names }).zip();
    assert.equal(await assertOrder(t, zipped, "yxc"), "");
    const bare = new ZarrWriter(version).image("", { shapes: [shape], names, multiscale: WITHOUT_AXES });
    assert.equal(await assertOrder(t, bare.store(), "yxc"), "");
    const [{ axes }] = (await (await datasetOf(t, bare.store())).metadata()).zarr.images;
    assert.deepEqual(
      axes,
      names.map((name) => ({ name, dimension: name })),
    );
    const listed = new ZarrWriter(version).image("", { shapes: [shapeOf("cyx")], names, axes: "cyx" });
    assert.equal(await assertOrder(t, listed.store(), "cyx"), "");
  });
}

test("an array whose attributes are damaged opens by position, with a warning", async (t) => {
  const writer = new ZarrWriter(2).image("", { shapes: [shapeOf("zyx")], multiscale: WITHOUT_AXES });
  assert.match(await assertOrder(t, writer.put("0/.zattrs", "{").store(), "zyx"), /axes were not read/);
});

test("samples are shown in their own colours", async (t) => {
  const at = ([, x, sample]) => [200, 100, 50, 255][sample] - x;
  for (const count of [3, 4]) {
    const writer = new ZarrWriter(2).array("", {
      shape: [1, 2, count],
      names: [..."YXS"],
      dtype: "uint8",
      at,
    });
    const { data } = await (await imageOf(t, writer.store())).renderRegion({
      x: 0,
      y: 0,
      width: 2,
      height: 1,
    });
    assert.deepEqual([...data], [200, 100, 50, 255, 199, 99, 49, 255]);
  }
});

function collection(layout, order, stated, sizes = SIZES) {
  const writer = new ZarrWriter(2)
    .group("", { "bioformats2raw.layout": layout })
    .image("0", { shapes: [shapeOf(order, sizes)], multiscale: WITHOUT_AXES });
  const attributes = Object.entries(sizes).map(([name, size]) => `Size${name.toUpperCase()}="${size}"`);
  const xml = `<OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06"><Image ID="Image:0">
    <Pixels ID="Pixels:0" DimensionOrder="${stated}" Type="uint16" ${attributes.join(" ")}><MetadataOnly/></Pixels></Image></OME>`;
  return (stated ? writer.put("OME/METADATA.ome.xml", xml) : writer).store();
}

test("bioformats2raw's order is the one in which the shape has the OME-XML's sizes", async (t) => {
  for (const order of ["tczyx", "tzcyx", "ctzyx", "cztyx", "ztcyx", "zctyx"])
    for (const stated of new Set([[...order].reverse().join("").toUpperCase(), "XYZCT", "XYCZT"]))
      assert.equal(await assertOrder(t, collection(3, order, stated), order), "", stated);
});

test("where the shape does not tell, the layout decides, and a guess is reported", async (t) => {
  const alike = { ...SIZES, z: 3 };
  assert.equal(await assertOrder(t, collection(1, "tzcyx", "XYCZT", alike), "tzcyx", alike), "");
  assert.match(await assertOrder(t, collection(3, "tczyx", "XYCZT", alike), "tczyx", alike), /fits both/);
  const flat = { ...SIZES, z: 1, c: 1 };
  assert.equal(await assertOrder(t, collection(3, "tczyx", "XYCZT", flat), "tczyx", flat), "");
  assert.match(await assertOrder(t, collection(1, "tczyx"), "tczyx"), /does not give the order/);
});
