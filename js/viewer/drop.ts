import type { Source } from "../types/api.js";

interface ItemWithHandle extends DataTransferItem {
  getAsFileSystemHandle?(): Promise<FileSystemHandle | null>;
}

function isGeoJson({ name }: { name: string }): boolean {
  return /\.geojson(\.gz|\.zip)?$/i.test(name);
}

function isJson(file: File): boolean {
  return isGeoJson(file) || (/\.json(\.gz)?$/i.test(file.name) && file.name !== "zarr.json");
}

/** Marks `target` while files are over it, and hands over what is dropped. A folder takes a while to list. */
export function acceptDrops(
  target: HTMLElement,
  onDrop: (source: Promise<Source>) => void,
  onAnnotations: (files: File[]) => void,
): void {
  target.addEventListener("dragover", (event) => {
    if (!event.dataTransfer?.types.includes("Files")) return;
    event.preventDefault();
    target.classList.add("dropping");
  });
  target.addEventListener("dragleave", () => target.classList.remove("dropping"));
  target.addEventListener("drop", (event) => {
    target.classList.remove("dropping");
    if (!event.dataTransfer?.types.includes("Files")) return;
    event.preventDefault();
    const files = [...event.dataTransfer.files];
    // Beside other files, plain JSON is more likely part of the image.
    const annotations = files.every(isJson) ? files : files.filter(isGeoJson);
    if (annotations.length < files.length || files.length === 0) onDrop(droppedSource(event.dataTransfer));
    if (annotations.length > 0) onAnnotations(annotations);
  });
}

/** The transfer is readable only until the first `await`. */
async function droppedSource(transfer: DataTransfer): Promise<Source> {
  const items: ItemWithHandle[] = [...transfer.items].filter((item) => item.kind === "file");
  const entries = items.flatMap((item) => item.webkitGetAsEntry() ?? []).filter((entry) => !isGeoJson(entry));
  if (!entries.some((entry) => entry.isDirectory))
    return [...transfer.files].filter((file) => !isGeoJson(file));
  const folder = items.find((item) => item.webkitGetAsEntry()?.isDirectory);
  // A handle spares listing a store of a million chunks.
  const handle = entries.length === 1 && isSecureContext ? await folder?.getAsFileSystemHandle?.() : null;
  return handle ? (handle as FileSystemDirectoryHandle) : filesIn(entries);
}

async function filesIn(entries: FileSystemEntry[]): Promise<File[]> {
  const lists = entries.map(async (entry) =>
    entry.isDirectory
      ? filesIn(await childrenOf(entry as FileSystemDirectoryEntry))
      : [await fileOf(entry as FileSystemFileEntry)],
  );
  return (await Promise.all(lists)).flat();
}

async function childrenOf(folder: FileSystemDirectoryEntry): Promise<FileSystemEntry[]> {
  const reader = folder.createReader();
  const batches: FileSystemEntry[][] = [];
  for (;;) {
    const batch = await new Promise<FileSystemEntry[]>((resolve, reject) =>
      reader.readEntries(resolve, reject),
    );
    if (batch.length === 0) return batches.flat();
    batches.push(batch);
  }
}

/** The file, with the path that a folder chooser would have given it. */
async function fileOf(entry: FileSystemFileEntry): Promise<File> {
  const file = await new Promise<File>((resolve, reject) => entry.file(resolve, reject));
  return Object.defineProperty(file, "webkitRelativePath", { value: entry.fullPath.slice(1) });
}

/** What to call a source in the title bar. */
export function nameOf(source: Source): string {
  if (typeof source === "string" || source instanceof URL) return lastSegment(String(source));
  if ("name" in source) return source.name;
  const first = Array.isArray(source) || source instanceof FileList ? source[0] : undefined;
  return first?.webkitRelativePath.split("/")[0] || first?.name || "Image";
}

function lastSegment(url: string): string {
  const segment = url.split(/[?#]/)[0]?.split("/").findLast(Boolean) ?? url;
  try {
    return decodeURIComponent(segment);
  } catch {
    return segment;
  }
}
