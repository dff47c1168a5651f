import { cp, mkdir, readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { print } from "./terminal.js";

/** The viewer as static files, which the build puts beside the command. */
export const SITE_FOLDER = fileURLToPath(new URL("site", import.meta.url));

/** Writes the viewer into `folder`, over an earlier copy but not over someone's own page. */
export async function site(folder: string): Promise<void> {
  const page = join(folder, "index.html");
  const existing = await readFile(page, "utf8").catch(() => undefined);
  if (existing !== undefined && !existing.includes("<deeptile-viewer")) {
    throw new Error(`${page} is another page, and would be overwritten; move it, or choose another folder`);
  }
  await mkdir(folder, { recursive: true });
  await cp(SITE_FOLDER, folder, { recursive: true, dereference: true });
  // GitHub Pages would otherwise leave out files whose names start with a dot.
  await writeFile(join(folder, ".nojekyll"), "");
  print([`Wrote the viewer to ${folder}. Upload it with your images, and open index.html?src=IMAGE`]);
}
