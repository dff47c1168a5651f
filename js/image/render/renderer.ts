/** Rendering on the calling thread: gathers a view's samples and settings, and hands them to a worker. */
import { DeeptileError, inContext } from "../../base/errors.js";
import { inLanes } from "../../base/lanes.js";
import { isWebKit } from "../../base/platform.js";
import { runJob } from "../../pool/pool.js";
import type { Box, ChannelView, Histogram, Level, Raster, View } from "../../types/api.js";
import type { PlaneIndex, RasterWithHoles } from "../../worker/protocol.js";
import type { EncodedScene, Layer, Scene } from "../../worker/render.js";
import type { TaskResult } from "../../worker/tasks.js";
import type { RenderingParts } from "../parts.js";
import { ARRAY_TYPES } from "../raster.js";
import { type ReadRaster, travelling } from "../region.js";
import { Appearance } from "./appearance.js";
import type { RenderContext } from "./context.js";
import { renderingParts } from "./parts.js";
import { Projector } from "./projector.js";
import { formatColor, listedChannels, type Projection, parseColor, projectionOf } from "./view.js";

/** A large region is rendered in bands of about this many bytes of samples and RGBA, two at a time. */
const BAND_BYTES = 24 * 2 ** 20;
/** A projection's sums, and its result. */
const PROJECTED_SAMPLE_BYTES = 20;

/** A view once checked. */
interface Settings {
  channels: ChannelView[];
  appliesProfile: boolean;
  plane: PlaneIndex;
  projection: Projection | undefined;
}

/** The plane and the box have been checked. The signal ends with the call. */
export class Renderer {
  readonly #context: RenderContext;
  readonly #appearance: Appearance;
  readonly #projector: Projector;

  constructor(context: RenderContext) {
    this.#context = context;
    this.#appearance = new Appearance(context);
    this.#projector = new Projector(context);
  }

  async region(
    view: View,
    plane: PlaneIndex,
    box: Box,
    signal: AbortSignal,
  ): Promise<Raster<Uint8ClampedArray<ArrayBuffer>>> {
    const settings = await this.#settings(view, plane, signal);
    const { width, height } = box;
    const bands = this.#bandsOf(box, settings);
    if (bands.length === 1) {
      return { data: await this.#draw("render", settings, box, signal), width, height, samples: 4 };
    }
    const data = new Uint8ClampedArray(width * height * 4);
    await inLanes(bands, 2, async (band) => {
      data.set(await this.#draw("render", settings, band, signal), (band.y - box.y) * width * 4);
    });
    return { data, width, height, samples: 4 };
  }

  async bitmap(view: View, plane: PlaneIndex, box: Box, signal: AbortSignal): Promise<ImageBitmap> {
    if (typeof createImageBitmap !== "function") {
      const { label } = this.#context.session;
      throw new DeeptileError(
        "unsupported",
        `${label}: renderTile needs a browser; use renderRegion instead`,
      );
    }
    const settings = await this.#settings(view, plane, signal);
    if (!isWebKit()) return this.#draw("renderBitmap", settings, box, signal);
    // In WebKit, a bitmap that a worker transfers may get another's pixels, or blank the page.
    const rgba = await this.#draw("render", settings, box, signal);
    return createImageBitmap(new ImageData(rgba, box.width, box.height));
  }

  parts(): RenderingParts {
    return renderingParts(this.#context, this.#appearance);
  }

  histogram(plane: PlaneIndex, isLevelGiven: boolean, signal: AbortSignal): Promise<Histogram> {
    return this.#appearance.histogram(plane, isLevelGiven, signal);
  }

  async defaultChannels(signal: AbortSignal): Promise<ChannelView[]> {
    const defaults = await this.#appearance.defaults(signal);
    const describe = async ({ index }: ChannelView): Promise<ChannelView> => {
      if (this.#context.image.isLabels) return { index };
      const [low, high] = await this.#appearance.window(index, signal);
      const color = defaults.channels[index]?.color ?? -1;
      return { index, ...(color >= 0 && { color: formatColor(color) }), window: [low, high] };
    };
    return Promise.all((await this.#shownChannels(signal)).map(describe));
  }

  async #shownChannels(signal: AbortSignal): Promise<ChannelView[]> {
    const { channels } = await this.#appearance.defaults(signal);
    return channels.flatMap(({ shown }, index) => (shown ? [{ index }] : []));
  }

  async #settings(view: View, plane: PlaneIndex, signal: AbortSignal): Promise<Settings> {
    const { image, session } = this.#context;
    const appliesProfile = view.icc !== false;
    const projection = projectionOf(view, (image.levels[plane.level] as Level).sizeZ, session);
    const channels =
      listedChannels(view, image.channels.length, session) ?? (await this.#shownChannels(signal));
    return { channels, appliesProfile, plane, projection };
  }

  /** Where they can, bands end with a row of tiles, so that no tile is needed twice. */
  #bandsOf(box: Box, { channels, plane, projection }: Settings): Box[] {
    const { dtype, samples, levels } = this.#context.image;
    const { tileHeight } = levels[plane.level] as Level;
    const sampleBytes = projection ? PROJECTED_SAMPLE_BYTES : ARRAY_TYPES[dtype].BYTES_PER_ELEMENT;
    const pixelBytes = 4 + channels.length * samples * sampleBytes;
    const fitting = Math.ceil(BAND_BYTES / (box.width * pixelBytes));
    if (fitting >= box.height) return [box];
    const rows = fitting < tileHeight ? fitting : fitting - (fitting % tileHeight);
    const bands: Box[] = [];
    for (let y = box.y, end = box.y + box.height; y < end; y += rows - (y % rows)) {
      bands.push({ ...box, y, height: Math.min(rows - (y % rows), end - y) });
    }
    return bands;
  }

  async #read(c: number, settings: Settings, box: Box, signal: AbortSignal): Promise<ReadRaster> {
    const { plane, projection, channels } = settings;
    // Several channels are better decoded side by side, in jobs of their own.
    const isAlone = channels.length === 1 && channels[0]?.index === c;
    if (!projection) return this.#context.read({ ...plane, c }, box, signal, isAlone);
    const { display } = await this.#appearance.defaults(signal);
    return this.#projector.read(projection, display, { ...plane, c }, box, signal);
  }

  async #layer(
    channel: ChannelView,
    settings: Settings,
    box: Box,
    signal: AbortSignal,
  ): Promise<Layer & { raster: ReadRaster }> {
    const { index, color, colormap, gamma = 1 } = channel;
    const [raster, window, defaults] = await Promise.all([
      this.#read(index, settings, box, signal),
      channel.window ?? this.#appearance.window(index, signal),
      this.#appearance.defaults(signal),
    ]);
    const chosen = color ? parseColor(color) : (defaults.channels[index]?.color ?? -1);
    return { index, raster, window, gamma, colormap, color: chosen };
  }

  /** An alpha channel that the view lists is shown like any other, and not applied. */
  async #alpha(settings: Settings, box: Box, signal: AbortSignal): Promise<RasterWithHoles | undefined> {
    const { alphaChannel } = await this.#appearance.defaults(signal);
    if (alphaChannel === undefined || settings.channels.some(({ index }) => index === alphaChannel))
      return undefined;
    return this.#read(alphaChannel, settings, box, signal);
  }

  async #draw<Name extends "render" | "renderBitmap">(
    name: Name,
    settings: Settings,
    box: Box,
    signal: AbortSignal,
  ): Promise<TaskResult<Name>> {
    const [layers, alpha, transform, { display }] = await Promise.all([
      Promise.all(settings.channels.map((channel) => this.#layer(channel, settings, box, signal))),
      this.#alpha(settings, box, signal),
      settings.appliesProfile ? this.#appearance.transform(signal) : undefined,
      this.#appearance.defaults(signal),
    ]);
    const { width, height } = box;
    const encoded = layers[0]?.raster.encoded;
    delete layers[0]?.raster.encoded;
    const costBytes = width * height * 4;
    const input = (transfer: ArrayBuffer[]): Scene => ({
      display,
      transform,
      areMeans: settings.projection?.isMean,
      alpha: alpha && travelling(alpha, transfer),
      layers: layers.map((layer) => ({ ...layer, raster: travelling(layer.raster, transfer) })),
      width,
      height,
    });
    try {
      if (!encoded)
        return await runJob<Name>({ name, modules: [], costBytes, isUrgent: true, input }, signal);
      const { modules, place, keep } = encoded;
      const both = (transfer: ArrayBuffer[]): EncodedScene => ({
        name,
        scene: input(transfer),
        chunk: encoded.input(transfer),
        place,
      });
      const { samples, picture } = await runJob(
        { name: "decodeAndRender", modules, costBytes, input: both },
        signal,
      );
      keep(samples);
      return picture as TaskResult<Name>;
    } catch (error) {
      throw signal.aborted ? error : inContext(this.#context.session.label, error);
    }
  }
}
