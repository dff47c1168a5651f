import { execFileSync } from "node:child_process";
import { fileURLToPath } from "node:url";

/** `{ name, codec, samples, bits, kind, bytes }` for each stream of small_streams.py, which works in `folder`. */
export function smallStreams(folder, side, noise = 0) {
  const script = fileURLToPath(new URL("../../fixtures/small_streams.py", import.meta.url));
  const listing = execFileSync("/usr/bin/python3", [script, side, noise], { cwd: folder });
  return JSON.parse(listing).map((stream) => ({
    ...stream,
    name: `${stream.codec}-${stream.variant}`,
    bytes: Buffer.from(stream.base64, "base64"),
  }));
}
