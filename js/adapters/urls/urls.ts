/** Ordinary URLs for an open image, which this page answers through a service worker. */
import { onAbort } from "../../base/abort.js";
import { DeeptileError } from "../../index.js";
import type { Image, View } from "../../types/api.js";
import { connect } from "./connect.js";
import type { RelayedRequest, Reply } from "./messages.js";
import { failure, Service } from "./service.js";

export interface TileUrlsOptions {
  /** The URL of the site's copy of `deeptile/service-worker.js`, or of its own service worker that imports that. */
  serviceWorker: string | URL;
}

export interface TileUrls {
  /** The URL of an `info.json` of the IIIF Image API 3.0, level 2. */
  readonly iiif: string;
  /** A `{z}/{x}/{y}` template for tiles of 256 pixels. At zoom 0 the image lies in the top left of one tile. */
  readonly xyz: string;
  /** The zoom of `xyz` that has full resolution. */
  readonly maxZoom: number;
  /** Cancels what is under way, and makes the URLs answer 404. The dataset stays open. */
  close(): void;
}

const CLOSED = new DeeptileError("closed", "These tile URLs have been closed, or never existed");

/** By their URL. */
const open = new Map<string, { service: Service; life: AbortSignal }>();

function send(port: MessagePort, { method }: RelayedRequest, { body, status, headers }: Reply): void {
  const reply: Reply = {
    status,
    headers: { ...headers, "access-control-allow-origin": "*", "x-content-type-options": "nosniff" },
    ...(method !== "HEAD" && { body }),
  };
  port.postMessage(reply, reply.body instanceof ArrayBuffer ? [reply.body] : []);
  port.close();
}

async function onMessage({ data, ports: [port] }: MessageEvent): Promise<void> {
  if (data?.deeptile !== "request 1" || !port) return;
  const request: RelayedRequest & { isTaken?: boolean } = data;
  const base = /^.*\/deeptile-urls\/[^/]+\/[^/?#]+/.exec(request.url)?.[0] ?? "";
  const found = open.get(base);
  if (!found) {
    // The image may belong to another copy of this module, which hears the same event.
    setTimeout(() => request.isTaken || send(port, request, failure(404, CLOSED.message)));
    return;
  }
  request.isTaken = true;
  const controller = new AbortController();
  port.onmessage = (): void => controller.abort();
  const stopListening = onAbort(found.life, () => controller.abort(CLOSED));
  send(port, request, await found.service.answer(base, request, controller.signal));
  stopListening();
  // A picture that failed may still be waiting for its other tiles.
  controller.abort(CLOSED);
}

/** The URLs work for as long as this page lives, in every page that the service worker controls. */
export async function tileUrls(
  image: Image,
  view: View | undefined,
  options: TileUrlsOptions,
): Promise<TileUrls> {
  const serviceWorker = options?.serviceWorker;
  if (!serviceWorker) {
    throw new DeeptileError(
      "argument",
      "tileUrls needs { serviceWorker } as its third argument: the URL of the site's copy of deeptile/service-worker.js",
    );
  }
  const service = new Service(image, view);
  // Browsers cache pictures by URL, and may give a later page the same name as this one.
  const base = `${await connect(serviceWorker)}/${crypto.randomUUID()}`;
  const life = new AbortController();
  open.set(base, { service, life: life.signal });
  navigator.serviceWorker.addEventListener("message", onMessage);
  navigator.serviceWorker.startMessages();
  return {
    iiif: `${base}/info.json`,
    xyz: `${base}/xyz/{z}/{x}/{y}.png`,
    maxZoom: service.maxZoom,
    close(): void {
      open.delete(base);
      life.abort();
    },
  };
}
