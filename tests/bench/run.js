// usage: npm run bench [-- --only SECTION,SECTION] [--repeats N] [--write]
// Measures the package in dist/. docs/performance.md describes the method.
import { existsSync, readFileSync } from "node:fs";
import { availableParallelism, cpus } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { root, step, stop } from "../../scripts/run.js";
import { openLaboratory } from "./laboratory.js";
import { formatTable, withoutTargets, writeChart, writeFigures } from "./report.js";
import { memory, scaling } from "./sections/growth.js";
import { pan, size, xml } from "./sections/page.js";
import { profile } from "./sections/profile.js";
import { decode, remote } from "./sections/race.js";
import { screen } from "./sections/screen.js";
import { bitmap, codecs, composite, floor, jpeg2000 } from "./sections/tiles.js";
import { urls } from "./sections/urls.js";

const SECTIONS = {
  screen,
  decode,
  profile,
  floor,
  remote,
  codecs,
  jpeg2000,
  bitmap,
  composite,
  pan,
  urls,
  size,
  xml,
  scaling,
  memory,
};
const PEERS = ["geotiff", "@vivjs/loaders", "zarrita", "@cornerstonejs/codec-openjpeg"];

async function describeMachine(browser) {
  const versionOf = (name) =>
    JSON.parse(readFileSync(join(root, "node_modules", name, "package.json"))).version;
  const peers = PEERS.map((name) => `${name} ${versionOf(name)}`).join(", ");
  const chromium = (await browser.version()).replace(/^.*\//, "Chromium ");
  return `Measured on ${availableParallelism()} cores of ${cpus()[0].model}, in ${chromium} and Node ${process.versions.node}, beside ${peers}.`;
}

const { values } = parseArgs({
  options: {
    only: { type: "string", default: Object.keys(SECTIONS).join() },
    repeats: { type: "string", default: "5" },
    write: { type: "boolean", default: false },
  },
});
const names = values.only.split(",");
const repeats = Number(values.repeats);
if (!names.every((name) => Object.hasOwn(SECTIONS, name)))
  stop(`The sections are ${Object.keys(SECTIONS).join(", ")}.`);
if (!Number.isInteger(repeats) || repeats < 1 || repeats > 200)
  stop("--repeats takes a number from 1 to 200.");
if (!existsSync(join(root, "dist", "index.js")))
  stop("There is nothing to measure yet: run `npm run build`.");

const lab = await openLaboratory();
try {
  const machine = await describeMachine(lab.browser);
  console.log(machine);
  if (values.write) writeFigures("machine", machine);
  const bars = {};
  for (const name of names) {
    step(name);
    try {
      const table = await SECTIONS[name](lab, { repeats });
      console.log(formatTable(table).replaceAll("**missed**", "MISSED    "));
      bars[name] = table.bars;
      if (values.write) writeFigures(name, formatTable(withoutTargets(table)));
    } catch (error) {
      console.error(error);
      process.exitCode = 1;
    }
  }
  const charted = [bars.screen, bars.decode, bars.remote];
  if (values.write && charted.every(Boolean)) writeChart(charted.flat());
} finally {
  await lab.close();
}
