import assert from "node:assert/strict";
import { test } from "node:test";
import {
  assertWarnings,
  element,
  image,
  markAt,
  omeTiff,
  omeXml,
  openFirst,
  pixels,
  tiffData,
} from "../support/ome-writer.js";

const SIZES = 'DimensionOrder="XYZCT" SizeX="4" SizeY="3" SizeZ="1" SizeC="2" SizeT="1"';
const SIZES_JSON = { dimensionOrder: "XYZCT", sizeX: 4, sizeY: 3, sizeZ: 1, sizeC: 2, sizeT: 1 };

async function modelOf(t, xml) {
  return (await (await openFirst(t, xml)).dataset.metadata()).ome;
}

test("metadata() gives the model with types, the XML and the TIFF's tags", async (t) => {
  const xml = omeXml(
    `<Rights><RightsHolder>Me</RightsHolder></Rights>
    <ExperimenterGroup ID="G"><ExperimenterRef ID="E"/><Leader ID="E"/></ExperimenterGroup>
    <Instrument ID="I"><Microscope Model="007"/><Laser ID="L" Wavelength="488" Tuneable="true"><Pump ID="A"/></Laser>
      <Arc ID="A"/><Objective ID="O" LensNA="1.4" Iris="0"/></Instrument>
    <Image ID="Image:0" Name="12" Foreign="x"><AcquisitionDate>2020-01-02T03:04:05</AcquisitionDate>
      <ExperimenterRef ID="E"/><ImagingEnvironment CO2Percent="0.05"><Map><M K="a">b</M></Map></ImagingEnvironment>
      <Pixels ${SIZES} Type="uint8" TimeIncrement="1.5" TimeIncrementUnit="ms">
        <Channel Color="-16776961" NDFilter="high"><LightPath><EmissionFilterRef ID="F"/></LightPath></Channel>
        <TiffData IFD="0" PlaneCount="2"><UUID FileName="a.tif"> urn:uuid:1 </UUID></TiffData>
        <Plane TheZ="0" TheC="1" TheT="0" DeltaT="2.5" PositionX="-1e3" PositionXUnit="nm"/>
      </Pixels><AnnotationRef ID="1"/><AnnotationRef ID="2"/></Image>
    <StructuredAnnotations>
      <MapAnnotation ID="1"><Value><M K="__proto__">1</M><M K="__proto__">&lt;2</M></Value></MapAnnotation>
      <XMLAnnotation ID="2" Namespace="n"><Value><x:Image a="&amp;">t</x:Image></Value></XMLAnnotation>
      <LongAnnotation><Value>-7</Value></LongAnnotation><BooleanAnnotation><Value>true</Value></BooleanAnnotation>
      <CommentAnnotation><Value>1</Value></CommentAnnotation>
      <FileAnnotation><BinaryFile MIMEType="a/b" Size="1"><BinData Length="4">YQ==</BinData></BinaryFile></FileAnnotation>
    </StructuredAnnotations>`,
    { UUID: "urn:uuid:1", Creator: "test" },
  );
  const { dataset } = await openFirst(t, omeTiff(xml, [1, 2]));
  const metadata = await dataset.metadata();
  assert.deepEqual([metadata.format, metadata.xml, typeof metadata.tiff], ["ome-tiff", xml, "object"]);
  assert.deepEqual(metadata.ome, {
    schema: "2016-06",
    uuid: "urn:uuid:1",
    creator: "test",
    rights: { rightsHolder: "Me" },
    experimenterGroups: [{ id: "G", experimenterRefs: ["E"], leaderRefs: ["E"] }],
    instruments: [
      {
        id: "I",
        microscope: { model: "007" },
        lightSources: [
          { kind: "Laser", id: "L", wavelength: 488, tuneable: true, pumpRef: "A" },
          { kind: "Arc", id: "A" },
        ],
        objectives: [{ id: "O", lensNA: 1.4, iris: false }],
      },
    ],
    images: [
      {
        id: "Image:0",
        name: "12",
        acquisitionDate: "2020-01-02T03:04:05",
        experimenterRef: "E",
        imagingEnvironment: { co2Percent: 0.05, map: [["a", "b"]] },
        pixels: {
          ...SIZES_JSON,
          type: "uint8",
          timeIncrement: 1.5,
          timeIncrementUnit: "ms",
          channels: [{ color: "#ff0000ff", lightPath: { emissionFilterRefs: ["F"] } }],
          tiffData: [{ ifd: 0, planeCount: 2, uuid: "urn:uuid:1", fileName: "a.tif" }],
          planes: [{ theZ: 0, theC: 1, theT: 0, deltaT: 2.5, positionX: -1000, positionXUnit: "nm" }],
        },
        annotationRefs: ["1", "2"],
      },
    ],
    annotations: [
      {
        kind: "MapAnnotation",
        id: "1",
        value: [
          ["__proto__", "1"],
          ["__proto__", "<2"],
        ],
      },
      { kind: "XMLAnnotation", id: "2", namespace: "n", value: '<x:Image a="&amp;">t</x:Image>' },
      { kind: "LongAnnotation", value: -7 },
      { kind: "BooleanAnnotation", value: true },
      { kind: "CommentAnnotation", value: "1" },
      {
        kind: "FileAnnotation",
        binaryFile: { mimeType: "a/b", size: 1, binData: { length: 4, base64: "YQ==" } },
      },
    ],
  });
  assertWarnings(dataset, /NDFilter/);
});

test("old schemas give the same model as 2016-06", async (t) => {
  const current = `<Dataset ID="D"><ImageRef ID="I"/></Dataset>
    <Experimenter ID="E" UserName="me" Email="a@b"/><ExperimenterGroup ID="G"><ExperimenterRef ID="E"/></ExperimenterGroup>
    <Instrument><Laser ID="L" Model="m" LaserMedium="Ar"/><Objective LensNA="0.5"/></Instrument>
    <Image ID="I"><AcquisitionDate>2003</AcquisitionDate><ObjectiveSettings ID="O"/>
      <Pixels ID="P" ${SIZES} Type="uint8" PhysicalSizeX="0.5" PhysicalSizeY="0.5">
        <Channel Name="a" EmissionWavelength="520"/><Channel Name="b"><DetectorSettings ID="X" Gain="2"/></Channel>
        <TiffData PlaneCount="2"/><Plane TheZ="0" DeltaT="1" PositionX="2"/></Pixels><ROIRef ID="R"/></Image>
    <ROI ID="R"><Union><Ellipse ID="S" TheZ="0" X="1" Y="2" RadiusX="3" RadiusY="3">
      <Transform A00="1" A10="2" A01="3" A11="4" A02="5" A12="6"/></Ellipse>
      <Polygon Points="0,0 1,1 2,0"/><Label X="1" Y="1" Text="hi" FillColor="255"/></Union></ROI>`;
  const old = (channel) => `<Dataset ID="D"/><Group ID="G"/>
    <Experimenter ID="E"><Email>a@b</Email><OMEName>me</OMEName><GroupRef ID="G"/></Experimenter>
    <Instrument><LightSource ID="L" Model="m"><Laser Medium="Ar"/></LightSource><Objective><LensNA>0.5</LensNA></Objective></Instrument>
    <Image ID="I" DefaultPixels="P" PixelSizeX="0.5" PixelSizeY="0.5"><CreationDate>2003</CreationDate>
      <DatasetRef ID="D"/><ObjectiveRef ID="O"/>
      <${channel} Name="b"><DetectorRef ID="X" Gain="2"/><ChannelComponent Index="1"/></${channel}>
      <${channel} Name="a" EmWave="520"><ChannelComponent Index="0"/></${channel}>
      <Pixels ID="other" SizeX="9"/><Pixels ID="P" ${SIZES} PixelType="Uint8"><TiffData NumPlanes="2"/>
        <Plane TheZ="0"><PlaneTiming DeltaT="1"/><StagePosition PositionX="2"/></Plane></Pixels>
      <ROI ID="R"><Union><Shape ID="S" theZ="0"><Circle cx="1" cy="2" r="3" transform="matrix(1 2, 3 4 5 6)"/></Shape>
        <Shape><Polyline Points="0,0 1,1 2,0" Closed="true"/></Shape>
        <Shape><Text X="1" Y="1"><Value>hi</Value></Text><ShapeDisplayOptions Fill="255"/></Shape></Union></ROI></Image>`;
  const want = await modelOf(t, omeXml(current));
  const namespaces = {
    "2003-FC": ["ChannelInfo", "http://www.openmicroscopy.org/XMLschemas/OME/FC/ome.xsd"],
    "2008-09": ["LogicalChannel", "http://www.openmicroscopy.org/Schemas/OME/2008-09"],
  };
  for (const [schema, [channel, xmlns]] of Object.entries(namespaces)) {
    const { dataset, picture } = await openFirst(t, omeTiff(omeXml(old(channel), { xmlns }), [1, 2]));
    assert.deepEqual((await dataset.metadata()).ome, { ...want, schema });
    assert.deepEqual([picture.channels.map(({ name }) => name), picture.pixelSize.x], [["a", "b"], 0.5]);
    assert.deepEqual([await markAt(picture, { c: 1 }), (await picture.rois()).features.length], [2, 3]);
    assertWarnings(dataset);
  }
});

test("channel colours are signed or unsigned RGBA", async (t) => {
  const colours = [-1, 4278190335, 16711935, -2147483648, undefined, "red"];
  const channels = colours.map((Color) => element("Channel", { Color }));
  const { dataset, picture } = await openFirst(t, omeXml(image({ SizeC: 6 }, channels)));
  assert.deepEqual(
    picture.channels.map(({ color }) => color),
    ["#ffffff", "#ff0000", "#00ff00", undefined, undefined, undefined],
  );
  assertWarnings(dataset, /Color="red"/);
});

test("physical sizes in every length unit", async (t) => {
  const prefixes = {
    Y: 24,
    Z: 21,
    E: 18,
    P: 15,
    T: 12,
    G: 9,
    M: 6,
    k: 3,
    h: 2,
    da: 1,
    "": 0,
    d: -1,
    c: -2,
    m: -3,
  };
  Object.assign(prefixes, { µ: -6, μ: -6, n: -9, p: -12, f: -15, a: -18, z: -21, y: -24 });
  const metres = Object.fromEntries(
    Object.entries(prefixes).map(([prefix, power]) => [`${prefix}m`, 10 ** power]),
  );
  const [inch, ua] = [0.0254, 149597870700];
  Object.assign(metres, {
    Å: 1e-10,
    thou: inch / 1000,
    li: inch / 12,
    pt: inch / 72,
    in: inch,
    ft: inch * 12,
  });
  Object.assign(metres, {
    yd: inch * 36,
    mi: inch * 63360,
    ua,
    ly: 299792458 * 365.25 * 86400,
    pc: (ua * 648000) / Math.PI,
  });
  const misspelt = { um: 1e-6, Microns: 1e-6, Âµm: 1e-6, nanometer: 1e-9 };
  const cases = Object.entries({ ...metres, ...misspelt, pixel: 0, "reference frame": 0, cubit: 0 });
  const sized = (unit, size = 2) =>
    image({
      PhysicalSizeX: size,
      PhysicalSizeXUnit: unit,
      PhysicalSizeY: 3,
      PhysicalSizeYUnit: unit,
      PhysicalSizeZ: 0,
    });
  const { dataset } = await openFirst(
    t,
    omeXml([...cases.map(([unit]) => sized(unit)), sized(undefined, "0,25")]),
  );
  for (const [index, [unit, size]] of cases.entries()) {
    const { pixelSize } = await dataset.image(index);
    if (!size) assert.equal(pixelSize, undefined, unit);
    else assert.ok(Math.abs(pixelSize.x / (2e6 * size) - 1) < 1e-12, `${unit}: ${pixelSize.x}`);
  }
  assert.deepEqual((await dataset.image(cases.length)).pixelSize, { x: 0.25, y: 3 });
  assertWarnings(dataset, /"um"/, /"Microns"/, /"Âµm"/, /"nanometer"/, /"cubit"/, /comma/);
});

test("Modulo axes have labels, and address planes", async (t) => {
  const modulo = `<Modulo><ModuloAlongZ Type="angle" Unit="degree"><Label>45</Label><Label>90</Label></ModuloAlongZ>
    <ModuloAlongT Type="lifetime" TypeDescription="TCSPC" Start="0.1" Step="0.1" End="0.3"/>
    <ModuloAlongC Type="phase" Start="0" End="1"/></Modulo>`;
  const xml = omeXml([
    element("Image", {}, pixels({ SizeZ: 4, SizeT: 6 }, tiffData()), element("AnnotationRef", { ID: "M" })),
    element("StructuredAnnotations", {}, element("XMLAnnotation", { ID: "M" }, element("Value", {}, modulo))),
  ]);
  const { dataset, picture } = await openFirst(
    t,
    omeTiff(
      xml,
      Array.from({ length: 24 }, (_, i) => i),
    ),
  );
  assert.deepEqual(picture.modulo, [
    { along: "z", type: "angle", unit: "degree", labels: ["45", "90"] },
    { along: "t", type: "lifetime", description: "TCSPC", labels: ["0.1", "0.2", "0.3"] },
  ]);
  assert.equal(
    await markAt(picture, picture.planeAt({ z: 1, t: 1, modulo: { z: "90", t: "0.3" } })),
    5 * 4 + 3,
  );
  assertWarnings(dataset, /ModuloAlongC/);
});

test("plates have named rows and columns, and wells lead to their fields", async (t) => {
  const sample = (ID) => element("WellSample", {}, element("ImageRef", { ID }));
  const xml = omeXml([
    element(
      "Plate",
      { ID: "P", Name: "One", Columns: 3 },
      element("Well", { Row: 27, Column: 1 }, ["b", "lost", "a"].map(sample)),
      element("Well", { Row: 0, Column: 0 }),
    ),
    element("Plate", {
      Rows: 2,
      Columns: 1,
      RowNamingConvention: "number",
      ColumnNamingConvention: "letter",
    }),
    element("Screen", { Name: "S" }, element("PlateRef", { ID: "P" })),
    ...["a", "b"].map((ID, IFD) => element("Image", { ID, Name: ID }, pixels({}, tiffData({ IFD })))),
  ]);
  const { dataset } = await openFirst(t, omeTiff(xml, [1, 2]));
  const [one, two] = dataset.plates;
  assert.deepEqual([one.name, one.rows.slice(25), one.columns], ["One", ["Z", "AA", "AB"], ["1", "2", "3"]]);
  assert.deepEqual([two.rows, two.columns, two.wells], [["1", "2"], ["A"], []]);
  assert.deepEqual(
    one.wells.map(({ row, column }) => [row, column]),
    [
      [27, 1],
      [0, 0],
    ],
  );
  const fields = await one.wells[0].fields();
  assert.deepEqual([fields.map(({ name }) => name), await markAt(fields[0])], [["b", "a"], 2]);
  assert.deepEqual(await one.wells[1].fields(), []);
  const { ome } = await dataset.metadata();
  assert.deepEqual(
    [ome.screens, ome.plates[0].wells[0].wellSamples[0]],
    [[{ name: "S", plateRefs: ["P"] }], { imageRef: "b" }],
  );
  assertWarnings(dataset, /left out/);
});

async function featuresOf(t, shapes) {
  const references = ["R", "R"].map((ID) => element("ROIRef", { ID }));
  const roi = (ID) => element("ROI", { ID, Name: "cell" }, element("Union", {}, shapes));
  const { dataset, picture } = await openFirst(
    t,
    omeXml([element("Image", {}, pixels({}), references), roi("R"), roi("other")]),
  );
  const collection = await picture.rois();
  assert.equal(collection.type, "FeatureCollection");
  return { dataset, features: collection.features };
}

test("all eight shapes become GeoJSON", async (t) => {
  const { dataset, features } = await featuresOf(
    t,
    `<Point ID="S" X="1.5" Y="2" TheZ="3" TheC="0" TheT="4" Text="a" FillColor="-16776961" StrokeColor="65408"/>
    <Label X="5" Y="6" Text="b"/><Line X1="0" Y1="1" X2="2" Y2="3"/><Polyline Points=" 0,0 1,1, 2e0,-1"/>
    <Polygon Points="0,0 4,0 4,3"/>
    <Rectangle X="1" Y="2" Width="3" Height="4"><Transform A00="0" A01="-1" A02="10" A10="2" A11="0" A12="20"/></Rectangle>
    <Mask X="1" Y="1" Width="4" Height="2"><BinData>pQ==</BinData></Mask><Ellipse X="10" Y="20" RadiusX="4" RadiusY="2"/>`,
  );
  assert.deepEqual(features[0], {
    type: "Feature",
    id: "S",
    geometry: { type: "Point", coordinates: [1.5, 2] },
    properties: {
      kind: "Point",
      roi: "R",
      roiName: "cell",
      x: 1.5,
      y: 2,
      z: 3,
      c: 0,
      t: 4,
      text: "a",
      fillColor: "#ff0000ff",
      strokeColor: "#0000ff80",
    },
  });
  assert.deepEqual(
    features.slice(1, 7).map(({ geometry }) => `${geometry.type} ${JSON.stringify(geometry.coordinates)}`),
    [
      "Point [5,6]",
      "LineString [[0,1],[2,3]]",
      "LineString [[0,0],[1,1],[2,-1]]",
      "Polygon [[[0,0],[4,0],[4,3],[0,0]]]",
      "Polygon [[[8,22],[8,28],[4,28],[4,22],[8,22]]]",
      "Polygon [[[1,1],[5,1],[5,3],[1,3],[1,1]]]",
    ],
  );
  assert.deepEqual(features[6].properties.mask, { base64: "pQ==" });
  const [ring] = features[7].geometry.coordinates;
  assert.deepEqual([ring.length, ring[0], ring[16], ring[64]], [65, [14, 20], [10, 22], [14, 20]]);
  for (const [x, y] of ring) assert.ok(Math.abs(Math.hypot((x - 10) / 4, (y - 20) / 2) - 1) < 1e-12);
  assert.equal(features.length, 8);
  assertWarnings(dataset);
});

test("a shape whose coordinates cannot be read has an empty geometry", async (t) => {
  const { dataset, features } = await featuresOf(
    t,
    '<Polygon Points="1,2 3"/><Point X="1"/><Point X="1" Y="1" Transform="skewX(3)"/>',
  );
  assert.deepEqual(
    features.map(({ geometry }) => geometry),
    Array(3).fill({ type: "GeometryCollection", geometries: [] }),
  );
  assertWarnings(dataset, /Polygon/, /Point/);
});

test("magnification is that of the objective that an image names, or of the only one for a lone image", async (t) => {
  const objective = (id, power) => `<Objective ID="${id}" NominalMagnification="${power}"/>`;
  const picture = (id) =>
    `<Image>${id ? `<ObjectiveSettings ID="${id}"/>` : ""}<Pixels Type="uint8" ${SIZES}><MetadataOnly/></Pixels></Image>`;
  const powersOf = async (objectives, ...pictures) => {
    const { dataset } = await openFirst(
      t,
      omeXml(`<Instrument>${objectives}</Instrument>${pictures.join("")}`),
    );
    return Promise.all(pictures.map(async (_, index) => (await dataset.image(index)).magnification));
  };
  const both = objective("a", 2.5) + objective("b", 63);
  assert.deepEqual(await powersOf(both, picture("b"), picture("a"), picture("c")), [63, 2.5, undefined]);
  assert.deepEqual(await powersOf(both, picture()), [undefined]);
  assert.deepEqual(await powersOf(objective("a", 20), picture()), [20]);
  assert.deepEqual(await powersOf(objective("a", 20), picture("a"), picture()), [20, undefined]);
  assert.deepEqual(await powersOf(objective("a", -1), picture("a")), [undefined]);
});
