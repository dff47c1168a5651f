import { abortable, onAbort } from "../../abort.js";
import { DeeptileError } from "../../errors.js";
import type { OpenOptions } from "../../types.js";
import type { Meter } from "../meter.js";
import type { Address } from "./address.js";
import { describe, Reply } from "./reply.js";
import { type Attempt, Fault } from "./retry.js";

/** A browser opens no more than this to a host that speaks HTTP/1.1, and queues further requests. */
export const BROWSER_CONNECTIONS = 6;
const MAX_REDIRECTS = 10;
/** How often a request to a reachable host must fail before the browser is taken to block it. */
const BLOCKED_TRIES = 3;

export interface Ask {
  key: string;
  /** What follows "bytes=". */
  range?: string;
  method?: string;
}

/** The requests of all datasets to one origin, since they wait in one queue. */
interface Traffic {
  exchanges: number;
  /** Counts answers and their pieces. */
  arrivals: number;
}

const trafficByOrigin = new Map<string, Traffic>();

/** Single requests to a dataset's host: headers, redirects, stalls, and why a request got no answer. */
export class Host {
  readonly address: Address;
  readonly isCrossOrigin: boolean;
  readonly #headers: Headers;
  readonly #fetch: typeof fetch | undefined;
  readonly #meter: Meter;
  #hasAnswered = false;
  #blocked: Fault | undefined;

  constructor(address: Address, options: OpenOptions, meter: Meter) {
    this.address = address;
    this.isCrossOrigin = (globalThis.origin ?? address.origin) !== address.origin;
    this.#headers = new Headers(options.headers);
    if (address.authorization && !this.#headers.has("authorization")) {
      this.#headers.set("authorization", address.authorization);
    }
    this.#fetch = options.fetch;
    this.#meter = meter;
  }

  /** Set if the browser has blocked a reply, and let none through. */
  get obstacle(): Fault | undefined {
    return this.#hasAnswered ? undefined : this.#blocked;
  }

  /** Makes one request and lets `use` read the reply. Silence at any point ends it in a `Fault`. */
  async exchange<T>(ask: Ask, attempt: Attempt, use: (reply: Reply) => T | Promise<T>): Promise<T> {
    attempt.signal.throwIfAborted();
    const controller = new AbortController();
    const { signal } = controller;
    const stopListening = onAbort(attempt.signal, () => controller.abort(attempt.signal.reason));
    let reply: Reply | undefined;
    let timer: ReturnType<typeof setTimeout> | undefined;
    const { origin } = this.address;
    const traffic = trafficByOrigin.get(origin) ?? { exchanges: 0, arrivals: 0 };
    const watch = (): void => {
      const arrivalsBefore = traffic.arrivals;
      const mayBeQueued = !reply && traffic.exchanges > BROWSER_CONNECTIONS;
      clearTimeout(timer);
      timer = setTimeout(() => {
        if (mayBeQueued && traffic.arrivals > arrivalsBefore) watch();
        else controller.abort(new Fault(`the host sent nothing for ${attempt.stallMs / 1000} s`, "stalled"));
      }, attempt.stallMs);
    };
    trafficByOrigin.set(origin, traffic);
    traffic.exchanges++;
    watch();
    try {
      const askedMs = performance.now();
      const response = await abortable(this.#reach(ask, signal), signal);
      const answeredMs = performance.now();
      this.#meter.answered(askedMs);
      this.#hasAnswered = true;
      traffic.arrivals++;
      reply = new Reply(response, (count) => {
        signal.throwIfAborted();
        traffic.arrivals++;
        watch();
        this.#meter.streamed(count, answeredMs);
      });
      watch();
      return await abortable(Promise.resolve(use(reply)), signal);
    } finally {
      if (--traffic.exchanges === 0) trafficByOrigin.delete(origin);
      clearTimeout(timer);
      stopListening();
      reply?.discard();
    }
  }

  async #reach(ask: Ask, signal: AbortSignal): Promise<Response> {
    let fault: Fault;
    try {
      return await this.#follow(ask, signal);
    } catch (error) {
      if (error instanceof DeeptileError) throw error;
      fault = await this.#diagnose(ask, signal, error);
    }
    if (!fault.kind) throw fault;
    // The request may just have been unlucky.
    for (let tries = this.#blocked ? 1 : BLOCKED_TRIES; tries > 0; tries--) {
      const response = await this.#follow(ask, signal).catch(() => undefined);
      if (response) return response;
    }
    signal.throwIfAborted();
    if (fault.kind === "blocked") this.#blocked = fault;
    throw fault;
  }

  /** A page is not told why a request failed, but it can see whether a plainer one gets through. */
  async #diagnose({ key, range }: Ask, signal: AbortSignal, error: unknown): Promise<Fault> {
    const method = "HEAD";
    const [withoutRange, withoutCors] = await Promise.all([
      globalThis.origin && range ? this.#follow({ key, method }, signal).catch(() => undefined) : undefined,
      this.isCrossOrigin &&
        this.#send(this.address.urlOf(key), { method, mode: "no-cors", cache: "no-store", signal }).catch(
          () => false,
        ),
    ]);
    if (withoutRange?.ok) {
      return new Fault(
        "its ranges do not reach the page; turn compression off for this file",
        "range-blocked",
      );
    }
    if (!withoutCors)
      return new Fault(`the request failed (${describe(error)}); check the address and the network`);
    const names = [...this.#headers.keys()].join(", ");
    const needed = names && `, and allow ${names} in Access-Control-Allow-Headers`;
    return new Fault(
      `the browser blocks the reply (CORS); the host must send Access-Control-Allow-Origin, also with errors${needed}`,
      "blocked",
    );
  }

  /** Follows redirects. `fetch` would carry the caller's headers along to another origin. */
  async #follow({ key, range, method = "GET" }: Ask, signal: AbortSignal): Promise<Response> {
    // Chromium's cache makes ranges of one URL wait for each other, and may mix two versions of a file.
    const init: RequestInit = range ? { method, signal, cache: "no-store" } : { method, signal };
    const plain: Record<string, string> = range ? { range: `bytes=${range}` } : {};
    const callers = Object.fromEntries(this.#headers);
    let url = this.address.urlOf(key);
    for (let hops = 0; hops <= MAX_REDIRECTS; hops++) {
      if (Object.keys(callers).length === 0 || !this.#isOwn(url))
        return this.#send(url, { ...init, headers: plain });
      let response = await this.#send(url, {
        ...init,
        headers: { ...callers, ...plain },
        redirect: "manual",
      });
      let target = response.status >= 300 && response.status < 400 && response.headers.get("location");
      if (response.type === "opaqueredirect") {
        // A browser hides the target, so it must follow by itself, with the one header that it drops on the way.
        const { authorization } = callers;
        response = await this.#send(url, {
          ...init,
          headers: authorization ? { authorization, ...plain } : plain,
        });
        target = response.redirected && this.#isOwn(response.url) && response.url;
      }
      if (!target) return response;
      discard(response);
      url = new URL(target, url).href;
    }
    throw new Error("too many redirects");
  }

  #isOwn(url: string): boolean {
    return new URL(url).origin === this.address.origin;
  }

  async #send(url: string, init: RequestInit): Promise<Response> {
    init.signal?.throwIfAborted();
    this.#meter.count(1, 0);
    const response = await (this.#fetch ?? fetch)(url, init);
    // The caller's `fetch` may have dropped the signal.
    if (init.signal?.aborted) discard(response);
    return response;
  }
}

function discard(response: Response): void {
  response.body?.cancel().catch(() => {});
}
