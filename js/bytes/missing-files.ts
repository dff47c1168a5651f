import { nodeModule } from "../base/platform.js";

/** Whether an error of Node's says that there is no file at the path. */
export function isNoSuchFile(error: unknown): boolean {
  return ["ENOENT", "ENOTDIR", "EISDIR", "ENAMETOOLONG"].includes((error as { code: string }).code);
}

/**
 * Whether a file that cannot be found is, or lies behind, a symbolic link to nothing. git-annex leaves such links
 * for content that has not been fetched, and a Zarr chunk of that kind must not read as fill.
 */
export async function isBehindBrokenLink(folder: string, key: string): Promise<boolean> {
  const [fs, path] = await Promise.all([nodeModule("fs/promises"), nodeModule("path")]);
  for (const parts = key.split("/"); parts.length > 0; parts.pop()) {
    const entry = path.join(folder, ...parts);
    const stats = await fs.lstat(entry).catch(() => undefined);
    if (stats) return stats.isSymbolicLink() && !(await fs.stat(entry).catch(() => undefined));
  }
  return false;
}
