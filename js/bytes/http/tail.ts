import { cut } from "../extents.js";
import { boundsOf, type Outcome } from "../storage.js";
import { ask, type Download, downloadInstead } from "./download.js";
import type { Host } from "./host.js";
import { RangeReader } from "./range.js";
import { Fault } from "./retry.js";

const SIZE_HIDDEN = "the host hides its size; list Content-Range in Access-Control-Expose-Headers";

/** Hosts that have answered a suffix range with anything but its bytes. */
const withoutSuffixes = new WeakSet<Host>();

/** Reads the end of a file, whose size may be unknown. */
export async function downloadTail(download: Download): Promise<Outcome> {
  const { host, file, request } = download;
  // Across origins a suffix range needs a preflight, which many hosts refuse.
  const maySuffix = file.size === undefined && !host.isCrossOrigin && !withoutSuffixes.has(host);
  const suffix = maySuffix && (await trySuffix(download));
  if (suffix) return suffix;
  if (file.size === undefined && !file.exists) {
    const start = await new RangeReader(0, 1).read(download);
    if ("absent" in start || cut(start, request)) return start;
  }
  for (const method of ["HEAD", "GET"]) {
    const size = file.size === undefined && (await guessSize(download, method));
    if (!size) continue;
    // The guess holds only if the byte after it turns out not to exist.
    const [start] = boundsOf(request, size);
    const end = await new RangeReader(start, size + 1 - start).read(download);
    if ("absent" in end || cut(end, request)) return end;
  }
  if (file.size === undefined) return downloadInstead(download, SIZE_HIDDEN);
  const [start, end] = boundsOf(request, file.size);
  return new RangeReader(start, end - start).read(download);
}

async function trySuffix(download: Download): Promise<Outcome | undefined> {
  const { host, file, request } = download;
  try {
    // Only a 404 may count as absent here: a 403 may refuse no more than the suffix.
    const strict: Download = { ...download, request: { ...request, absence: "error" } };
    const outcome = await ask(strict, `-${request.length}`, async (reply) => {
      const { range, fileSize, isCompressed } = reply;
      if (!range || fileSize === undefined || isCompressed) return undefined;
      const [start, end] = boundsOf(request, fileSize);
      if (range.start !== start || range.end !== end) return undefined;
      const bytes = await reply.collect(end - start);
      if (bytes.length !== end - start) return undefined;
      file.accept(reply, fileSize);
      return { offset: start, bytes, fileSize };
    });
    if (outcome) return outcome;
  } catch (error) {
    if (download.attempt.signal.aborted || isAboutHost(error)) throw error;
  }
  withoutSuffixes.add(host);
  return undefined;
}

/** Asking in another way would not help. */
function isAboutHost(error: unknown): boolean {
  return error instanceof Fault && (error.isOriginWide || error.kind === "dead");
}

/** Content-Length is never hidden. Asking for a range keeps it from being that of a compressed file. */
async function guessSize({ host, request, attempt }: Download, method: string): Promise<number | undefined> {
  try {
    return await host.exchange({ key: request.key, range: "0-", method }, attempt, ({ status, length }) =>
      status === 200 || status === 206 ? length : undefined,
    );
  } catch (error) {
    // A signed link may be good for GET only, and a refusal may lack the CORS headers.
    if (method === "HEAD" && !isAboutHost(error)) return undefined;
    throw error;
  }
}
