import { DeeptileError, type ErrorCode, messageOf } from "../base/errors.js";
import type { Outcome } from "./protocol.js";

/** By `dt_status`. */
export const ERROR_CODES: readonly (ErrorCode | undefined)[] = [
  undefined,
  "not-found",
  "unsupported",
  "corrupt",
  "limit",
  "argument",
];

/** wasm memory never shrinks, so an instance without state that has grown past this is replaced. */
const LARGEST_IDLE_BYTES = 64 * 2 ** 20;

type HostFunctions = Record<string, (...args: never[]) => unknown>;

const compiled = new Map<string, WebAssembly.Module>();
const instances = new Map<string, Instance>();
const encoder = new TextEncoder();
const decoder = new TextDecoder();

/** A running wasm module. Views of its memory last only until the next call into it. */
export class Instance {
  readonly #name: string;
  readonly #exports: WebAssembly.Exports;
  readonly #memory: WebAssembly.Memory;
  #temporaries: number[] = [];
  #pristine: Uint8Array | undefined;

  constructor(name: string, module: WebAssembly.Module, host: HostFunctions) {
    this.#name = name;
    this.#exports = new WebAssembly.Instance(module, importsFor(module, host)).exports;
    this.#memory = this.#exports.memory as WebAssembly.Memory;
    this.call("_initialize");
  }

  /** A trap leaves the heap in any state, so it discards the instance. */
  call(name: string, ...args: number[]): number {
    try {
      return (this.#exports[name] as (...args: number[]) => number)(...args);
    } catch (error) {
      this.discard();
      if (error instanceof DeeptileError) throw error;
      const code = error instanceof RangeError ? "limit" : "corrupt";
      throw new DeeptileError(code, `the ${this.#name} module stopped on this data (${messageOf(error)})`);
    }
  }

  /** Throws the module's last error unless `status` is `DT_OK`. */
  check(status: number): void {
    if (status !== 0)
      throw new DeeptileError(ERROR_CODES[status] ?? "corrupt", this.text(this.call("last_error")));
  }

  bytes(pointer: number, size: number): Uint8Array<ArrayBuffer> {
    return new Uint8Array(this.#memory.buffer, pointer, size);
  }

  text(pointer: number): string {
    const rest = new Uint8Array(this.#memory.buffer, pointer);
    return decoder.decode(rest.subarray(0, rest.indexOf(0)));
  }

  /** Memory that the C side takes over, holding `content` if that is not just a size. */
  allocate(content: number | string | ArrayBufferView): number {
    const view = typeof content === "string" ? encoder.encode(`${content}\0`) : content;
    const size = typeof view === "number" ? view : view.byteLength;
    const pointer = size < 2 ** 31 ? this.call("allocate", size) : 0;
    if (!pointer) throw new DeeptileError("limit", `out of memory: ${size} more bytes are needed`);
    if (typeof view !== "number")
      this.bytes(pointer, size).set(new Uint8Array(view.buffer, view.byteOffset, size));
    return pointer;
  }

  /** Like `allocate`, but freed when the enclosing `scope` ends. */
  temporary(content: number | string | ArrayBufferView): number {
    const pointer = this.allocate(content);
    this.#temporaries.push(pointer);
    return pointer;
  }

  scope<T>(work: () => T): T {
    const outer = this.#temporaries;
    this.#temporaries = [];
    try {
      return work();
    } finally {
      if (this.isLive) for (const pointer of this.#temporaries) this.call("release", pointer);
      this.#temporaries = outer;
    }
  }

  /** Puts all memory back as it was at the first call of this, which costs less than a new instance does. */
  reset(): void {
    const memory = new Uint8Array(this.#memory.buffer);
    this.#pristine ??= memory.slice();
    memory.set(this.#pristine);
    memory.fill(0, this.#pristine.length);
  }

  get isLive(): boolean {
    return instances.get(this.#name) === this;
  }

  get hasGrown(): boolean {
    return this.#memory.buffer.byteLength > LARGEST_IDLE_BYTES;
  }

  discard(): void {
    if (this.isLive) instances.delete(this.#name);
  }
}

/** The C library links a few system calls that nothing depends on: they do nothing, or fail. */
function importsFor(module: WebAssembly.Module, host: HostFunctions): WebAssembly.Imports {
  const NOT_PROVIDED = 52;
  const imports: Record<string, HostFunctions> = {};
  for (const { module: from, name } of WebAssembly.Module.imports(module)) {
    const abort = (): never => {
      throw new Error(`it called ${name}`);
    };
    const isHarmless = /^(emscripten_notify|environ_|clock_)/.test(name);
    imports[from] ??= {};
    imports[from][name] =
      host[name] ?? (isHarmless ? () => 0 : name.startsWith("fd_") ? () => NOT_PROVIDED : abort);
  }
  return imports;
}

export function addModules(modules: Record<string, WebAssembly.Module>): void {
  for (const [name, module] of Object.entries(modules)) compiled.set(name, module);
}

/** The worker's instance of a module that it has been sent; a new one after a discard. */
export function instanceOf(name: string, host: HostFunctions = {}): Instance {
  let instance = instances.get(name);
  if (!instance) {
    const module = compiled.get(name);
    if (!module) throw new DeeptileError("unsupported", `the ${name} module is not loaded`);
    instance = new Instance(name, module, host);
    instances.set(name, instance);
  }
  return instance;
}

/** Gives back the memory that a large job left behind. The locators stay: they alone keep state. */
export function discardGrownInstances(): void {
  for (const [name, instance] of instances)
    if (!name.startsWith("locator") && instance.hasGrown) instance.discard();
}

/** Anything thrown, as it crosses to the calling thread. What is not ours is the engine running out of memory. */
export function failureOf(error: unknown): Outcome<never> {
  return {
    failure: { code: error instanceof DeeptileError ? error.code : "limit", message: messageOf(error) },
  };
}
