// deeptile beside its peers: the same tiles of the same file, each peer in its best configuration.
import { setTimeout as sleep } from "node:timers/promises";
import { fixture } from "../fixtures.js";
import { untilIdle } from "../machine.js";
import { factor, median, ms, repeat, tileGrid, verdict } from "../numbers.js";

const PEERS = ["geotiff.js", "Viv", "zarrita"];
const KIB = 1024;

/** No trial runs longer than this, and none is repeated once its runs have taken REPEAT_MS together. */
const LONGEST_MS = 60_000;
const REPEAT_MS = 3000;
/** A trial is given up once it is this much slower than the best peer so far. */
const HOPELESS = 1.25;
/** How far the mean of a cell of a JPEG tile may differ: decoders round and upsample differently. */
const JPEG_TOLERANCE = 2;

/** A machine's speed drifts, so in the decoding cases deeptile and the best peer take this many turns. */
const DECODING_TURNS = 5;

const MOSAIC = tileGrid(8, 8);
export const DECODING = [
  { name: "JPEG RGB 4:2:0", file: "mosaics/jpeg.tif", target: 15, tolerance: JPEG_TOLERANCE },
  { name: "LZW, uint16", file: "mosaics/lzw.tif", target: 8 },
  { name: "Deflate with predictor, uint16", file: "mosaics/deflate.tif", target: 5 },
  { name: "Zstandard, uint16", file: "mosaics/zstd.tif", target: 5, peers: ["geotiff.js"] },
  {
    name: "Blosc-LZ4 Zarr, over loopback HTTP",
    file: "mosaics/blosc.zarr",
    target: 1.2,
    server: "nginx",
    peers: ["zarrita", "Viv"],
    choices: [{}],
  },
].map((entry) => ({
  tiles: MOSAIC,
  turns: DECODING_TURNS,
  choices: [{ workers: true }, { workers: false }],
  ...entry,
}));

/** The likely winner comes first, so that the others end early. */
const blocks = (...sizes) => sizes.map((size) => ({ workers: true, blockSize: size * KIB }));
const plane = (z) => [{ column: 0, row: 0, z }];
const REMOTE = [
  {
    name: "8192² ZIF, 20 tiles of one screen",
    file: "slide/slide.zif",
    target: 2.5,
    tiles: tileGrid(5, 4, { column: 13, row: 14 }),
    tolerance: JPEG_TOLERANCE,
    peers: ["geotiff.js"],
    choices: blocks(64, 16, 256),
  },
  {
    name: "40-channel pyramid, channels 0, 20 and 39",
    file: "pyramid/channels.ome.tif",
    target: 1.3,
    tiles: [0, 20, 39].flatMap((c) => tileGrid(2, 2, { c })),
    choices: blocks(16, 64),
  },
  {
    name: "Plane 1,999 of 2,000, IFDs together at the end",
    file: "deflated/at-end.ome.tif",
    target: 20,
    tiles: plane(1999),
    choices: blocks(1024, 256, 64),
  },
  {
    name: "Plane 199 of 2,000, uncompressed, each IFD beside its pixels",
    file: "raw/beside.ome.tif",
    target: 20,
    tiles: plane(199),
    choices: blocks(4096, 1024, 64),
  },
  {
    name: "Plane 199 of 2,000, Deflate, each IFD beside its pixels",
    file: "deflated/beside.ome.tif",
    target: 4,
    tiles: plane(199),
    choices: blocks(4096, 1024, 64),
  },
].map((entry) => ({ server: "remote", ...entry }));

/** Gives `work` one reader in one configuration, in a page of its own, as a function that times the case. */
export function withReader(lab, { file, server, tiles }, reader, options, work) {
  const url = server ? lab.urlOf(file, lab[server]) : null;
  return lab.withPage(async ({ page, call }) => {
    if (!url) await (await page.$("input")).uploadFile(fixture(file));
    await call("loadReader", reader, options);
    // Loads the codec into every worker, from the fast server and the first plane.
    const warming = tiles.slice(0, 16).map(({ column, row }) => ({ column, row }));
    await call("timeTiles", url && lab.urlOf(file), warming);
    await untilIdle();
    return work((wantsSummary) => call("timeTiles", url, tiles, wantsSummary));
  });
}

/** Without a `summary`, the trial was given up after `ms`. */
function trial(lab, entry, reader, options, { repeats, deadlineMs }) {
  return withReader(lab, entry, reader, options, async (read) => {
    const timer = new AbortController();
    const first = await Promise.race([read(true), sleep(deadlineMs + 500, null, { signal: timer.signal })]);
    timer.abort();
    if (!first) return { ms: deadlineMs, options };
    const times = [first.ms];
    while (times.length < repeats && times.reduce((sum, time) => sum + time) < REPEAT_MS) {
      times.push((await read()).ms);
    }
    return { ms: median(times), options, summary: first.summary };
  });
}

function checkAgreement({ name, tolerance = 0 }, reader, ours, theirs) {
  if (ours.length !== theirs.length || !ours.every((value, i) => Math.abs(value - theirs[i]) <= tolerance)) {
    throw new Error(`${name}: the pixels of deeptile and ${reader} differ`);
  }
}

async function inTurns(lab, entry, peer, repeats) {
  const timeOf = async (reader, options) =>
    (await trial(lab, entry, reader, options, { repeats, deadlineMs: LONGEST_MS })).ms;
  const turns = await repeat(entry.turns, async () => [
    await timeOf("deeptile", {}),
    await timeOf(peer.reader, peer.options),
  ]);
  const ratios = turns.map(([ours, theirs]) => theirs / ours);
  return {
    oursMs: median(turns.map(([ours]) => ours)),
    peerMs: median(turns.map(([, theirs]) => theirs)),
    range: ` (${factor(Math.min(...ratios))} to ${factor(Math.max(...ratios))})`,
  };
}

async function race(lab, entry, repeats) {
  const ours = await trial(lab, entry, "deeptile", {}, { repeats, deadlineMs: LONGEST_MS });
  if (!ours.summary) throw new Error(`${entry.name}: deeptile did not finish`);
  const results = {};
  let best;
  for (const reader of entry.peers ?? ["geotiff.js", "Viv"]) {
    for (const options of entry.choices) {
      const deadlineMs = best ? best.ms * HOPELESS : LONGEST_MS;
      const result = await trial(lab, entry, reader, options, { repeats, deadlineMs });
      console.log(`${entry.name}: ${reader}, ${describe(result)}`);
      if (result.summary) checkAgreement(entry, reader, ours.summary, result.summary);
      const sofar = results[reader];
      if (!sofar?.summary || (result.summary && result.ms < sofar.ms)) results[reader] = result;
      if (result.summary && !(best?.ms < result.ms)) best = { ...result, reader };
    }
  }
  if (!best) throw new Error(`${entry.name}: no peer finished`);
  const times = entry.turns ? await inTurns(lab, entry, best, repeats) : { oursMs: ours.ms, peerMs: best.ms };
  results[best.reader].ms = times.peerMs;
  return { ...entry, ...times, results };
}

function describe(result) {
  if (!result) return "–";
  if (!result.summary) return `over ${ms(result.ms)}`;
  const { workers, blockSize } = result.options;
  const setting = blockSize ? `${blockSize / KIB} KiB blocks` : workers && "pool";
  return setting ? `${ms(result.ms)} (${setting})` : ms(result.ms);
}

function section(title, entries) {
  return async (lab, { repeats }) => {
    const races = [];
    for (const entry of entries) races.push(await race(lab, entry, repeats));
    const peers = PEERS.filter((peer) => races.some(({ results }) => results[peer]));
    return {
      head: [title, "deeptile", ...peers, "As fast as the best", "Target"],
      rows: races.map(({ name, oursMs, peerMs, results, target, range = "" }) => [
        name,
        ms(oursMs),
        ...peers.map((peer) => describe(results[peer])),
        factor(peerMs / oursMs) + range,
        verdict(factor(target), peerMs / oursMs >= target),
      ]),
      bars: races.map(({ name, oursMs, peerMs }) => ({ name, oursMs, peerMs })),
    };
  };
}

export const decode = section("64 tiles of 512×512, from a File", DECODING);
export const remote = section("40 ms round trip, 100 Mbit/s", REMOTE);
