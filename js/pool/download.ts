/** The package's own files share a link with the images of their origin, so they take part in its traffic. */
import { abortable } from "../base/abort.js";
import { Origin } from "../bytes/http/origin.js";

/** A download fails after this long without a byte, of its own or of a request that it may be queued behind. */
const SILENCE_MS = 60_000;

/** The addresses whose last download failed. */
const failed = new Set<string>();

export interface Download {
  /** Aborts if the download stalls. */
  signal: AbortSignal;
  /** Gives back the response, and follows its body as it arrives. */
  follow(response: Response): Response;
}

/** Runs `work`, which downloads `url`, for as long as it takes while the host keeps sending. */
export async function patiently<T>(url: URL, work: (download: Download) => Promise<T>): Promise<T> {
  const origin = Origin.named(url.origin);
  const controller = new AbortController();
  const { signal } = controller;
  // It waits for no image: they all wait for it, wherever they are from. So a pause holds it only once it has failed.
  const visit = failed.has(url.href)
    ? await origin.enter(() => ({ bytes: 0, latencyMs: 0 }), signal)
    : origin.start(0);
  failed.delete(url.href);
  const stall = (): void => controller.abort(new Error(`${url} sent nothing for ${SILENCE_MS / 1000} s`));
  let isOver = false;

  const listen = async (reader: ReadableStreamDefaultReader<Uint8Array> | undefined): Promise<void> => {
    while (!isOver) {
      visit.watchdog.watch(SILENCE_MS, stall);
      const { value } = (await reader?.read()) ?? {};
      if (!value) return visit.watchdog.stop();
      // A sign of life, but no measure of the link: the bytes may have been compressed, or cached.
      origin.received(visit, 0);
    }
  };
  const follow = (response: Response): Response => {
    if (response.ok) origin.answered(visit, undefined);
    // Whoever reads the response itself meets the same failure.
    listen(response.clone().body?.getReader()).catch(() => {});
    return response;
  };

  visit.watchdog.watch(SILENCE_MS, stall);
  try {
    return await abortable(work({ signal, follow }), signal);
  } catch (error) {
    failed.add(url.href);
    throw error;
  } finally {
    isOver = true;
    origin.leave(visit, false);
  }
}
