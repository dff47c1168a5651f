/**
 * The relay: hands each request for a tile URL to the page that owns the image. The URL names that page, so the
 * relay keeps no state, and the browser may stop it at any time. It may run inside a site's own service worker,
 * whose requests, messages and life cycle it leaves alone.
 */
import type { Greeting, RelayedRequest, Reply } from "./messages.js";

// The parts of a service worker that are used here: TypeScript's own types for them cannot be mixed with a page's.

interface Client {
  id: string;
  postMessage(message: RelayedRequest, transfer: Transferable[]): void;
}

interface Events {
  fetch: { request: Request; respondWith(response: Promise<Response>): void };
  message: Event & {
    data: Greeting | undefined;
    source: Client;
    ports: MessagePort[];
    waitUntil(work: Promise<unknown>): void;
  };
}

const worker = globalThis as unknown as {
  registration: { scope: string };
  clients: { claim(): Promise<void>; get(id: string): Promise<Client | undefined> };
  /** A server that imports every entry has none. */
  addEventListener?<Type extends keyof Events>(type: Type, listener: (event: Events[Type]) => void): void;
};

const prefix = (): string => `${worker.registration.scope}deeptile-urls/`;

/** Chromium would copy a buffer to its browser process and back. */
function streamOf(bytes: ArrayBuffer): ReadableStream {
  return new ReadableStream({
    start(controller): void {
      controller.enqueue(new Uint8Array(bytes));
      controller.close();
    },
  });
}

async function relay({ url, method, headers, signal }: Request): Promise<Response> {
  const owner = await worker.clients.get(url.slice(prefix().length).split("/")[0] as string);
  if (!owner) return new Response("The page that opened this image is gone", { status: 404 });
  const { port1, port2 } = new MessageChannel();
  signal.onabort = (): void => port1.postMessage(null);
  owner.postMessage({ deeptile: "request 1", url, method, accept: headers.get("accept") }, [port2]);
  const { data } = await new Promise<MessageEvent<Reply>>((resolve) => (port1.onmessage = resolve));
  port1.close();
  return new Response(data.body instanceof ArrayBuffer ? streamOf(data.body) : data.body, data);
}

worker.addEventListener?.("fetch", (event) => {
  if (event.request.url.startsWith(prefix())) event.respondWith(relay(event.request));
});

// No service worker controls a page on its first visit, or after a forced reload.
worker.addEventListener?.("message", (event) => {
  if (event.data?.deeptile !== "greeting 1") return;
  event.stopImmediatePropagation();
  event.waitUntil(worker.clients.claim().then(() => event.ports[0]?.postMessage(prefix() + event.source.id)));
});
