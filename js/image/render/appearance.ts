/** What rendering learns about an image once, and then uses for every tile. */
import { SharedTasks } from "../../base/abort.js";
import { DeeptileError } from "../../base/errors.js";
import { runJob } from "../../pool/pool.js";
import type { Histogram, Level } from "../../types/api.js";
import type { ImageDescription, PlaneIndex, RasterWithHoles } from "../../worker/protocol.js";
import type { Defaults, Display, Measurement } from "../../worker/render.js";
import { ARRAY_TYPES } from "../raster.js";
import { travelling } from "../region.js";
import type { RenderContext } from "./context.js";
import { type Budget, inSmallLevel, QUICK, sampledBoxes, THOROUGH } from "./sampling.js";
import { parseColor } from "./view.js";

/** Results that are worked out once for all who wait for them. Failures and aborts are not kept. */
class Memo<T> {
  readonly #tasks = new SharedTasks<T>();
  readonly #results = new Map<number, T>();

  async get(key: number, signal: AbortSignal, start: (signal: AbortSignal) => Promise<T>): Promise<T> {
    if (this.#results.has(key)) return this.#results.get(key) as T;
    return this.#tasks.run(String(key), signal, async (shared) => {
      const result = await start(shared);
      this.#results.set(key, result);
      return result;
    });
  }
}

/** Whether the file is at fault, so that trying again would fail again. Memory that ran out may come back. */
function isLasting(error: unknown): error is DeeptileError {
  return error instanceof DeeptileError && ["corrupt", "not-found", "unsupported"].includes(error.code);
}

/** What the file asks for. A colour of -1 leaves the choice open. */
function statedChannels({ channels, look }: ImageDescription): { color: number; shown: boolean }[] {
  if (!look.isGreyscale) {
    return channels.map(({ color, active }) => ({
      color: color ? parseColor(color) : -1,
      shown: active !== false,
    }));
  }
  const first = Math.max(
    0,
    channels.findIndex(({ active }) => active !== false),
  );
  return channels.map((_, index) => ({ color: 0xffffff, shown: index === first }));
}

export class Appearance {
  readonly #context: RenderContext;
  readonly #defaults = new Memo<Defaults>();
  readonly #transform = new Memo<Uint8Array<ArrayBuffer> | undefined>();
  readonly #windows = new Memo<[number, number]>();

  constructor(context: RenderContext) {
    this.#context = context;
  }

  defaults(signal: AbortSignal): Promise<Defaults> {
    return this.#defaults.get(0, signal, async (shared) => {
      const { display } = await this.#display(shared);
      const channels = statedChannels(this.#context.image);
      const input = (transfer: ArrayBuffer[]): { display: Display; channels: typeof channels } => {
        transfer.push(display.packed.buffer);
        return { display, channels };
      };
      return runJob({ name: "chooseDefaults", modules: [], costBytes: 0, isUrgent: true, input }, shared);
    });
  }

  /** The table of the image's ICC profile. A bad profile gives a warning instead. */
  transform(signal: AbortSignal): Promise<Uint8Array<ArrayBuffer> | undefined> {
    return this.#transform.get(0, signal, async (shared) => {
      if (!(await this.defaults(shared)).hasProfile) return undefined;
      const { display, modules } = await this.#display(shared);
      const input = (transfer: Transferable[]): Display => {
        transfer.push(display.packed.buffer);
        return display;
      };
      const costBytes = display.packed.length;
      try {
        return await runJob({ name: "buildTransform", modules, costBytes, isUrgent: true, input }, shared);
      } catch (error) {
        if (!isLasting(error)) throw error;
        this.#context.warn(`${error.message}; colours are shown as they are stored`);
        return undefined;
      }
    });
  }

  /** The file's window for a channel, else the automatic one. */
  window(channel: number, signal: AbortSignal): Promise<[number, number]> {
    return this.#windows.get(channel, signal, async (shared) => {
      const stated = this.#context.image.channels[channel]?.window;
      if (stated && stated[0] !== stated[1]) return stated;
      const { fixedWindow, storedWindow } = await this.defaults(shared);
      return this.#directed(
        channel,
        fixedWindow ?? (await this.#sampleWindow(channel, shared)) ?? storedWindow,
      );
    });
  }

  async histogram(plane: PlaneIndex, isLevelGiven: boolean, signal: AbortSignal): Promise<Histogram> {
    const { image } = this.#context;
    const { range, counts, window } = await (isLevelGiven
      ? this.#measure(plane, THOROUGH, signal)
      : this.#measure(inSmallLevel(image, plane), QUICK, signal));
    return { range, counts, window: this.#directed(plane.c, window) };
  }

  /** A measured window, turned over if the file inverts the channel. */
  #directed(channel: number, [low, high]: [number, number]): [number, number] {
    return this.#context.image.look.inverted.includes(channel) ? [high, low] : [low, high];
  }

  async #display(signal: AbortSignal): Promise<{ display: Display; modules: string[] }> {
    const { image } = this.#context;
    const { packed, modules } = await this.#context.display(signal);
    // The table lists the dtypes in the order of dt_dtype.
    const dtype = Object.keys(ARRAY_TYPES).indexOf(image.dtype);
    return {
      display: { packed, dtype, samples: image.samples, channelCount: image.channels.length },
      modules,
    };
  }

  /** The plane that a viewer opens first, and then others in case that one is blank or damaged. */
  #planesToSample(c: number): PlaneIndex[] {
    const { image } = this.#context;
    const first = { level: 0, c, ...image.defaultPlane };
    const middle = { level: 0, c, z: (image.levels[0] as Level).sizeZ >> 1, t: image.sizeT >> 1 };
    const small = inSmallLevel(image, first);
    const planes = [small];
    if (middle.z !== first.z || middle.t !== first.t) planes.push(inSmallLevel(image, middle));
    if (small.level > 0) planes.push(first);
    return planes;
  }

  async #sampleWindow(channel: number, signal: AbortSignal): Promise<[number, number] | undefined> {
    let window: [number, number] | undefined;
    for (const plane of this.#planesToSample(channel)) {
      try {
        const { range, automaticWindow } = await this.#measure(plane, QUICK, signal);
        if (range[0] < range[1]) return automaticWindow;
        if (range[0] !== 0) window ??= automaticWindow;
      } catch (error) {
        if (!isLasting(error)) throw error;
      }
    }
    return window;
  }

  /** Damaged tiles are left out, unless all are. A failure that may pass must not shape a window for good. */
  async #measure(plane: PlaneIndex, budget: Budget, signal: AbortSignal): Promise<Measurement> {
    const boxes = sampledBoxes(this.#context.image.levels[plane.level] as Level, budget);
    const [{ display }, reads] = await Promise.all([
      this.defaults(signal),
      Promise.allSettled(boxes.map((box) => this.#context.read(plane, box, signal))),
    ]);
    for (const read of reads) if (read.status === "rejected" && !isLasting(read.reason)) throw read.reason;
    const rasters = reads.flatMap((read) => (read.status === "fulfilled" ? [read.value] : []));
    if (rasters.length === 0) throw (reads[0] as PromiseRejectedResult).reason;
    const input = (transfer: ArrayBuffer[]): { display: Display; rasters: RasterWithHoles[] } => ({
      display,
      rasters: rasters.map((raster) => travelling(raster, transfer)),
    });
    return runJob({ name: "measure", modules: [], costBytes: budget.pixels, isUrgent: true, input }, signal);
  }
}
