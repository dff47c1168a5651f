import { join } from "node:path";
import { quietly, root } from "./run.js";
import { setUp } from "./setup.js";

/** Debian's own, which has the packages, whichever comes first on the path. */
const PYTHON = process.env.DEEPTILE_PYTHON ?? "/usr/bin/python3";

export const samplesFolder = join(root, "build", "samples");

/** Draws the demo's samples, unless they are there. */
export function drawSamples() {
  setUp("samples");
  quietly("Drawing the samples", PYTHON, ["-u", "demo/samples", samplesFolder]);
}
