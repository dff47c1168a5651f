import { abortable, onAbort, SharedTasks } from "../../base/abort.js";
import { DeeptileError } from "../../base/errors.js";
import type { OpenOptions } from "../../types/api.js";
import type { Meter } from "../meter.js";
import type { ByteRequest } from "../types.js";
import type { Address } from "./address.js";
import { Origin, type Visit } from "./origin.js";
import { describe, Reply } from "./reply.js";
import { type Attempt, Fault, faultOf } from "./retry.js";
import { type Ask, discard, Route } from "./route.js";

/** A request without an answer for this long is made once more, and both get as long again. */
const ANSWER_MS = 25_000;
/** How often a request to a reachable host must fail before the browser is taken to block it. */
const BLOCKED_TRIES = 3;
/** What a chunk is taken to hold where the reader does not say. */
const USUAL_CHUNK_BYTES = 64 * 1024;

const SILENCED =
  "the host's replies have stopped; check the network. If it limits requests or the link has expired, " +
  "it must send Access-Control-Allow-Origin, also with errors";

/** An `Ask`, and the read that it is for. */
type Errand = Ask & { request?: ByteRequest };

/** Single requests to a dataset's host: their turn, their stalls, and why one got no answer. */
export class Host {
  readonly address: Address;
  readonly route: Route;
  readonly isCrossOrigin: boolean;
  /** Asks for a file that the host has given, to tell a fault of one file from a fault of all. */
  witness: Ask | undefined;
  /** Sees every reply before its body is read. */
  onReply: ((ask: Ask, reply: Reply) => void) | undefined;
  readonly #meter: Meter;
  readonly #outageChecks = new SharedTasks<boolean>();
  #hasAnswered = false;
  #blocked: Fault | undefined;
  /** How long the last chunks were, as a share of their decoded size. */
  #compression = 1;

  constructor(address: Address, options: OpenOptions, meter: Meter) {
    this.address = address;
    this.route = new Route(address, options, meter);
    this.isCrossOrigin = (globalThis.origin ?? address.origin) !== address.origin;
    this.#meter = meter;
  }

  /** Set if the browser has blocked a reply, and let none through. */
  get obstacle(): Fault | undefined {
    return this.#hasAnswered ? undefined : this.#blocked;
  }

  /** Makes one request and lets `use` read the reply. Silence, or a status that may pass, ends it in a `Fault`. */
  async exchange<T>(errand: Errand, attempt: Attempt, use: (reply: Reply) => T | Promise<T>): Promise<T> {
    const { origin } = this;
    const visit = await origin.enter(
      () => ({ bytes: this.#likelyBytes(errand), latencyMs: this.#meter.latencyMs }),
      attempt.signal,
    );
    const controller = new AbortController();
    const { signal } = controller;
    const stopListening = onAbort(attempt.signal, () => controller.abort(attempt.signal.reason));
    const stall = (): void =>
      controller.abort(new Fault(`the host sent nothing for ${attempt.stallMs / 1000} s`, "stalled"));
    let reply: Reply | undefined;
    try {
      const askedMs = performance.now();
      const response = await abortable(this.#reachInTime(errand, visit, attempt, signal), signal);
      const answeredMs = performance.now();
      this.#meter.answered(askedMs);
      this.#hasAnswered = true;
      reply = new Reply(response, (count) => {
        signal.throwIfAborted();
        origin.received(visit, count);
        visit.watchdog.watch(attempt.stallMs, stall);
        this.#meter.streamed(count, answeredMs);
      });
      this.onReply?.(errand, reply);
      const chunkBytes = decodedBytesOf(errand);
      if (chunkBytes && reply.length !== undefined)
        this.#compression = Math.max(reply.length / chunkBytes, this.#compression / 2);
      origin.answered(visit, reply.length);
      visit.watchdog.watch(attempt.stallMs, stall);
      return await abortable(Promise.resolve(use(reply)), signal);
    } catch (error) {
      if (error instanceof Fault) this.route.forgetTarget(errand.key);
      throw error;
    } finally {
      stopListening();
      reply?.discard();
      origin.leave(visit, attempt.signal.aborted);
    }
  }

  get origin(): Origin {
    return Origin.named(this.address.origin);
  }

  #likelyBytes(errand: Errand): number {
    const { range, request } = errand;
    return range ? (request?.length ?? 0) : decodedBytesOf(errand) * this.#compression;
  }

  /** A slow answer cannot be told from a lost request, so the first stays open beside the second. */
  async #reachInTime(errand: Errand, visit: Visit, attempt: Attempt, signal: AbortSignal): Promise<Response> {
    const { watchdog } = visit;
    const tries: AbortController[] = [];
    const stopAllBut = (kept?: AbortController): void => {
      for (const other of tries) if (other !== kept) other.abort();
    };
    onAbort(signal, stopAllBut);
    return new Promise<Response>((resolve, reject) => {
      const fail = (error: unknown): void => {
        reject(error);
        stopAllBut();
      };
      const reach = (): void => {
        const own = new AbortController();
        tries.push(own);
        this.#reach(errand, visit, own.signal).then(
          (response) => {
            resolve(response);
            stopAllBut(own);
          },
          (error) => own.signal.aborted || fail(error),
        );
        watchdog.watch(ANSWER_MS, () => {
          this.route.forgetTarget(errand.key);
          if (attempt.mayRetry && tries.length === 1) return reach();
          const problem = `the host did not answer in ${(tries.length * ANSWER_MS) / 1000} s`;
          fail(new Fault(problem, watchdog.hasHeardOrigin ? "unanswered" : "dead"));
        });
      };
      if (!signal.aborted) reach();
    });
  }

  async #reach(errand: Errand, visit: Visit, signal: AbortSignal): Promise<Response> {
    const response = await this.route.request(errand, signal).catch(async (error: unknown) => {
      if (error instanceof DeeptileError) throw error;
      signal.throwIfAborted();
      // To a page, a rate limit without CORS headers looks like any other failure.
      const mayBeLimit = this.isCrossOrigin && errand.request?.absence !== "probed";
      if (mayBeLimit && (await this.#refusesAll(visit, signal)))
        throw this.origin.pause(visit, new Fault(SILENCED));
      return this.#insist(errand, signal, await this.#diagnose(errand, signal, error));
    });
    const fault = faultOf(response);
    if (!fault) return response;
    discard(response);
    this.#hasAnswered = true;
    const isLimit = fault.kind === "limited" || fault.retryAfterMs;
    const mayBeLimit = response.status === 503 && fault.retryAfterMs === undefined;
    if (isLimit || (mayBeLimit && (await this.#refusesAll(visit, signal)))) this.origin.pause(visit, fault);
    throw fault;
  }

  /** Whether the host refuses the witness too. */
  async #refusesAll(visit: Visit, signal: AbortSignal): Promise<boolean> {
    const { witness } = this;
    if (this.origin.hasPausedSince(visit)) return true;
    if (!witness) return false;
    return this.#outageChecks.run("", signal, async (shared) => {
      const response = await this.route.request(witness, shared).catch(() => undefined);
      if (response) discard(response);
      return !response || response.status === 429 || response.status === 503;
    });
  }

  /** A request that seems to be blocked may just have been unlucky. */
  async #insist(ask: Ask, signal: AbortSignal, fault: Fault): Promise<Response> {
    if (!fault.kind) throw fault;
    for (let tries = this.#blocked ? 1 : BLOCKED_TRIES; tries > 0; tries--) {
      const response = await this.route.request(ask, signal).catch(() => undefined);
      if (response) return response;
    }
    signal.throwIfAborted();
    if (fault.kind === "blocked") this.#blocked = fault;
    throw fault;
  }

  /** A page is not told why a request failed, but it can see whether a plainer one gets through. */
  async #diagnose({ key, range }: Ask, signal: AbortSignal, error: unknown): Promise<Fault> {
    const { route } = this;
    const method = "HEAD";
    const [withoutRange, withoutCors] = await Promise.all([
      globalThis.origin && range ? route.request({ key, method }, signal).catch(() => undefined) : undefined,
      this.isCrossOrigin &&
        route
          .send(this.address.urlOf(key), { method, mode: "no-cors", cache: "no-store", signal })
          .catch(() => false),
    ]);
    if (withoutRange?.ok) {
      return new Fault(
        "its ranges do not reach the page; turn compression off for this file",
        "range-blocked",
      );
    }
    if (!withoutCors)
      return new Fault(`the request failed (${describe(error)}); check the address and the network`);
    const names = Object.keys(route.headers).join(", ");
    const needed = names && `, and allow ${names} in Access-Control-Allow-Headers`;
    return new Fault(
      `the browser blocks the reply (CORS); the host must send Access-Control-Allow-Origin, also with errors${needed}`,
      "blocked",
    );
  }
}

/** Zero unless the errand is for a chunk that is a file of its own. */
function decodedBytesOf({ request }: Errand): number {
  const isChunk = request?.part === "whole" && request.absence === "filled";
  return isChunk ? (request.decodedBytes ?? USUAL_CHUNK_BYTES) : 0;
}
