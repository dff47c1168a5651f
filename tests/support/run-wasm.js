// Runs a C test that was compiled to wasm, and exits with its code.
import { readFileSync, writeSync } from "node:fs";

const module = new WebAssembly.Module(readFileSync(process.argv[2]));
const known = {
  emscripten_notify_memory_growth: () => {},
  args_get: () => 0,
  args_sizes_get: zeroBoth,
  environ_get: () => 0,
  environ_sizes_get: zeroBoth,
  proc_exit: (code) => process.exit(code),
  fd_write(descriptor, vectors, count, writtenAt) {
    const view = new DataView(instance.exports.memory.buffer);
    let written = 0;
    for (let at = vectors; at < vectors + count * 8; at += 8) {
      written += writeSync(
        descriptor,
        new Uint8Array(view.buffer, view.getUint32(at, true), view.getUint32(at + 4, true)),
      );
    }
    view.setUint32(writtenAt, written, true);
    return 0;
  },
};

function zeroBoth(first, second) {
  const view = new DataView(instance.exports.memory.buffer);
  view.setUint32(first, 0, true);
  view.setUint32(second, 0, true);
  return 0;
}

const imports = {};
for (const { module: from, name } of WebAssembly.Module.imports(module)) {
  imports[from] ??= {};
  imports[from][name] =
    known[name] ??
    (() => {
      throw new Error(`the test called ${name}, which is not provided`);
    });
}
const instance = new WebAssembly.Instance(module, imports);
instance.exports._start();
