// Runs one scenario and prints its time and memory as JSON. usage: node --expose-gc probe.js SCENARIO PATH OPTIONS
import { open } from "../../dist/index.js";
import { repeat, tileGrid } from "./numbers.js";

const [scenario, path, optionsJson] = process.argv.slice(2);
const { count, cacheBytes } = JSON.parse(optionsJson);

/** As many reads at once as a screen has tiles. */
const LANES = 20;
const SAMPLE_MS = 5;

async function inLanes(items, work) {
  const remaining = items.values();
  const lane = async () => {
    for (const item of remaining) await work(item);
  };
  await Promise.all(Array.from({ length: LANES }, lane));
}

async function withDataset(work) {
  const dataset = await open(path, { cacheBytes });
  await work(await dataset.image(dataset.plates.length ? dataset.images.length - 1 : 0), dataset);
  dataset.close();
}

const firstTile = (image, plane) => image.readTile({ column: 0, row: 0, ...plane });

function settledMemory() {
  gc();
  return process.memoryUsage();
}

const SCENARIOS = {
  lastTile: () =>
    withDataset((image) => {
      const row = Math.ceil(image.height / image.levels[0].tileHeight) - 1;
      return firstTile(image, { row, z: image.sizeZ - 1 });
    }),

  tiles: () =>
    withDataset((image) => {
      const { tileWidth: width, tileHeight: height } = image.levels[0];
      const columns = image.width / width;
      return inLanes(tileGrid(columns, count / columns), ({ column, row }) =>
        image.renderRegion({ x: column * width, y: row * height, width, height }),
      );
    }),

  planes: () =>
    withDataset((image) => {
      const { width, height, sizeZ } = image;
      return inLanes([...Array(sizeZ).keys()], (z) => image.readRegion({ x: 0, y: 0, width, height, z }));
    }),

  wells: () =>
    withDataset((_, { plates }) =>
      inLanes(plates[0].wells, async (well) => firstTile((await well.fields())[0])),
    ),

  /** The first round fills the engine's own pools and caches; a leak shows in the second too. */
  async reopen() {
    const round = () => repeat(count, () => withDataset(firstTile)).then(settledMemory);
    const [before, after] = [await round(), await round()];
    return { processBytes: after.rss - before.rss, heapBytes: after.heapUsed - before.heapUsed };
  },
};

// Starts the workers and loads the codec.
await withDataset((image) => inLanes([...Array(LANES).keys()], () => firstTile(image)));
const baseline = settledMemory().rss;
let peak = baseline;
const sample = () => (peak = Math.max(peak, process.memoryUsage.rss()));
setInterval(sample, SAMPLE_MS).unref();
const start = performance.now();
const result = await SCENARIOS[scenario]();
console.log(JSON.stringify({ ms: performance.now() - start, peakBytes: sample() - baseline, ...result }));
