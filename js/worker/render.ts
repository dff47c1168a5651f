/** The rendering tasks. They move buffers to and from wasm/modules/pixels/render.c, which decides all else. */
import { inContext } from "../base/errors.js";
import type { Bytes } from "../bytes/storage.js";
import type { Histogram } from "../types/api.js";
import type { Instance } from "./module.js";
import { type DecodeInput, decode, pixelsModule } from "./pixels.js";
import type { RasterWithHoles } from "./protocol.js";

type Window = [number, number];

/** What every task needs to know of the image: the arguments of `dt_fit_display`. */
export interface Display {
  packed: Bytes;
  dtype: number;
  samples: number;
  channelCount: number;
}

/** `dt_channel_default`. */
export interface ChannelDefault {
  /** 0xrrggbb, or negative for none. */
  color: number;
  shown: boolean;
}

export interface Defaults {
  /** Without its ICC profile, which may be large. */
  display: Display;
  channels: ChannelDefault[];
  /** The automatic window, where that does not depend on the values. */
  fixedWindow: Window | undefined;
  storedWindow: Window;
  alphaChannel: number | undefined;
  hasProfile: boolean;
}

/** `dt_layer`. */
export interface Layer {
  index: number;
  raster: RasterWithHoles;
  window: Window;
  gamma: number;
  /** Negative for the colours that the values have. */
  color: number;
  colormap: string | undefined;
}

/** `dt_scene`. */
export interface Scene {
  display: Display;
  transform: Bytes | undefined;
  alpha: RasterWithHoles | undefined;
  layers: Layer[];
  /** Whether the rasters are mean projections. */
  areMeans?: boolean;
  width: number;
  height: number;
}

/** A scene of one layer, whose samples are still to be decoded. */
export interface EncodedScene {
  name: "render" | "renderBitmap";
  scene: Scene;
  chunk: DecodeInput;
  /** Names the chunk in a message. */
  place: string;
}

export interface Measurement extends Histogram {
  automaticWindow: Window;
}

/** The arguments of `dt_shrink`. */
export interface Reduction {
  raster: RasterWithHoles;
  dtype: number;
  columns: Uint32Array;
  rows: Uint32Array;
}

const HISTOGRAM_BINS = 256;

export function withDisplay<T>(
  { packed, dtype, samples, channelCount }: Display,
  work: (core: Instance) => T,
): T {
  const core = pixelsModule();
  return core.scope(() => {
    core.check(core.call("fit_display", core.temporary(packed), packed.length, dtype, samples, channelCount));
    return work(core);
  });
}

/** Calls a function whose last argument is a record of `count` doubles, and gives that record. */
function callForRecord(core: Instance, name: string, args: number[], count: number): number[] {
  const size = count * Float64Array.BYTES_PER_ELEMENT;
  const record = core.temporary(size);
  core.call(name, ...args, record);
  return [...new Float64Array(core.bytes(record, size).slice().buffer)];
}

/** A byte for each pixel of the rasters, which lie end to end at `samples`, set where it is absent; or a null pointer. */
export function absentIn(core: Instance, rasters: RasterWithHoles[], samples: number): number {
  if (rasters.every(({ holes, mask, noData }) => holes.length === 0 && !mask && !noData)) return 0;
  const absent = core.temporary(pixelCountOf(rasters));
  let [start, read, isNeeded] = [absent, samples, false];
  for (const { data, width, height, holes, mask, noData } of rasters) {
    const bytes = core.bytes(start, width * height).fill(0);
    for (const hole of holes) {
      for (let row = 0, at = hole.y * width + hole.x; row < hole.height; row++, at += width) {
        bytes.fill(1, at, at + hole.width);
      }
    }
    if (mask?.includes(0)) for (let i = 0; i < mask.length; i++) bytes[i] = mask[i] ? 0 : 1;
    if (noData)
      core.call("mark_no_data", read, width * height, core.temporary(Uint8Array.from(noData)), start);
    isNeeded ||= core.bytes(start, width * height).includes(1);
    start += width * height;
    read += data.byteLength;
  }
  return isNeeded ? absent : 0;
}

function pixelCountOf(rasters: RasterWithHoles[]): number {
  return rasters.reduce((sum, { width, height }) => sum + width * height, 0);
}

export function chooseDefaults({
  display,
  channels,
}: {
  display: Display;
  channels: ChannelDefault[];
}): Defaults {
  return withDisplay(display, (core) => {
    const pairs = Int32Array.from(channels.flatMap(({ color, shown }) => [color, Number(shown)]));
    const pointer = core.temporary(pairs);
    const [low = 0, high = 0, needsSampling, alphaChannel = -1, profileBytes = 0] = callForRecord(
      core,
      "choose_defaults",
      [pointer],
      5,
    );
    new Uint8Array(pairs.buffer).set(core.bytes(pointer, pairs.byteLength));
    return {
      display: { ...display, packed: display.packed.slice(0, display.packed.length - profileBytes) },
      channels: channels.map((_, index) => ({
        color: pairs[2 * index] ?? -1,
        shown: Boolean(pairs[2 * index + 1]),
      })),
      fixedWindow: needsSampling ? undefined : [low, high],
      storedWindow: [low, high],
      alphaChannel: alphaChannel < 0 ? undefined : alphaChannel,
      hasProfile: profileBytes > 0,
    };
  });
}

export function buildTransform(display: Display, transfer: Transferable[]): Bytes {
  return withDisplay(display, (core) => {
    const pointer = core.temporary(core.call("transform_capacity"));
    const size = core.call("build_transform", pointer);
    if (size < 0) core.check(-size);
    const transform = core.bytes(pointer, size).slice();
    transfer.push(transform.buffer);
    return transform;
  });
}

export function measure({ display, rasters }: { display: Display; rasters: RasterWithHoles[] }): Measurement {
  return withDisplay(display, (core) => {
    const samples = core.temporary(rasters.reduce((sum, { data }) => sum + data.byteLength, 0));
    let end = samples;
    for (const { data } of rasters) {
      core.bytes(end, data.byteLength).set(new Uint8Array(data.buffer, data.byteOffset, data.byteLength));
      end += data.byteLength;
    }
    const args = [samples, absentIn(core, rasters, samples), pixelCountOf(rasters)];
    const record = callForRecord(core, "measure", args, 6 + HISTOGRAM_BINS);
    const nextWindow = (): Window => record.splice(0, 2) as Window;
    return { range: nextWindow(), window: nextWindow(), automaticWindow: nextWindow(), counts: record };
  });
}

export function shrink({ raster, dtype, columns, rows }: Reduction): { samples: Bytes; mask: Bytes } {
  const core = pixelsModule();
  return core.scope(() => {
    const { data, samples } = raster;
    const [width, height] = [columns.length - 1, rows.length - 1];
    const size = width * height * samples * data.BYTES_PER_ELEMENT;
    const [pixels, shrunk, mask] = [
      core.temporary(data),
      core.temporary(size),
      core.temporary(width * height),
    ];
    const grid = [core.temporary(columns), width, core.temporary(rows), height];
    core.call("shrink", pixels, absentIn(core, [raster], pixels), dtype, samples, ...grid, shrunk, mask);
    return { samples: core.bytes(shrunk, size).slice(), mask: core.bytes(mask, width * height).slice() };
  });
}

/** `take` must copy the RGBA before it returns. */
export function composite<T>(scene: Scene, take: (rgba: Uint8ClampedArray<ArrayBuffer>) => T): T {
  const { layers, alpha, transform, width, height } = scene;
  return withDisplay(scene.display, (core) => {
    const optional = (content: string | ArrayBufferView | undefined): number =>
      content === undefined ? 0 : core.temporary(content);
    if (scene.areMeans) core.call("expect_means");
    const layerBytes = core.call("layer_bytes");
    const list = core.temporary(layers.length * layerBytes);
    for (const [position, { index, raster, window, gamma, color, colormap }] of layers.entries()) {
      const samples = core.temporary(raster.data);
      const settings = [...window, gamma, color, optional(colormap), index];
      core.call(
        "set_layer",
        list + position * layerBytes,
        samples,
        absentIn(core, [raster], samples),
        ...settings,
      );
    }
    const output = core.temporary(width * height * 4);
    const shared = [optional(alpha?.data), optional(transform), transform?.length ?? 0];
    core.check(core.call("render", list, layers.length, ...shared, width * height, output));
    return take(new Uint8ClampedArray(core.bytes(output, 0).buffer, output, width * height * 4));
  });
}

export function render(scene: Scene, transfer: Transferable[]): Uint8ClampedArray<ArrayBuffer> {
  const rgba = composite(scene, (view) => view.slice());
  transfer.push(rgba.buffer);
  return rgba;
}

export async function renderBitmap(scene: Scene, transfer: Transferable[]): Promise<ImageBitmap> {
  const bitmap = await composite(scene, (view) =>
    createImageBitmap(new ImageData(view, scene.width, scene.height)),
  );
  transfer.push(bitmap);
  return bitmap;
}

/** The samples go back too, for the cache. */
export async function decodeAndRender(
  { name, scene, chunk, place }: EncodedScene,
  transfer: Transferable[],
): Promise<{ samples: Bytes; picture: Uint8ClampedArray | ImageBitmap }> {
  let samples: Bytes;
  try {
    samples = decode(chunk, transfer);
  } catch (error) {
    throw inContext(place, error);
  }
  for (const { raster } of scene.layers) raster.data = samples;
  return { samples, picture: await { render, renderBitmap }[name](scene, transfer) };
}
