import { DeeptileError, inContext } from "../../base/errors.js";
import { nameOf } from "../drop.js";
import { type Contents, parseGeoJson } from "./geojson.js";
import type { Origin } from "./shape.js";

/** Browsers hold no string much longer. */
const MAX_BYTES = 400e6;

function refuseOver(bytes: number): void {
  if (bytes <= MAX_BYTES) return;
  throw new DeeptileError(
    "limit",
    `It is larger than ${MAX_BYTES / 1e6} MB, the most that the viewer reads.`,
  );
}

/** Stops as soon as the stream has given too much. */
async function gather(stream: ReadableStream<Uint8Array<ArrayBuffer>>): Promise<Blob> {
  const reader = stream.getReader();
  const pieces: BlobPart[] = [];
  try {
    for (let bytes = 0; ; ) {
      const { value } = await reader.read();
      if (!value) return new Blob(pieces);
      refuseOver((bytes += value.length));
      pieces.push(value);
    }
  } finally {
    reader.cancel().catch(() => {});
  }
}

async function textOf(blob: Blob): Promise<string> {
  refuseOver(blob.size);
  const [first, second] = new Uint8Array(await blob.slice(0, 2).arrayBuffer());
  if (first === 0x50 && second === 0x4b)
    throw new DeeptileError("unsupported", "It is a zip: unpack it first.");
  if (first !== 0x1f || second !== 0x8b) return blob.text();
  const unpacked = await gather(blob.stream().pipeThrough(new DecompressionStream("gzip"))).catch((error) => {
    throw error instanceof DeeptileError ? error : new DeeptileError("corrupt", "Its gzip data is damaged.");
  });
  return unpacked.text();
}

async function read(name: string, blob: Blob | Promise<Blob>, origin: Origin): Promise<Contents> {
  try {
    return parseGeoJson(await textOf(await blob), origin);
  } catch (error) {
    throw inContext(name, error);
  }
}

async function fetchBlob(url: string): Promise<Blob> {
  const failed = (error: unknown): never => {
    if (error instanceof DeeptileError) throw error;
    throw new DeeptileError(
      "network",
      "It could not be fetched. Check the address, and that its host allows CORS.",
    );
  };
  const { ok, status, headers, body } = await fetch(url).catch(failed);
  try {
    if (!ok) throw new DeeptileError("network", `The server answered ${status}.`);
    refuseOver(Number(headers.get("content-length")));
  } catch (error) {
    body?.cancel().catch(() => {});
    throw error;
  }
  return body ? gather(body).catch(failed) : new Blob();
}

/** GeoJSON, plain or in gzip. */
export function readFile(file: File): Promise<Contents> {
  return read(file.name, file, "file");
}

export function readUrl(url: string): Promise<Contents> {
  return read(nameOf(url), fetchBlob(url), "link");
}
