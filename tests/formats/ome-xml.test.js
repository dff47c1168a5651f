// BinData, the forms that XML comes in, damage and limits.
import assert from "node:assert/strict";
import { truncateSync, writeFileSync } from "node:fs";
import { test } from "node:test";
import { deflateSync } from "node:zlib";
import { open } from "../../dist/index.js";
import {
  assertWarnings,
  element,
  image,
  marksOf,
  omeTiff,
  omeXml,
  openFirst,
  pixels,
  tiffData,
} from "../support/ome-writer.js";
import { readAll, workFolder } from "../support/tiff-checks.js";

const work = workFolder();
const binData = (bytes, attributes) => element("BinData", attributes, Buffer.from(bytes).toString("base64"));
const plane = (mark) => binData(Array(12).fill(mark));

async function valuesOf(picture, at) {
  return [...(await readAll(picture, at)).data];
}

test("BinData of every type, in either byte order, plain and deflated", async (t) => {
  const types = {
    int8: "Int8",
    uint16: "Uint16",
    int16: "Int16",
    uint32: "Uint32",
    float: "Float32",
    double: "Float64",
  };
  for (const [Type, name] of Object.entries(types)) {
    const values = globalThis[`${name}Array`].from({ length: 12 }, (_, i) => (i - 5) * 1234.5);
    const little = Buffer.from(values.buffer);
    const big = Buffer.from(little);
    if (values.BYTES_PER_ELEMENT > 1) big[`swap${values.BYTES_PER_ELEMENT * 8}`]();
    const elements = [
      binData(little, { BigEndian: false, Compression: "none" }),
      binData(big),
      binData(deflateSync(big), { BigEndian: 1, Compression: "zlib" }),
    ];
    const { dataset, picture } = await openFirst(
      t,
      omeXml(image({ Type, SizeT: 3, BigEndian: true }, elements)),
    );
    assert.deepEqual([dataset.format, picture.dtype], ["ome-xml", name.toLowerCase()]);
    for (const time of [0, 1, 2]) assert.deepEqual(await valuesOf(picture, { t: time }), [...values], Type);
  }
});

test("BinData bits run on from row to row", async (t) => {
  const { picture } = await openFirst(t, omeXml(image({ Type: "bit" }, binData([0b10010110, 0b11000000]))));
  assert.deepEqual(await valuesOf(picture), [1, 0, 0, 1, 0, 1, 1, 0, 1, 1, 0, 0]);
});

test("colour BinData: interleaved, planar, or an element for each sample", async (t) => {
  const colour = (Interleaved, ...elements) =>
    openFirst(
      t,
      omeXml(
        image(
          { SizeX: 2, SizeY: 1, SizeC: 3, Interleaved },
          element("Channel", { SamplesPerPixel: 3 }),
          elements,
        ),
      ),
    );
  assert.deepEqual(
    await valuesOf((await colour(true, binData([1, 2, 3, 4, 5, 6]))).picture),
    [1, 2, 3, 4, 5, 6],
  );
  assert.deepEqual(
    await valuesOf((await colour(false, binData([1, 2, 3, 4, 5, 6]))).picture),
    [1, 3, 5, 2, 4, 6],
  );
  assert.deepEqual(
    await marksOf((await colour(true, binData([1, 2]), binData([3, 4]), binData([5, 6]))).picture),
    [1, 3, 5],
  );
});

test("bad BinData fails alone, and absent BinData reads as 0", async (t) => {
  const bomb = binData(deflateSync(Buffer.alloc(1e7)), { Compression: "zlib" });
  const elements = [
    plane(1),
    binData([1, 2]),
    bomb,
    binData([1], { Compression: "lzma" }),
    element("BinData"),
    plane(6),
  ];
  const { dataset, picture } = await openFirst(t, omeXml(image({ SizeZ: 7 }, elements)));
  assert.deepEqual(await marksOf(picture), [1, "corrupt", "corrupt", "unsupported", 0, 6, 0]);
  assertWarnings(dataset, /5 of .* 7 planes/);
});

test("XML longer than one read keeps its planes apart", async (t) => {
  const [SizeX, SizeY] = [2000, 2000];
  const elements = [1, 2, 3, 4].map((mark) => binData(Buffer.alloc(SizeX * SizeY, mark)));
  const { picture } = await openFirst(t, omeXml(image({ SizeX, SizeY, SizeC: 4 }, elements)));
  assert.deepEqual(await marksOf(picture), [1, 2, 3, 4]);
});

const NAME = "5 µm – é";
const channel = element("Channel", { Name: NAME });
const sample = (...children) =>
  omeXml(image({ SizeZ: 2, PhysicalSizeX: 2, PhysicalSizeY: 2, PhysicalSizeXUnit: "µm" }, channel, children));
const declaring = (xml, encoding) => xml.replace("UTF-8", encoding);
const windows1252 = (xml) => Buffer.from(xml.replace("–", "\x96"), "latin1");

const FORMS = {
  "a byte-order mark": [(xml) => `\ufeff${xml}`],
  "white space before and NULs after": [(xml) => `\r\n  ${xml}\0\0\0`],
  "a false declaration": [(xml) => declaring(xml, "UTF-16")],
  "an unknown declaration": [(xml) => declaring(xml, "utf8")],
  "declared Windows-1252": [(xml) => windows1252(declaring(xml, "windows-1252"))],
  "undeclared Windows-1252": [windows1252, /not valid UTF-8/],
  "prefixes, undeclared": [(xml) => xml.replace(/<(\/?)(?=[A-Z])/g, "<$1ome:")],
  "a DOCTYPE and comments": [(xml) => xml.replace("\n", '<!-- <Image> --><!DOCTYPE OME SYSTEM "ome.dtd">')],
  "a bare ampersand": [(xml) => xml.replace("<Image", '<Image Name="R&D <1>\x0b"'), /unescaped/],
  "damage after the pixels": [
    (xml) => xml.replace("</OME>", "<ROI></OME>"),
    /damaged \(mismatched tag at line 2/,
  ],
};
const FILE_FORMS = {
  "UTF-16LE": [(xml) => Buffer.from(`\ufeff${declaring(xml, "UTF-16")}`, "utf16le")],
  "UTF-16BE without a mark": [(xml) => Buffer.from(xml, "utf16le").swap16()],
  "CDATA and references": [
    (xml) => xml.replace(/(AQEB)+/, "<![CDATA[$&]]>").replace("AgIC", "&#65;g&#13;\nIC<!-- -->"),
  ],
};

for (const [name, [change, ...warnings]] of Object.entries({ ...FORMS, ...FILE_FORMS })) {
  test(`XML with ${name}`, async (t) => {
    const sources = [Buffer.from(change(sample(plane(1), plane(2))))];
    if (name in FORMS) sources.push(omeTiff(Buffer.from(change(sample(tiffData()))), [1, 2]));
    for (const source of sources) {
      const { dataset, picture } = await openFirst(t, source);
      assert.deepEqual(
        [picture.channels[0].name, picture.pixelSize.x, await marksOf(picture)],
        [NAME, 2, [1, 2]],
      );
      assertWarnings(dataset, ...warnings);
      assert.ok((await dataset.metadata()).xml.includes(NAME));
    }
  });
}

test("planes that cut XML never got to fail, rather than read as 0", async (t) => {
  const cut = (xml, mark) => xml.slice(0, xml.lastIndexOf(mark) + 2);
  const inFile = cut(sample(plane(1), plane(2)), "AgIC");
  const inTiff = omeTiff(cut(sample(tiffData({ IFD: 0 }), tiffData({ IFD: 1, FirstZ: 1 })), "IFD"), [1, 2]);
  for (const source of [inFile, inTiff]) {
    const { dataset, picture } = await openFirst(t, source);
    assert.deepEqual(await marksOf(picture), [1, "corrupt"]);
    assertWarnings(dataset, /ends early/);
  }
});

test("a TIFF whose XML is useless still shows its pages", async (t) => {
  for (const xml of [omeXml([]), "<OME Creator=me><Image/></OME>"]) {
    const { dataset, picture } = await openFirst(t, omeTiff(xml, [1, 2]));
    assert.deepEqual(await marksOf(picture), [1, 2]);
    assertWarnings(dataset, /this file's pages/);
  }
  await assert.rejects(open(Buffer.from("<OME Creator=me/>")), {
    code: "corrupt",
    message: /line 1, column 14/,
  });
});

test("entities, depth and size are limited, in a file and in a TIFF", async () => {
  const entities = Array.from({ length: 9 }, (_, i) => `<!ENTITY e${i + 1} "${`&e${i};`.repeat(10)}">`);
  const documents = [
    [`<!DOCTYPE OME [<!ENTITY e0 "ha">${entities.join("")}]><OME Creator="&e9;"/>`, /entities/],
    ['<!DOCTYPE OME [<!ENTITY x SYSTEM "other.txt">]><OME>&x;</OME>', /entities/],
    [`<OME>${"<a>".repeat(1e5)}`, /deeper than the limit of 256/],
    [`<OME><XMLAnnotation><Value>${"<a>".repeat(1e5)}`, /deeper than the limit of 256/],
  ];
  for (const [xml, message] of documents) {
    for (const source of [Buffer.from(xml), omeTiff(xml, [1])])
      await assert.rejects(open(source), { code: "limit", message });
  }
  const huge = work.path("huge.ome.xml");
  writeFileSync(huge, "<OME>");
  truncateSync(huge, 257 * 2 ** 20);
  await assert.rejects(open(huge), { code: "limit", message: /256 MiB/ });
});

test("sizes are limited, and a type without a dtype is named", async (t) => {
  const opening = (attributes) => openFirst(t, omeXml(element("Image", {}, pixels(attributes))));
  await assert.rejects(opening({ SizeZ: 2 ** 31, SizeT: 2 ** 31, SizeC: 4 }), {
    code: "limit",
    message: /planes/,
  });
  await assert.rejects(opening({ SizeC: 1e6 }), { code: "limit", message: /channels/ });
  await assert.rejects(opening({ SizeX: -1 }), { code: "corrupt", message: /SizeX/ });
  await assert.rejects(opening({ Type: "double-complex" }), {
    code: "unsupported",
    message: /double-complex/,
  });
});
