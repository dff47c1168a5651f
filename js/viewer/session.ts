import { onAbort } from "../base/abort.js";
import { messageOf } from "../base/errors.js";
import type { Dataset, Image, Plate } from "../types/api.js";
import type { Annotations } from "./annotations/annotations.js";
import { showImage } from "./image-screen.js";
import type { Link } from "./link.js";
import type { ImageMap } from "./map/image-map.js";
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

/** A slide's label can carry a name, and its macro often shows the label. */
function isPrivate(role: string | undefined): boolean {
  return role === "label" || role === "macro";
}

/** An open dataset on the screen: which of its images, wells or plates is shown, and the ways to another. */
export class Session {
  /** The map, while an image is shown. */
  imageMap: ImageMap | undefined;
  readonly name: string;
  readonly #dataset: Dataset;
  readonly #shell: Shell;
  readonly #annotations: Annotations;
  readonly #onChange: () => void;
  readonly #screen: Latest;
  readonly #pickerLifetime: Latest;
  #picker: { well: Well | undefined; list: Picker } | undefined;
  #place: Link = {};
  /** The view asked for. It is the link while there is no map, so that a failure does not lose it. */
  #wanted: Link = {};
  /** How the last well was seen. The next well and the grid are seen so too, to be compared. */
  #wellLook: { plate: Plate; well: Well; link: Link } | undefined;
  #warningsShown = 0;

  /** Closes the dataset when `signal` aborts. */
  constructor(
    dataset: Dataset,
    name: string,
    shell: Shell,
    annotations: Annotations,
    onChange: () => void,
    signal: AbortSignal,
  ) {
    this.name = name;
    this.#dataset = dataset;
    this.#shell = shell;
    this.#annotations = annotations;
    this.#onChange = onChange;
    this.#screen = new Latest(signal);
    this.#pickerLifetime = new Latest(signal);
    onAbort(signal, () => dataset.close());
  }

  get link(): Link {
    if (!this.imageMap) return { ...this.#wanted, ...this.#place };
    const { scene, camera } = this.imageMap;
    return { ...this.#place, ...scene.link, ...camera.link, annotations: this.#annotations.url };
  }

  /** Shows what the link names, or else the first thing in the dataset. Failures go on the stage. */
  async show(link: Link, asked = false): Promise<void> {
    const signal = this.#screen.start();
    const { plates, images } = this.#dataset;
    const plate = link.image === undefined ? (plates[link.plate ?? 0] ?? plates[0]) : undefined;
    const well = plate?.wells.find(({ row, column }) => row === link.row && column === link.column);
    const index = link.image !== undefined && link.image < images.length ? link.image : 0;
    this.imageMap = undefined;
    this.#wanted = link;
    this.#shell.notices.clear();
    this.#shell.busy = true;
    try {
      if (plate && well) await this.#showWell(plate, well, link, signal);
      else if (plate) this.#showPlate(plate, link, signal);
      else if (isPrivate(images[index]?.role) && !asked) this.#askFirst(index, link, signal);
      else await this.#showImage(index, link, signal);
    } catch (error) {
      if (signal.aborted) return;
      const retry = textButton("Try again", () => this.show(link, asked));
      this.#showMessage(
        noticeCard("error", headlineOf(error), element("p", {}, messageOf(error)), retry),
        signal,
      );
    }
    if (signal.aborted) return;
    this.#showNewWarnings();
    this.#onChange();
  }

  async #showImage(index: number, link: Link, signal: AbortSignal): Promise<void> {
    const needsName = index > 0 || this.#dataset.images[1]?.role === "main";
    const place = { image: index > 0 || this.#dataset.plates.length > 0 ? index : undefined };
    this.#arrive(place, `image ${index}`, undefined, []);
    const image = await this.#dataset.image(index);
    await this.#showScene(image, needsName ? this.#imageName(index) : "", link, signal);
  }

  async #showWell(plate: Plate, well: Well, link: Link, signal: AbortSignal): Promise<void> {
    const place = { plate: this.#dataset.plates.indexOf(plate), row: well.row, column: well.column };
    this.#place = place;
    this.#shell.setBack(() => this.#returnToPlate(place.plate));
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
    this.imageMap = await showImage(this.#shell, scene, link);
    await this.#annotations.mount(this.imageMap, this.#place, link.annotations);
    signal.throwIfAborted();
    this.imageMap.map.on("loadend", () => this.#showNewWarnings());
    scene.on(["plane", "channels", "overlays", "camera"], this.#onChange);
    return scene;
  }

  #returnToPlate(index: number): Promise<void> {
    const last = this.#wellLook?.plate === this.#dataset.plates[index] ? this.#wellLook : undefined;
    return this.show({ ...last?.link, plate: index });
  }

  #showPlate(plate: Plate, { z, t, channels, rois, labels, opacity }: Link, signal: AbortSignal): void {
    const look = { z, t, channels, rois, labels, opacity };
    this.#wanted = look;
    const index = this.#dataset.plates.indexOf(plate);
    const refocus = this.#shell.hasPassingFocus;
    const grid = new PlateGrid({
      plate,
      current: this.#wellLook?.plate === plate ? this.#wellLook.well : undefined,
      view: { z, t, channels },
      firstField: async (well) =>
        this.#imagesAreWells ? this.#dataset.image(plate.wells.indexOf(well)) : (await well.fields())[0],
      onChoose: ({ row, column }) => this.show({ ...look, plate: index, row, column }),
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
    this.#shell.setTitle(this.name, [...facts, formatName(this.#dataset)].filter(Boolean).join(" · "));
    this.#shell.setPanel("Info", () => infoPanel(this.#dataset, image, signal));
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
      choose: () => this.show({ ...this.#wellLook?.link, ...this.#place, field }),
    }));
  }

  #platePicks(): Pick[] {
    const { plates } = this.#dataset;
    if (this.#imagesAreWells) return [];
    return plates.map(({ name, wells }, plate) => ({
      key: `plate ${plate}`,
      name: name || `Plate ${plate + 1}`,
      note: formatCount(wells.length, "well"),
      preview: "plate",
      choose: () => this.#returnToPlate(plate),
    }));
  }

  #imagePicks(): Pick[] {
    const { images, plates } = this.#dataset;
    if (this.#imagesAreWells || images.length + plates.length < 2) return [];
    return images.map(({ role }, image) => ({
      key: `image ${image}`,
      name: this.#imageName(image),
      note: isPrivate(role) ? PRIVATE_NOTE : undefined,
      preview: isPrivate(role) ? "hidden" : () => this.#dataset.image(image),
      choose: () => this.show({ image }, true),
    }));
  }

  #imageName(index: number): string {
    const { name, role } = this.#dataset.images[index] ?? { name: "", role: "main" };
    return role === "main" ? name || `${ROLE_NAMES.main} ${index + 1}` : ROLE_NAMES[role];
  }

  /** In a Zarr plate `images` holds each well's first field, which spares the grid opening the others. */
  get #imagesAreWells(): boolean {
    const { format, plates, images } = this.#dataset;
    return format === "ome-zarr" && plates.length === 1 && plates[0]?.wells.length === images.length;
  }

  #showNewWarnings(): void {
    const { warnings } = this.#dataset;
    if (warnings.length === this.#warningsShown) return;
    this.#warningsShown = warnings.length;
    this.#shell.notices.show("warning", WARNINGS_HEADLINE, warningList(warnings));
  }
}
