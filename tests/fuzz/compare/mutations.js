// Damaged copies of a stream, the same for the same seed.
import { deflateSync, inflateRawSync, inflateSync } from "node:zlib";

/** A function that gives whole numbers below its argument. */
export function seededRandom(seed) {
  let state = Math.imul(seed, 0x9e3779b1) | 1;
  return (limit) => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) % limit;
  };
}

const HEADER_BYTES = 200;
const EXTREME_BYTES = [0, 1, 0x7f, 0x80, 0xfe, 0xff];

/** Each changes `bytes` at `at`. Those that leave most of a stream decodable come more than once. */
const flipBit = (bytes, at, random) => bytes.fill(bytes[at] ^ (1 << random(8)), at, at + 1);
const EDITS = [
  flipBit,
  flipBit,
  flipBit,
  (bytes, at, random) => bytes.fill(random(256), at, at + 1),
  (bytes, at, random) => bytes.fill(bytes[at] + random(5) - 2, at, at + 1),
  (bytes, at, random) => bytes.fill(EXTREME_BYTES[random(6)], at, Math.min(bytes.length, at + 1 + random(4))),
  (bytes, at, random) => {
    const from = random(bytes.length);
    return bytes.copyWithin(at, from, from + 1 + random(32));
  },
  (bytes, at, random) =>
    Buffer.concat([bytes.subarray(0, at + 1), bytes.subarray(random(2) ? at + random(9) : bytes.length)]),
];

function edited(stream, random) {
  let bytes = Buffer.from(stream);
  for (let count = random(2) ? 1 : 2 + random(3); count > 0; count--) {
    const at = random(random(4) ? bytes.length : Math.min(bytes.length, HEADER_BYTES));
    bytes = EDITS[random(EDITS.length)](bytes, at, random);
  }
  return bytes;
}

/** Has matches of many lengths and distances, and a checksum that hides no wrong byte behind a refusal. */
function editedZlib(stream, random) {
  const plain = inflateSync(stream);
  for (let count = random(40); count > 0; count--) {
    const start = 1 + random(plain.length - 1);
    const distance = 1 + random(Math.min(start, random(2) ? 40 : start));
    for (let at = start, end = start + random(300); at < end; at++) plain[at] = plain[at - distance];
  }
  const sound = deflateSync(plain, { level: 1 + random(9), strategy: random(5) });
  const bytes = random(4) ? edited(sound, random) : sound;
  try {
    const checksum = deflateSync(inflateRawSync(bytes.subarray(2)), { level: 0 }).subarray(-4);
    return Buffer.concat([bytes.subarray(0, -4), checksum]);
  } catch {
    return bytes;
  }
}

export function mutated({ codec, bytes }, random) {
  return (codec === "zlib" ? editedZlib : edited)(bytes, random);
}
