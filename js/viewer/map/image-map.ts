import { defaults as defaultInteractions } from "ol/interaction/defaults.js";
import TileLayer from "ol/layer/Tile.js";
import OlMap from "ol/Map.js";
import TileState from "ol/TileState.js";
import type { ViewOptions } from "ol/View.js";
import { type ImageTileSource, tileSource } from "../../adapters/openlayers.js";
import { abortable, onAbort } from "../../base/abort.js";
import type { Link } from "../link.js";
import type { Scene } from "../scene.js";
import type { Notices } from "../ui/notices.js";
import { Camera } from "./camera.js";
import { MirroredMap, Twist } from "./mirror.js";
import { upright } from "./orientation.js";

/** From this zoom on, pixels are squares: smoothing would show values that the file does not hold. */
const CRISP_ZOOM = 4;

/** Shows `headline` for as long as some tile of the source has failed and not come back. */
export function reportTileFailures(
  source: ImageTileSource,
  scene: Scene,
  notices: Notices,
  headline: string,
): void {
  const failed = new Set<string>();
  source.on("error", (event) => {
    if (!scene.signal.aborted && "error" in event) notices.fail(headline, event.error);
  });
  source.on("tileloaderror", ({ tile }) => failed.add(String(tile.getTileCoord())));
  source.on("tileloadend", ({ tile }) => {
    if (tile.getState() !== TileState.LOADED) return;
    if (failed.delete(String(tile.getTileCoord())) && failed.size === 0) notices.remove(headline);
  });
}

/** A scene's picture on an OpenLayers map, which lasts as long as the scene. */
export class ImageMap {
  readonly map: OlMap;
  readonly camera: Camera;
  readonly scene: Scene;

  /** `target` must have its final size, since the image is fitted to it. */
  static async create(target: HTMLElement, scene: Scene, link: Link, notices: Notices): Promise<ImageMap> {
    const source = tileSource(scene.image, scene.view);
    reportTileFailures(source, scene, notices, "Part of the image could not be shown");
    const { projection } = await source.getView();
    scene.signal.throwIfAborted();
    return new ImageMap(target, scene, link, source, projection);
  }

  private constructor(
    target: HTMLElement,
    scene: Scene,
    link: Link,
    source: ImageTileSource,
    projection: ViewOptions["projection"],
  ) {
    const { mirrored } = upright(scene.image.orientation);
    const interactions = defaultInteractions({ keyboard: false, pinchRotate: false, shiftDragZoom: false });
    const layer = new TileLayer({ source });
    this.scene = scene;
    this.map = new (mirrored ? MirroredMap : OlMap)({
      target,
      controls: [],
      interactions: interactions.extend([new Twist()]),
      layers: [layer],
    });
    this.map.getViewport()?.classList.toggle("mirrored", mirrored);
    this.camera = new Camera(this.map, scene.image, projection, link);
    layer.on("prerender", ({ context }) => {
      const smooth = this.camera.zoom < CRISP_ZOOM;
      if (!smooth && context && "imageSmoothingEnabled" in context) context.imageSmoothingEnabled = false;
    });
    this.#announceMoves();
    scene.on(["plane", "channels"], () => source.setView(scene.view));
    onAbort(scene.signal, () => {
      for (const each of this.map.getAllLayers()) {
        each.getSource()?.dispose();
        each.dispose();
      }
      this.map.dispose();
    });
  }

  /** OpenLayers tells a move by the extent in view, which a half turn leaves as it was. */
  #announceMoves(): void {
    const view = this.map.getView();
    let announcedRadians = this.camera.radians;
    const announce = (): void => {
      announcedRadians = this.camera.radians;
      this.scene.changed("camera");
    };
    this.map.on("moveend", announce);
    this.map.on("postrender", () => {
      if (this.camera.radians !== announcedRadians && !view.getInteracting()) announce();
    });
  }

  /** Runs `listener` whenever a frame is drawn from another place, zoom, angle or size. */
  onMove(listener: () => void): void {
    let drawn = "";
    this.map.on("postrender", () => {
      const { center, zoom, radians } = this.camera;
      const now = String([center, zoom, radians, this.map.getSize()]);
      if (now !== drawn) listener();
      drawn = now;
    });
  }

  /** Resolves once every tile in view has been drawn or has failed. */
  settled(signal: AbortSignal): Promise<void> {
    const complete = new Promise<void>((resolve) => this.map.once("rendercomplete", () => resolve()));
    this.map.render();
    return abortable(complete, signal);
  }
}
