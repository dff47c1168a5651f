// Builds the package, draws the samples, and serves the example pages on loopback.
import { npmTool, run } from "./run.js";
import { drawSamples } from "./samples.js";

run(process.execPath, ["scripts/build.js"]);
drawSamples();
run(npmTool("vite"), ["--config", "demo/examples/vite.config.js"]);
