import Layer from "ol/layer/Layer.js";
import WebGLTileLayer from "ol/layer/WebGLTile.js";
import type { FrameState } from "ol/Map.js";
import CanvasTileLayerRenderer from "ol/renderer/canvas/TileLayer.js";
import type DataTileSource from "ol/source/DataTile.js";
import type WebGLHelper from "ol/webgl/Helper.js";
import type { Image, View } from "../../types/api.js";
import { Lookahead } from "../lookahead.js";
import { Compositor } from "./compositor.js";
import { Stylist } from "./stylist.js";
import { GpuTile, type TileOwner } from "./tile.js";

/** Past this, tiles that are off the screen give up their textures. */
const BUDGET_BYTES = 256 * 2 ** 20;
/** A GPU that has dropped the layer this often is not asked again. */
const MAX_LOSSES = 3;
const SOURCE_EVENTS = ["tileloadstart", "tileloadend", "tileloaderror", "error"];

/** What is used of the renderer beyond OpenLayers' API. */
interface RendererInternals {
  helper: WebGLHelper;
  ready: boolean;
  prepareFrame(frameState: FrameState): boolean;
  createTileRepresentation(options: ConstructorParameters<typeof GpuTile>[0]): unknown;
  renderTile(tile: unknown, ...rest: unknown[]): void;
}

export interface ViewSource extends DataTileSource {
  setView(view?: View): void;
  onView: ((view: View | undefined) => void) | undefined;
}

/**
 * OpenLayers' WebGL tile layer, with tiles that composite themselves. Without WebGL it takes the canvas renderer.
 * Its source is an ordinary one, which other layers can share. WebGL draws a twin of it that never changes its view,
 * since OpenLayers would drop all textures then.
 */
export class GpuLayer extends WebGLTileLayer {
  /** Whether enlarged pixels are blended, as `imageSmoothingEnabled` says for a canvas. */
  isSmooth = true;
  readonly #source: ViewSource;
  readonly #twin: DataTileSource;
  readonly #owner: TileOwner;
  #compositor: Compositor | undefined;
  #hasWebGL = true;
  #losses = 0;
  #frame = 0;

  /** `createSource` must give `PaintedTile`s. */
  constructor(image: Image, view: View | undefined, createSource: () => ViewSource) {
    const source = createSource();
    super({ source });
    this.#source = source;
    this.#twin = createSource();
    const tiles = new Set<GpuTile>();
    const stylist = new Stylist(image, () => {
      for (const tile of tiles) tile.restyle();
      this.#noteReadiness();
      this.changed();
    });
    const onFailure = (): void => {
      // An earlier view's pixels must not stand in for good, not even from another level.
      for (const tile of tiles) if (tile.isOutdated) tile.release();
    };
    this.#owner = { stylist, tiles, onFailure, compositor: () => this.#currentCompositor() };
    source.onView = (next): void => {
      if (this.#hasWebGL) stylist.setView(next);
      this.#noteReadiness();
    };
    stylist.setView(view);
    this.addChangeListener("map", () => {
      if (!this.getMapInternal()) Lookahead.of(image).rest();
    });
    for (const type of SOURCE_EVENTS)
      this.#twin.addEventListener(type, (event) =>
        source.dispatchEvent(Object.assign(event, { target: source }) as never),
      );
  }

  setView(view?: View): void {
    this.#source.setView(view);
  }

  override getSources(
    ...args: Parameters<WebGLTileLayer["getSources"]>
  ): ReturnType<WebGLTileLayer["getSources"]> {
    return super
      .getSources(...args)
      .map((source) => (source === this.#source && this.#hasWebGL ? this.#twin : source));
  }

  override getRenderSource(): DataTileSource {
    return this.getSources([], 0)[0] as DataTileSource;
  }

  override createRenderer(): never {
    if (!this.#hasWebGL) {
      // A style is for shaders.
      return Object.assign(new CanvasTileLayerRenderer(this as never), { reset: () => {} }) as never;
    }
    const renderer = super.createRenderer() as unknown as RendererInternals;
    const { createTileRepresentation, renderTile } = renderer;
    renderer.createTileRepresentation = (options) =>
      this.getSource() === this.#source
        ? new GpuTile(options, this.#owner)
        : createTileRepresentation(options);
    renderer.renderTile = (tile, ...rest): void => {
      if (tile instanceof GpuTile) {
        tile.redraw();
        tile.setSmoothing(this.isSmooth);
        tile.shownIn = this.#frame;
        // The set stays in order of use.
        this.#owner.tiles.delete(tile);
        this.#owner.tiles.add(tile);
      }
      renderTile.call(renderer, tile, ...rest);
    };
    return renderer as never;
  }

  override render(frameState: FrameState | null, target: HTMLElement): HTMLElement {
    if (this.#hasWebGL && frameState && !this.#prepare(frameState)) this.#leaveWebGL();
    if (!this.#hasWebGL) return Layer.prototype.render.call(this, frameState, target) as HTMLElement;
    this.#noteReadiness();
    this.#frame++;
    const canvas = super.render(frameState, target);
    this.#tidy();
    return canvas;
  }

  override disposeInternal(): void {
    this.#dropRenderer();
    this.#owner.stylist.dispose();
    this.#source.onView = undefined;
    this.#twin.dispose();
    super.disposeInternal();
  }

  /** Whether the renderer has a context that works. Making one throws where there is no WebGL. */
  #prepare(frameState: FrameState): boolean {
    if (this.#losses >= MAX_LOSSES) return false;
    const renderer = this.#renderer;
    try {
      renderer.prepareFrame(frameState);
      if (renderer.helper) this.#currentCompositor();
      return true;
    } catch {
      return false;
    }
  }

  /** OpenLayers makes a new helper when the layers around this one change. */
  #currentCompositor(): Compositor {
    const { helper } = this.#renderer;
    if (this.#compositor && this.#compositor.helper === helper) return this.#compositor;
    this.#dropCompositor();
    helper.getCanvas().addEventListener("webglcontextlost", this.#onLoss);
    this.#compositor = new Compositor(helper, this.#owner.stylist.image);
    return this.#compositor;
  }

  /** The next frame starts afresh, since the browser need never restore a context. */
  readonly #onLoss = (): void => {
    // OpenLayers itself drops the context of a layer that has left its map.
    if (!this.hasRenderer() || this.#compositor?.helper !== this.#renderer.helper) return;
    this.#losses++;
    this.#dropRenderer();
    this.changed();
  };

  get #renderer(): RendererInternals {
    return this.getRenderer() as unknown as RendererInternals;
  }

  #leaveWebGL(): void {
    this.#dropRenderer();
    this.#owner.stylist.dispose();
    this.#hasWebGL = false;
  }

  #dropRenderer(): void {
    this.#dropCompositor();
    this.clearRenderer();
  }

  #dropCompositor(): void {
    this.#compositor?.canvas.removeEventListener("webglcontextlost", this.#onLoss);
    this.#compositor?.dispose();
    this.#compositor = undefined;
  }

  /** The map holds `rendercomplete` back while a view is being worked out. */
  #noteReadiness(): void {
    if (this.#hasWebGL && this.hasRenderer()) this.#renderer.ready = !this.#owner.stylist.pending;
  }

  #tidy(): void {
    const tiles = [...this.#owner.tiles];
    let totalBytes = tiles.reduce((sum, { sizeBytes }) => sum + sizeBytes, 0);
    for (const tile of tiles) {
      if (tile.shownIn === this.#frame || !tile.ready) continue;
      if (!tile.isOutdated && totalBytes <= BUDGET_BYTES) continue;
      totalBytes -= tile.sizeBytes;
      tile.release();
    }
  }
}
