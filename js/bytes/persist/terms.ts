/** What a reply's headers allow a private cache to do with it (RFC 9111). */
import type { Reply } from "../http/reply.js";
import { type Version, versionOf } from "../http/versions.js";

/** Request headers that are the same on every visit, or that do not choose the file. */
const HARMLESS_VARY = /accept-encoding|origin|range|access-control-request-\w+|[\s,]/gi;
/** Last-Modified counts whole seconds, so a file this young may yet change under the same date. */
const DATE_STEP_MS = 1000;

export interface Terms {
  version: Version;
  /** Equal for two replies if their validators are. Empty if there are none to rely on. */
  tag: string;
  /** The file's length as the headers give it, which may count compressed bytes. */
  length: number | undefined;
  /** Between these times the reply may be used without asking the host. */
  fromMs: number;
  untilMs: number;
}

/**
 * `undefined` if the reply must not be kept. `url` is what was asked for. `mustAsk` says that the request may
 * carry credentials which cannot be seen from here.
 */
export function termsOf(reply: Reply, url: string, mustAsk: boolean): Terms | undefined {
  const { headers, status } = reply;
  const control = headers.get("cache-control") ?? "";
  const vary = headers.get("vary")?.replace(HARMLESS_VARY, "");
  if (/no-store/i.test(control) || vary?.includes("*")) return undefined;

  const nowMs = Date.now();
  const dateMs = Date.parse(headers.get("date") ?? "") || nowMs;
  const version = versionOf(headers);
  const isDated = Date.parse(version.lastModified ?? "") + DATE_STEP_MS <= dateMs;
  const answered = new URL(reply.url || url);
  // A redirect has a lifetime of its own, which a page cannot see; and it may turn to a file of the same date.
  const isRedirected = answered.href.split("#")[0] !== new URL(url).href.split("#")[0];
  const tag = JSON.stringify([version, isRedirected && answered.pathname]);

  const ageMs = Math.max(nowMs - dateMs, 1000 * Number(headers.get("age")));
  const isAlwaysStale = mustAsk || isRedirected || vary || /no-cache/i.test(control);
  const leftMs = isAlwaysStale ? 0 : lifetimeMs(control, headers.get("expires"), dateMs) - ageMs;
  return {
    version,
    tag: version.etag || isDated ? tag : "",
    length: reply.fileSize ?? (status === 200 && !reply.isCompressed ? reply.length : undefined),
    fromMs: nowMs,
    // A header that cannot be read gives NaN, and so no lifetime.
    untilMs: nowMs + (leftMs > 0 ? Math.min(leftMs, Number.MAX_SAFE_INTEGER) : 0),
  };
}

function lifetimeMs(control: string, expires: string | null, dateMs: number): number {
  const maxAges = Array.from(control.matchAll(/(?:^|,)\s*max-age\b=?"?([^",]*)/gi), ([, age]) => Number(age));
  if (maxAges.length > 0) return 1000 * Math.min(...maxAges);
  // `Date.parse` would take a bare number for a year.
  return expires?.endsWith("GMT") ? Date.parse(expires) - dateMs : 0;
}

/** A clock that was set back ends the lifetime too. */
export function isFresh({ fromMs, untilMs }: Terms): boolean {
  const nowMs = Date.now();
  return fromMs <= nowMs && nowMs < untilMs;
}

/** Whether nothing shows that two replies are of different files. */
export function agree(a: Terms, b: Terms): boolean {
  return a.tag === b.tag && (a.length ?? b.length) === (b.length ?? a.length);
}
