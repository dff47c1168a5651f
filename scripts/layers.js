// Keeps the order of the folders: within src/ and within js/, each uses only those before it.
import { readFileSync } from "node:fs";
import { posix } from "node:path";
import { root } from "./run.js";

const ORDERS = {
  src: ["deeptile.h", "base", "io", "codecs", "render", "model", "containers", "formats", "native"],
  js: ["base", "types", "bytes", "worker", "pool", "image", "index.ts", "adapters", "viewer", "cli"],
};

/** The project's files that a file includes or imports, types too. */
export function usesOf(file, text) {
  if (file.startsWith("src/"))
    return Array.from(text.matchAll(/^#include "(.+)"/gm), ([, path]) => `src/${path}`);
  const paths = Array.from(text.matchAll(/(?:from|import)[ (]"(\.[^"]+)"/g), ([, path]) => path);
  return paths.map((path) => posix.join(posix.dirname(file), path.replace(/\.js$/, ".ts")));
}

function circleFrom(file, uses, cleared, trail = []) {
  if (trail.includes(file)) return [...trail.slice(trail.indexOf(file)), file];
  if (cleared.has(file)) return undefined;
  for (const used of uses.get(file) ?? []) {
    const circle = circleFrom(used, uses, cleared, [...trail, file]);
    if (circle) return circle;
  }
  cleared.add(file);
  return undefined;
}

/** `uses` maps each file to those that it uses. Gives a sentence for each fault. */
export function layerFaults(uses) {
  const faults = [];
  for (const [file, usedFiles] of uses) {
    const [top, folder] = file.split("/");
    const order = ORDERS[top];
    if (!order.includes(folder)) faults.push(`${file} lies outside the folders ${order.join(", ")}`);
    for (const used of order.includes(folder) ? usedFiles : []) {
      const [usedTop, usedFolder] = used.split("/");
      if (usedTop !== top || order.indexOf(usedFolder) > order.indexOf(folder))
        faults.push(`${file} uses ${used}, which comes after it`);
    }
  }
  const cleared = new Set();
  for (const file of uses.keys()) {
    const circle = circleFrom(file, uses, cleared);
    if (circle) return [...faults, `These use each other: ${circle.join(" → ")}`];
  }
  return faults;
}

export function projectLayerFaults(files) {
  const sources = files.filter((file) => /^(src\/.*\.[ch]|js\/.*\.ts)$/.test(file));
  return layerFaults(
    new Map(sources.map((file) => [file, usesOf(file, readFileSync(`${root}/${file}`, "utf8"))])),
  );
}
