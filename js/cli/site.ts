import { cp, mkdir, readdir, readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import type { Mount } from "./serve.js";
import { print } from "./terminal.js";

const PACKAGE_FOLDER = fileURLToPath(new URL(".", import.meta.url));

/** The viewer as static files: the library as it lies beside the command, and the page in a folder there. The first that has a file counts. */
export async function siteMounts(): Promise<Mount[]> {
  const library = (await readdir(PACKAGE_FOLDER)).filter((file) =>
    /^(index\.js|persist\.js|worker\.js|.*\.wasm)$/.test(file),
  );
  return [
    { prefix: "/", folder: PACKAGE_FOLDER, keys: new Set(library), isSite: true },
    { prefix: "/", folder: join(PACKAGE_FOLDER, "site"), isSite: true },
  ];
}

/** Writes the viewer into `folder`, over an earlier copy but not over someone's own page. */
export async function site(folder: string): Promise<void> {
  const page = join(folder, "index.html");
  const existing = await readFile(page, "utf8").catch(() => undefined);
  if (existing !== undefined && !existing.includes("<deeptile-viewer")) {
    throw new Error(`${page} is another page, and would be overwritten; move it, or choose another folder`);
  }
  await mkdir(folder, { recursive: true });
  for (const { folder: from, keys } of (await siteMounts()).reverse()) {
    for (const file of keys ?? (await readdir(from)))
      await cp(join(from, file), join(folder, file), { dereference: true });
  }
  // GitHub Pages would otherwise leave out files whose names start with a dot.
  await writeFile(join(folder, ".nojekyll"), "");
  print([`Wrote the viewer to ${folder}. Upload it with your images, and open index.html?src=IMAGE`]);
}
