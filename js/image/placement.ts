/** Where a label image lies on its picture. */

import type { Image, Level } from "../types/api.js";
import type { Coordinates, ImageDescription } from "../worker/protocol.js";

type Placement = NonNullable<Image["placement"]>;
type Axis = keyof Placement;
type Span = Placement[Axis];

const SIZES = { x: "width", y: "height", z: "sizeZ" } as const;
/** In pixels: what the rounding of a file's numbers may add to an offset, and to the far edge. */
const OFFSET_ERROR = 0.01;
const EDGE_ERROR = 0.25;

function sizeOf({ levels }: ImageDescription, axis: Axis): number {
  return (levels[0] as Level)[SIZES[axis]];
}

/** Whether one is the other at another size, give or take the rounding of both sides. */
function haveOneShape(a: ImageDescription, b: ImageDescription): boolean {
  const [width, height] = [sizeOf(a, "x"), sizeOf(a, "y")];
  const [across, down] = [width / sizeOf(b, "x"), height / sizeOf(b, "y")];
  return Math.abs(across - down) < across / width + down / height;
}

/**
 * `shift` leads from the picture's first pixel to the labels'. NGFF measures it between their centres and many
 * writers between their corners, so the reading that lines the pixels up is taken.
 */
function offsetOf(shift: number, scale: number): number {
  const centred = shift - (scale - 1) / 2;
  const readings = [
    [centred, scale],
    [shift, scale],
    [shift, 1],
    [centred, 1],
  ] as const;
  for (const [offset, step] of readings) {
    const aligned = Math.round(offset / step) * step;
    if (Math.abs(aligned - offset) < OFFSET_ERROR) return aligned || 0;
  }
  return centred;
}

function stated(own: Coordinates, frame: Coordinates, size: number, cover: Span): Span {
  // Where only one has a unit, the other's numbers are in it too.
  const unit = own.unit && frame.unit ? own.unit / frame.unit : 1;
  const ratio = (own.scale * unit) / frame.scale;
  const isMeant = (round: number): boolean => round > 0 && Math.abs(round - ratio) * size < EDGE_ERROR;
  const scale = [Math.round(ratio), cover.scale].find(isMeant) ?? ratio;
  return { scale, offset: offsetOf((own.translation * unit - frame.translation) / frame.scale, scale) };
}

/** Undefined if what the file says cannot be followed. */
function placeAlong(
  axis: Axis,
  labels: ImageDescription,
  picture: ImageDescription,
  cover: Span,
): Span | undefined {
  const [size, frameSize] = [sizeOf(labels, axis), sizeOf(picture, axis)];
  const [own, frame] = [labels.coordinates[axis], picture.coordinates[axis]];
  if (!own || !frame) return own?.translation && frameSize > 1 ? undefined : cover;

  // One plane that is not moved stands for all.
  const isUnmoved = !own.translation || own.translation === frame.translation;
  if (axis === "z" && size === 1 && (isUnmoved || frameSize === 1)) return cover;
  // Writers that are given no scale put 1.
  const isTranslated = Object.values(labels.coordinates).some(({ translation }) => translation !== 0);
  const isUncalibrated = (one: Coordinates, other: Coordinates): boolean =>
    one.scale === 1 && !one.unit && other.unit > 0;
  const isBare = own.scale === 1 && size === frameSize;
  const lacksScale = isBare || isUncalibrated(own, frame) || isUncalibrated(frame, own);
  const mayCover = !isTranslated && haveOneShape(labels, picture);
  if (mayCover && lacksScale) return cover;

  const span = stated(own, frame, size, cover);
  const end = span.offset + span.scale * size;
  if (!(span.scale > 0 && Number.isFinite(end))) return undefined;
  // Some writers give only the picture its position on the stage.
  return mayCover && (end <= 0 || span.offset >= frameSize) ? undefined : span;
}

export function placeLabels(
  labels: ImageDescription,
  picture: ImageDescription,
  warn: (text: string) => void,
): Placement {
  const along = (axis: Axis): Span => {
    const cover = { scale: sizeOf(picture, axis) / sizeOf(labels, axis), offset: 0 };
    const span = placeAlong(axis, labels, picture, cover);
    if (span) return span;
    warn(
      `The scale and translation of the labels "${labels.name}" do not place them on their picture along ${axis}, so they were fitted to it`,
    );
    return cover;
  };
  return { x: along("x"), y: along("y"), z: along("z") };
}
