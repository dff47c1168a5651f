/** An image server's answers, for one view of one image. */
import { messageOf } from "../../base/errors.js";
import { DeeptileError, type ErrorCode } from "../../index.js";
import type { Image, View } from "../../types/api.js";
import { halvingGrids } from "../grid.js";
import { type Context, Mosaic } from "../mosaic.js";
import { CONTEXT, describe, type ImageRequest, parseRequest, Refusal } from "./iiif.js";
import type { RelayedRequest, Reply } from "./messages.js";
import { blank, drawRequest, encode, MEDIA_TYPES } from "./picture.js";

/** What viewers assume of a template. */
const XYZ_SIDE = 256;
const METHODS = "GET, HEAD, OPTIONS";
const STATUSES: Partial<Record<ErrorCode, number>> = { network: 503, "not-found": 404, closed: 404 };

/** Plain text, since a message may quote a file or a URL. */
export function failure(status: number, message: string): Reply {
  return { status, body: message, headers: { "content-type": "text/plain; charset=utf-8" } };
}

async function fileOf(picture: Context, format: ImageRequest["format"]): Promise<Reply> {
  const body = await encode(picture, format);
  return { status: 200, body, headers: { "content-type": MEDIA_TYPES[format] } };
}

function segmentsOf(path: string): string[] {
  try {
    return path.split("/").slice(1).map(decodeURIComponent);
  } catch {
    throw new Refusal(400, `${path} has a faulty percent-encoding`);
  }
}

export class Service {
  /** The XYZ zoom of full resolution. */
  readonly maxZoom: number;
  readonly #mosaic: Mosaic;

  constructor(image: Image, view: View | undefined) {
    this.#mosaic = new Mosaic(image, view);
    this.maxZoom = halvingGrids(image, XYZ_SIDE, XYZ_SIDE).length - 1;
  }

  /** `base` is the image's own URL, with which the request's begins. It never rejects. */
  async answer(base: string, request: RelayedRequest, signal: AbortSignal): Promise<Reply> {
    if (request.method !== "GET" && request.method !== "HEAD")
      return { status: request.method === "OPTIONS" ? 204 : 405, headers: { allow: METHODS } };
    try {
      return await this.#get(base, request, signal);
    } catch (error) {
      if (error instanceof Refusal) return failure(error.status, error.message);
      return failure((error instanceof DeeptileError && STATUSES[error.code]) || 500, messageOf(error));
    }
  }

  async #get(base: string, { url, accept }: RelayedRequest, signal: AbortSignal): Promise<Reply> {
    const { image } = this.#mosaic;
    const path = url.slice(base.length).replace(/[?#].*/, "");
    if (path === "" || path === "/") return { status: 303, headers: { location: `${base}/info.json` } };
    if (path === "/info.json") {
      const wantsPlain = accept?.includes("application/json") && !accept.includes("application/ld+json");
      const type = wantsPlain ? "application/json" : `application/ld+json;profile="${CONTEXT}"`;
      return { status: 200, body: JSON.stringify(describe(image, base)), headers: { "content-type": type } };
    }
    const segments = segmentsOf(path);
    if (segments[0] === "xyz") return fileOf(await this.#xyzTile(path, signal), "png");
    if (segments.length !== 4)
      throw new Refusal(400, `${path} must be /info.json or /{region}/{size}/{rotation}/{quality}.{format}`);
    const request = parseRequest(image, segments);
    return fileOf(await drawRequest(this.#mosaic, request, signal), request.format);
  }

  /** Viewers ask for tiles all around the image, and those are transparent. */
  async #xyzTile(path: string, signal: AbortSignal): Promise<Context> {
    const numbers = /^\/xyz\/(-?\d+)\/(-?\d+)\/(-?\d+)\.png$/.exec(path)?.slice(1).map(Number);
    if (!numbers) throw new Refusal(400, `${path} must be /xyz/{z}/{x}/{y}.png, with whole numbers`);
    const [z, x, y] = numbers as [number, number, number];
    if (z < 0 || z > this.maxZoom)
      throw new Refusal(404, `The zoom is ${z}, but goes from 0 to ${this.maxZoom}`);
    const box = { x: x * XYZ_SIDE, y: y * XYZ_SIDE, width: XYZ_SIDE, height: XYZ_SIDE };
    const tile = blank(box);
    await this.#mosaic.draw(tile, 2 ** (this.maxZoom - z), box, signal);
    return tile;
  }
}
