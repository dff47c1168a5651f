// Where a store's planes and labels lie on a map, and what is said of transformations that are not applied.
import assert from "node:assert/strict";
import { test } from "node:test";
import { pixelSources } from "../../dist/viv.js";
import { datasetOf, imageOf, scaled, space, ZarrWriter } from "../support/zarr-writer.js";

const range = (count) => Array.from({ length: count }, (_, index) => index);
const onMap = async (image, level, z) =>
  (await pixelSources(image)[level].getRaster({ selection: { z } })).data;

test("a reduced level's plane follows its scale", async (t) => {
  for (const [depth, reduced, scale, planes, stated] of [
    [8, 4, 2, [0, 0, 1, 1, 2, 2, 3, 3], undefined],
    [9, 4, 2, [0, 0, 1, 1, 2, 2, 3, 3, 3], 2],
    [9, 5, 2, [0, 0, 1, 1, 2, 2, 3, 3, 4], 2],
    [7, 2, 3, [0, 0, 0, 1, 1, 1, 1], 3],
    [9, 4, 2.25, [0, 0, 1, 1, 2, 2, 2, 3, 3], undefined],
    [3, 3, 2, [0, 1, 2], undefined],
    [5, 2, undefined, [0, 0, 1, 1, 1], 2],
    [9, 4, 1, [0, 0, 1, 1, 2, 2, 3, 3, 3], 2],
  ]) {
    const datasets = scale
      ? [scaled("0", [1, 1, 1]), scaled("1", [scale, 2, 2])]
      : [{ path: "0" }, { path: "1" }];
    const shapes = [
      [depth, 2, 600],
      [reduced, 1, 300],
    ];
    const writer = new ZarrWriter(2).image("", { shapes, at: ([z]) => z, multiscale: { datasets } });
    const dataset = await datasetOf(t, writer.store());
    const image = await dataset.image();
    const shown = await Promise.all(range(depth).map(async (z) => (await onMap(image, 1, z))[0]));
    assert.deepEqual([shown, image.levels[1].downsample.z], [planes, stated]);
    assert.match(dataset.warnings.join(), scale === 1 ? /does not fit its size/ : /^$/);
  }
});

test("a histogram is made of the plane that a map shows", async (t) => {
  const writer = new ZarrWriter(2).image("", {
    multiscale: { axes: [..."zyx"], datasets: [scaled("0", [1, 1, 1]), scaled("1", [2, 2, 2])] },
  });
  writer.array("0", { shape: [1, 1, 1], metadata: { shape: [9, 400, 400] } });
  writer.array("1", { shape: [4, 200, 200], at: ([z]) => z });
  const image = await imageOf(t, writer.store());
  const planes = await Promise.all(range(9).map(async (z) => (await image.histogram({ z })).range[0]));
  assert.deepEqual(planes, [0, 0, 1, 1, 2, 2, 3, 3, 3]);
});

/** Each of the two is a shape, a scale, a translation and a unit. A label's digits are its z, y and x, from 1. */
async function labelled(t, picture, labels) {
  const optionsOf = ([shape, scale, translation, unit]) => ({
    shapes: [shape],
    axes: [..."zyx".slice(-shape.length)].map((name) => space(name, unit)),
    multiscale: { datasets: [scale ? scaled("0", scale, translation) : { path: "0" }] },
  });
  const at = (position) => position.reduce((id, index) => id * 100 + index + 1, 0);
  const writer = new ZarrWriter(3).image("", optionsOf(picture)).group("labels", { labels: ["cells"] });
  const dataset = await datasetOf(
    t,
    writer.image("labels/cells", { ...optionsOf(labels), dtype: "uint32", at }).store(),
  );
  return { dataset, image: await (await dataset.image()).labels[0].image() };
}

const UM = "micrometer";
const WHOLE = [12, 16];

// The picture, the labels, their scale and offset along y and then x, and a warning.
for (const [name, picture, labels, [scaleY, top, scaleX, left], warning = /^$/] of [
  [
    "shifted, without units",
    [WHOLE, [0.5, 0.5]],
    [
      [4, 5],
      [0.5, 0.5],
      [1, 3],
    ],
    [1, 2, 1, 6],
  ],
  ["shifted, of the picture's size", [WHOLE, [1, 1]], [WHOLE, [1, 1], [-2, 1]], [1, -2, 1, 1]],
  [
    "in other units",
    [WHOLE, [0.1, 0.1], [5, 7], UM],
    [[2, 3], [200, 300], [5400, 7300], "nanometer"],
    [2, 4, 3, 3],
  ],
  [
    "with a unit on one side",
    [WHOLE, [0.5, 0.5], [0, 0], UM],
    [
      [2, 3],
      [1, 1],
      [2, 3],
    ],
    [2, 4, 2, 6],
  ],
  [
    "shifted between centres",
    [WHOLE, [1, 1]],
    [
      [2, 2],
      [4, 4],
      [1.5, 5.5],
    ],
    [4, 0, 4, 4],
  ],
  [
    "shifted by less than their pixel",
    [WHOLE, [1, 1]],
    [
      [2, 2],
      [4, 4],
      [2, 3],
    ],
    [4, 2, 4, 3],
  ],
  [
    "of a strip beside the picture",
    [WHOLE, [1, 1], [0, 20]],
    [
      [12, 4],
      [1, 1],
    ],
    [1, 0, 1, -20],
  ],
  [
    "of a corner",
    [WHOLE, [1, 1]],
    [
      [3, 4],
      [2, 2],
    ],
    [2, 0, 2, 0],
  ],
  [
    "finer than the picture",
    [WHOLE, [3, 3]],
    [
      [6, 9],
      [1, 1],
      [2, 5],
    ],
    [1 / 3, 1, 1 / 3, 2],
  ],
  [
    "halved from an odd size",
    [
      [13, 17],
      [1, 1],
    ],
    [
      [6, 8],
      [2, 2],
    ],
    [2, 0, 2, 0],
  ],
  ["without a scale", [WHOLE, [0.5, 0.5]], [[6, 8]], [2, 0, 2, 0]],
  ["with a default scale", [WHOLE, [0.3, 0.3], [0, 0], UM], [WHOLE, [1, 1], [0, 0], UM], [1, 0, 1, 0]],
  [
    "halved, with a default scale",
    [WHOLE, [0.3, 0.3], [0, 0], UM],
    [
      [6, 8],
      [1, 1],
    ],
    [2, 0, 2, 0],
  ],
  [
    "that lack the stage position",
    [WHOLE, [2, 2], [900, 900]],
    [WHOLE, [2, 2]],
    [1, 0, 1, 0],
    /"cells".*fitted/,
  ],
  [
    "mirrored",
    [WHOLE, [1, 1]],
    [
      [6, 8],
      [-2, 2],
      [12, 0],
    ],
    [2, 0, 2, 0],
    /negative scale along y/,
  ],
]) {
  test(`labels ${name}`, async (t) => {
    const { dataset, image } = await labelled(t, picture, labels);
    const { x, y } = image.placement;
    assert.deepEqual([y.scale, y.offset, x.scale, x.offset], [scaleY, top, scaleX, left]);
    const [height, width] = picture[0];
    const expected = range(width * height).map((i) => {
      const row = Math.floor((Math.floor(i / width) + 0.5 - top) / scaleY);
      const column = Math.floor(((i % width) + 0.5 - left) / scaleX);
      return row >= 0 && column >= 0 && row < image.height && column < image.width
        ? 100 * row + column + 101
        : 0;
    });
    assert.deepEqual([...(await onMap(image, 0, 0))], expected);
    assert.match(dataset.warnings.join(), warning);
  });
}

test("labels follow their scale and translation in z", async (t) => {
  for (const [labels, planes] of [
    [
      [
        [2, 2, 2],
        [3, 1, 1],
        [6, 0, 0],
      ],
      [0, 0, 1, 2, 0, 0, 0],
    ],
    [
      [
        [7, 2, 2],
        [3, 1, 1],
        [-3, 0, 0],
      ],
      [2, 3, 4, 5, 6, 7, 0],
    ],
    [
      [
        [3, 2, 2],
        [6, 1, 1],
      ],
      [1, 1, 2, 2, 3, 3, 0],
    ],
    [
      [
        [2, 2, 2],
        [6, 1, 1],
        [7.5, 0, 0],
      ],
      [0, 0, 1, 1, 2, 2, 0],
    ],
    [
      [
        [1, 2, 2],
        [3, 1, 1],
        [12, 0, 0],
      ],
      [0, 0, 0, 0, 1, 0, 0],
    ],
    [
      [
        [1, 2, 2],
        [3, 1, 1],
      ],
      [1, 1, 1, 1, 1, 1, 1],
    ],
  ]) {
    const { image } = await labelled(
      t,
      [
        [7, 2, 2],
        [3, 1, 1],
      ],
      labels,
    );
    const shown = await Promise.all(
      range(7).map(async (z) => Math.floor((await onMap(image, 0, z))[0] / 1e4)),
    );
    assert.deepEqual(shown, planes);
    assert.deepEqual(pixelSources(image)[0].shape, [1, 1, 7, 2, 2]);
  }
  const { image } = await labelled(
    t,
    [
      [7, 2, 2],
      [3, 1, 1],
    ],
    [
      [2, 2],
      [1, 1],
    ],
  );
  assert.deepEqual([...(await onMap(image, 0, 6))], [101, 102, 201, 202]);
});

test("a transformation that is not applied gets a warning, and an identity none", async (t) => {
  const system = (name, axes) => ({ name, axes: [...axes].map((axis) => space(axis)) });
  const step = (type, values, more) => ({ type, [type]: values, ...more });
  const toGlobal = { input: system("yx", "yx"), output: system("global", "yx") };
  const toSwapped = { ...toGlobal, output: system("global", "xy") };
  const unit = [
    [1, 0, 0],
    [0, 1, 0],
  ];
  const swap = unit.toReversed();
  const anywhere = [
    [
      step("affine", [
        [0.8, -0.6, 12],
        [0.6, 0.8, 5],
      ]),
      /"affine"/,
    ],
    [
      step("affine", [
        [1, 0, 12],
        [0, 1, 0],
      ]),
      /"affine"/,
    ],
    [
      step("rotation", [
        [0, -1],
        [1, 0],
      ]),
      /"rotation"/,
    ],
    [step("mapAxis", [1, 0]), /"mapAxis"/],
    [{ type: "displacements", path: "field" }, /"displacements"/],
    [step("scale", [1, -1]), /negative scale along x/],
    [{ type: "sequence", transformations: [step("scale", [1, 1]), step("affine", swap)] }, /"affine"/],
    [step("affine", unit, toSwapped), /"affine"/],
    [step("affine", swap, toSwapped)],
    [step("affine", unit)],
    [step("affine", [...unit, [0, 0, 1]], toGlobal)],
    [
      step("rotation", [
        [1, -1e-17],
        [1e-17, 1],
      ]),
    ],
    [step("mapAxis", [0, 1])],
    [step("mapAxis", { x: "x", y: "y" })],
    [{ type: "identity", ...toGlobal }],
    [
      {
        type: "sequence",
        transformations: [step("scale", [1, 1]), step("translation", [0, 0])],
        ...toGlobal,
      },
    ],
  ];
  const alternatives = [
    [step("scale", [2, 2], toGlobal), /"scale"/],
    [step("translation", [0, 2], { input: "physical", output: "stage" }), /"translation"/],
  ];
  const ofImage = (one) => ({ coordinateTransformations: [one] });
  const ofLevel = (one) => ({ datasets: [{ path: "0", coordinateTransformations: [one] }] });
  for (const [place, cases] of [
    [ofImage, [...anywhere, ...alternatives]],
    [ofLevel, anywhere],
  ])
    for (const [one, warning = /^$/] of cases) {
      const writer = new ZarrWriter(2).image("").group("labels", { labels: ["cells"] });
      const ofLabels = await datasetOf(t, writer.image("labels/cells", { multiscale: place(one) }).store());
      await (await ofLabels.image()).labels[0].image();
      const ofPicture = await datasetOf(t, new ZarrWriter(2).image("", { multiscale: place(one) }).store());
      await ofPicture.image();
      for (const { warnings } of [ofLabels, ofPicture])
        assert.match(warnings.join(), warning, JSON.stringify(one));
    }
});

test("a level that lies apart from the first, and a scene, get a warning", async (t) => {
  const datasets = [scaled("0", [1, 1]), scaled("1", [2, 2], [0.5, 3])];
  const apart = await datasetOf(
    t,
    new ZarrWriter(2)
      .image("", {
        shapes: [
          [8, 8],
          [4, 4],
        ],
        multiscale: { datasets },
      })
      .store(),
  );
  await apart.image();
  assert.match(apart.warnings.join(), /translation of level "1"/);
  const scene = { coordinateTransformations: [{ type: "translation", translation: [0, 8] }] };
  const tiles = await datasetOf(
    t,
    new ZarrWriter(3).group("", { scene }).image("tile").consolidate().store(),
  );
  assert.match(tiles.warnings.join(), /"translation"/);
});
