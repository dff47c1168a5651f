import { Recheck } from "../../base/abort.js";
import { changedError, type Extent } from "../storage.js";
import type { Download } from "./download.js";
import { RangeReader } from "./range.js";
import { RemoteFile } from "./remote-file.js";
import { Fault } from "./retry.js";
import type { Version } from "./versions.js";

/** A thorough comparison reads this many cached extents again, or as much of each as fits. */
const COMPARED_EXTENTS = 16;
const COMPARED_BYTES = 2 * 1024 * 1024;
/** Where versions keep coming, the comparisons past this many in a minute take one sample only. */
const THOROUGH_PER_MINUTE = 3;
/** How often to ask for an extent until a replica with the new version answers. */
const REPLICA_TRIES = 4;
const SAMPLE_BYTES = 2048;
const RECALLED_BYTES = 16 * 1024;

/** Tells whether a new version of a file is the same file, by reading again bytes that are known. */
export class Comparison {
  /** Once set it stays, since not every reply shows the change. */
  hasChanged = false;
  readonly #file: RemoteFile;
  readonly #recheck = new Recheck<void>();
  /** The versions that wait for the next comparison. */
  readonly #doubts: Version[] = [];
  /** Parts of the first and the latest read, which are known whatever the cache drops. */
  readonly #samples: Extent[] = [];
  /** Parts of the first and the latest bytes from an earlier visit, which the cache does not list. */
  readonly #recalled: Extent[] = [];
  #thoroughAtMs: number[] = [];

  constructor(file: RemoteFile) {
    this.#file = file;
  }

  /** Whether bytes that came under these versions may be used as they are. */
  trusts(versions: Version[]): boolean {
    return !this.hasChanged && versions.every((version) => this.#file.versions.has(version));
  }

  /** Keeps a sample of bytes that have been handed out. */
  remember({ offset, bytes }: Extent): void {
    if (bytes.length === 0) return;
    const start = this.#samples.length === 0 ? 0 : Math.max(bytes.length - SAMPLE_BYTES, 0) >> 1;
    const sample = bytes.slice(start, start + SAMPLE_BYTES);
    this.#samples.splice(1, 1, { offset: offset + start, bytes: sample, fileSize: undefined });
  }

  /** Like `remember`, for bytes that have not come from the host in this visit. */
  recall(extent: Extent): void {
    if (extent.bytes.length === 0) return;
    this.remember(extent);
    if (this.#recalled.length === COMPARED_EXTENTS) this.#recalled.splice(COMPARED_EXTENTS / 2, 1);
    this.#recalled.push({ ...extent, bytes: extent.bytes.slice(0, RECALLED_BYTES) });
  }

  /** Throws `changed`, or a `Fault` if the download's version cannot be reached again, unless it is the same file. */
  async vouchFor(download: Download, cached: (count: number) => Extent[]): Promise<void> {
    const { host, request, attempt, versions } = download;
    this.#doubts.push(...versions);
    await this.#recheck.run(attempt.signal, async (signal) => {
      const doubts = this.#doubts.splice(0);
      if (this.hasChanged || this.trusts(doubts)) return;
      const shared = { ...download, attempt: { ...attempt, signal }, versions: doubts };
      const results = await Promise.all(this.#choose(cached).map((extent) => this.#compare(shared, extent)));
      if (results.every(Boolean)) for (const version of doubts) this.#file.versions.add(version);
    });
    if (this.hasChanged) throw changedError(host.address, request.key);
    if (!this.trusts(versions)) throw new Fault("the host gives several versions of the file in turn");
  }

  #choose(cached: (count: number) => Extent[]): Extent[] {
    const nowMs = performance.now();
    this.#thoroughAtMs = this.#thoroughAtMs.filter((ms) => nowMs - ms < 60_000);
    if (this.#thoroughAtMs.length === THOROUGH_PER_MINUTE) return this.#samples.slice(-1);
    this.#thoroughAtMs.push(nowMs);
    const extents = [...cached(COMPARED_EXTENTS), ...this.#recalled].map((extent, _, { length }) => ({
      ...extent,
      bytes: extent.bytes.subarray(0, COMPARED_BYTES / length),
    }));
    const isCovered = (sample: Extent): boolean =>
      extents.some((extent) => extent.offset <= sample.offset && endOf(sample) <= endOf(extent));
    return [...extents, ...this.#samples.filter((sample) => !isCovered(sample))];
  }

  /** Whether the extent is the same under a new version. An old replica's word for it proves nothing. */
  async #compare(download: Download, { offset, bytes }: Extent): Promise<boolean> {
    for (let tries = 0; tries < REPLICA_TRIES && !this.hasChanged; tries++) {
      // Each try is another range, which a cache has not seen.
      const expected = bytes.subarray(0, Math.max(bytes.length - tries, 1));
      const { length } = expected;
      const again: Download = {
        ...download,
        file: Object.assign(new RemoteFile(download.host.address, download.request.key), {
          exists: true,
          size: this.#file.size,
          isLabelledHtml: this.#file.isLabelledHtml,
        }),
        request: { ...download.request, part: "range", offset, length },
        versions: [],
      };
      const outcome = await new RangeReader(offset, length).read(again);
      if ("absent" in outcome) return false;
      const found = outcome.bytes.subarray(offset - outcome.offset);
      if (expected.some((byte, index) => byte !== found[index])) this.hasChanged = true;
      else if (!this.trusts(again.versions) || this.trusts(download.versions)) return true;
    }
    return false;
  }
}

function endOf({ offset, bytes }: Extent): number {
  return offset + bytes.length;
}
