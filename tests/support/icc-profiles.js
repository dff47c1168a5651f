// Writes version 2 ICC profiles.

function numbers(bytesEach, values) {
  const buffer = Buffer.alloc(values.length * bytesEach);
  for (const [i, value] of values.entries())
    buffer.writeUIntBE(Math.round(value) >>> 0, i * bytesEach, bytesEach);
  return buffer;
}

const fixed = (values) =>
  numbers(
    4,
    values.map((value) => value * 65536),
  );
const fractions = (values) =>
  numbers(
    2,
    values.map((value) => value * 65535),
  );
const tag = (type, ...parts) => Buffer.concat([Buffer.from(type), Buffer.alloc(4), ...parts]);
const D50 = [0.9642, 1, 0.8249];

export const PRIMARIES = {
  srgb: [
    [0.4361, 0.2225, 0.0139],
    [0.3851, 0.7169, 0.0971],
    [0.1431, 0.0606, 0.7141],
  ],
  wide: [
    [0.7977, 0.288, 0],
    [0.1352, 0.7119, 0],
    [0.0313, 0.0001, 0.8249],
  ],
};

export const srgbToLight = (value) => (value <= 0.04045 ? value / 12.92 : ((value + 0.055) / 1.055) ** 2.4);

function profile(deviceClass, space, connection, tags) {
  const entries = Object.entries({ wtpt: tag("XYZ ", fixed(D50)), ...tags });
  let offset = 132 + entries.length * 12;
  const table = entries.map(([name, { length }]) => {
    offset += length;
    return Buffer.concat([Buffer.from(name), numbers(4, [offset - length, length])]);
  });
  const header = Buffer.alloc(128);
  numbers(4, [offset, 0, 0x02100000]).copy(header);
  header.write(deviceClass + space + connection, 12);
  header.write("acsp", 36);
  fixed(D50).copy(header, 68);
  return Buffer.concat([
    header,
    numbers(4, [entries.length]),
    ...table,
    ...entries.map(([, bytes]) => bytes),
  ]);
}

function curve(toLight) {
  return tag(
    "curv",
    numbers(4, [1024]),
    fractions(Array.from({ length: 1024 }, (_, i) => toLight(i / 1023))),
  );
}

export function greyProfile(toLight) {
  return profile("mntr", "GRAY", "XYZ ", { kTRC: curve(toLight) });
}

export function matrixProfile(primaries, toLight) {
  const tags = [..."rgb"].flatMap((name, i) => [
    [`${name}XYZ`, tag("XYZ ", fixed(primaries[i]))],
    [`${name}TRC`, curve(toLight)],
  ]);
  return profile("mntr", "RGB ", "XYZ ", Object.fromEntries(tags));
}

/** A scanner's profile: a grid of `points` a side, where `toXyz` turns device values from 0 to 1 into XYZ. */
export function gridProfile(space, points, toXyz) {
  const inputs = space.trim().length;
  const grid = [];
  for (let node = 0; node < points ** inputs; node++) {
    const device = Array.from(
      { length: inputs },
      (_, i) => (Math.floor(node / points ** (inputs - 1 - i)) % points) / (points - 1),
    );
    grid.push(...toXyz(device).map((value) => value / 2));
  }
  const straight = (count) => fractions(Array(count).fill([0, 1]).flat());
  const sizes = [numbers(1, [inputs, 3, points, 0]), fixed([1, 0, 0, 0, 1, 0, 0, 0, 1]), numbers(2, [2, 2])];
  return profile("scnr", space, "XYZ ", {
    A2B0: tag("mft2", ...sizes, straight(inputs), fractions(grid), straight(3)),
  });
}
