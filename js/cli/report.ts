import type { ErrorCode } from "../base/errors.js";
import type { Dataset, Image } from "../types/api.js";
import type { Metadata } from "../types/metadata.js";
import type { HostReport } from "./host-check.js";

const LABEL_COLUMNS = 14;

export interface Failure {
  code: ErrorCode;
  message: string;
}

type ImageFacts = Pick<
  Image,
  | "width"
  | "height"
  | "sizeZ"
  | "sizeT"
  | "dtype"
  | "samples"
  | "channels"
  | "levels"
  | "pixelSize"
  | "modulo"
>;

export type ImageReport = Dataset["images"][number] &
  Partial<ImageFacts> & { labels?: string[]; error?: Failure };

/** What `deeptile info --json` prints. */
export interface Report {
  format?: string;
  images?: ImageReport[];
  plates?: { name: string; rows: string[]; columns: string[]; wells: number }[];
  zif?: Metadata["zif"];
  warnings?: string[];
  host?: HostReport;
  error?: Failure;
}

/** The report for people. */
export function reportLines({
  format,
  images = [],
  plates = [],
  zif,
  warnings = [],
  host,
}: Report): string[] {
  const described = images.filter(({ levels, error }) => levels || error);
  const others = images.length - described.length;
  const hostLines =
    host?.problems.length === 0 ? ["Ranges, CORS and compression are all in order."] : host?.problems;
  return [
    ...field("Format", format ? [format] : []),
    ...field("Conformance", zif ? [conformanceLine(zif), ...zif.violations] : []),
    ...field(
      "Plates",
      plates.map(
        ({ name, rows, columns, wells }) => `${name}: ${wells} wells of ${rows.length} × ${columns.length}`,
      ),
    ),
    ...described.flatMap(imageLines),
    ...field("Other images", others > 0 ? [`${others} more`] : []),
    ...field("Warnings", warnings),
    ...field("Host", hostLines ?? []),
  ];
}

function conformanceLine({ profile }: NonNullable<Report["zif"]>): string {
  return { baseline: "ZIF Baseline", advanced: "ZIF Advanced", none: "neither ZIF Baseline nor Advanced" }[
    profile
  ];
}

function imageLines(image: ImageReport, index: number): string[] {
  const {
    name,
    role,
    error,
    samples,
    pixelSize,
    channels = [],
    levels = [],
    modulo = [],
    labels = [],
  } = image;
  const title = field(`Image ${index}`, [`${name} (${role})`.trimStart()]);
  if (error) return [...title, ...field("  Error", [error.message])];
  const micrometres = pixelSize && [pixelSize.x, pixelSize.y, pixelSize.z ?? []].flat();
  return [
    ...title,
    ...field("  Size", [`${image.width} × ${image.height}, z ${image.sizeZ}, t ${image.sizeT}`]),
    ...field("  Pixels", [samples === 1 ? `${image.dtype}` : `${samples} × ${image.dtype}`]),
    ...field(
      "  Pixel size",
      micrometres ? [`${micrometres.map((size) => Number(size.toPrecision(6))).join(" × ")} µm`] : [],
    ),
    ...field(
      "  Channels",
      channels.map((channel, c) => `${c}: ${[channel.name, channel.color].filter(Boolean).join(" ")}`),
    ),
    ...field(
      "  Modulo",
      modulo.map((axis) => `${axis.labels.length} × ${axis.type} along ${axis.along}`),
    ),
    ...field(
      "  Levels",
      levels.map(
        (level) => `${level.width} × ${level.height} in tiles of ${level.tileWidth} × ${level.tileHeight}`,
      ),
    ),
    ...field("  Labels", labels),
  ];
}

/** A value on each line, with the label before the first. */
function field(label: string, values: readonly string[]): string[] {
  return values.map((value, index) => (index === 0 ? label : "").padEnd(LABEL_COLUMNS) + value);
}
