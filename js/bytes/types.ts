/** The key whose contents are the keys in the dataset's folder, each followed by a NUL. Absent over HTTP. */
export const LISTING_KEY = "/";

export interface ByteRequest {
  /** A path below the dataset's folder, not URL-encoded; or `ByteSource.key`; or `LISTING_KEY`. */
  key: string;
  /**
   * - "range": `length` bytes from `offset`, fewer (even none) where the file ends.
   * - "whole": the file; a `limit` error if it is longer than `length`.
   * - "tail": the last `length` bytes, or the file if it is shorter.
   */
  part: "range" | "whole" | "tail";
  offset: number;
  length: number;
  /**
   * What a missing file means.
   * - "probed": it may well not exist, so a refusal (403) counts as absent too.
   * - "filled": absent reads as fill, so a refusal counts only where the host is shown to mean that.
   * - "error": it must exist.
   */
  absence: "probed" | "filled" | "error";
  /** It is one of several names tried for a chunk, so its absence matters only if none is found. */
  isGuess?: boolean;
  /** What a chunk decodes to: a hint of how long a whole file is. */
  decodedBytes?: number;
  /** Gives room for the bytes, should they get a buffer of their own. The source waits for it. */
  allocate?(length: number): Promise<Uint8Array<ArrayBuffer>>;
}

export type ByteReply =
  | {
      /** Shared with the cache and other readers: never write to it or transfer it. */
      bytes: Uint8Array<ArrayBuffer>;
      /** Set where they are not shared after all, and start their buffer. */
      isOwn?: true;
      /** The file's length, where the host tells it. */
      fileSize: number | undefined;
    }
  | {
      /** Why there is no such file, such as "HTTP 404". */
      absent: string;
    };

/** A dataset's files: merging, sharing, caching, retrying and cancelling reads, whatever holds the bytes. */
export interface ByteSource {
  /** The key of the source itself: its file name, or "" where it is a folder or has no name. */
  readonly key: string;
  /** The source as messages name it, without credentials or query. */
  readonly label: string;
  /** Measured bandwidth times latency: skipping fewer bytes than this costs more than reading them. */
  readonly roundTripBytes: number;
  readonly parallelRequests: number;
  /** Whether reading again is so cheap that keeping the bytes would waste the cache. */
  readonly isLocal: boolean;
  /** Set if the files that were reported absent may as well exist, because no reply at all has come through. */
  readonly obstacle: Error | undefined;
  /** Rejects with the signal's reason, or with a `DeeptileError` that names the file. */
  read(request: ByteRequest, signal: AbortSignal): Promise<ByteReply>;
  close(): void;
}
