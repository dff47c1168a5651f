// What OME-NGFF attributes say: axes, levels, channels, labels, collections and plates.
import assert from "node:assert/strict";
import { existsSync, readFileSync } from "node:fs";
import { test } from "node:test";
import { DeeptileError } from "../../dist/index.js";
import {
  datasetOf,
  expectedPlane,
  imageOf,
  readPlane,
  scaled,
  space,
  ZarrWriter,
} from "../support/zarr-writer.js";

const sizesOf = (image) => [image.width, image.height, image.sizeZ, image.channels.length, image.sizeT];
const namesOf = (images) => images.map(({ name }) => name);

test("axes find their roles by type, name and position", async (t) => {
  const time = { name: "frame", type: "time" };
  for (const [axes, dimensions] of [
    ["tczyx", "tczyx"],
    ["cyx", "cyx"],
    ["tyx", "tyx"],
    ["yxc", "yxc"],
    ["xyzct", "xyzct"],
    ["zx", "yx"],
    [[time, space("depth"), space("row"), space("column")], "tzyx"],
    [[{ name: "angle" }, space("y"), space("x")], "cyx"],
    [[{ name: "c", type: "channel" }, { name: "angle", type: "custom" }, space("y"), space("x")], "czyx"],
    [[{ name: "dim_0" }, { name: "dim_1" }, { name: "dim_2" }], "zyx"],
  ]) {
    const sizes = { x: 7, y: 5, z: 4, c: 3, t: 2 };
    const shape = [...dimensions].map((dimension) => sizes[dimension]);
    const writer = new ZarrWriter(3).image("", {
      shapes: [shape],
      chunks: shape.map((size) => size - 1),
      axes,
    });
    const image = await imageOf(t, writer.store());
    assert.deepEqual(
      sizesOf(image),
      [..."xyzct"].map((name) => (dimensions.includes(name) ? sizes[name] : 1)),
    );
    const plane = { z: image.sizeZ >> 1, c: image.channels.length >> 1, t: image.sizeT - 1 };
    const expected = expectedPlane(7, 5, (x, y) => [...dimensions].map((name) => ({ ...plane, x, y })[name]));
    assert.deepEqual(await readPlane(image, plane), expected, dimensions);
  }
});

test("versions 0.1 to 0.3, and arrays that do not say how their chunks are named", async (t) => {
  for (const [version, axes, separator] of [
    ["0.1", undefined, "."],
    [0.2, undefined, "/"],
    ["0.3", [..."cyx"], "/"],
    ["0.4", [..."cyx"], "."],
  ]) {
    const shape = axes ? [2, 4, 6] : [1, 2, 1, 4, 6];
    const options = {
      shapes: [shape],
      chunks: shape.with(-1, 2),
      separator,
      metadata: { dimension_separator: undefined },
    };
    const writer = new ZarrWriter(2).image("", {
      ...options,
      multiscale: { version, axes, datasets: [{ path: "0" }] },
    });
    writer.files.delete(`0/${shape.map(() => 0).join(separator)}`);
    const expected = expectedPlane(6, 4, (x, y) => (axes ? [1, y, x] : [0, 1, 0, y, x]));
    assert.deepEqual(
      await readPlane(await imageOf(t, writer.store()), { c: 1 }),
      expected.map((value, i) => (i % 6 < 2 ? 0 : value)),
    );
  }
});

test("scales and translations give pixel size, origin and downsampling", async (t) => {
  const multiscale = {
    datasets: [scaled("0", [2, 100, 200], [0, 1000, 3000]), scaled("1", [4, 300, 600], [1, 1100, 3200])],
    coordinateTransformations: scaled("", [1, 2, 2], [0, 500, 0]).coordinateTransformations,
  };
  const axes = [space("z", "millimeter"), space("y", "nanometer"), space("x", "nanometer")];
  const dataset = await datasetOf(
    t,
    new ZarrWriter(2)
      .image("", {
        shapes: [
          [4, 10, 14],
          [2, 4, 4],
        ],
        axes,
        multiscale,
      })
      .store(),
  );
  const image = await dataset.image();
  assert.deepEqual(
    [image.pixelSize, image.origin],
    [
      { x: 0.4, y: 0.2, z: 2000 },
      { x: 6, y: 2.5 },
    ],
  );
  assert.deepEqual([image.levels[1].downsample, image.levels[1].sizeZ], [{ x: 3, y: 3 }, 2]);
  assert.deepEqual(
    await readPlane(image, { level: 1, z: 1 }),
    expectedPlane(4, 4, (x, y) => [1, y, x]),
  );
  await assert.rejects(readPlane(image, { level: 1, z: 2 }), { code: "argument" });
  const [described] = (await dataset.metadata()).zarr.images;
  assert.deepEqual(
    described.axes,
    axes.map((axis) => ({ ...axis, dimension: axis.name })),
  );
  assert.deepEqual(described.levels[1], {
    path: "1",
    shape: [2, 4, 4],
    chunkShape: [2, 4, 4],
    scale: [4, 600, 1200],
    translation: [1, 2700, 6400],
  });
  assert.deepEqual(dataset.warnings, []);
});

test("the coordinate systems of version 0.6", async (t) => {
  const sequence = {
    type: "sequence",
    transformations: scaled("", [1, 2, 3], [0, 4, 5]).coordinateTransformations,
    output: { name: "stage" },
  };
  const axes = [{ name: "c", type: "channel" }, space("y", "micrometer"), space("x", "micrometer")];
  const multiscale = {
    axes: undefined,
    coordinateSystems: [
      { name: "other", axes: [] },
      { name: "stage", axes },
    ],
    datasets: [{ path: "0", coordinateTransformations: [sequence] }],
  };
  const image = await imageOf(t, new ZarrWriter(3).image("", { shapes: [[2, 4, 4]], multiscale }).store());
  assert.deepEqual(
    [image.channels.length, image.pixelSize, image.origin],
    [2, { x: 3, y: 2 }, { x: 5, y: 4 }],
  );
});

test("each multiscale of a group is an image", async (t) => {
  const multiscales = [
    { name: "fine", datasets: [{ path: "0" }] },
    { name: "coarse", datasets: [{ path: "1" }] },
  ];
  const dataset = await datasetOf(
    t,
    new ZarrWriter(2)
      .image("", {
        shapes: [
          [8, 8],
          [4, 4],
        ],
        ngff: { multiscales },
      })
      .store(),
  );
  assert.deepEqual([dataset.format, namesOf(dataset.images)], ["ome-zarr", ["fine", "coarse"]]);
  assert.equal((await dataset.image(1)).width, 4);
});

test("levels that are missing, contradictory, misordered or misscaled are worked around, with a warning", async (t) => {
  const shapes = [
    [16, 16],
    [8, 8],
    [4, 4],
  ];
  const listing = (...datasets) => new ZarrWriter(2).image("", { shapes, multiscale: { datasets } });
  for (const [writer, widths, warning] of [
    [listing({ path: "0" }, { path: "gone" }, { path: "2" }), [16, 4], /left out.*gone/],
    [
      listing({ path: "0" }, { path: "1" }).array("1", { shape: [8, 8], dtype: "uint8" }),
      [16],
      /left out.*data type/,
    ],
    [listing({ path: "2" }, { path: "0" }, { path: "1" }), [16, 8, 4], /sorted/],
    [listing(scaled("0", [1, 1]), scaled("2", [2, 2])), [16, 4], /scale of level "2"/],
  ]) {
    const dataset = await datasetOf(t, writer.store());
    const { levels } = await dataset.image();
    assert.deepEqual(
      levels.map(({ width, downsample }) => [width, downsample.x]),
      widths.map((width) => [width, 16 / width]),
    );
    assert.match(dataset.warnings.join(), warning);
  }
  await assert.rejects(imageOf(t, listing({ path: "gone" }).store()), { code: "not-found", message: /gone/ });
});

test("paths and names may be numbers, and text in a code page is reported", async (t) => {
  const ngff = { omero: { channels: [{ label: 488 }] } };
  const writer = new ZarrWriter(2).image("", { multiscale: { name: "Café", datasets: [{ path: 0 }] }, ngff });
  writer.put(".zattrs", Buffer.from(String(writer.files.get(".zattrs")), "latin1"));
  const dataset = await datasetOf(t, writer.store());
  const { name, width, channels } = await dataset.image();
  assert.deepEqual([name, width, channels[0].name], ["Café", 12, "488"]);
  assert.match(dataset.warnings.join(), /Windows-1252/);
});

test("each level has its own fill value", async (t) => {
  const writer = new ZarrWriter(2).image("", {
    shapes: [
      [2, 2],
      [1, 1],
    ],
    at: () => undefined,
  });
  const image = await imageOf(t, writer.replace("1/.zarray", '"fill_value":0', '"fill_value":300').store());
  assert.deepEqual([(await readPlane(image))[0], (await readPlane(image, { level: 1 }))[0]], [0, 300]);
});

test("omero gives channels and the first plane to show", async (t) => {
  const channels = [
    { label: "DAPI", color: "0000FF", active: true, window: { start: 10, end: 900, min: 0, max: 65535 } },
    { label: "GFP", color: "#00ff00", active: false, window: { min: 0, max: 4095 } },
    { color: "greenish" },
  ];
  const ngff = { omero: { channels, rdefs: { defaultZ: 2, defaultT: 1 } } };
  const image = await imageOf(t, new ZarrWriter(3).image("", { shapes: [[2, 3, 3, 2, 2]], ngff }).store());
  assert.deepEqual(image.channels, [
    { name: "DAPI", color: "#0000ff", window: [10, 900] },
    { name: "GFP", color: "#00ff00", window: [0, 4095], active: false },
    { name: "Channel 2" },
  ]);
  assert.deepEqual(image.defaultPlane, { z: 2, t: 1 });
});

for (const version of [2, 3]) {
  test(`labels keep exact 64-bit IDs, in version ${version}`, async (t) => {
    const ids = [0n, 2n ** 53n, 2n ** 53n + 1n, 2n ** 64n - 1n];
    const entry = (id, more) => ({ "label-value": `<${id}>`, ...more });
    const colors = [
      [1, [9, 9, 9, 9]],
      [1, [255, 0, 0, 255]],
      [2, [0, 255, 0, 255]],
      [3, [0, 0, 255, 255]],
    ];
    const label = {
      colors: colors.map(([i, rgba]) => entry(ids[i], { rgba })),
      properties: [entry(ids[2], { area: 0.1 + 0.2 })],
    };
    const writer = new ZarrWriter(version).image("").group("labels", { labels: ["cells/0"] });
    writer.image("labels/cells/0", {
      shapes: [[1, 4]],
      dtype: "uint64",
      at: ([, x]) => ids[x],
      ngff: { "image-label": label },
    });
    writer.replace(`labels/cells/0/${version === 2 ? ".zattrs" : "zarr.json"}`, /"<(\d+)>"/g, "$1");

    const dataset = await datasetOf(t, writer.store());
    const picture = await dataset.image();
    const image = await picture.labels[0].image();
    assert.deepEqual(
      [namesOf(picture.labels), image.name, picture.isLabels, image.isLabels],
      [["cells/0"], "cells/0", false, true],
    );
    assert.deepEqual([...(await readPlane(image))], ids);
    const { data } = await image.renderRegion({ x: 0, y: 0, width: 4, height: 1 });
    assert.deepEqual([data[3], ...data.subarray(4)], [0, ...colors.slice(1).flatMap(([, rgba]) => rgba)]);
    const [described] = (await dataset.metadata()).zarr.images[0].labels;
    assert.deepEqual(
      described.colors,
      colors.map(([i, rgba]) => ({ id: String(ids[i]), rgba })),
    );
    assert.deepEqual(described.properties, [{ id: "9007199254740993", values: { area: 0.1 + 0.2 } }]);
  });

  test(`a sparse plate with acquisitions, in version ${version}`, async (t) => {
    const plate = {
      name: "screen",
      rows: [{ name: "A" }, { name: "B" }],
      columns: [{ name: "1" }, { name: "2" }, { name: "3" }],
      acquisitions: [{ id: 4, name: "day 1", maximumfieldcount: 2, starttime: 1343731272000 }],
      wells: [
        { path: "B/3", rowIndex: 1, columnIndex: 2 },
        { path: "A/2" },
        { path: "A/1" },
        { path: "Z/9" },
      ],
    };
    const writer = new ZarrWriter(version).group("", { plate });
    writer.group("B/3", { well: { images: [{ path: "first", acquisition: 4 }, { path: "second" }] } });
    writer
      .image("B/3/first", { shapes: [[2, 3]] })
      .image("B/3/second", { shapes: [[2, 4]] })
      .image("A/2/0", { shapes: [[2, 5]] });

    const dataset = await datasetOf(t, writer.store());
    const [{ name, rows, columns, wells }] = dataset.plates;
    assert.deepEqual(
      [name, rows, columns, namesOf(dataset.images)],
      ["screen", ["A", "B"], ["1", "2", "3"], ["B/3", "A/2", "A/1"]],
    );
    assert.deepEqual(
      wells.map(({ row, column }) => [row, column]),
      [
        [1, 2],
        [0, 1],
        [0, 0],
      ],
    );
    assert.deepEqual(
      (await wells[0].fields()).map((field) => [field.name, field.width]),
      [
        ["B/3/first", 3],
        ["B/3/second", 4],
      ],
    );

    const described = (await dataset.metadata()).zarr.plate;
    assert.deepEqual(described.acquisitions, [
      { id: 4, name: "day 1", maximumFieldCount: 2, startTime: 1343731272000 },
    ]);
    assert.deepEqual(
      described.wells[0].fields.map(({ acquisition, levels }) => [acquisition, levels[0].shape]),
      [
        [4, [2, 3]],
        [undefined, [2, 4]],
      ],
    );
    assert.deepEqual(described.wells[1], { path: "A/2" });

    assert.deepEqual([(await dataset.image(0)).width, (await dataset.image(1)).width], [3, 5]);
    await assert.rejects(wells[2].fields(), { code: "not-found", message: /A\/1/ });
    assert.match(dataset.warnings.join(), /Z\/9.*no "well" metadata/);
  });

  test(`a bioformats2raw collection, in version ${version}`, async (t) => {
    const writer = new ZarrWriter(version).group("", { "bioformats2raw.layout": 3 });
    for (let i = 0; i < 11; i++) writer.image(String(i), { shapes: [[2, i + 1]] });
    const counted = await datasetOf(t, writer.store());
    assert.deepEqual([counted.images.length, (await counted.image(10)).width], [11, 11]);

    const image = (name) =>
      `<Image ID="Image:${name}" Name="${name}"><Pixels ID="Pixels:${name}" DimensionOrder="XYZCT" Type="uint16" SizeX="4" SizeY="2"
        SizeZ="1" SizeC="1" SizeT="1" PhysicalSizeX="0.25" PhysicalSizeY="0.5"><Channel ID="Channel:${name}" Name="Cy5"/><MetadataOnly/></Pixels></Image>`;
    const xml = `<OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06">${image("left")}${image("right")}</OME>`;
    const listed = await datasetOf(
      t,
      writer
        .group("OME", { series: ["5", "3"] })
        .put("OME/METADATA.ome.xml", xml)
        .store(),
    );
    const { width, pixelSize, channels } = await listed.image(1);
    assert.deepEqual(
      [namesOf(listed.images), width, pixelSize, channels[0].name],
      [["left", "right"], 4, { x: 0.25, y: 0.5 }, "Cy5"],
    );
    assert.equal((await listed.metadata()).xml, xml);

    const damaged = await datasetOf(t, writer.put("OME/METADATA.ome.xml", "no XML").store());
    assert.deepEqual(namesOf(damaged.images), ["5", "3"]);
    assert.match(damaged.warnings.join(), /METADATA\.ome\.xml/);
  });

  test(`a plain group lists its images if it is consolidated, in version ${version}`, async (t) => {
    const writer = new ZarrWriter(version)
      .group("")
      .array("raw", { shape: [2, 3] })
      .array("times", { shape: [4] })
      .image("set/picture");
    await assert.rejects(datasetOf(t, writer.store()), {
      code: "unsupported",
      message: /open an image or array inside/,
    });
    const dataset = await datasetOf(t, writer.consolidate().store());
    assert.deepEqual([namesOf(dataset.images), (await dataset.image(1)).width], [["raw", "set/picture"], 12]);
  });
}

test("a well and a labels group open on their own", async (t) => {
  const well = new ZarrWriter(2).group("", { well: { images: [{ path: "a" }, { path: "b" }] } }).image("b");
  assert.equal((await (await datasetOf(t, well.store())).image(1)).width, 12);
  const labels = new ZarrWriter(2).group("", { labels: ["cells"] }).image("cells");
  assert.equal((await imageOf(t, labels.store())).isLabels, true);
});

test("no path in the metadata leaves the store", async (t) => {
  for (const path of [
    "../../outside",
    "/outside",
    "a/../../../outside",
    "..\\outside",
    "http://outside.invalid/0",
  ]) {
    const plate = {
      rows: [{ name: "A" }],
      columns: [{ name: "1" }],
      wells: [{ path, rowIndex: 0, columnIndex: 0 }],
    };
    const labelled = new ZarrWriter(2)
      .image("")
      .group("labels", { labels: [path] })
      .store();
    assert.deepEqual((await imageOf(t, labelled)).labels, []);
    assert.doesNotMatch(labelled.reads.join(), /outside/);
    for (const writer of [
      new ZarrWriter(2).group("", { multiscales: [{ datasets: [{ path }] }] }),
      new ZarrWriter(2).group("", { plate }),
      new ZarrWriter(2).group("", { well: { images: [{ path }] } }),
      new ZarrWriter(2).group("", { "bioformats2raw.layout": 3 }).group("OME", { series: [path] }),
    ]) {
      const store = writer.store();
      await assert.rejects(imageOf(t, store), { code: "corrupt", message: /outside the dataset's folder/ });
      assert.doesNotMatch(store.reads.join(), /outside/);
    }
  }
});

test("JSON that is damaged or past a limit is refused, and its file named", async (t) => {
  for (const [text, code, message] of [
    ['{\n"multiscales": [', "corrupt", /\.zattrs.*line 2/],
    ["// notes\n{}", "corrupt", /\.zattrs.*line 1/],
    ["", "corrupt", /\.zattrs.*empty/],
    [`{"a":${"[".repeat(1e5)}`, "limit", /\.zattrs.*deeper/],
    [`{"a":[${"0,".repeat(5e6)}0]}`, "limit", /\.zattrs.*values/],
    [Buffer.alloc(2 ** 26 + 1, " "), "limit", /\.zattrs.*limit/],
  ])
    await assert.rejects(imageOf(t, new ZarrWriter(2).put(".zattrs", text).store()), { code, message });
});

const SUITES = new URL("../../../shared/corpus/ngff-json/ngff-spec/", import.meta.url);

/** A store with a case's attributes, and with the arrays and groups that they name. */
function storeOfCase(version, attributes) {
  const writer = new ZarrWriter(version);
  const { multiscales, plate, well } = attributes.ome ?? attributes;
  const pathsIn = (list) =>
    Array.isArray(list) ? list.map((entry) => entry?.path).filter((path) => typeof path === "string") : [];
  for (const path of pathsIn(multiscales?.[0]?.datasets))
    writer.array(path, { shape: Array(multiscales[0].axes?.length ?? 5).fill(2) });
  for (const path of pathsIn(plate?.wells))
    writer.group(path, { well: { images: [{ path: "0" }] } }).image(`${path}/0`);
  for (const path of pathsIn(well?.images)) writer.image(path);
  return version === 2
    ? writer.put(".zattrs", attributes)
    : writer.put("zarr.json", { zarr_format: 3, node_type: "group", attributes });
}

test("the specification's suites: valid cases open, and invalid ones fail cleanly", {
  skip: !existsSync(SUITES),
}, async (t) => {
  for (const [folder, version] of [
    ["0.4", 2],
    ["0.5", 3],
  ])
    for (const suite of ["image", "label", "plate", "well"])
      for (const { data, valid } of JSON.parse(readFileSync(new URL(`${folder}/${suite}_suite.json`, SUITES)))
        .tests) {
        const read = async () => {
          const dataset = await datasetOf(t, storeOfCase(version, data).store());
          await dataset.metadata();
          await readPlane(await dataset.image());
        };
        await read().catch((error) => {
          const lacksPixels = suite === "label" && error.code === "not-found";
          assert.ok(
            error instanceof DeeptileError && (!valid || lacksPixels),
            `${JSON.stringify(data)}: ${error}`,
          );
        });
      }
});
