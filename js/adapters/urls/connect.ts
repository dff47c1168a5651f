/** Bringing the page under the control of a service worker that has the relay. */
import { messageOf } from "../../base/errors.js";
import { DeeptileError } from "../../index.js";
import type { Greeting } from "./messages.js";

/** A worker without the relay never answers. */
const PATIENCE_MS = 15_000;
const RECHECK_MS = 250;

function unavailable(problem: string, cause?: unknown): DeeptileError {
  return new DeeptileError(
    "unsupported",
    `tileUrls: ${problem}. These adapters need no service worker: deeptile/openlayers, deeptile/leaflet, ` +
      "deeptile/openseadragon, deeptile/maplibre and deeptile/viv",
    { cause },
  );
}

/** Some browsers hide service workers where they are off, and others refuse each use. */
async function findRegistration(): Promise<ServiceWorkerRegistration | undefined> {
  try {
    return await navigator.serviceWorker.getRegistration();
  } catch (error) {
    throw unavailable(
      globalThis.isSecureContext === false
        ? "service workers are unavailable on plain http; serve the page over https or from localhost"
        : "service workers are unavailable here, as in some private windows, in sandboxed frames and outside a page",
      error,
    );
  }
}

/** Registering over a site's own worker would replace it, or change its options, so one that is there is kept. */
async function registrationFor(serviceWorker: string | URL): Promise<ServiceWorkerRegistration> {
  const present = await findRegistration();
  const script = new URL(serviceWorker, globalThis.document?.baseURI ?? location.href);
  const folder = new URL("./", script).href;
  const worker = present?.active ?? present?.waiting ?? present?.installing;
  if (present && worker && (worker.scriptURL === script.href || present.scope.startsWith(folder)))
    return present;
  if (!location.href.startsWith(folder)) {
    throw new DeeptileError(
      "argument",
      `tileUrls: a service worker at ${script} serves only pages under ${folder}; put it in this page's folder, or in one above`,
    );
  }
  return navigator.serviceWorker.register(script).catch((error: unknown) => {
    throw unavailable(
      `the service worker ${script} could not be registered (${messageOf(error)}). Either it is no copy of ` +
        "deeptile/service-worker.js, or service workers are unavailable here",
      error,
    );
  });
}

function nextEvent(target: EventTarget, type: string): Promise<Event> {
  return new Promise((resolve) => target.addEventListener(type, resolve, { once: true }));
}

async function activeWorker(registration: ServiceWorkerRegistration): Promise<ServiceWorker> {
  while (!registration.active) {
    const coming = registration.installing ?? registration.waiting;
    if (!coming || coming.state === "redundant")
      throw unavailable(`the service worker of ${registration.scope} failed to install`);
    await nextEvent(coming, "statechange");
  }
  return registration.active;
}

async function greet(worker: ServiceWorker): Promise<string> {
  const { port1, port2 } = new MessageChannel();
  worker.postMessage({ deeptile: "greeting 1" } satisfies Greeting, [port2]);
  const { data } = await new Promise<MessageEvent<string>>((resolve) => (port1.onmessage = resolve));
  port1.close();
  const container = navigator.serviceWorker;
  while (container.controller?.scriptURL !== worker.scriptURL) await nextEvent(container, "controllerchange");
  return data;
}

/** Gives the start of the URLs that the relay hands to this page. */
export async function connect(serviceWorker: string | URL): Promise<string> {
  const registration = await registrationFor(serviceWorker);
  let worker = await activeWorker(registration);
  let answer = greet(worker);
  for (let waited = 0; waited < PATIENCE_MS; waited += RECHECK_MS) {
    const pause = new Promise<void>((resolve) => setTimeout(resolve, RECHECK_MS));
    const start = await Promise.race([answer, pause]);
    if (start) return start;
    // A returning visitor may have a version without the relay, until the site's new one takes over.
    if (registration.active && registration.active !== worker) answer = greet((worker = registration.active));
  }
  const remedy = registration.waiting
    ? "a newer version is waiting for the site's tabs to close"
    : "import deeptile/service-worker.js in it, or unregister it";
  throw unavailable(`this page's service worker, ${worker.scriptURL}, does not answer; ${remedy}`);
}
