// Builds the package, draws the samples, and serves the example pages on loopback.
import { npmTool, run } from "./run.js";
import { drawSamples } from "./samples.js";
import { installTestTools } from "./setup.js";

run(process.execPath, ["scripts/build.js"]);
drawSamples();
// MapLibre and Mirador are among them.
installTestTools();
run(npmTool("vite"), ["--config", "demo/examples/vite.config.js"]);
