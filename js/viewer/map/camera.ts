import type OlMap from "ol/Map.js";
import type { Size } from "ol/size.js";
import OlView, { type AnimationOptions, type ViewOptions } from "ol/View.js";
import type { Image } from "../../types/api.js";
import type { Link } from "../link.js";
import { clamp } from "../scene.js";
import { turnedSize, type Upright, upright } from "./orientation.js";

/** Screen pixels for each image pixel. A tiny image may go further, to fill the screen. */
const MAX_ZOOM = 64;
const FIT_FILL = 0.96;
/** Zooming out stops where the whole image is this share of the size that fits. */
const SMALLEST_SHARE = 0.5;
const ANIMATION_MS = 200;

/** Where the map looks, in the user's terms: level-0 pixels, and degrees clockwise from upright. */
export class Camera {
  readonly upright: Upright;
  readonly #map: OlMap;
  readonly #image: Image;
  readonly #view: OlView;
  #target: AnimationOptions = {};
  /** The resolution at which the wheel, a pinch and the minus key stop. */
  #farthest = Number.POSITIVE_INFINITY;

  /** Gives the map its view. */
  constructor(map: OlMap, image: Image, projection: ViewOptions["projection"], link: Link) {
    this.upright = upright(image.orientation);
    this.#map = map;
    this.#image = image;
    const longestSide = Math.max(image.width, image.height);
    this.#view = new OlView({
      projection,
      extent: [0, -image.height, image.width, 0],
      constrainOnlyCenter: true,
      constrainRotation: false,
      minResolution: Math.min(1 / MAX_ZOOM, longestSide / 4096),
      maxResolution: Math.max(1, longestSide / 64),
      zoomFactor: 2,
    });
    // A view's own limits are fixed when it is made, but this one follows the map's size.
    const constraints = this.#view.getConstraints();
    const { resolution: constrain } = constraints;
    constraints.resolution = (resolution, ...rest) =>
      constrain(resolution && Math.min(resolution, this.#farthest), ...rest);
    map.setView(this.#view);
    this.show(link);
    map.on("moveend", () => this.#allow(1 / this.zoom));
    // The whole image stays whole as a panel opens, the window turns, or a hidden viewer appears.
    map.on("change:size", ({ oldValue }) => {
      const resolution = this.#fits(oldValue) ? this.#fittingResolution(map.getSize()) : 1 / this.zoom;
      this.#allow(resolution);
      if (resolution !== 1 / this.zoom) this.#view.setResolution(resolution);
    });
  }

  /** Goes at once to where a link looks. */
  show(link: Link): void {
    this.#view.cancelAnimations();
    this.degrees = link.rotate ?? 0;
    this.centerOn(link.x ?? this.#image.width / 2, link.y ?? this.#image.height / 2);
    const resolution =
      link.zoom && link.zoom > 0 ? 1 / link.zoom : this.#fittingResolution(this.#map.getSize());
    this.#allow(resolution);
    this.#view.setResolution(resolution);
  }

  /** Differs whenever the centre, the zoom or the angle does. */
  get pose(): string {
    return String([this.center, this.zoom, this.radians]);
  }

  get center(): [x: number, y: number] {
    const [x = 0, y = 0] = this.#view.getCenter() ?? [];
    return [x, -y];
  }

  get zoom(): number {
    return 1 / (this.#view.getResolution() ?? 1);
  }

  /** The clockwise turn of the stored pixels, before any mirror. */
  get radians(): number {
    return this.#view.getRotation();
  }

  get degrees(): number {
    const degrees = (this.#handedness * (this.radians - this.upright.radians) * 180) / Math.PI;
    return (((Math.round(degrees * 10) % 3600) + 3600) % 3600) / 10;
  }

  set degrees(degrees: number) {
    this.#view.setRotation(this.upright.radians + (this.#handedness * (degrees % 360) * Math.PI) / 180);
  }

  get link(): Link {
    const decimals = clamp(Math.ceil(Math.log10(this.zoom)) + 1, 0, 5);
    const [x, y] = this.center.map((value) => Number(value.toFixed(decimals)));
    // Without a zoom, the whole image shows on a screen of any size.
    const zoom = this.#fits(this.#map.getSize()) ? undefined : Number(this.zoom.toPrecision(5));
    return { x, y, zoom, rotate: this.degrees || undefined };
  }

  centerOn(x: number, y: number): void {
    this.#view.setCenter([clamp(x, 0, this.#image.width), -clamp(y, 0, this.#image.height)]);
  }

  /** Moves by screen pixels. */
  pan(right: number, down: number): void {
    const [across, cos, sin] = [right * this.#handedness, Math.cos(this.radians), Math.sin(this.radians)];
    const [x, y] = this.center;
    this.centerOn(x + (across * cos + down * sin) / this.zoom, y + (down * cos - across * sin) / this.zoom);
  }

  zoomTo(zoom: number): void {
    this.#finishAnimation();
    this.#allow(Math.max(1 / zoom, 1 / this.zoom));
    this.#animate({ resolution: this.#view.getConstrainedResolution(1 / zoom) });
  }

  zoomBy(factor: number): void {
    this.#finishAnimation();
    this.#allow(1 / this.zoom);
    this.#animate({ resolution: this.#view.getConstrainedResolution(1 / (this.zoom * factor)) });
  }

  fit(): void {
    const center = [this.#image.width / 2, -this.#image.height / 2];
    this.#finishAnimation();
    this.#allow(1 / this.zoom);
    this.#animate({ center, resolution: this.#fittingResolution(this.#map.getSize()) });
  }

  /** Sets the limit of zooming out. A zoom that is asked for by number, as in a link, may lie beyond the usual one. */
  #allow(resolution: number): void {
    this.#farthest = Math.max(resolution, this.#fittingResolution(this.#map.getSize()) / SMALLEST_SHARE);
  }

  #animate(target: AnimationOptions): void {
    this.#finishAnimation();
    this.#target = target;
    const still = matchMedia("(prefers-reduced-motion: reduce)").matches;
    this.#view.animate({ ...target, duration: still ? 0 : ANIMATION_MS }, () => {
      if (this.#target === target) this.#target = {};
    });
  }

  /** Quick presses add up, as if each had been given its time. */
  #finishAnimation(): void {
    const target = this.#target;
    this.#target = {};
    if (!this.#view.getAnimating()) return;
    this.#view.cancelAnimations();
    this.#view.animate({ ...target, duration: 0 });
  }

  /** A map without a size is as far out as it goes. */
  #fittingResolution([screenWidth, screenHeight]: Size = []): number {
    const [finest, coarsest] = [this.#view.getMinResolution(), this.#view.getMaxResolution()];
    if (!screenWidth || !screenHeight) return coarsest;
    const [width, height] = turnedSize(this.#image.width, this.#image.height, this.radians);
    return clamp(Math.max(width / screenWidth, height / screenHeight) / FIT_FILL, finest, coarsest);
  }

  #fits(size: Size | undefined): boolean {
    return Math.abs(this.zoom * this.#fittingResolution(size) - 1) < 1e-6;
  }

  get #handedness(): number {
    return this.upright.mirrored ? -1 : 1;
  }
}
