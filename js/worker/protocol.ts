/** What crosses between the calling thread and the workers. The answers' shapes are written by the C core. */

import type { ErrorCode } from "../base/errors.js";
import type { ByteReply, ByteRequest } from "../bytes/types.js";
import type { Box, Dataset, Image, Raster } from "../types/api.js";

export interface Failure {
  code: ErrorCode;
  message: string;
}

export type Outcome<T> = { value: T } | { failure: Failure };

/** A worker runs the tasks of a message in order, and replies with an outcome for each. */
export interface WorkerMessage {
  /** Those that the worker has not had before. */
  modules: Record<string, WebAssembly.Module>;
  tasks: { name: string; input: unknown }[];
}

export interface ImageRef {
  name: string;
  id: string;
}

export interface DatasetDescription {
  format: string;
  images: (ImageRef & { role: Dataset["images"][number]["role"] })[];
  plates: { name: string; rows: string[]; columns: string[]; wells: { row: number; column: number }[] }[];
}

type Described = "name" | "dtype" | "samples" | "sizeT" | "levels" | "channels" | "modulo" | "isLabels";

/** `dt_coordinates`. `unit` is in micrometres, and 0 if unknown. */
export interface Coordinates {
  scale: number;
  translation: number;
  unit: number;
}

export interface ImageDescription
  extends Pick<Image, Described | "pixelSize" | "magnification" | "origin" | "orientation" | "defaultPlane"> {
  labels: ImageRef[];
  /** For each level, the bytes of the sample that absent chunks read as. */
  fills: number[][];
  coordinates: { x?: Coordinates; y?: Coordinates; z?: Coordinates };
  /** `inverted` lists the channels whose low values are bright. Their stated windows are already turned over. */
  look: { isGreyscale: boolean; inverted: number[] };
}

/** One chunk, and the rectangle to copy from it: `dt_piece`. */
export interface Piece {
  /** `null` if the stored bytes are part of the recipe. */
  stored: ByteRequest | null;
  /** Start and end in the answer's blob. */
  recipe: [number, number];
  recipeHash: string;
  modules: string[];
  decodedBytes: number;
  target: Box;
  firstSample: number;
  samples: number;
  sourceStart: number;
  sourceStride: number;
}

export interface PlaneIndex {
  level: number;
  z: number;
  c: number;
  t: number;
}

export interface RasterWithHoles extends Raster {
  /** What the file leaves out, relative to the raster. */
  holes: Box[];
  /** The bytes of a sample that marks pixels without data. */
  noData?: number[];
  /** A byte for each pixel, which is 0 where it is absent. */
  mask?: Uint8Array;
  /** Its data is the cache's: never write to it or transfer it. */
  isShared: boolean;
}

/** The exports of wasm/modules/locator.c that answer a question: their arguments after the dataset, and their answer. */
export interface Questions {
  describe_dataset: [[], DatasetDescription];
  describe_metadata: [[], Awaited<ReturnType<Dataset["metadata"]>>];
  describe_well: [[plate: number, well: number], { fields: ImageRef[] }];
  describe_image: [[id: string], ImageDescription];
  describe_rois: [[id: string], Awaited<ReturnType<Image["rois"]>>];
  describe_display: [[id: string], { modules: string[] }];
  locate: [[id: string, ...planeAndBox: number[]], { pieces: Piece[]; holes: Box[] }];
}

export interface Question {
  name: keyof Questions;
  args: (string | number)[];
}

export interface Supply {
  request: ByteRequest;
  reply: ByteReply | { tooLong: true };
}

/** All that one dataset has for the locator at one moment. */
export interface LocatorBatch {
  session: number;
  module: string;
  /** Given until the worker knows the session. */
  source: { key: string; offsets: readonly number[] } | undefined;
  round: number;
  /** Bytes used in this round or later are still needed. */
  keepRound: number;
  budgetBytes: number;
  /** `dt_connection`. */
  connection: [roundTripBytes: number, prefetchBytes: number, parallelRequests: number];
  supplies: Supply[];
  questions: Question[];
}

/** The bytes that an answer waits for, and a range that is likely to be needed soon after. */
export interface Wants {
  wants: ByteRequest[];
  prefetch?: ByteRequest;
}

/** The answer, or the `Wants` or the module that it needs. JSON is cheaper to move as text than as objects. */
export type Answer = { json: string; blob: Uint8Array<ArrayBuffer> } | { wants: string } | { needs: string };

export interface LocatorReply {
  answers: Outcome<Answer>[];
  warnings: string[];
  /** The codec's, which is worth loading already. */
  likelyModule: string | undefined;
}
