// usage: node seeds.js FOLDER
// Writes the inputs that each fuzz target starts from to FOLDER/NAME/, and its dictionary to FOLDER/NAME.dict.
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { decodeSeeds, heavySeeds, jpegSeeds, renderSeeds, SIDE } from "./seeds/codecs.js";
import { omeSeeds } from "./seeds/ome.js";
import { smallStreams } from "./seeds/streams.js";
import { tiffSeeds } from "./seeds/tiff.js";
import { zarrSeeds } from "./seeds/zarr.js";

const folder = process.argv[2];
const inProject = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));

/** The words that a format's sources spell out, and the numbers at which arithmetic goes wrong. */
function dictionary(format) {
  const sources = inProject(`src/formats/${format}`);
  const words = readdirSync(sources)
    .sort()
    .flatMap((file) => readFileSync(join(sources, file), "utf8").match(/"[\w.=:|<-]{2,40}"/g) ?? []);
  const numbers = [-1, 65535, 65536, 2 ** 24, 2 ** 31 - 1, 2 ** 31, 2 ** 32 - 1, 2 ** 53, 1e308, NaN];
  return [...new Set(words), ...numbers.map((number) => `"${number}"`)].join("\n");
}

mkdirSync(folder, { recursive: true });
const streams = smallStreams(folder, SIDE);
for (const [target, seedsOf] of Object.entries({
  decode: decodeSeeds,
  heavy: heavySeeds,
  jpeg: jpegSeeds,
  ome: omeSeeds,
  render: renderSeeds,
  tiff: tiffSeeds,
  zarr: zarrSeeds,
})) {
  mkdirSync(join(folder, target), { recursive: true });
  for (const [name, bytes] of seedsOf(streams)) writeFileSync(join(folder, target, name), bytes);
}
for (const format of ["ome", "tiff", "zarr"])
  writeFileSync(join(folder, `${format}.dict`), dictionary(format));
