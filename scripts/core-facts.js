// What the core knows and the JavaScript needs without asking it. The bundles get these as constants.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { wasmFolder } from "./cmake.js";

/** The text that an export of a module points to. */
function textFrom(moduleName, exportName) {
  const module = new WebAssembly.Module(readFileSync(join(wasmFolder, "out", `${moduleName}.wasm`)));
  const imports = {};
  for (const { module: from, name } of WebAssembly.Module.imports(module))
    imports[from] = { ...imports[from], [name]: () => 0 };
  const core = new WebAssembly.Instance(module, imports).exports;
  core._initialize();
  const pointer = core[exportName]();
  if (!pointer) throw new Error(`${exportName} of ${moduleName} failed`);
  const text = Buffer.from(core.memory.buffer, pointer);
  return text.toString("utf8", 0, text.indexOf(0));
}

/** Each as JSON, by the name that the TypeScript declares. */
export function coreFacts() {
  return {
    LOCATOR_ENDINGS: textFrom("locator-tiff", "list_endings"),
    HEAD_BYTES: textFrom("locator-tiff", "head_bytes"),
    COLORMAP_NAMES: JSON.stringify(textFrom("pixels", "list_colormaps").split(", ")),
  };
}
