import { isServer } from "../../base/platform.js";
import type { OpenOptions } from "../../types/api.js";
import type { Meter } from "../meter.js";
import type { Address } from "./address.js";

const MAX_REDIRECTS = 10;
/** A host whose targets are refused this often, before any has served twice, gives each for one use. */
const MAX_REFUSED_TARGETS = 3;

/** What hosts answer for a file that they lack, and for credentials that have expired. */
export const ABSENT = [403, 404, 410];

export interface Ask {
  key: string;
  /** What follows "bytes=". */
  range?: string;
  method?: string;
  /** It must reach the source's own host: neither a cache nor a known redirect's target may answer. */
  isCheck?: boolean;
}

/** The way to a dataset's files: the caller's `fetch` and headers, and redirects. */
export class Route {
  /** The caller's. They go to the source's origin only. */
  readonly headers: Record<string, string>;
  readonly #address: Address;
  readonly #fetch: typeof fetch | undefined;
  readonly #meter: Meter;
  readonly #persists: boolean;
  /** Where the ranges of each file were last redirected to. */
  readonly #targets = new Map<string, string>();
  #refusedTargets = 0;
  #hasReusedTarget = false;

  constructor(address: Address, options: OpenOptions, meter: Meter) {
    const headers = new Headers(options.headers);
    if (address.authorization && !headers.has("authorization"))
      headers.set("authorization", address.authorization);
    this.headers = Object.fromEntries(headers);
    this.#address = address;
    this.#fetch = options.fetch;
    this.#meter = meter;
    this.#persists = Boolean(options.persist);
  }

  get hasOwnFetch(): boolean {
    return Boolean(this.#fetch);
  }

  /** Whether requests carry something that can be seen to expire. */
  get hasCredentials(): boolean {
    return this.#mayAddHeaders || this.#address.urlOf(this.#address.key).includes("?");
  }

  get #mayAddHeaders(): boolean {
    return this.hasOwnFetch || Object.keys(this.headers).length > 0;
  }

  async request(ask: Ask, signal: AbortSignal): Promise<Response> {
    const { key } = ask;
    const targetsLast = this.#hasReusedTarget || this.#refusedTargets < MAX_REFUSED_TARGETS;
    const mayReuse = ask.range && !ask.method && !ask.isCheck && targetsLast;
    const reused = mayReuse && this.#targets.has(key) && (await this.#askTarget(ask, signal));
    if (reused) return reused;
    const start = this.#address.urlOf(key);
    const [response, url] = await this.#follow(start, ask, signal);
    // The browser may have kept a refusal of earlier credentials, which would pass for an absent file.
    if (this.#mayUseCache(ask) && this.#mayAddHeaders && isKeptRefusal(response)) {
      discard(response);
      return this.request({ ...ask, isCheck: true }, signal);
    }
    if (mayReuse && url !== start && this.#mayAsk(url) && holdsFile(response)) this.#targets.set(key, url);
    return response;
  }

  /** The next request for the file goes to the source's origin. */
  forgetTarget(key: string): void {
    this.#targets.delete(key);
  }

  async send(url: string, init: RequestInit): Promise<Response> {
    init.signal?.throwIfAborted();
    this.#meter.count(1, 0);
    const response = await (this.#fetch ?? fetch)(url, init);
    // The caller's `fetch` may have dropped the signal.
    if (init.signal?.aborted) discard(response);
    return response;
  }

  /** Gives nothing if the target refuses, as a signed link does once it has expired. */
  async #askTarget(ask: Ask, signal: AbortSignal): Promise<Response | undefined> {
    const target = this.#targets.get(ask.key) as string;
    const [response] = await this.#follow(target, ask, signal).catch(() => []);
    signal.throwIfAborted();
    // The origin would lead to the same answer for a range past the end, and a rate limit needs a pause first.
    if (response && (holdsFile(response) || response.status === 416 || response.status === 429)) {
      this.#hasReusedTarget ||= response.ok;
      return response;
    }
    if (response) discard(response);
    if (this.#targets.get(ask.key) === target && this.#targets.delete(ask.key)) this.#refusedTargets++;
    return undefined;
  }

  /** Follows redirects, and tells where they end. `fetch` would carry the caller's headers to another origin. */
  async #follow(start: string, ask: Ask, signal: AbortSignal): Promise<[Response, string]> {
    const { range, method = "GET" } = ask;
    // Node has no cache, and Next.js would refuse to prerender a page that asks for none.
    const avoidsCache = !this.#mayUseCache(ask) && !isServer();
    const init: RequestInit = avoidsCache ? { method, signal, cache: "no-store" } : { method, signal };
    const plain: Record<string, string> = range ? { range: `bytes=${range}` } : {};
    let url = start;
    const end = (response: Response): [Response, string] => [
      response,
      response.redirected ? response.url : url,
    ];
    for (let hops = 0; hops <= MAX_REDIRECTS; hops++) {
      if (Object.keys(this.headers).length === 0 || !this.#isOwn(url))
        return end(await this.send(url, { ...init, headers: plain }));
      let response = await this.send(url, {
        ...init,
        headers: { ...this.headers, ...plain },
        redirect: "manual",
      });
      const location = response.status >= 300 && response.status < 400 && response.headers.get("location");
      let target = location && new URL(location, url).href;
      if (response.type === "opaqueredirect" || (target && !this.#mayAsk(target))) {
        // The target is hidden or best not handed over, so `fetch` follows by itself, with the one header that it drops.
        discard(response);
        const { authorization } = this.headers;
        response = await this.send(url, {
          ...init,
          headers: authorization ? { authorization, ...plain } : plain,
        });
        // A host that redirects only for the other headers leaves no way but to ask the target.
        const needsHeaders = target && !holdsFile(response) && !isAt(response, target);
        if (!needsHeaders) target = response.redirected && this.#isOwn(response.url) && response.url;
      }
      if (!target) return end(response);
      discard(response);
      url = target;
    }
    throw new Error("too many redirects");
  }

  #mayUseCache({ range, isCheck }: Ask): boolean {
    // Chromium's cache makes ranges of one URL wait for each other, and may mix two versions of a file.
    // What `persist` keeps must come from the host: the browser does not say how long it has had a reply.
    return !(range || isCheck || this.#persists || isServer());
  }

  /** The caller's `fetch` may add credentials to any URL that it is given. */
  #mayAsk(url: string): boolean {
    return !this.#fetch || this.#isOwn(url);
  }

  #isOwn(url: string): boolean {
    return new URL(url).origin === this.#address.origin;
  }
}

function isAt(response: Response, url: string): boolean {
  return response.redirected && new URL(response.url).origin === new URL(url).origin;
}

/** A web page may be a login page. */
function holdsFile({ ok, status, headers }: Response): boolean {
  return status === 206 || (ok && !/html/i.test(headers.get("content-type") ?? ""));
}

/** Whether it is a refusal that a browser may give again without asking. */
function isKeptRefusal({ status, headers }: Response): boolean {
  if (!ABSENT.includes(status)) return false;
  const maxAge = /max-age=(\d+)/i.exec(headers.get("cache-control") ?? "")?.[1];
  return maxAge
    ? Number(maxAge) > 0
    : status === 410 || headers.has("expires") || headers.has("last-modified");
}

export function discard(response: Response): void {
  response.body?.cancel().catch(() => {});
}
