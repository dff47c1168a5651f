// Builds the package, draws the samples, and serves the viewer with them on loopback. PORT chooses the port.
import { cpSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { root, run, stop } from "./run.js";
import { drawSamples, samplesFolder } from "./samples.js";
import { setUp } from "./setup.js";

const USUAL_PORT = 8040;
const SAMPLES = [
  ["slide.zif", "Stained slide", "ZIF, 157 megapixels"],
  ["crypts.ome.tif", "Fluorescence stack", "OME-TIFF, 4 channels, with ROIs"],
  ["plate.ome.zarr", "96-well plate", "OME-Zarr, with labels"],
];

const demoFolder = join(root, "build", "demo");

/** A copy of the site whose start screen offers the samples. */
function writeDemo(site) {
  const links = SAMPLES.map(
    ([file, name, note]) =>
      `<a href="?src=samples/${file}"><img src="samples/${file}.jpg" alt=""><b>${name}</b><span>${note}</span></a>`,
  );
  const gallery = `<nav class="gallery"><h2>Or try a generated sample</h2>${links.join("")}</nav>`;
  const page = readFileSync(join(site, "index.html"), "utf8");
  rmSync(demoFolder, { recursive: true, force: true });
  cpSync(site, demoFolder, { recursive: true });
  writeFileSync(join(demoFolder, "index.html"), page.replace("</deeptile-viewer>", `${gallery}$&`));
}

async function serveDemo(serve) {
  const mounts = [
    { prefix: "/samples/", folder: samplesFolder },
    { prefix: "/", folder: demoFolder, isSite: true },
  ];
  const { PORT } = process.env;
  if (PORT)
    return serve(mounts, Number(PORT)).catch((error) => stop(`Cannot use port ${PORT}: ${error.message}`));
  return serve(mounts, USUAL_PORT).catch(() => serve(mounts, 0));
}

setUp("wasm", "samples");
run(process.execPath, ["scripts/build.js"]);
drawSamples();

// Imported late: they need the npm packages.
const { bundleFile } = await import("./bundle.js");
writeDemo((await import("./site.js")).wholeSite);
const serverFile = join(root, "build", "serve.js");
await bundleFile("js/cli/serve.ts", serverFile, { platform: "node" });
const { url } = await serveDemo((await import(pathToFileURL(serverFile))).serve);

console.log("\nServing the viewer; Ctrl+C stops it");
console.log(url);
for (const [file] of SAMPLES) console.log(`  ${url}?src=samples/${file}`);
