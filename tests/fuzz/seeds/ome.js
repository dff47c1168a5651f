// OME-XML of every kind, and the OME-TIFFs whose structure matters.
import { layOutTiff, writeTiff } from "../../support/tiff-writer.js";
import { bytesOf, joined, SIDE } from "./codecs.js";
import { page, tiled } from "./tiff.js";

const ome = (body, schema = "2016-06") =>
  `<OME xmlns="http://www.openmicroscopy.org/Schemas/OME/${schema}" UUID="a">${body}</OME>`;
const sizes = ({ side = 4, z = 1, c = 1, t = 1, type = "uint8" } = {}) =>
  `DimensionOrder="XYZCT" Type="${type}" SizeX="${side}" SizeY="${side}" SizeZ="${z}" SizeC="${c}" SizeT="${t}"`;
const image = (attributes, content = "<TiffData/>", after = "") =>
  `<Image ID="I" Name="n"><Pixels ID="P" ${attributes}>${content}</Pixels>${after}</Image>`;

const SHAPES = `<Point ID="S" X="1.5" Y="2" TheZ="3" Text="a" FillColor="-256"/><Label X="5" Y="6" Text="b"/>
<Line X1="0" Y1="1" X2="2" Y2="3"/><Polyline Points="0,0 1,1"/><Polygon Points="0,0 4,0 4,3"/>
<Rectangle X="1" Y="2" Width="3" Height="4"><Transform A00="0" A01="-1" A02="9" A10="2" A11="0" A12="2"/></Rectangle>
<Mask X="1" Y="1" Width="4" Height="2"><BinData>pQ==</BinData></Mask><Ellipse X="1" Y="2" RadiusX="4" RadiusY="2"/>`;

const MODEL = `<Instrument ID="N"><Laser ID="L" Wavelength="488" Tuneable="true"><Pump ID="A"/></Laser></Instrument>
${image(
  `${sizes({ c: 2 })} PhysicalSizeX="0,5" PhysicalSizeXUnit="nm" PhysicalSizeY="2" SignificantBits="7"`,
  '<Channel Name="&lt;&#181;" Color="-256"/><Channel/><TiffData/><Plane TheZ="0" TheC="1" TheT="0" PositionX="1"/>',
)}<StructuredAnnotations><MapAnnotation ID="1"><Value><M K="k">v</M></Value></MapAnnotation>
<XMLAnnotation><Value><x:y a="b"><![CDATA[<]]></x:y></Value></XMLAnnotation>
<LongAnnotation><Value>-7</Value></LongAnnotation></StructuredAnnotations>`;

const OLD_MODEL = `<Dataset ID="D"/><Group ID="G"/><Experimenter ID="E"><Email>a</Email><GroupRef ID="G"/></Experimenter>
<Instrument><LightSource ID="L"><Laser Medium="Ar"/></LightSource><Objective><LensNA>1</LensNA></Objective></Instrument>
<Image ID="I" DefaultPixels="P" PixelSizeX="0.5"><CreationDate>2003</CreationDate><DatasetRef ID="D"/>
<LogicalChannel EmWave="520"><DetectorRef ID="X"/><ChannelComponent Index="1"/></LogicalChannel><Pixels ID="Q"/>
<Pixels ID="P" ${sizes({ c: 2 }).replace("Type", "PixelType")}><TiffData NumPlanes="2"/>
<Plane TheZ="0"><PlaneTiming DeltaT="1"/><StagePosition PositionX="2"/></Plane></Pixels>
<ROI ID="R"><Union><Shape theZ="0"><Circle cx="1" cy="2" r="3" transform="matrix(1 2 3 4 5 6)"/></Shape>
<Shape><Polyline Points="0,0 1,1" Closed="true"/></Shape><Shape><Text><Value>a</Value></Text></Shape></Union></ROI></Image>`;

const MODULO = `${image(sizes({ z: 2, t: 2 }), "<TiffData/>", '<AnnotationRef ID="M"/>')}
<StructuredAnnotations><XMLAnnotation ID="M"><Value><Modulo><ModuloAlongZ Type="angle"><Label>4</Label><Label>9</Label>
</ModuloAlongZ><ModuloAlongT Type="lifetime" Start="1" Step="1" End="2"/></Modulo></Value></XMLAnnotation></StructuredAnnotations>`;

const PLATE = `<Plate ID="P" Rows="2" Columns="3" RowNamingConvention="number"><Well Row="0" Column="0"><WellSample ID="W">
<ImageRef ID="I"/></WellSample></Well><PlateAcquisition ID="A"><WellSampleRef ID="W"/></PlateAcquisition></Plate>
<Screen><PlateRef ID="P"/></Screen>${image(sizes())}`;

const FILE_SET = `<TiffData IFD="1" FirstZ="1" PlaneCount="2"><UUID FileName="a.tif">a</UUID></TiffData>
<TiffData FirstC="1" FirstZ="1"><UUID FileName="b.tif">b</UUID></TiffData><TiffData><UUID FileName="c/../d">c</UUID></TiffData>`;

function* documents(streams) {
  yield ["model", `<?xml version="1.0" encoding="ISO-8859-1"?><!-- c -->${ome(MODEL)}`];
  yield ["old-model", ome(OLD_MODEL, "2008-09")];
  yield ["modulo", ome(MODULO)];
  yield ["plate", ome(PLATE)];
  yield [
    "rois",
    ome(`${image(sizes(), "<MetadataOnly/>", '<ROIRef ID="R"/>')}<ROI ID="R"><Union>${SHAPES}</Union></ROI>`),
  ];
  yield ["file-set", ome(image(sizes({ z: 2, c: 2 }), FILE_SET) + image(sizes(), '<TiffData IFD="3"/>'))];
  yield ["binary-only", ome('<BinaryOnly MetadataFile="a.tif" UUID="a"/>')];
  yield ["entities", `<!DOCTYPE OME [<!ENTITY a "b"><!ENTITY c "&a;&a;">]>${ome("&c;")}`];
  yield ["utf-16", Buffer.from(`\ufeff${ome(image(sizes()))}`, "utf16le")];
  const colour = '<Channel SamplesPerPixel="3"/><BinData BigEndian="true">AAECAwQF</BinData>';
  yield ["bin-colour", ome(image(`${sizes({ side: 1, c: 3, type: "int16" })} Interleaved="true"`, colour))];
  yield ["bin-bits", ome(image(sizes({ z: 2, type: "bit" }), "<BinData>pQ&#x41;=</BinData><BinData/>"))];
  for (const [compression, codec] of Object.entries({
    zlib: "zlib",
    bzip2: "bzip2",
    JPEG: "jpeg",
    J2K: "jpeg2000",
  })) {
    const text = bytesOf(streams, `${codec}-grey`).toString("base64");
    yield [
      `bin-${codec}`,
      ome(image(sizes({ side: SIDE }), `<BinData Compression="${compression}">${text}</BinData>`)),
    ];
  }
}

/** The header, the summary and the index map lie in a gap before the pixels. */
function microManager(description) {
  const summary = JSON.stringify({
    ChNames: ["a", "b"],
    ChColors: [-1, -256],
    PixelSize_um: 0.5,
    "z-step_um": 2,
  });
  const file = layOutTiff([page(4, { description, gap: 240, next: null }), page(4), page(4)]);
  const bytes = file.slice(0, file.length);
  const entries = file.ifdOffsets.flatMap((offset, i) => [i % 2, 0, 0, i >> 1, offset]);
  bytes.set(joined(Uint32Array.of(54773648, 160, 0, 0, 0, 0, 2355492, summary.length), summary), 8);
  bytes.set(joined(Uint32Array.of(3453623, 3, ...entries)), 160);
  return bytes;
}

function* tiffs() {
  const description = ome(image(sizes({ side: 16, c: 2 })));
  const subPages = [tiled(4), tiled(8)];
  yield [
    "sub-ifds",
    writeTiff([tiled(16, { description, subPages }), tiled(16, { subPages })], { bigTiff: true }),
  ];
  const first = tiled(16, { description, tags: { 305: "Faas-raw2ometiff" } });
  yield ["legacy-pyramid", writeTiff([first, tiled(16), tiled(8), tiled(8)], { descriptionAtEnd: true })];
  const colour = ome(image(sizes({ side: 16, c: 3 }), '<Channel SamplesPerPixel="3"/><TiffData/>'));
  yield [
    "colour",
    writeTiff([tiled(16, { samples: 3, description: colour }), tiled(8, { samples: 3, tags: { 254: 1 } })]),
  ];
  yield [
    "micro-manager",
    microManager(ome(image(sizes({ c: 2 }), '<TiffData IFD="0"/><TiffData IFD="1" FirstC="1"/>'))),
  ];
  yield ["micro-manager-interrupted", microManager({ type: "ascii", values: [] })];
}

/** An input's length chooses the file that is opened, so each document is padded to all three remainders. */
export function* omeSeeds(streams) {
  for (const [name, text] of documents(streams)) {
    for (const padding of [0, 1, 2]) yield [`${name}-${padding}`, joined(text, " ".repeat(padding))];
  }
  for (const [name, bytes] of tiffs()) yield [name, joined(bytes, Buffer.alloc(3 - (bytes.length % 3)))];
}
