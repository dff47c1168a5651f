// Every JavaScript snippet of the manual, checked against the packed package's types and its viewers' own.
import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { after, before, test } from "node:test";
import { npmTool, root } from "../../scripts/run.js";
import { Project } from "../support/project.js";
import { codeBlocks } from "../support/readme.js";

/** What a snippet may take from the text around it, with its type. */
const CONTEXT = {
  open: 'typeof import("deeptile").open',
  tileLayer: 'typeof import("deeptile/leaflet").tileLayer',
  dataset: 'import("deeptile").Dataset',
  image: 'import("deeptile").Image',
  nuclei: 'import("deeptile").Image',
  map: 'import("leaflet").Map',
  urls: 'import("deeptile/urls").TileUrls',
  maplibreMap: 'import("maplibre-gl").Map',
  signal: "AbortSignal",
  status: "HTMLElement",
  sign: "(url: unknown) => Promise<string>",
  archive: "{ bytesOf(...at: unknown[]): Promise<Uint8Array>; lengthOf(...at: unknown[]): Promise<number> }",
  url: "string",
  x: "number",
  y: "number",
};

const OPTIONS = {
  noEmit: true,
  checkJs: true,
  strict: true,
  skipLibCheck: true,
  target: "es2022",
  module: "preserve",
  jsx: "react-jsx",
  types: [],
  paths: { "#context": ["./context.d.ts"] },
};

const project = new Project();
before(async () => {
  await project.install();
  project.link("leaflet", "@types/leaflet", "ol", "openseadragon", "@vivjs/layers", "@types/react");
  project.link("maplibre-gl", "mapbox-gl", "@types/google.maps");
  project.write(
    "context.d.ts",
    Object.entries(CONTEXT)
      .map(([name, type]) => `export const ${name}: ${type};`)
      .join("\n"),
  );
  // Modest Maps publishes no types, and a service worker's own cannot be mixed with a page's.
  project.write(
    "styles.d.ts",
    'declare module "*.css"; declare const MM: any; declare function importScripts(url: string): void;',
  );
});
after(() => project.remove());

function check(files, options) {
  project.write(
    "tsconfig.json",
    JSON.stringify({ compilerOptions: { ...OPTIONS, ...options }, files: ["styles.d.ts", ...files] }),
  );
  return project.run(npmTool("tsc"), []);
}

function withContext(code) {
  const isDeclared = (name) => new RegExp(`^\\s*(import|const) [^=;]*\\b${name}\\b`, "m").test(code);
  const given = Object.keys(CONTEXT).filter((name) => !isDeclared(name));
  return `${code}\nimport { ${given} } from "#context";`;
}

test("every snippet passes a strict type check", async () => {
  const pages = [
    "README.md",
    ...readdirSync(join(root, "docs"))
      .filter((name) => name.endsWith(".md"))
      .map((name) => `docs/${name}`),
  ];
  const files = pages.flatMap((page) =>
    ["js", "jsx", "ts", "tsx"].flatMap((language) =>
      codeBlocks(page, language).map((code, index) => {
        const file = `${page}-${index + 1}.${language}`;
        project.write(file, withContext(code));
        return file;
      }),
    ),
  );
  assert.ok(files.length >= 20, `Only ${files.length} snippets were found`);
  await check(files, { strictNullChecks: false });
});

test("the types of events and of the element in JSX refuse what is wrong", async () => {
  project.write(
    "wrong.tsx",
    `import { tileSource } from "deeptile/openlayers";
     import type { DeeptileViewer } from "deeptile/viewer";
     import { useRef } from "react";
     import { image } from "#context";
     const ref = useRef<DeeptileViewer>(null);
     <deeptile-viewer ref={ref} key="a" className="wide" use-address style={{ height: 300 }}><a /></deeptile-viewer>;
     <deeptile-viewer onload={() => ref.current?.dataset?.format.length} onerror={({ error }) => error} onviewmove={() => ref.current?.image?.width} />;
     const anyElement: HTMLElement | null = ref.current;
     // @ts-expect-error: src is text
     <deeptile-viewer src={5} />;
     // @ts-expect-error: an error is no text
     tileSource(image).once("error", (event) => event.error.length);
     // @ts-expect-error: only that event has one
     tileSource(image).on("tileloadend", (event) => event.tile && event.error);`,
  );
  await check(["wrong.tsx"]);
});
