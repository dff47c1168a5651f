import { type Extent, fileError, type Outcome, tooLongError } from "../storage.js";
import type { Absences, Asked } from "./absence.js";
import type { Host } from "./host.js";
import type { RemoteFile } from "./remote-file.js";
import type { Reply } from "./reply.js";
import type { Attempt } from "./retry.js";
import { type Version, versionOf } from "./versions.js";

/** The longest file that is downloaded whole where its ranges cannot be had. */
export const MAX_UNRANGED_BYTES = 16 * 1024 * 1024;

/** All that one attempt at a request needs. */
export interface Download extends Asked {
  host: Host;
  absences: Absences;
  attempt: Attempt;
  /** Those of the replies so far. */
  versions: Version[];
}

/**
 * Asks for a range of the file, or all of it. `use` gets the reply unless that says that the file is absent,
 * or is an error or a web page.
 */
export function ask<T>(
  download: Download,
  range: string | undefined,
  use: (reply: Reply) => Promise<T>,
): Promise<T | Outcome> {
  const { host, absences, file, request, attempt, versions } = download;
  const { key } = request;
  return host.exchange<T | Outcome>({ key, request, ...(range && { range }) }, attempt, async (reply) => {
    if (range && reply.status === 416) return use(reply);
    if (reply.status !== 200 && !(range && reply.status === 206))
      return absences.explain(reply.status, download);
    const hasTurnedIntoPage = file.exists && reply.isLabelledHtml && !file.isLabelledHtml;
    if (hasTurnedIntoPage || (await reply.isWebPage())) return webPage(download, reply);
    versions.push(versionOf(reply.headers));
    return use(reply);
  });
}

async function webPage(download: Download, reply: Reply): Promise<Outcome> {
  const { host, absences, file, request } = download;
  const reason = "the host sends a web page instead, perhaps a login page; sign in, or pass credentials";
  if (!file.exists && request.key === host.address.key && request.offset === 0) {
    // It may be the listing of a folder, which only the core can tell.
    const bytes = (await reply.collect(request.length)).subarray(0, request.length);
    return { offset: 0, bytes, fileSize: bytes.length };
  }
  // Hosts of single-page applications answer every unknown path with their page.
  if (!file.exists && request.absence === "probed") return absences.ofProbe(download, reason);
  throw fileError(host.address, request.key, "network", reason);
}

/** The file in one reply, or `undefined` if it is longer than `maxBytes`. */
async function wholeOf(reply: Reply, file: RemoteFile, maxBytes: number): Promise<Extent | undefined> {
  // Compression can make a file a little longer.
  if ((reply.length ?? 0) > maxBytes + 1024) return undefined;
  const bytes = await reply.collectWhole(maxBytes);
  if (bytes.length > maxBytes) return undefined;
  file.accept(reply, bytes.length);
  return { offset: 0, bytes, fileSize: bytes.length };
}

export async function downloadWhole(download: Download): Promise<Outcome> {
  const { host, file, request } = download;
  const outcome = await ask(download, undefined, (reply) => wholeOf(reply, file, request.length));
  if (!outcome) throw tooLongError(host.address, request);
  return outcome;
}

/** The way round a host whose ranges have `problem`, which is open to small files only. */
export async function downloadInstead(download: Download, problem: string): Promise<Outcome> {
  const outcome = await ask(download, undefined, (reply) =>
    wholeOf(reply, download.file, MAX_UNRANGED_BYTES),
  );
  if (!outcome) throw noRangesError(download, problem);
  return outcome;
}

export function noRangesError({ host, request }: Download, problem: string): Error {
  return fileError(
    host.address,
    request.key,
    "no-range-support",
    `too large to download whole, and ${problem}`,
  );
}
