// Which names suggest which locator module is the core's knowledge, but the page needs it before any module.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { wasmFolder } from "./cmake.js";

/** As JSON. */
export function locatorEndings() {
  const module = new WebAssembly.Module(readFileSync(join(wasmFolder, "out", "locator-tiff.wasm")));
  const imports = {};
  for (const { module: from, name } of WebAssembly.Module.imports(module))
    imports[from] = { ...imports[from], [name]: () => 0 };
  const core = new WebAssembly.Instance(module, imports).exports;
  core._initialize();
  if (core.list_endings() !== 0) throw new Error("the locator did not list its endings");
  const text = Buffer.from(core.memory.buffer, core.reply_text());
  return text.toString("utf8", 0, text.indexOf(0));
}
