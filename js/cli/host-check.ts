import { describe } from "../bytes/http/reply.js";

const TIMEOUT_MS = 15_000;
const MAX_REDIRECTS = 10;
const PROBE_BYTES = 1024;
/** Sent as the Origin header, to stand for a page elsewhere. It is never contacted. */
const PAGE_ORIGIN = "https://viewer.example";

/** The members other than `problems` are absent if the host gave no file to judge it by. */
export interface HostReport {
  ranges?: boolean;
  cors?: boolean;
  compression?: boolean;
  problems: string[];
}

/** A request that opening the dataset made. */
interface Sample {
  url: string;
  headers: Headers;
}

interface Answer {
  status: number;
  headers: Headers;
  /** Whether this reply and every redirect before it would reach a page on another origin. */
  allowsOrigin: boolean;
}

/** Finds what a host gets wrong, by asking again for a file that opening the dataset has asked for. */
export class HostCheck {
  #first: Sample | undefined;
  #found: Sample | undefined;

  /** For `OpenOptions`. */
  readonly fetch: typeof fetch = async (url, init) => {
    const sample = { url: String(url), headers: new Headers(init?.headers) };
    const response = await fetch(url, init);
    this.#first ??= sample;
    const isFile = response.ok && !response.headers.get("content-type")?.includes("html");
    if (isFile && !this.#found?.headers.has("range")) this.#found = sample;
    return response;
  };

  /** `probesForFiles` says that the format must be able to tell that a file is absent. */
  async report(probesForFiles: boolean): Promise<HostReport> {
    const sample = this.#found ?? this.#first;
    if (!sample) return { problems: ["The host did not answer."] };
    try {
      return await examine(sample, probesForFiles);
    } catch (error) {
      return { problems: [`The host could not be checked: ${describe(error)}.`] };
    }
  }
}

async function examine(sample: Sample, probesForFiles: boolean): Promise<HostReport> {
  const [plain, offeredGzip, absent] = await Promise.all([
    ask(sample, "identity"),
    ask(sample, "gzip, br"),
    probesForFiles ? ask({ ...sample, url: sample.url.replace(/\?|$/, ".absent$&") }, "identity") : undefined,
  ]);
  const { status, headers, allowsOrigin: cors } = plain;
  if (status >= 300) return { problems: [`The host answers HTTP ${status}.`] };
  const isSliced = status === 206 || headers.get("content-length") === String(PROBE_BYTES);
  const ranges = isSliced || headers.has("content-range");
  const compression = isCompressed(plain) || isCompressed(offeredGzip);
  const needsRanges = sample.headers.has("range");
  // Only a refusal has Retry-After, so it is asked for whether or not this reply does.
  const hidden = [...["Content-Range", "ETag"].filter((name) => headers.has(name)), "Retry-After"].filter(
    (name) => !isExposed(headers, name),
  );
  const problems = [
    !ranges &&
      `Range requests are ignored, so ${needsRanges ? "files" : "shards and zips"} over 16 MiB cannot be read.`,
    compression &&
      needsRanges &&
      "Replies are compressed, which breaks ranges: turn compression off for images.",
    !cors && "CORS: pages on other origins are blocked; send Access-Control-Allow-Origin.",
    cors &&
      absent?.allowsOrigin === false &&
      "CORS: send Access-Control-Allow-Origin with errors such as 404 too.",
    cors && hidden.length > 0 && `CORS: list ${hidden.join(", ")} in Access-Control-Expose-Headers.`,
    !(headers.has("etag") || headers.has("last-modified")) &&
      "There is no ETag or Last-Modified, so a replaced file may go unnoticed.",
  ];
  return { ranges, cors, compression, problems: problems.filter((problem) => problem !== false) };
}

/** Asks for the start of a file as a page on another origin would, and reads only the headers. */
async function ask(sample: Sample, encoding: string): Promise<Answer> {
  let url = new URL(sample.url);
  let allowsOrigin = true;
  const credentials = new Headers(sample.headers);
  for (let hops = 0; hops <= MAX_REDIRECTS; hops++) {
    const sent = new Headers(url.origin === new URL(sample.url).origin ? credentials : undefined);
    sent.set("origin", PAGE_ORIGIN);
    sent.set("range", `bytes=0-${PROBE_BYTES - 1}`);
    sent.set("accept-encoding", encoding);
    const signal = AbortSignal.timeout(TIMEOUT_MS);
    const { status, headers, body } = await fetch(url, { headers: sent, redirect: "manual", signal });
    await body?.cancel().catch(() => {});
    allowsOrigin &&= ["*", PAGE_ORIGIN].includes(headers.get("access-control-allow-origin") ?? "");
    const location = status >= 300 && status < 400 && headers.get("location");
    if (!location) return { status, headers, allowsOrigin };
    url = new URL(location, url);
  }
  throw new Error("too many redirects");
}

function isCompressed({ headers }: Answer): boolean {
  return (headers.get("content-encoding") ?? "identity") !== "identity";
}

function isExposed(headers: Headers, name: string): boolean {
  const exposed = (headers.get("access-control-expose-headers") ?? "").toLowerCase().split(/\s*,\s*/);
  return exposed.includes("*") || exposed.includes(name.toLowerCase());
}
