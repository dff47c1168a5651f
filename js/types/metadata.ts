import type { TiffMetadata } from "./metadata-tiff.js";
import type { ZarrMetadata } from "./metadata-zarr.js";

/** What `dataset.metadata()` gives: plain JSON, with the members that the dataset's format has. */
export interface Metadata extends TiffMetadata, ZarrMetadata {
  /** The same as `dataset.format`. */
  format: string;
  /** The OME model, in the terms of the 2016-06 schema whichever schema the file uses. */
  ome?: Ome;
  /** The OME-XML that `ome` was read from. */
  xml?: string;
}

/*
 * Members have the schema's names in camel case, and elements that may repeat are arrays with plural names.
 * A member is absent if the file leaves it out or its value is not of the right type, so all are optional.
 * Defaults are not filled in; the comments on the units give them. A `…Ref` is the `id` of another object.
 */

/** "#rrggbbaa" */
export type OmeColor = string;

/** Keys and values in file order. A key may repeat. */
export type OmeMap = [key: string, value: string][];

export interface Ome {
  /** The file's own schema: "2003-FC" to "2016-06". */
  schema?: string;
  uuid?: string;
  creator?: string;
  rights?: { rightsHolder?: string; rightsHeld?: string };
  /** In the order of `dataset.images`. */
  images?: OmeImage[];
  instruments?: OmeInstrument[];
  annotations?: OmeAnnotation[];
  rois?: OmeRoi[];
  screens?: OmeScreen[];
  /** In the order of `dataset.plates`. */
  plates?: OmePlate[];
  projects?: OmeProject[];
  datasets?: OmeDataset[];
  folders?: OmeFolder[];
  experiments?: OmeExperiment[];
  experimenters?: OmeExperimenter[];
  experimenterGroups?: OmeExperimenterGroup[];
}

export interface OmeObject {
  id?: string;
  annotationRefs?: string[];
}

export interface OmeNamedObject extends OmeObject {
  name?: string;
  description?: string;
}

export interface OmeImage extends OmeNamedObject {
  /** ISO 8601, as are all dates. */
  acquisitionDate?: string;
  pixels?: OmePixels;
  instrumentRef?: string;
  experimentRef?: string;
  experimenterRef?: string;
  experimenterGroupRef?: string;
  roiRefs?: string[];
  microbeamManipulationRefs?: string[];
  /** `id` names the objective. */
  objectiveSettings?: { id?: string; correctionCollar?: number; medium?: string; refractiveIndex?: number };
  imagingEnvironment?: {
    temperature?: number;
    /** Default "°C". */
    temperatureUnit?: string;
    airPressure?: number;
    /** Default "mbar". */
    airPressureUnit?: string;
    humidity?: number;
    co2Percent?: number;
    map?: OmeMap;
  };
  /** The units default to "reference frame". */
  stageLabel?: {
    name?: string;
    x?: number;
    xUnit?: string;
    y?: number;
    yUnit?: string;
    z?: number;
    zUnit?: string;
  };
}

/** What the XML claims. `Image` has the sizes and type of the pixels as they are stored. */
export interface OmePixels extends OmeObject {
  dimensionOrder?: string;
  type?: string;
  significantBits?: number;
  interleaved?: boolean;
  bigEndian?: boolean;
  sizeX?: number;
  sizeY?: number;
  sizeZ?: number;
  /** Counts samples: 3 for one RGB channel. */
  sizeC?: number;
  sizeT?: number;
  physicalSizeX?: number;
  /** Default "µm", as for Y and Z. */
  physicalSizeXUnit?: string;
  physicalSizeY?: number;
  physicalSizeYUnit?: string;
  physicalSizeZ?: number;
  physicalSizeZUnit?: string;
  timeIncrement?: number;
  /** Default "s". */
  timeIncrementUnit?: string;
  channels?: OmeChannel[];
  planes?: OmePlane[];
  tiffData?: OmeTiffData[];
}

export interface OmeChannel extends OmeObject {
  name?: string;
  color?: OmeColor;
  samplesPerPixel?: number;
  fluor?: string;
  illuminationType?: string;
  acquisitionMode?: string;
  contrastMethod?: string;
  excitationWavelength?: number;
  /** Default "nm", as for every wavelength. */
  excitationWavelengthUnit?: string;
  emissionWavelength?: number;
  emissionWavelengthUnit?: string;
  pinholeSize?: number;
  /** Default "µm". */
  pinholeSizeUnit?: string;
  ndFilter?: number;
  pockelCellSetting?: number;
  filterSetRef?: string;
  lightPath?: OmeFilterRefs & { annotationRefs?: string[] };
  lightSourceSettings?: OmeLightSourceSettings;
  detectorSettings?: OmeDetectorSettings;
}

export interface OmePosition {
  positionX?: number;
  /** Default "reference frame", as for Y and Z. */
  positionXUnit?: string;
  positionY?: number;
  positionYUnit?: string;
}

export interface OmePlane extends OmePosition {
  theZ?: number;
  theC?: number;
  theT?: number;
  deltaT?: number;
  /** Default "s". */
  deltaTUnit?: string;
  exposureTime?: number;
  /** Default "s". */
  exposureTimeUnit?: string;
  positionZ?: number;
  positionZUnit?: string;
  hashSHA1?: string;
  annotationRefs?: string[];
}

export interface OmeTiffData {
  ifd?: number;
  firstZ?: number;
  firstC?: number;
  firstT?: number;
  planeCount?: number;
  uuid?: string;
  fileName?: string;
}

export interface OmeInstrument extends OmeObject {
  microscope?: OmePart & { type?: string };
  lightSources?: OmeLightSource[];
  detectors?: OmeDetector[];
  objectives?: OmeObjective[];
  filterSets?: (OmePart & OmeFilterRefs)[];
  filters?: OmeFilter[];
  dichroics?: OmePart[];
}

export interface OmePart extends OmeObject {
  manufacturer?: string;
  model?: string;
  serialNumber?: string;
  lotNumber?: string;
}

export interface OmeLightSource extends OmePart {
  kind: "Laser" | "Arc" | "Filament" | "LightEmittingDiode" | "GenericExcitationSource";
  type?: string;
  power?: number;
  /** Default "mW". */
  powerUnit?: string;
  laserMedium?: string;
  wavelength?: number;
  wavelengthUnit?: string;
  frequencyMultiplication?: number;
  tuneable?: boolean;
  pulse?: string;
  pockelCell?: boolean;
  repetitionRate?: number;
  /** Default "Hz". */
  repetitionRateUnit?: string;
  pumpRef?: string;
  map?: OmeMap;
}

export interface OmeLightSourceSettings {
  /** Names the light source. */
  id?: string;
  attenuation?: number;
  wavelength?: number;
  wavelengthUnit?: string;
}

export interface OmeDetectorLevels {
  gain?: number;
  offset?: number;
  zoom?: number;
  voltage?: number;
  /** Default "V". */
  voltageUnit?: string;
}

export interface OmeDetector extends OmePart, OmeDetectorLevels {
  type?: string;
  amplificationGain?: number;
}

export interface OmeDetectorSettings extends OmeDetectorLevels {
  /** Names the detector. */
  id?: string;
  binning?: string;
  integration?: number;
  readOutRate?: number;
  /** Default "MHz". */
  readOutRateUnit?: string;
}

export interface OmeObjective extends OmePart {
  correction?: string;
  immersion?: string;
  lensNA?: number;
  nominalMagnification?: number;
  calibratedMagnification?: number;
  workingDistance?: number;
  /** Default "µm". */
  workingDistanceUnit?: string;
  iris?: boolean;
}

export interface OmeFilter extends OmePart {
  type?: string;
  filterWheel?: string;
  /** The units default to "nm". */
  transmittanceRange?: {
    cutIn?: number;
    cutInUnit?: string;
    cutOut?: number;
    cutOutUnit?: string;
    cutInTolerance?: number;
    cutInToleranceUnit?: string;
    cutOutTolerance?: number;
    cutOutToleranceUnit?: string;
    transmittance?: number;
  };
}

export interface OmeFilterRefs {
  excitationFilterRefs?: string[];
  dichroicRef?: string;
  emissionFilterRefs?: string[];
}

export type OmeAnnotation = OmeObject & { namespace?: string; annotator?: string; description?: string } & (
    | {
        kind: "CommentAnnotation" | "TagAnnotation" | "TermAnnotation" | "TimestampAnnotation";
        value?: string;
      }
    | { kind: "XMLAnnotation" /** Markup, as written. */; value?: string }
    | { kind: "LongAnnotation" | "DoubleAnnotation"; value?: number }
    | { kind: "BooleanAnnotation"; value?: boolean }
    | { kind: "MapAnnotation"; value?: OmeMap }
    | { kind: "FileAnnotation"; binaryFile?: OmeBinaryFile }
    | { kind: "ListAnnotation" }
  );

export interface OmeBinaryFile {
  fileName?: string;
  size?: number;
  mimeType?: string;
  binData?: OmeBinData;
  /** Never fetched. */
  external?: { href?: string; sha1?: string; compression?: string };
}

export interface OmeBinData {
  base64?: string;
  /** "none", "zlib" or "bzip2". */
  compression?: string;
  bigEndian?: boolean;
  length?: number;
}

export interface OmeRoi extends OmeNamedObject {
  shapes?: OmeShape[];
}

export interface OmeShapeStyle {
  text?: string;
  fillColor?: OmeColor;
  fillRule?: string;
  strokeColor?: OmeColor;
  strokeWidth?: number;
  /** Default "pixel". */
  strokeWidthUnit?: string;
  strokeDashArray?: string;
  markerStart?: string;
  markerEnd?: string;
  fontFamily?: string;
  fontSize?: number;
  /** Default "pt". */
  fontSizeUnit?: string;
  fontStyle?: string;
  locked?: boolean;
}

/** Coordinates are as written, before `transform`. */
export interface OmeShapeGeometry {
  /** "Path" occurs in schemas before 2012-06 only. */
  kind: "Point" | "Line" | "Polyline" | "Polygon" | "Rectangle" | "Ellipse" | "Label" | "Mask" | "Path";
  x?: number;
  y?: number;
  width?: number;
  height?: number;
  radiusX?: number;
  radiusY?: number;
  x1?: number;
  y1?: number;
  x2?: number;
  y2?: number;
  /** x′ = a00·x + a01·y + a02 and y′ = a10·x + a11·y + a12. */
  transform?: { a00?: number; a01?: number; a02?: number; a10?: number; a11?: number; a12?: number };
}

export interface OmeShape extends OmeObject, OmeShapeStyle, OmeShapeGeometry {
  theZ?: number;
  theC?: number;
  theT?: number;
  /** "x,y x,y …" */
  points?: string;
  /** A mask's bits. */
  binData?: OmeBinData;
}

export interface OmeScreen extends OmeNamedObject {
  type?: string;
  protocolIdentifier?: string;
  protocolDescription?: string;
  reagentSetIdentifier?: string;
  reagentSetDescription?: string;
  reagents?: (OmeNamedObject & { reagentIdentifier?: string })[];
  plateRefs?: string[];
}

export interface OmePlate extends OmeNamedObject {
  status?: string;
  externalIdentifier?: string;
  rows?: number;
  columns?: number;
  rowNamingConvention?: string;
  columnNamingConvention?: string;
  wellOriginX?: number;
  /** Default "reference frame", as for Y. */
  wellOriginXUnit?: string;
  wellOriginY?: number;
  wellOriginYUnit?: string;
  fieldIndex?: number;
  wells?: OmeWell[];
  plateAcquisitions?: (OmeNamedObject & {
    startTime?: string;
    endTime?: string;
    maximumFieldCount?: number;
    wellSampleRefs?: string[];
  })[];
}

export interface OmeWell extends OmeObject {
  row?: number;
  column?: number;
  type?: string;
  color?: OmeColor;
  externalIdentifier?: string;
  externalDescription?: string;
  reagentRef?: string;
  wellSamples?: (OmeObject & OmePosition & { index?: number; timepoint?: string; imageRef?: string })[];
}

export interface OmeProject extends OmeNamedObject {
  experimenterRef?: string;
  experimenterGroupRef?: string;
  datasetRefs?: string[];
}

export interface OmeDataset extends OmeNamedObject {
  experimenterRef?: string;
  experimenterGroupRef?: string;
  imageRefs?: string[];
}

export interface OmeFolder extends OmeNamedObject {
  folderRefs?: string[];
  imageRefs?: string[];
  roiRefs?: string[];
}

export interface OmeExperiment {
  id?: string;
  /** One or more words, separated by spaces. */
  type?: string;
  description?: string;
  experimenterRef?: string;
  microbeamManipulations?: {
    id?: string;
    type?: string;
    description?: string;
    experimenterRef?: string;
    roiRefs?: string[];
    lightSourceSettings?: OmeLightSourceSettings[];
  }[];
}

export interface OmeExperimenter extends OmeObject {
  firstName?: string;
  middleName?: string;
  lastName?: string;
  email?: string;
  institution?: string;
  userName?: string;
}

export interface OmeExperimenterGroup extends OmeNamedObject {
  experimenterRefs?: string[];
  leaderRefs?: string[];
}
