// Writes TIFF, BigTIFF, ZIF and NDPI files of any layout, the broken ones included. It encodes nothing.

const TYPES = {
  byte: [1, 1, "setUint8"],
  ascii: [2, 1, "setUint8"],
  short: [3, 2, "setUint16"],
  long: [4, 4, "setUint32"],
  rational: [5, 4, "setUint32"],
  undefined: [7, 1, "setUint8"],
  sshort: [8, 2, "setInt16"],
  slong: [9, 4, "setInt32"],
  float: [11, 4, "setFloat32"],
  double: [12, 8, "setFloat64"],
  long8: [16, 8, "setBigUint64"],
};
const OFFSET_TAGS = [273, 324];
const SUB_IFDS = 330;

/** A tag's value as `{ type, values }`. A rational takes two values. */
function typed(value) {
  if (typeof value === "string") return { type: "ascii", values: Buffer.from(`${value}\0`) };
  if (value instanceof Uint8Array) return { type: "undefined", values: value };
  if (value.type) return value;
  const values = [value].flat();
  return { type: values.every((number) => number < 65536) ? "short" : "long", values };
}

function encode({ type, values }, bigEndian) {
  const [, size, setter] = TYPES[type];
  if (values instanceof Uint8Array && size === 1) return values;
  const view = new DataView(new ArrayBuffer(values.length * size));
  for (let i = 0; i < values.length; i++) {
    view[setter](i * size, type === "long8" ? BigInt(values[i]) : values[i], !bigEndian);
  }
  return new Uint8Array(view.buffer);
}

function tagsOf(page, pointerType) {
  const { width, height, samples = 1, bits = 8, compression = 1, tile, chunks = [] } = page;
  const offsets = { type: page.offsetType ?? pointerType, values: chunks.map(() => 0) };
  const sizes = { type: "long", values: chunks.map((chunk) => chunk?.length ?? 0) };
  const [tileWidth, tileHeight = tileWidth] = [tile].flat();
  const tags = {
    256: width,
    257: height,
    258: Array(samples).fill(bits),
    259: compression,
    262: page.photometric ?? (samples >= 3 ? 2 : 1),
    270: page.description,
    277: samples,
    ...(tile
      ? { 322: tileWidth, 323: tileHeight, 324: offsets, 325: sizes }
      : { 273: offsets, 278: page.rowsPerStrip ?? height, 279: sizes }),
    330: page.subPages && { type: pointerType, values: page.subPages.map(() => 0) },
    ...page.tags,
  };
  const entries = Object.entries(tags).filter(([, value]) => value !== undefined && value !== null);
  const all = [...entries, ...(page.moreTags ?? [])].map(([tag, value]) => ({
    tag: Number(tag),
    ...typed(value),
  }));
  return { entries: page.reverseTags ? all.reverse() : all, offsets };
}

/** A file held as its non-zero parts, so that it can be of any size. It is also a deeptile Store. */
export class SparseFile {
  /** `{ offset, bytes }`, in order. */
  parts = [];
  length = 0;
  /** Where the top-level IFDs lie. */
  ifdOffsets = [];

  slice(start, end) {
    const bytes = new Uint8Array(Math.max(0, Math.min(end, this.length) - start));
    let [low, high] = [0, this.parts.length];
    while (high - low > 1) {
      const middle = (low + high) >> 1;
      [low, high] = this.parts[middle].offset <= start ? [middle, high] : [low, middle];
    }
    for (let i = low; i < this.parts.length && this.parts[i].offset < start + bytes.length; i++) {
      const { offset, bytes: part } = this.parts[i];
      const inside = part.subarray(Math.max(0, start - offset), start + bytes.length - offset);
      bytes.set(inside, Math.max(0, offset - start));
    }
    return bytes;
  }

  read(key, range) {
    if (key !== "") return undefined;
    return range ? this.slice(range.offset, range.offset + range.length) : this.slice(0, this.length);
  }

  size(key) {
    return key === "" ? this.length : undefined;
  }
}

class Writer {
  file = new SparseFile();
  #placed = new Map();

  constructor({ bigTiff = false, bigEndian = false, ndpi = false }) {
    Object.assign(this, { bigTiff, bigEndian, ndpi });
    this.fieldType = bigTiff ? "long8" : "long";
    this.fieldBytes = bigTiff ? 8 : 4;
    this.pointerType = bigTiff || ndpi ? "long8" : "long";
  }

  numbers(type, ...values) {
    return encode({ type, values }, this.bigEndian);
  }

  /** Takes the next `length` bytes of the file. */
  reserve(length) {
    const part = { offset: this.file.length, bytes: new Uint8Array(0) };
    this.file.parts.push(part);
    this.file.length += length + (length % 2);
    return part;
  }

  prepare(page) {
    return {
      page,
      ...tagsOf(page, this.fieldType),
      subs: page.subPages?.map((sub) => this.prepare(sub)) ?? [],
    };
  }

  placeChunks({ page, offsets }) {
    this.file.length += page.gap ?? 0;
    page.chunks?.forEach((chunk, i) => {
      if (!chunk) return;
      let part = page.shareChunks && this.#placed.get(chunk);
      if (!part) part = this.reserve(chunk.length);
      if (chunk instanceof Uint8Array) part.bytes = chunk;
      if (page.shareChunks) this.#placed.set(chunk, part);
      offsets.values[i] = part.offset;
    });
  }

  placeDirectory(plan) {
    plan.part = this.reserve(this.directory(plan, 0).length);
  }

  placeValues(plan, isWanted = () => true) {
    for (const entry of plan.entries) {
      const length = entry.values.length * TYPES[entry.type][1];
      const isOutside = length > this.fieldBytes || (this.ndpi && entry.type === "ascii");
      if (isOutside && !entry.part && isWanted(entry.tag)) entry.part = this.reserve(length);
    }
  }

  directory({ entries }, next) {
    const fields = entries.flatMap(({ tag, type, values, part, count }) => {
      const field = new Uint8Array(this.fieldBytes);
      if (part) field.set(this.numbers(this.fieldType, part.offset));
      else if (values.length <= this.fieldBytes)
        field.set(encode({ type, values }, this.bigEndian).subarray(0, field.length));
      const elements = count ?? values.length / (type === "rational" ? 2 : 1);
      return [this.numbers("short", tag, TYPES[type][0]), this.numbers(this.fieldType, elements), field];
    });
    const highHalves = (this.ndpi ? entries : []).map(({ tag, values, part }) =>
      Math.floor((part?.offset ?? (OFFSET_TAGS.includes(tag) || tag === 279 ? values[0] : 0)) / 2 ** 32),
    );
    return Buffer.concat([
      this.numbers(this.bigTiff ? "long8" : "short", entries.length),
      ...fields,
      this.numbers(this.pointerType, next),
      this.numbers("long", ...highHalves),
    ]);
  }

  finish(plan, next) {
    const subIfds = plan.entries.find(({ tag }) => tag === SUB_IFDS);
    plan.subs.forEach((sub, i) => {
      subIfds.values[i] = sub.part.offset;
      this.finish(sub, 0);
    });
    for (const entry of plan.entries) if (entry.part) entry.part.bytes = encode(entry, this.bigEndian);
    plan.part.bytes = this.directory(plan, next);
  }

  header(firstOffset) {
    const version = this.bigTiff ? [43, 8, 0] : [42];
    const order = Buffer.from(this.bigEndian ? "MM" : "II");
    return Buffer.concat([
      order,
      this.numbers("short", ...version),
      this.numbers(this.pointerType, firstOffset),
    ]);
  }
}

/** Each layout is a list of passes over all pages, and a pass is the things that it places for each. */
const LAYOUTS = {
  "ifd-after-pixels": [["placeChunks", "placeDirectory", "placeValues"]],
  "ifd-before-pixels": [["placeDirectory", "placeValues", "placeChunks"]],
  "ifds-at-end": [["placeChunks"], ["placeDirectory", "placeValues"]],
  "ifds-at-start": [["placeDirectory", "placeValues"], ["placeChunks"]],
  "zif-converter": [["placeDirectory"], ["placeChunks"], ["placeValues"]],
};

/**
 * Lays out a TIFF as a SparseFile.
 *
 * A page is `{ width, height, chunks }`, and optionally:
 * - `samples`, `bits`, `compression`, `photometric`, `description`, `rowsPerStrip`, `tile` (a side, or two), `subPages`.
 * - `tags`: by number, to add, replace or (with null) remove. A value is a string, a number, numbers, bytes,
 *   or `{ type, values, count? }`. `moreTags`: `[tag, value]` pairs to put last. `reverseTags`: unsorted.
 * - `gap`: bytes to skip before its pixels. `shareChunks`: store the same chunk object once. `offsetType`.
 * - `next`: the index of the page that it points to, or null, instead of the following one.
 *
 * A chunk is its encoded bytes, `{ length }` for so many zeros, or null if it is absent.
 * Options: `bigTiff`, `bigEndian`, `ndpi`, `layout` (a key of LAYOUTS), and `descriptionAtEnd`.
 */
export function layOutTiff(pages, options = {}) {
  const writer = new Writer(options);
  const header = writer.reserve(writer.header(0).length);
  const chain = pages.map((page) => writer.prepare(page));
  const plans = chain.flatMap((plan) => [plan, ...plan.subs]);
  const isInPlace = (tag) => !(options.descriptionAtEnd && tag === 270);
  for (const pass of LAYOUTS[options.layout ?? "ifd-after-pixels"]) {
    for (const plan of plans) for (const step of pass) writer[step](plan, isInPlace);
  }
  for (const plan of plans) writer.placeValues(plan);
  chain.forEach((plan, i) => {
    const next = plan.page.next === undefined ? i + 1 : plan.page.next;
    writer.finish(plan, chain[next]?.part.offset ?? 0);
  });
  header.bytes = writer.header(chain[0].part.offset);
  writer.file.ifdOffsets = chain.map(({ part }) => part.offset);
  return writer.file;
}

/** The bytes of a TIFF; see `layOutTiff`. */
export function writeTiff(pages, options) {
  const file = layOutTiff(pages, options);
  return file.slice(0, file.length);
}

/** `chunk(x, y, width, height)` for each tile in order, with the tile's box cropped to the image. */
export function tilesOf(width, height, tile, chunk) {
  const [tileWidth, tileHeight = tileWidth] = [tile].flat();
  const chunks = [];
  for (let y = 0; y < height; y += tileHeight) {
    for (let x = 0; x < width; x += tileWidth) {
      chunks.push(chunk(x, y, Math.min(tileWidth, width - x), Math.min(tileHeight, height - y)));
    }
  }
  return chunks;
}

/**
 * The pages of a pyramid that halves until it fits a tile. `chunk(level, x, y, width, height)` gives a tile.
 * Other members are those of every page. With `{ bigTiff: true, layout: "zif-converter" }` they make a ZIF.
 */
export function pyramidPages({ width, height, tile, chunk, round = Math.ceil, ...page }) {
  const pages = [];
  for (;;) {
    const chunks = tilesOf(width, height, tile, (...box) => chunk(pages.length, ...box));
    pages.push({ ...page, width, height, tile, chunks });
    if (chunks.length === 1) return pages;
    [width, height] = [width, height].map((side) => Math.max(1, round(side / 2)));
  }
}
