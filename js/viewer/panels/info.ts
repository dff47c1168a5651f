import { messageOf } from "../../base/errors.js";
import type { Dataset, Image } from "../../types/api.js";
import { element, fill, input, section } from "../ui/dom.js";
import { warningList } from "../ui/notices.js";
import { Latest } from "../ui/tasks.js";
import { formatSize, formatValue } from "../ui/text.js";
import { factRow, metadataTree, showMatches } from "./metadata-tree.js";

const SEARCH_DELAY_MS = 120;

export function formatName({ format }: Dataset): string {
  return format.toUpperCase().replace("ZARR", "Zarr").replace("IMAGEJ", "ImageJ");
}

function factsOf(image: Image): Record<string, string | undefined> {
  const { pixelSize, levels, sizeZ, sizeT, samples, dtype } = image;
  const lengths = [...new Set([pixelSize?.x, pixelSize?.y])].map((length) => formatValue(length ?? 0));
  return {
    Name: image.name,
    Size: formatSize(image),
    "Pixel size": pixelSize && `${lengths.join(" × ")} µm`,
    "Z step": sizeZ > 1 && pixelSize?.z ? `${formatValue(pixelSize.z)} µm` : undefined,
    "Pixel type": samples > 1 ? `${samples} × ${dtype}` : dtype,
    Channels: String(image.channels.length),
    "Z planes": sizeZ > 1 ? String(sizeZ) : undefined,
    "Time points": sizeT > 1 ? String(sizeT) : undefined,
    "Pyramid levels": String(levels.length),
  };
}

/** The main facts, the file's warnings, and all of its metadata, which is read only now. */
export function infoPanel(dataset: Dataset, image: Image | undefined, signal: AbortSignal): HTMLElement {
  const facts = Object.entries({ Format: formatName(dataset), ...(image && factsOf(image)) });
  const rows = facts.flatMap(([name, value]) => (value ? [factRow(name, value)] : []));
  return element(
    "div",
    {},
    section("Summary", undefined, ...rows),
    dataset.warnings.length > 0 && section("Warnings", undefined, warningList(dataset.warnings)),
    metadataSection(dataset, signal),
  );
}

function metadataSection(dataset: Dataset, signal: AbortSignal): HTMLElement {
  const content = element("div", { class: "metadata" });
  const status = element("p", { class: "hint", role: "status" }, "Reading…");
  const searching = new Latest(signal);
  let metadata: Promise<object> | undefined;
  const show = async (query: string, current: AbortSignal): Promise<void> => {
    metadata ??= dataset.metadata();
    const root = await metadata;
    if (current.aborted) return;
    status.textContent = query && showMatches(content, root, query);
    if (!query) fill(content, metadataTree(root));
  };
  const search = (query: string, delayMs: number): void =>
    searching.run(
      delayMs,
      (current) => show(query, current),
      (error) => {
        metadata = undefined;
        status.textContent = messageOf(error);
      },
    );
  const attributes = {
    type: "search",
    placeholder: "Search names and values",
    "aria-label": "Search metadata",
  };
  const field = input(attributes, (node) => search(node.value.trim(), SEARCH_DELAY_MS));
  search("", 0);
  return section("Metadata", undefined, field, status, content);
}
