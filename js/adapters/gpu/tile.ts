import type DataTile from "ol/DataTile.js";
import TileState from "ol/TileState.js";
import type WebGLHelper from "ol/webgl/Helper.js";
import TileTexture from "ol/webgl/TileTexture.js";
import type { Painter, PaintRequest } from "../painter.js";
import type { Compositor, SampleTexture } from "./compositor.js";
import { type Footprint, footprintOf, readSamples, sampleBytes, serves } from "./samples.js";
import type { Style } from "./style.js";
import type { Stylist } from "./stylist.js";

type Options = ConstructorParameters<typeof TileTexture>[0];

/** A source's tile, whose loading can be taken over and repeated. */
export interface PaintedTile extends DataTile {
  readonly place: Omit<PaintRequest, "signal">;
  paint(signal: AbortSignal): Promise<Pick<ImageBitmap, "close">>;
  /** Starts on the bytes of a tile that is still idle. */
  fetchAhead(signal: AbortSignal): void;
  /** Makes it idle, so that it loads again when a frame needs it. */
  cancel(): void;
}

/** What a tile needs of its layer. */
export interface TileOwner {
  stylist: Stylist;
  compositor(): Compositor;
  tiles: Set<GpuTile>;
  onFailure(): void;
}

/**
 * A tile's picture as the texture that OpenLayers draws. Where it can, it keeps the samples on the GPU too, and draws the
 * picture from them for each new style. Otherwise the CPU paints it, and the old picture stays until then.
 */
export class GpuTile extends TileTexture {
  declare tile: PaintedTile;
  /** Whether its picture is of an earlier view. */
  isOutdated = false;
  /** The number of the last frame that showed it. */
  shownIn = 0;
  /** On the GPU. */
  sizeBytes = 0;
  readonly #owner: TileOwner;
  /** The one that made its textures. */
  #compositor: Compositor | undefined;
  /** Of the samples that it has, or is loading. */
  #footprint: Footprint | undefined;
  #samples: SampleTexture[] = [];
  #drawnStyle: Style | undefined;
  /** Whether it is loading, and has yet to learn for which view. */
  #isWaiting = false;
  #fetchedAheadBy: Painter | undefined;
  #isSmooth = true;

  constructor(options: Options, owner: TileOwner) {
    super(options);
    this.#owner = owner;
    this.tile.paint = async (signal) => {
      await this.#load(signal).catch((error: unknown) => {
        if (!signal.aborted) this.#fail();
        throw error;
      });
      return { close: () => {} };
    };
    this.tile.fetchAhead = (signal): void => {
      this.#fetchedAheadBy = owner.stylist.painter;
      this.#fetchedAheadBy.fetchAhead({ ...this.tile.place, signal });
    };
    owner.tiles.add(this);
  }

  /** Follows the stylist to its new view. */
  restyle(): void {
    // It began for this view while that was being worked out.
    if ((this.#isWaiting && !this.ready) || this.#fetchedAheadBy === this.#owner.stylist.painter) return;
    const needed = this.#footprint && this.#neededFootprint();
    if (needed && serves(this.#footprint as Footprint, needed)) return;
    this.#dropSamples();
    this.isOutdated = this.ready;
    this.#reload();
  }

  /** Brings the picture up to the style. Tiles off the screen are spared that until they are shown. */
  redraw(): void {
    const { style } = this.#owner.stylist.drawing;
    const [picture] = this.textures;
    if (!style || !picture || !this.#footprint || this.#samples.length === 0 || style === this.#drawnStyle)
      return;
    this.#compositor?.draw(picture, this.tile.getSize(), style, this.#footprint, this.#samples);
    this.#drawnStyle = style;
  }

  setSmoothing(isSmooth: boolean): void {
    const [picture] = this.textures;
    if (picture && this.tile.interpolate && isSmooth !== this.#isSmooth)
      this.#compositor?.smooth(picture, isSmooth);
    this.#isSmooth = isSmooth;
  }

  /** Frees its textures. A tile that had loaded does so again when it is needed. */
  release(): void {
    if (this.#samples.length > 0) this.#dropSamples();
    this.#compositor?.delete(this.textures.splice(0));
    this.ready = this.loaded = this.isOutdated = false;
    this.sizeBytes = 0;
    if (this.tile.getState() === TileState.LOADED) this.#reload();
  }

  override setHelper(helper: WebGLHelper): void {
    this.release();
    super.setHelper(helper);
  }

  override getPixelData(column: number, row: number): Uint8ClampedArray | null {
    const [picture] = this.textures;
    this.redraw();
    // OpenLayers counts in the grid's pixels, which on a dense screen are not the tile's.
    const density = this.tile.place.grid.tileWidth / (Reflect.get(this, "renderSize_")[0] as number);
    const [x, y] = [Math.floor(column * density), Math.floor(row * density)];
    return (picture && this.#compositor?.pixelOf(picture, x, y)) ?? null;
  }

  /** Loading has made the textures already. */
  protected override uploadTile(): void {
    this.setReady();
  }

  override disposeInternal(): void {
    super.disposeInternal();
    this.#owner.tiles.delete(this);
    this.tile.paint = () => Promise.resolve({ close: () => {} });
    this.tile.dispose();
  }

  #reload(): void {
    this.#footprint = undefined;
    // Even an idle one may be fetching ahead.
    this.tile.cancel();
  }

  #neededFootprint(): Footprint | undefined {
    const { image, drawing } = this.#owner.stylist;
    const { style } = drawing;
    const footprint = style && footprintOf(image, style, this.tile.place);
    return footprint && this.#owner.compositor().canDraw(style, footprint) ? footprint : undefined;
  }

  async #load(signal: AbortSignal): Promise<void> {
    const { stylist } = this.#owner;
    this.#dropSamples();
    this.#isWaiting = true;
    while (stylist.pending) await stylist.pending;
    this.#isWaiting = false;
    signal.throwIfAborted();
    const { image, parts, drawing } = stylist;
    const footprint = this.#neededFootprint();
    this.#footprint = footprint;
    const reading =
      footprint && parts && readSamples(image, parts, drawing.style as Style, footprint, signal);
    const samples = reading && (await drawing.painter.follow(this.tile.place, reading));
    signal.throwIfAborted();
    if (samples) {
      const compositor = this.#show();
      this.#samples = samples.map((each) => compositor.upload(each, footprint));
      const rowBytes = footprint.box.width * image.samples * sampleBytes(image);
      for (const { rows } of this.#samples) this.sizeBytes += rows * rowBytes;
      return;
    }
    this.#footprint = undefined;
    const bitmap = await stylist.drawing.painter.paintStraight({ ...this.tile.place, signal });
    if (!signal.aborted) this.#show(bitmap);
    bitmap.close();
  }

  #show(bitmap?: ImageBitmap): Compositor {
    const size = this.tile.getSize();
    this.#compositor?.delete(this.textures.splice(0));
    this.#compositor = this.#owner.compositor();
    this.textures.push(this.#compositor.picture(size, this.tile.interpolate, bitmap));
    this.sizeBytes = 4 * (size[0] ?? 0) * (size[1] ?? 0);
    this.isOutdated = false;
    this.#isSmooth = true;
    this.#drawnStyle = undefined;
    return this.#compositor;
  }

  #dropSamples(): void {
    this.#compositor?.delete(this.#samples.splice(0).map(({ texture }) => texture));
    this.#footprint = undefined;
  }

  #fail(): void {
    this.#footprint = undefined;
    this.#owner.onFailure();
  }
}
