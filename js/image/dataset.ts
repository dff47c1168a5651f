import { SharedTasks } from "../base/abort.js";
import { Cache } from "../base/cache.js";
import { DeeptileError } from "../base/errors.js";
import { openByteSource } from "../bytes/open.js";
import { warmUpPool } from "../pool/pool.js";
import type { Dataset, Image, OpenOptions, Source } from "../types/api.js";
import type { DatasetDescription, ImageRef } from "../worker/protocol.js";
import { createImage, type OpenedImage } from "./image.js";
import { Session } from "./session.js";

const DEFAULT_CACHE_BYTES = 256 * 2 ** 20;
/** The parser's share of the budget, for directories, tile tables and indices. Fetched and decoded chunks get the rest. */
const LOCATOR_SHARE = 1 / 8;

/** Opens an image file, a set of files or a Zarr store, reading only enough to list its images. */
export async function open(source: Source, options: OpenOptions = {}): Promise<Dataset> {
  const { signal, cacheBytes = DEFAULT_CACHE_BYTES, offsets = [] } = options ?? {};
  if (typeof cacheBytes !== "number" || !(cacheBytes >= 0)) {
    throw new DeeptileError("argument", `cacheBytes is ${cacheBytes}, but must be a number of bytes`);
  }
  if (!Array.isArray(offsets) || !offsets.every((offset) => Number.isSafeInteger(offset) && offset >= 0)) {
    throw new DeeptileError("argument", "offsets must be an array of byte offsets");
  }
  const budgetBytes = Math.min(cacheBytes, Number.MAX_SAFE_INTEGER);
  const cache = new Cache(budgetBytes * (1 - LOCATOR_SHARE));
  const bytes = await openByteSource(source, options ?? {}, cache);
  const session = new Session(bytes, cache, budgetBytes * LOCATOR_SHARE, [...offsets]);
  try {
    return await session.run(signal, async (opening) => {
      await Promise.all([session.locator.start(opening), warmUpPool()]);
      return createDataset(session, (await session.locator.ask("describe_dataset", [], opening)).value);
    });
  } catch (error) {
    session.close();
    throw (error instanceof DeeptileError && error.code === "not-found" && bytes.obstacle) || error;
  }
}

function createDataset(session: Session, { format, images, plates }: DatasetDescription): Dataset {
  const { locator } = session;
  const opened = new Map<string, OpenedImage>();
  const opening = new SharedTasks<OpenedImage>();

  const openById = (id: string): Promise<OpenedImage> =>
    session.run(
      undefined,
      async (signal) =>
        opened.get(id) ??
        opening.run(id, signal, async (shared) => {
          const description = (await locator.ask("describe_image", [id], shared)).value;
          const result = { description, image: createImage(session, id, description, openById) };
          opened.set(id, result);
          return result;
        }),
    );
  const imageById = async (id: string): Promise<Image> => (await openById(id)).image;

  const fieldsOf = (plate: number, well: number): Promise<Image[]> =>
    session.run(undefined, async (signal) => {
      const { fields } = (await locator.ask("describe_well", [plate, well], signal)).value;
      return Promise.all(fields.map(({ id }) => imageById(id)));
    });

  return {
    format,
    images: images.map(({ name, role }) => ({ name, role })),
    plates: plates.map((plate, plateIndex) => ({
      ...plate,
      wells: plate.wells.map((well, wellIndex) => ({
        ...well,
        fields: () => fieldsOf(plateIndex, wellIndex),
      })),
    })),
    warnings: locator.warnings,
    image: async (index = 0) =>
      imageById((images[session.checkIndex("image", index, images.length)] as ImageRef).id),
    metadata: () =>
      session.run(undefined, async (signal) => (await locator.ask("describe_metadata", [], signal)).value),
    close: () => {
      session.close();
      opened.clear();
    },
  };
}
