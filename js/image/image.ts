import type { Box, Image, Level, ModuloPosition, Plane } from "../types/api.js";
import type { ImageDescription, PlaneIndex } from "../worker/protocol.js";
import { type Parts, partsKey } from "./parts.js";
import { placeLabels } from "./placement.js";
import { Renderer } from "./render/renderer.js";
import type { Session } from "./session.js";

/** Checks positions in one image, and fills in their defaults. */
class Bounds {
  readonly #session: Session;
  readonly #image: ImageDescription;

  constructor(session: Session, image: ImageDescription) {
    this.#session = session;
    this.#image = image;
  }

  level({ level = 0 }: Plane): Level {
    return this.#image.levels[this.#session.checkIndex("level", level, this.#image.levels.length)] as Level;
  }

  plane(at: Plane): PlaneIndex {
    const { level = 0, z = 0, c = 0, t = 0 } = at;
    this.#session.checkIndex("z", z, this.level(at).sizeZ);
    this.#session.checkIndex("c", c, this.#image.channels.length);
    this.#session.checkIndex("t", t, this.#image.sizeT);
    return { level, z, c, t };
  }

  box(at: Plane & Box): Box {
    const level = this.level(at);
    const { x, y, width, height } = at;
    const isInside = (start: number, size: number, limit: number): boolean =>
      Number.isInteger(start) && Number.isInteger(size) && start >= 0 && size > 0 && start + size <= limit;
    if (isInside(x, width, level.width) && isInside(y, height, level.height)) return { x, y, width, height };
    throw this.#session.badArgument(
      `the region of ${width} x ${height} at (${x}, ${y}) must be whole pixels inside level ${at.level ?? 0}, ` +
        `which has ${level.width} x ${level.height}`,
    );
  }

  tile(at: Plane & { column: number; row: number }): Box {
    const { width, height, tileWidth, tileHeight } = this.level(at);
    const x = this.#session.checkIndex("column", at.column, Math.ceil(width / tileWidth)) * tileWidth;
    const y = this.#session.checkIndex("row", at.row, Math.ceil(height / tileHeight)) * tileHeight;
    return { x, y, width: Math.min(tileWidth, width - x), height: Math.min(tileHeight, height - y) };
  }

  /** The stored index along one axis. */
  fold(position: ModuloPosition, along: "z" | "c" | "t", storedSize: number): number {
    const labels = this.#image.modulo.find((axis) => axis.along === along)?.labels ?? [""];
    const wanted = position.modulo?.[along] ?? 0;
    const inner = typeof wanted === "string" ? labels.indexOf(wanted) : wanted;
    if (typeof wanted === "string" && inner < 0) {
      throw this.#session.badArgument(
        `the Modulo axis along ${along} has no label ${JSON.stringify(wanted)}`,
      );
    }
    const outer = this.#session.checkIndex(
      along,
      position[along] ?? 0,
      Math.floor(storedSize / labels.length),
    );
    return outer * labels.length + this.#session.checkIndex(`modulo.${along}`, inner, labels.length);
  }
}

export interface OpenedImage {
  image: Image;
  description: ImageDescription;
}

/** `openById` opens the image's labels. */
export function createImage(
  session: Session,
  id: string,
  image: ImageDescription,
  openById: (id: string) => Promise<OpenedImage>,
): Image {
  const bounds = new Bounds(session, image);
  const warn = (text: string): void => {
    const { warnings } = session.locator;
    if (!warnings.includes(text)) warnings.push(text);
  };
  const renderer = new Renderer({
    id,
    image,
    session,
    warn,
    read: (plane, box, signal, mayStayEncoded) =>
      session.reader.read({ id, image, plane, box, isShown: true, mayStayEncoded }, signal),
    display: async (signal) => {
      const { value, blob } = await session.locator.ask("describe_display", [id], signal);
      return { packed: blob, modules: value.modules };
    },
  });

  const read = (at: Plane, boxOf: () => Box): ReturnType<Image["readRegion"]> =>
    session.run(at?.signal, async (signal) => {
      const region = { id, image, plane: bounds.plane(at), box: boxOf(), isShown: false };
      const { data, width, height, samples } = await session.reader.read(region, signal);
      return { data, width, height, samples };
    });

  // The caller gets a copy: changing it must not change what is read.
  const {
    fills: _fills,
    coordinates: _coordinates,
    look: _look,
    labels,
    ...described
  } = structuredClone(image);
  const { width, height, sizeZ } = bounds.level({});
  const created: Image = {
    ...described,
    width,
    height,
    sizeZ,
    labels: labels.map((label) => ({
      name: label.name,
      image: async () => {
        const opened = await openById(label.id);
        const placement = placeLabels(opened.description, image, warn);
        return Object.assign(opened.image, { parent: created, placement });
      },
    })),
    rois: () =>
      session.run(
        undefined,
        async (signal) => (await session.locator.ask("describe_rois", [id], signal)).value,
      ),
    planeAt: (position = {}) => ({
      z: bounds.fold(position, "z", sizeZ),
      c: bounds.fold(position, "c", image.channels.length),
      t: bounds.fold(position, "t", image.sizeT),
    }),
    readTile: (at) => read(at, () => bounds.tile(at)),
    readRegion: (at) => read(at, () => bounds.box(at)),
    renderTile: (at) =>
      session.run(at?.signal, (signal) => renderer.bitmap(at, bounds.plane(at), bounds.tile(at), signal)),
    renderRegion: (at) =>
      session.run(at?.signal, (signal) => renderer.region(at, bounds.plane(at), bounds.box(at), signal)),
    histogram: (at = {}) =>
      session.run(at?.signal, (signal) =>
        renderer.histogram(bounds.plane(at), at.level !== undefined, signal),
      ),
    defaultChannels: (options) => session.run(options?.signal, (signal) => renderer.defaultChannels(signal)),
  };
  const parts: Parts = {
    ...renderer.parts(),
    prefetch: (tiles, areWanted, callerSignal) =>
      session.run(callerSignal, (signal) => {
        const regions = tiles.map((at) => ({
          id,
          image,
          plane: bounds.plane(at),
          box: bounds.tile(at),
          isShown: false,
        }));
        return session.reader.prefetch(regions, areWanted, signal);
      }),
  };
  return Object.defineProperty(created, partsKey(), { value: parts, configurable: true });
}
