/** `persist`: answers reads from what earlier visits have kept, as far as the host allows, and keeps the rest. */
import { abortable, SharedTasks } from "../../base/abort.js";
import type { Cache } from "../../base/cache.js";
import type { Host } from "../http/host.js";
import type { Reply } from "../http/reply.js";
import type { Ask } from "../http/route.js";
import type { HttpStorage } from "../http/storage.js";
import { type Bytes, boundsOf } from "../storage.js";
import { type ByteReply, type ByteRequest, LISTING_KEY } from "../types.js";
import { type Entry, Shelf } from "./shelf.js";
import { gapsIn, overlapping, type Span } from "./spans.js";
import { agree, isFresh, type Terms, termsOf } from "./terms.js";

/** A screenful of chunks is checked in one round trip. */
const PARALLEL_CHECKS = 64;
const CHECK_STALL_MS = 9000;
const MAX_OPENING_FILES = 32;
/** Past this many files, what is known of those that are read whole is forgotten between reads. */
const MAX_KNOWN_FILES = 4096;
/** No file has this key, so the dataset's own entry takes it. */
const VISIT_KEY = LISTING_KEY;

type Read = (request: ByteRequest, signal: AbortSignal) => Promise<ByteReply>;

/** What lets the next visit open the dataset as this one did. */
interface Visit {
  roundTripBytes: number | undefined;
  /** The first read of each file that the parser needed. */
  opening: ByteRequest[];
  /** When a file was last found to be replaced. The others may have been too, so their lifetimes ended then. */
  changedMs: number;
}

/** What this visit knows of a file. */
interface FileState {
  lookUp: Promise<void>;
  entry?: Entry | undefined;
  /** Those of the first bytes that this visit has used or was sent. */
  first?: Terms;
  /** Those of the host's last reply, if that may be kept. */
  heard?: Terms | undefined;
  /** The same, if it said that there is no such file. */
  missing?: Terms | undefined;
  /** Whether this visit has met several versions, so that it cannot tell which one any bytes belong to. */
  isMixed?: boolean;
  /** Whether the host has been asked for its bytes; and for a range of them. */
  isFetched?: boolean;
  isRanged?: boolean;
  isTouched?: boolean;
  readers: number;
}

/** Requests that differ in their query or headers may get other files. Those may be secrets, and are hashed. */
async function datasetName({ address, route }: Host): Promise<string> {
  const particulars = [new URL(address.urlOf(address.key)).search, ...Object.entries(route.headers)];
  if (String(particulars) === "") return address.label;
  const hash = await crypto.subtle.digest("SHA-256", new TextEncoder().encode(JSON.stringify(particulars)));
  return `${address.label} ${btoa(String.fromCharCode(...new Uint8Array(hash)))}`;
}

/** Reads differ on what counts as absent. */
const absenceKind = ({ absence, isGuess }: ByteRequest): string => (isGuess ? "guessed" : absence);
const nameOf = (request: ByteRequest): string =>
  `${absenceKind(request)} ${request.part} ${request.offset} ${request.length} ${request.key}`;

export class Keeper {
  readonly #storage: HttpStorage;
  readonly #cache: Cache;
  readonly #readHost: Read;
  readonly #files = new Map<string, FileState>();
  readonly #checks = new SharedTasks<unknown>();
  readonly #checkLanes: Promise<unknown>[] = [];
  readonly #loads = new SharedTasks<Bytes | undefined>();
  /** Reads that the last visit suggests, under way before the parser asks for them. */
  readonly #early = new Map<string, Promise<ByteReply | undefined>>();
  readonly #life = new AbortController();
  readonly #visit: Visit = { roundTripBytes: undefined, opening: [], changedMs: 0 };
  readonly #ready: Promise<void>;
  #shelf: Shelf | undefined;
  #lastVisit: Visit | undefined;
  #checkCount = 0;
  #hasRead = false;
  #hasKept = false;

  constructor(storage: HttpStorage, cache: Cache, readHost: Read) {
    this.#storage = storage;
    this.#cache = cache;
    this.#readHost = readHost;
    storage.host.onReply = (ask, reply): void => this.#hear(ask, reply);
    this.#ready = datasetName(storage.host).then(
      (name) => this.#start(name),
      () => {},
    );
  }

  /** The parser reads ahead by this much, so it asks for the bytes that are kept only if that stays the same. */
  steadied(roundTripBytes: number): number {
    if (!this.#hasRead) return roundTripBytes;
    if (this.#visit.roundTripBytes === undefined) {
      this.#visit.roundTripBytes = this.#lastVisit?.roundTripBytes ?? roundTripBytes;
      this.#noteVisit();
    }
    return this.#visit.roundTripBytes;
  }

  async read(request: ByteRequest, signal: AbortSignal): Promise<ByteReply> {
    await abortable(this.#ready, signal);
    if (!this.#shelf || request.key === LISTING_KEY) return this.#readHost(request, signal);
    const early = this.#early.get(nameOf(request));
    this.#early.delete(nameOf(request));
    const reply =
      (early && (await abortable(early, signal))) ??
      (await this.#using(request.key, async (file) => {
        const entry = await this.#usableEntry(file, request, signal);
        const kept = entry && (await this.#recall(file, entry, request, signal));
        return kept ?? this.#fetch(file, request, signal);
      }));
    this.#hasRead = true;
    const { opening } = this.#visit;
    const isParsed = request.decodedBytes === undefined && opening.length < MAX_OPENING_FILES;
    if (isParsed && !opening.some(({ key }) => key === request.key)) {
      opening.push(request);
      this.#noteVisit();
    }
    return reply;
  }

  close(): void {
    this.#life.abort();
    this.#shelf?.close();
    this.#shelf = undefined;
    this.#files.clear();
    this.#early.clear();
  }

  async #start(name: string): Promise<void> {
    if (this.#life.signal.aborted) return;
    this.#shelf = new Shelf(name, (key, entry) => {
      const file = this.#files.get(key);
      if (file) file.entry = entry;
    });
    this.#lastVisit = (await this.#shelf.entry<Visit>(VISIT_KEY))?.notes;
    this.#visit.changedMs = this.#lastVisit?.changedMs ?? 0;
    const { signal } = this.#life;
    // One after another, as the parser comes to them, these files would cost a round trip each.
    for (const request of this.#lastVisit?.opening ?? []) {
      const early = this.#using(request.key, async (file) =>
        (await this.#usableEntry(file, request, signal)) ? undefined : this.#fetch(file, request, signal),
      );
      this.#early.set(
        nameOf(request),
        early.catch(() => undefined),
      );
    }
  }

  /** A dataset of which nothing may be kept leaves no trace. */
  #noteVisit(): void {
    if (!this.#hasKept) return;
    const terms = { version: {}, tag: "", fromMs: Date.now(), untilMs: 0 } as Terms;
    this.#shelf?.change(VISIT_KEY, { terms, notes: this.#visit });
  }

  async #using<T>(key: string, use: (file: FileState) => Promise<T>): Promise<T> {
    const file: FileState = this.#files.get(key) ?? {
      readers: 0,
      lookUp: Promise.resolve(this.#shelf?.entry(key)).then((entry) => {
        file.entry = entry;
      }),
    };
    this.#files.set(key, file);
    file.readers++;
    try {
      return await use(file);
    } finally {
      if (--file.readers === 0 && !file.isRanged && this.#files.size > MAX_KNOWN_FILES)
        this.#files.delete(key);
    }
  }

  /** The file's entry, if it answers the request and is within its lifetime or confirmed by the host. */
  async #usableEntry(file: FileState, request: ByteRequest, signal: AbortSignal): Promise<Entry | undefined> {
    await abortable(file.lookUp, signal);
    const { entry } = file;
    if (!entry || !(entry.notes ? entry.notes === absenceKind(request) : spanOf(entry, request)))
      return undefined;
    // A read that must go to the host anyway is its own check.
    if (!this.#isFresh(entry) && entry.tag && !file.heard && !file.isMixed)
      await this.#check(request, signal);
    return this.#isUsable(file, entry) ? entry : undefined;
  }

  #isFresh(entry: Entry): boolean {
    return isFresh(entry) && entry.fromMs >= this.#visit.changedMs;
  }

  /** The host's word in this visit holds until the visit ends, as it does for bytes in memory. */
  #isUsable({ entry: current, first, heard, isMixed }: FileState, entry: Entry): boolean {
    if (isMixed || current?.edition !== entry.edition || !agree(first ?? entry, entry)) return false;
    return this.#isFresh(entry) || Boolean(entry.tag && heard);
  }

  /** Gets a reply for `#hear`. A conditional request would need a preflight, and many hosts refuse those. */
  #check({ key, part }: ByteRequest, signal: AbortSignal): Promise<unknown> {
    const ask: Ask = { key, isCheck: true, ...(part === "whole" ? { method: "HEAD" } : { range: "0-0" }) };
    return this.#checks.run(key, signal, (shared) => {
      const lane = this.#checkCount++ % PARALLEL_CHECKS;
      const attempt = { signal: shared, mayRetry: false, stallMs: CHECK_STALL_MS };
      // Reading the one byte keeps the connection. After a failure, the read itself tells what is wrong.
      const check = Promise.resolve(this.#checkLanes[lane])
        .then(() => this.#storage.host.exchange(ask, attempt, (reply) => reply.collect(1)))
        .catch(() => {});
      this.#checkLanes[lane] = check;
      return check;
    });
  }

  /** Every reply about a file renews its entry, or ends it. */
  #hear({ key, range, method, isCheck }: Ask, reply: Reply): void {
    const file = this.#files.get(key);
    const { status } = reply;
    if (!file || status === 416) return;
    const { address, route } = this.#storage.host;
    const terms = termsOf(reply, address.urlOf(key), route.hasOwnFetch);
    // A web page may be a login page.
    const holdsFile = (status === 200 || status === 206) && !reply.isLabelledHtml;
    file.heard = holdsFile ? terms : undefined;
    file.missing = terms && (status === 404 || status === 410) ? { ...terms, tag: "" } : undefined;
    if (holdsFile) {
      file.isMixed ||= !terms || !agree(file.first ?? terms, terms);
      if (terms) file.first ??= terms;
      if (!isCheck && !method) {
        file.isFetched = true;
        file.isRanged ||= Boolean(range);
      }
    }
    const { entry, heard } = file;
    if (!entry) return;
    const isReplaced = heard && (entry.notes || !agree(entry, heard));
    if (isReplaced) {
      this.#visit.changedMs = heard.fromMs;
      this.#hasKept = true;
      this.#noteVisit();
    }
    if (heard && !isReplaced && !file.isMixed) this.#shelf?.change(key, { terms: heard });
    else this.#forget(key, file);
  }

  #forget(key: string, file: FileState): void {
    file.entry = undefined;
    this.#shelf?.change(key, {});
  }

  async #recall(
    file: FileState,
    entry: Entry,
    request: ByteRequest,
    signal: AbortSignal,
  ): Promise<ByteReply | undefined> {
    const { key } = request;
    if (entry.notes) return { absent: "HTTP 404" };
    const span = spanOf(entry, request) as Span;
    const bytes = await abortable(this.#assemble(key, entry, span), signal);
    if (!bytes && file.entry?.edition === entry.edition && !this.#shelf?.isOverdue) this.#forget(key, file);
    // The host may have spoken meanwhile.
    if (!bytes || !this.#isUsable(file, entry)) return undefined;
    file.first ??= entry;
    file.isRanged ||= request.part !== "whole";
    if (!file.isTouched) this.#shelf?.change(key, { terms: entry });
    file.isTouched = true;
    this.#hasKept = true;
    const { fileSize } = entry;
    this.#storage.recall(request, { offset: span[0], bytes, fileSize }, entry.version);
    return { bytes, fileSize };
  }

  async #assemble(key: string, entry: Entry, [start, end]: Span): Promise<Bytes | undefined> {
    const spans = overlapping(entry.spans, [start, end]);
    const pieces = await Promise.all(spans.map((span) => this.#piece(key, entry, span)));
    let bytes: Bytes | undefined;
    for (const [index, [from, to]] of spans.entries()) {
      const piece = pieces[index];
      if (piece?.length !== to - from) return undefined;
      const part = piece.subarray(Math.max(start - from, 0), end - from);
      if (spans.length === 1) return part;
      bytes ??= new Uint8Array(end - start);
      bytes.set(part, Math.max(from - start, 0));
    }
    return bytes ?? new Uint8Array();
  }

  async #piece(key: string, entry: Entry, span: Span): Promise<Bytes | undefined> {
    const name = `kept ${entry.edition} ${span[0]} ${key}`;
    return (
      this.#cache.get(name) ??
      this.#loads.run(name, undefined, async () => {
        const piece = await this.#shelf?.piece(key, entry, span);
        if (piece) this.#cache.set(name, piece);
        return piece;
      })
    );
  }

  async #fetch(file: FileState, request: ByteRequest, signal: AbortSignal): Promise<ByteReply> {
    const { key, part } = request;
    const reply = await this.#readHost(request, signal);
    const { heard: terms, missing } = file;
    if ("absent" in reply) {
      if (missing && isFresh(missing))
        this.#shelf?.change(key, { terms: missing, notes: absenceKind(request) });
    } else if (terms && file.isFetched && !file.isMixed) {
      const { bytes, fileSize } = reply;
      // Without validators, ranges of two visits could not be told to be of one file.
      if (part === "whole" ? !terms.tag && !isFresh(terms) : !terms.tag || !file.isRanged) return reply;
      const [offset] = boundsOf(request, fileSize ?? Infinity);
      if (Number.isFinite(offset)) this.#shelf?.change(key, { terms, fileSize, offset, bytes });
      this.#hasKept = true;
    }
    return reply;
  }
}

/** Where the bytes that a request means lie, if the entry has them all. */
function spanOf({ fileSize, spans }: Entry, request: ByteRequest): Span | undefined {
  if (request.part !== "range" && fileSize === undefined) return undefined;
  const span = boundsOf(request, fileSize ?? Infinity);
  return span[1] - span[0] <= request.length && gapsIn(spans, span).length === 0 ? span : undefined;
}
