// Builds the package in dist/. With arguments, builds just those targets of the wasm build.
import { buildWasm } from "./cmake.js";
import { setUp } from "./setup.js";

const targets = process.argv.slice(2);
setUp("wasm");
if (targets.length > 0) {
  buildWasm(targets);
} else {
  buildWasm();
  // Imported late: it needs the npm packages.
  await (await import("./bundle.js")).bundle();
  await (await import("./site.js")).bundleSite();
}
