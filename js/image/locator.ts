/** Asking the C core about one dataset, and fetching the bytes that it lacks for an answer. */
import { abortable, SharedTasks } from "../base/abort.js";
import { DeeptileError, inContext } from "../base/errors.js";
import { afterThisTask } from "../base/platform.js";
import type { ByteReply, ByteRequest, ByteSource } from "../bytes/types.js";
import { loadModules, preloadModule } from "../pool/assets.js";
import { Thread, unwrap } from "../pool/thread.js";
import type {
  Answer,
  LocatorBatch,
  LocatorReply,
  Outcome,
  Question,
  Questions,
  Supply,
  Wants,
} from "../worker/protocol.js";

/** The same bytes are wanted again after a worker was replaced, but not for ever. */
const MAX_REPEATED_WANTS = 4;

/** Taking a buffer of this size holds up the calling thread for some milliseconds. */
const LARGEST_PART_BYTES = 2 * 2 ** 20;

function inParts(want: ByteRequest): ByteRequest[] {
  if (want.part !== "range") return [want];
  return Array.from({ length: Math.ceil(want.length / LARGEST_PART_BYTES) }, (_, index) => {
    const skipped = index * LARGEST_PART_BYTES;
    return {
      ...want,
      offset: want.offset + skipped,
      length: Math.min(LARGEST_PART_BYTES, want.length - skipped),
    };
  });
}

/** One question from its first asking to its answer. */
interface Inquiry extends Question {
  /** When it was last asked. */
  round: number;
}

/** One worker parses for all datasets, so that locating never waits behind decoding. */
let sharedThread: Thread | undefined;
let sessionCount = 0;

function locatorThread(): Thread {
  if (!sharedThread || sharedThread.isDead) sharedThread = new Thread();
  return sharedThread;
}

/** Endings of names, each with the module that it suggests. The build takes them from the core. */
declare const LOCATOR_ENDINGS: [ending: string, module: string][];

/** What the core reads first of a file. The build takes this from it too. */
declare const HEAD_BYTES: number;

/** The content decides: a module that is given another's source says whose it is. */
function hintOf({ key, label }: ByteSource): { module: string; isFolder: boolean } {
  const name = key.toLowerCase();
  // A folder's ending, which has a slash, counts anywhere in the address.
  const folders = `${label.toLowerCase()}/`;
  const [ending = "", module = "locator-tiff"] =
    LOCATOR_ENDINGS.find(([text]) =>
      text.endsWith("/") ? folders.includes(text) : name.endsWith(text.toLowerCase()),
    ) ?? [];
  return { module, isFolder: ending.endsWith("/") };
}

export class Locator {
  /** Grows as the core finds more. */
  readonly warnings: string[] = [];
  readonly #session = sessionCount++;
  readonly #source: ByteSource;
  readonly #offsets: readonly number[];
  readonly #budgetBytes: number;
  readonly #fetches = new SharedTasks<void>();
  readonly #open = new Set<Inquiry>();
  /** The files that were probed in vain, so that a parser that starts afresh repeats no request. */
  readonly #absent = new Map<string, ByteReply>();
  #supplies: Supply[] = [];
  #next: { questions: Inquiry[]; answers: Promise<Outcome<Answer>[]> } | undefined;
  #thread: Thread | undefined;
  #module: string;
  #round = 0;
  #isClosed = false;

  constructor(source: ByteSource, offsets: readonly number[], budgetBytes: number) {
    this.#source = source;
    this.#module = hintOf(source).module;
    this.#offsets = offsets;
    this.#budgetBytes = budgetBytes;
  }

  /** Lets the worker, the module and the file's first bytes travel together. */
  async start(signal: AbortSignal): Promise<void> {
    locatorThread();
    preloadModule(this.#module);
    const { key } = this.#source;
    if (hintOf(this.#source).isFolder) return;
    await this.#fetch({ key, part: "range", offset: 0, length: HEAD_BYTES, absence: "probed" }, signal);
  }

  async ask<Name extends keyof Questions>(
    name: Name,
    args: Questions[Name][0],
    signal: AbortSignal,
  ): Promise<{ value: Questions[Name][1]; blob: Uint8Array<ArrayBuffer> }> {
    const inquiry: Inquiry = { name, args, round: this.#round };
    const failures = new Map<string, unknown>();
    let prefetching: AbortController | undefined;
    this.#open.add(inquiry);
    try {
      for (let previous = "", repeats = 0; repeats < MAX_REPEATED_WANTS; ) {
        const answer = await abortable(this.#askOnce(inquiry), signal);
        if ("json" in answer) return { value: JSON.parse(answer.json), blob: answer.blob };
        if ("needs" in answer) {
          this.#module = answer.needs;
          continue;
        }
        repeats = answer.wants === previous ? repeats + 1 : 0;
        previous = answer.wants;
        const { wants, prefetch }: Wants = JSON.parse(answer.wants);
        const fetching = this.#fetchAll(wants, failures, signal);
        if (prefetch) {
          prefetching ??= new AbortController();
          this.#prefetch(prefetch, prefetching);
        }
        await fetching;
      }
      throw new DeeptileError(
        "corrupt",
        `${this.#source.label}: the bytes that arrive are not those asked for`,
      );
    } finally {
      this.#open.delete(inquiry);
      // Whoever needs prefetched bytes for this answer has asked for them by then.
      if (prefetching) afterThisTask(() => prefetching?.abort());
    }
  }

  close(): void {
    this.#isClosed = true;
    this.#supplies = [];
    if (this.#thread?.isDead === false)
      void this.#thread.send([{ name: "closeSession", input: this.#session }], {}, []);
    this.#thread = undefined;
  }

  /** Questions asked together travel together, so that their tiles can be fetched together. */
  async #askOnce(inquiry: Inquiry): Promise<Answer> {
    if (!this.#next) {
      const questions: Inquiry[] = [];
      this.#next = { questions, answers: this.#sendSoon(questions) };
    }
    const index = this.#next.questions.push(inquiry) - 1;
    try {
      return unwrap((await this.#next.answers)[index]);
    } catch (error) {
      throw inContext(this.#source.label, error);
    }
  }

  async #sendSoon(questions: Inquiry[]): Promise<Outcome<Answer>[]> {
    const modules = await loadModules([this.#module]).finally(() => {
      this.#next = undefined;
    });
    if (this.#isClosed) throw new DeeptileError("closed", "the dataset is closed");
    const thread = locatorThread();
    const transfer: Transferable[] = [];
    const input = this.#takeBatch(thread, questions, transfer);
    const [outcome] = await thread.send([{ name: "answerBatch", input }], modules, transfer);
    const { answers, warnings, likelyModule } = unwrap(outcome) as LocatorReply;
    if (likelyModule) preloadModule(likelyModule);
    this.warnings.push(...warnings.filter((warning) => !this.warnings.includes(warning)));
    return answers;
  }

  #takeBatch(thread: Thread, questions: Inquiry[], transfer: Transferable[]): LocatorBatch {
    const source = thread === this.#thread ? undefined : { key: this.#source.key, offsets: this.#offsets };
    this.#thread = thread;
    const round = ++this.#round;
    for (const inquiry of questions) inquiry.round = round;
    let keepRound = round;
    for (const inquiry of this.#open) keepRound = Math.min(keepRound, inquiry.round);
    const supplies = this.#supplies.splice(0);
    for (const { reply } of supplies) if ("bytes" in reply) transfer.push(reply.bytes.buffer);
    const { roundTripBytes, isLocal, parallelRequests } = this.#source;
    const budgetBytes = this.#budgetBytes;
    return {
      session: this.#session,
      module: this.#module,
      source,
      round,
      keepRound,
      budgetBytes,
      connection: [roundTripBytes, isLocal ? 0 : budgetBytes, parallelRequests],
      supplies,
      questions,
    };
  }

  /** The bytes go to the source's cache. After a failure, which a read of them would meet again, none are tried. */
  #prefetch(request: ByteRequest, prefetching: AbortController): void {
    this.#source.read(request, prefetching.signal).catch(() => prefetching.abort());
  }

  /** The core also asks for files on a guess, so one that cannot be had is fatal only if it is wanted again. */
  async #fetchAll(wants: ByteRequest[], failures: Map<string, unknown>, signal: AbortSignal): Promise<void> {
    const hopeless = wants.find(({ key }) => failures.has(key));
    if (hopeless) throw failures.get(hopeless.key);
    const attempt = (want: ByteRequest): Promise<void> =>
      this.#fetch(want, signal).catch((error: unknown) => {
        if (signal.aborted || want.key === this.#source.key) throw error;
        failures.set(want.key, error);
      });
    await Promise.all(wants.flatMap(inParts).map(attempt));
  }

  #fetch(request: ByteRequest, signal: AbortSignal): Promise<void> {
    const { key, part, offset, length } = request;
    return this.#fetches.run(`${part} ${offset} ${length} ${key}`, signal, async (shared) => {
      const reply = this.#absent.get(key) ?? (await this.#read(request, shared));
      if ("absent" in reply && request.absence === "probed") this.#absent.set(key, reply);
      const own = "bytes" in reply ? { ...reply, bytes: reply.bytes.slice() } : reply;
      this.#supplies.push({ request, reply: own });
    });
  }

  #read(request: ByteRequest, signal: AbortSignal): Promise<Supply["reply"]> {
    // The core reads a whole chunk only to learn how chunks are named.
    const isGuess = request.part === "whole" && request.absence === "filled";
    return this.#source.read({ ...request, isGuess }, signal).catch((error: unknown) => {
      // The core may be able to do without the file.
      if (request.part === "whole" && error instanceof DeeptileError && error.code === "limit")
        return { tooLong: true };
      throw error;
    });
  }
}
