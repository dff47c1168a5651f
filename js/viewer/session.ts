import { onAbort } from "../base/abort.js";
import { messageOf } from "../base/errors.js";
import type { Dataset, Image, Plate, Source } from "../types/api.js";
import type { Annotations } from "./annotations/annotations.js";
import { showImage } from "./image-screen.js";
import { cameraOf, formatLink, isSameView, type Link, planesOf } from "./link.js";
import type { ImageMap } from "./map/image-map.js";
import { OverlayFile } from "./overlay-file.js";
import { formatName, infoPanel } from "./panels/info.js";
import { type Pick, Picker } from "./panels/picker.js";
import { PlateGrid, type Well, wellName } from "./panels/plate.js";
import { Scene } from "./scene.js";
import type { Shell } from "./shell.js";
import { element, textButton } from "./ui/dom.js";
import { headlineOf, noticeCard, warningList } from "./ui/notices.js";
import { Latest } from "./ui/tasks.js";
import { formatCount, formatSize } from "./ui/text.js";

const ROLE_NAMES = { main: "Image", thumbnail: "Thumbnail", label: "Slide label", macro: "Slide overview" };
const PRIVATE_NOTE = "May show a patient’s name";
const WARNINGS_HEADLINE = "This file has problems that were worked around";

function placeKey({ image = 0, plate, row, column, field }: Link): string {
  return String(plate === undefined ? image : [plate, row, column, field]);
}

/** A slide's label can carry a name, and its macro often shows the label. */
function isPrivate(role: string | undefined): boolean {
  return role === "label" || role === "macro";
}

export interface SessionListener {
  onViewChange(): void;
  /** A frame of a pan, zoom or turn. */
  onViewMove(): void;
  /** The user goes from one view to another, and would expect the browser's Back to return. */
  onStep(from: string, to: string): void;
  /** Another image has been drawn, or a plate or a question has come in its place. */
  onLoad(): void;
  onError(error: unknown): void;
}

/** An open dataset on the screen: which of its images, wells or plates is shown, and the ways to another. */
export class Session {
  /** The map, while an image is shown. */
  imageMap: ImageMap | undefined;
  /** It outlasts the map while another view of it is being made. */
  image: Image | undefined;
  readonly name: string;
  readonly dataset: Dataset;
  readonly #shell: Shell;
  readonly #annotations: Annotations;
  readonly #listener: SessionListener;
  readonly #screen: Latest;
  readonly #pickerLifetime: Latest;
  #picker: { well: Well | undefined; list: Picker } | undefined;
  #place: Link = {};
  /** The view asked for. It is the link while there is no map, so that a failure does not lose it. */
  #wanted: Link = {};
  /** How the last well was seen. The next well and the grid are seen so too, to be compared. */
  #wellLook: { plate: Plate; well: Well; link: Link } | undefined;
  /** The link of the grid last shown. Going back to it from a well is like pressing "Back to the plate". */
  #lastGrid: Link | undefined;
  #overlay: OverlayFile | undefined;
  /** How each place was last seen, and the files of this device that lay over it. */
  readonly #seen = new Map<string, { link: Link; overlayFiles: Source | undefined }>();
  /** What `onLoad` last told of. */
  #loaded: object | undefined;
  #warningsShown = 0;

  /** Closes the dataset when `signal` aborts. */
  constructor(
    dataset: Dataset,
    name: string,
    shell: Shell,
    annotations: Annotations,
    listener: SessionListener,
    signal: AbortSignal,
  ) {
    this.name = name;
    this.dataset = dataset;
    this.#shell = shell;
    this.#annotations = annotations;
    this.#listener = listener;
    this.#screen = new Latest(signal);
    this.#pickerLifetime = new Latest(signal);
    onAbort(signal, () => dataset.close());
  }

  get link(): Link {
    if (!this.imageMap) return { ...this.#wanted, ...this.#place };
    const { scene, camera } = this.imageMap;
    const annotations = this.#annotations.url;
    return { ...this.#place, ...scene.link, ...camera.link, ...this.#overlay?.link, annotations };
  }

  /** Shows a view from the page or the address. One that only looks elsewhere in the image keeps the screen. */
  async follow(link: Link, isFromHistory: boolean): Promise<void> {
    const { imageMap, link: now } = this;
    if (isFromHistory && this.#lastGrid && this.#place.row !== undefined && isSameView(link, this.#lastGrid))
      return this.show(this.#plateLink(link.plate ?? 0));
    // A view that names no annotations leaves them as they are.
    const named = { ...link, annotations: link.annotations ?? now.annotations };
    if (!imageMap || !isSameView(named, { ...now, ...cameraOf(link), ...planesOf(link) }))
      return this.show(link);
    if (!isSameView(planesOf(link), planesOf(now))) imageMap.scene.showPlanes(link);
    if (!isSameView(cameraOf(link), cameraOf(now))) imageMap.moveTo(link);
    if (!isSameView(this.link, now)) this.#listener.onViewChange();
  }

  /** Shows what the link names, or else the first thing in the dataset. Failures go on the stage. */
  async show(link: Link, asked = false): Promise<void> {
    this.#rememberPlace();
    const signal = this.#screen.start();
    const { plates, images } = this.dataset;
    const plate = link.image === undefined ? (plates[link.plate ?? 0] ?? plates[0]) : undefined;
    const well = plate?.wells.find(({ row, column }) => row === link.row && column === link.column);
    const index = link.image !== undefined && link.image < images.length ? link.image : 0;
    const { row, column, field = 0 } = link;
    const place = plate ? { plate: plates.indexOf(plate), row, column, field } : { image: index };
    if (placeKey(place) !== placeKey(this.#place)) this.#leaveImage();
    this.imageMap = undefined;
    this.#wanted = link;
    this.#shell.notices.clear();
    this.#shell.busy = true;
    let failure: { error: unknown } | undefined;
    try {
      if (plate && well) await this.#showWell(plate, well, link, signal);
      else if (plate) this.#showPlate(plate, link, signal);
      else if (isPrivate(images[index]?.role) && !asked) this.#askFirst(index, link, signal);
      else await this.#showImage(index, link, signal);
    } catch (error) {
      if (signal.aborted) return;
      failure = { error };
      this.imageMap = this.#loaded = undefined;
      const retry = textButton("Try again", () => this.show(link, asked));
      this.#showMessage(
        noticeCard("error", headlineOf(error), element("p", {}, messageOf(error)), retry),
        signal,
      );
    }
    if (signal.aborted) return;
    if (!this.imageMap) this.#leaveImage();
    this.#showNewWarnings();
    this.#listener.onViewChange();
    if (failure) this.#listener.onError(failure.error);
    else if (!this.imageMap && !signal.aborted) this.#announceLoad(plate ?? images[index]);
  }

  #leaveImage(): void {
    // It loads anew on return, even if nothing else has been drawn by then.
    if (this.image) this.#loaded = undefined;
    this.image = undefined;
    this.#annotations.leave();
  }

  #announceLoad(shown: object | undefined): void {
    if (shown === this.#loaded) return;
    this.#loaded = shown;
    this.#listener.onLoad();
  }

  #rememberPlace(): void {
    if (!this.imageMap) return;
    const { source } = this.#overlay ?? {};
    const overlayFiles = typeof source === "string" ? undefined : source;
    this.#seen.set(placeKey(this.#place), { link: this.link, overlayFiles });
  }

  /** How a place was last seen, which for the one on the screen is now. */
  #lastSeen(place: Link): Link | undefined {
    this.#rememberPlace();
    return this.#seen.get(placeKey(place))?.link;
  }

  #step(link: Link): Promise<void> {
    this.#listener.onStep(formatLink(this.link), formatLink(link));
    return this.show(link);
  }

  async #showImage(index: number, link: Link, signal: AbortSignal): Promise<void> {
    const needsName = index > 0 || this.dataset.images[1]?.role === "main";
    const place = { image: index > 0 || this.dataset.plates.length > 0 ? index : undefined };
    this.#arrive(place, `image ${index}`, undefined, []);
    const image = await this.dataset.image(index);
    await this.#showScene(image, needsName ? this.#imageName(index) : "", link, signal);
  }

  async #showWell(plate: Plate, well: Well, link: Link, signal: AbortSignal): Promise<void> {
    const place = { plate: this.dataset.plates.indexOf(plate), row: well.row, column: well.column };
    this.#place = place;
    this.#shell.setBack(() => this.#step(this.#plateLink(place.plate)));
    const fields = await well.fields();
    signal.throwIfAborted();
    const field = link.field !== undefined && link.field < fields.length ? link.field : 0;
    const image = fields[field];
    if (!image) throw new Error(`Well ${wellName(plate, well)} has no image.`);
    this.#arrive({ ...place, field }, `field ${field}`, well, fields);
    const part = `Well ${wellName(plate, well)}${fields.length > 1 ? `, field ${field + 1} of ${fields.length}` : ""}`;
    const scene = await this.#showScene(image, part, link, signal);
    const remember = (): void => {
      this.#wellLook = { plate, well, link: scene.link };
    };
    remember();
    scene.on(["plane", "channels", "overlays"], remember);
  }

  async #showScene(image: Image, part: string, link: Link, signal: AbortSignal): Promise<Scene> {
    const scene = new Scene(image, await image.defaultChannels({ signal }), link, signal);
    signal.throwIfAborted();
    this.#describe(image, [part, formatSize(image)], signal);
    const { overlayFiles } = this.#seen.get(placeKey(this.#place)) ?? {};
    this.#overlay = new OverlayFile(scene, link, overlayFiles, this.#shell.notices);
    const imageMap = await showImage(this.#shell, scene, this.#overlay, link);
    signal.throwIfAborted();
    this.imageMap = imageMap;
    imageMap.onSteer(() => this.#listener.onViewMove());
    await this.#annotations.mount(this.imageMap, this.#place, link.annotations);
    signal.throwIfAborted();
    this.image = image;
    imageMap.map.on("loadend", () => this.#showNewWarnings());
    imageMap.settled(signal).then(
      () => this.#announceLoad(image),
      () => {},
    );
    scene.on(["plane", "channels", "overlays", "camera"], () => this.#listener.onViewChange());
    return scene;
  }

  #plateLink(index: number): Link {
    const last = this.#wellLook?.plate === this.dataset.plates[index] ? this.#wellLook : undefined;
    return { ...last?.link, plate: index };
  }

  /** Another field of the well, seen as this one is. An overlay belongs to its field. */
  #fieldLink(field: number): Link {
    const place = { ...this.#place, field };
    const { overlay, overlayOpacity, overlayChannels } = this.#lastSeen(place) ?? {};
    const now = this.link;
    // Fields may differ in size, and one that was seen whole is followed by one that is.
    const camera = now.zoom === undefined ? { rotate: now.rotate } : cameraOf(now);
    return { ...this.#wellLook?.link, ...camera, overlay, overlayOpacity, overlayChannels, ...place };
  }

  #showPlate(plate: Plate, link: Link, signal: AbortSignal): void {
    const { z, t, channels, rois, labels, opacity } = link;
    const look = { ...planesOf(link), channels, rois, labels, opacity };
    this.#wanted = look;
    const index = this.dataset.plates.indexOf(plate);
    this.#lastGrid = { ...look, plate: index };
    const refocus = this.#shell.hasPassingFocus;
    const grid = new PlateGrid({
      plate,
      current: this.#wellLook?.plate === plate ? this.#wellLook.well : undefined,
      view: { z, t, channels },
      firstField: async (well) =>
        this.#imagesAreWells ? this.dataset.image(plate.wells.indexOf(well)) : (await well.fields())[0],
      onChoose: ({ row, column }) => this.#step({ ...look, plate: index, row, column }),
      onError: (error) => this.#shell.notices.fail("Some wells could not be shown", error),
      signal,
    });
    this.#arrive({ plate: index }, `plate ${index}`, undefined, []);
    this.#describe(undefined, [plate.name, formatCount(plate.wells.length, "well")], signal);
    this.#shell.setPanel("Display", undefined);
    this.#shell.setPanel("Annotations", undefined);
    this.#shell.show(grid.element);
    if (refocus) grid.focus();
  }

  /** Following a link is not asking. */
  #askFirst(index: number, link: Link, signal: AbortSignal): void {
    const show = textButton("Show it", () => this.show(link, true));
    const text = element("p", {}, `${PRIVATE_NOTE}, so it stays hidden until you ask.`);
    this.#arrive({ image: index }, `image ${index}`, undefined, []);
    this.#showMessage(noticeCard("info", this.#imageName(index), text, show), signal);
  }

  #showMessage(card: HTMLElement, signal: AbortSignal): void {
    this.#describe(undefined, [], signal);
    this.#shell.setPanel("Display", undefined);
    this.#shell.setPanel("Annotations", undefined);
    this.#shell.show(element("div", { class: "message" }, card));
  }

  #describe(image: Image | undefined, facts: string[], signal: AbortSignal): void {
    this.#shell.setTitle(this.name, [...facts, formatName(this.dataset)].filter(Boolean).join(" · "));
    this.#shell.setPanel("Info", () => infoPanel(this.dataset, image, signal));
  }

  /** Records the place, and marks it in the picker. The picker is kept if it can be, and the focus in it. */
  #arrive(place: Link, key: string, well: Well | undefined, fields: Image[]): void {
    this.#place = place;
    if (!well) this.#shell.setBack(undefined);
    if (!this.#picker || this.#picker.well !== well) {
      const groups = {
        Fields: this.#fieldPicks(fields),
        Plates: this.#platePicks(),
        Images: this.#imagePicks(),
      };
      const list = new Picker(groups, this.#pickerLifetime.start());
      this.#picker = { well, list };
      this.#shell.setPanel("Images", list.isEmpty ? undefined : list.element);
    }
    this.#picker.list.mark(key);
  }

  #fieldPicks(fields: Image[]): Pick[] {
    if (fields.length < 2) return [];
    return fields.map((image, field) => ({
      key: `field ${field}`,
      name: `Field ${field + 1}`,
      note: image.name,
      preview: async () => image,
      choose: () => this.show(this.#fieldLink(field)),
    }));
  }

  #platePicks(): Pick[] {
    const { plates } = this.dataset;
    if (this.#imagesAreWells) return [];
    return plates.map(({ name, wells }, plate) => ({
      key: `plate ${plate}`,
      name: name || `Plate ${plate + 1}`,
      note: formatCount(wells.length, "well"),
      preview: "plate",
      choose: () => this.show(this.#plateLink(plate)),
    }));
  }

  #imagePicks(): Pick[] {
    const { images, plates } = this.dataset;
    if (this.#imagesAreWells || images.length + plates.length < 2) return [];
    return images.map(({ role }, image) => ({
      key: `image ${image}`,
      name: this.#imageName(image),
      note: isPrivate(role) ? PRIVATE_NOTE : undefined,
      preview: isPrivate(role) ? "hidden" : () => this.dataset.image(image),
      choose: () => this.show({ ...this.#lastSeen({ image }), image }, true),
    }));
  }

  #imageName(index: number): string {
    const { name, role } = this.dataset.images[index] ?? { name: "", role: "main" };
    return role === "main" ? name || `${ROLE_NAMES.main} ${index + 1}` : ROLE_NAMES[role];
  }

  /** In a Zarr plate `images` holds each well's first field, which spares the grid opening the others. */
  get #imagesAreWells(): boolean {
    const { format, plates, images } = this.dataset;
    return format === "ome-zarr" && plates.length === 1 && plates[0]?.wells.length === images.length;
  }

  #showNewWarnings(): void {
    const { warnings } = this.dataset;
    if (warnings.length === this.#warningsShown) return;
    this.#warningsShown = warnings.length;
    this.#shell.notices.show("warning", WARNINGS_HEADLINE, warningList(warnings));
  }
}
