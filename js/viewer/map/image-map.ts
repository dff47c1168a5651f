import { defaults as defaultInteractions } from "ol/interaction/defaults.js";
import OlMap from "ol/Map.js";
import type MapBrowserEvent from "ol/MapBrowserEvent.js";
import TileState from "ol/TileState.js";
import type { ViewOptions } from "ol/View.js";
import type { ImageTileSource } from "../../adapters/openlayers.js";
import { abortable, onAbort } from "../../base/abort.js";
import type { View } from "../../types/api.js";
import type { Link } from "../link.js";
import type { Scene } from "../scene.js";
import type { Notices } from "../ui/notices.js";
import { Camera } from "./camera.js";
import { MirroredMap, Twist } from "./mirror.js";
import { upright } from "./orientation.js";
import { type PictureLayer, pictureLayer } from "./picture-layer.js";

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
  onProjectionProgress: View["onProgress"];
  /** The camera's pose when a move was last announced, or it was put somewhere. */
  #knownPose: string;
  #viewCount = 0;

  /** `target` must have its final size, since the image is fitted to it. */
  static async create(target: HTMLElement, scene: Scene, link: Link, notices: Notices): Promise<ImageMap> {
    const layer = pictureLayer(scene.image, scene.view);
    const source = layer.getSource() as ImageTileSource;
    reportTileFailures(source, scene, notices, "Part of the image could not be shown");
    const { projection } = await source.getView();
    scene.signal.throwIfAborted();
    return new ImageMap(target, scene, link, layer, projection);
  }

  private constructor(
    target: HTMLElement,
    scene: Scene,
    link: Link,
    layer: PictureLayer,
    projection: ViewOptions["projection"],
  ) {
    const { mirrored } = upright(scene.image.orientation);
    const interactions = defaultInteractions({ keyboard: false, pinchRotate: false, shiftDragZoom: false });
    this.scene = scene;
    this.map = new (mirrored ? MirroredMap : OlMap)({
      target,
      controls: [],
      interactions: interactions.extend([new Twist()]),
      layers: [layer],
    });
    this.map.getViewport()?.classList.toggle("mirrored", mirrored);
    this.camera = new Camera(this.map, scene.image, projection, link);
    this.#knownPose = this.camera.pose;
    this.#announceMoves();
    // OpenLayers takes a touch that became the page's swipe for a click, and two of them for a double one.
    this.map.addEventListener("pointerup", (event) => {
      if ((event as MapBrowserEvent).originalEvent.type === "pointercancel") event.preventDefault();
    });
    const showView = (): void => layer.setView(this.#view());
    if (scene.projection) showView();
    scene.on(["plane", "channels"], showView);
    onAbort(scene.signal, () => {
      for (const each of this.map.getAllLayers()) {
        each.getSource()?.dispose();
        each.dispose();
      }
      this.map.dispose();
    });
  }

  /** Each view has a function of its own, so that its progress counts no projection of the view before. */
  #view(): View {
    const serial = ++this.#viewCount;
    const onProgress = (done: number, total: number): void => {
      if (serial === this.#viewCount) this.onProjectionProgress?.(done, total);
    };
    return { ...this.scene.view, onProgress };
  }

  /** Puts the camera where a link looks, which `onSteer` does not hear of. */
  moveTo(link: Link): void {
    this.camera.show(link);
    this.#knownPose = this.camera.pose;
  }

  /** Runs `listener` in each frame of a pan, a zoom or a turn. A map has one such listener. */
  onSteer(listener: () => void): void {
    this.onMove(() => {
      if (this.camera.pose === this.#knownPose) return;
      this.#knownPose = this.camera.pose;
      listener();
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
      const now = `${this.camera.pose} ${this.map.getSize()}`;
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
