// The packed tarball, installed outside the checkout, runs the README's examples under each tool.
import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { after, before, test } from "node:test";
import { promisify } from "node:util";
import * as esbuild from "esbuild";
import * as vite from "vite";
import webpack from "webpack";
import { npmTool, root } from "../../scripts/run.js";
import { launchBrowser, openPage } from "../support/browser.js";
import { bands, expectScreen, HEIGHT, pictureAsZif, SCREEN, WIDTH, wave } from "../support/map-pictures.js";
import { Project } from "../support/project.js";
import { readmeExample } from "../support/readme.js";
import { startStaticServer } from "../support/static-server.js";

const project = new Project();
const { folder: app, installed } = project;
let browser;
let images;
let tarball;

const IMPORT_MAP = (deeptile) =>
  JSON.stringify({
    imports: {
      deeptile: `${deeptile}/dist/index.js`,
      "deeptile/leaflet": `${deeptile}/dist/leaflet.js`,
      leaflet: "/node_modules/leaflet/dist/leaflet-src.esm.js",
    },
  });

function pageWith(scripts) {
  return `<!doctype html><link rel="icon" href="data:,"><link rel="stylesheet" href="/page.css">
    <div id="map"></div>${scripts}`;
}

before(async () => {
  const zif = pictureAsZif();
  images = await startStaticServer({ files: { "/slide.zif": zif } });
  tarball = await project.install("leaflet");

  const leafletStyles = readFileSync(join(root, "node_modules/leaflet/dist/leaflet.css"), "utf8");
  const ownStyles =
    "#map { position: fixed !important; inset: 0; background: black } .leaflet-control { display: none }";
  project.write("page.css", leafletStyles + ownStyles);
  project.write("public/page.css", ownStyles);
  project.write("slide.zif", zif);
  const example = readmeExample("deeptile/leaflet")
    .replace("https://example.org", images.url)
    .replace('.zif")', '.zif", { persist: true })');
  project.write("styled.js", example);
  // Of these tools only Vite imports CSS as it comes. The others' pages link to the styles.
  project.write("main.js", example.replace(/^import ".*[.]css";$/m, ""));
  project.write("index.html", pageWith('<script type="module" src="/styled.js"></script>'));
  browser = await launchBrowser();
});

after(async () => {
  await browser?.close();
  await images?.close();
  project.remove();
});

async function expectPicture(t, url) {
  const page = await openPage(t, browser, url, SCREEN);
  await expectScreen(page, { x: WIDTH / 2, y: HEIGHT / 2, scale: 4, expected: bands(0, 1, 2) });
  // Only the module that `persist` loads makes a database.
  assert.equal(await page.evaluate(async () => (await indexedDB.databases())[0]?.name), "deeptile");
}

async function serve(t, options) {
  const server = await startStaticServer({ root: app, ...options });
  t.after(server.close);
  return server;
}

test("it carries its licences, and has no install script or dependency", () => {
  const { scripts, dependencies, license } = JSON.parse(readFileSync(join(installed, "package.json")));
  assert.deepEqual(
    Object.keys(scripts).filter((name) => name.includes("install")),
    [],
  );
  assert.deepEqual([dependencies, license], [undefined, "MIT"]);
  assert.match(readFileSync(join(installed, "LICENSE"), "utf8"), /^MIT License/);
  const notices = readFileSync(join(installed, "dist", "THIRD-PARTY-NOTICES.txt"), "utf8");
  const libraries = readdirSync(join(root, "wasm", "libraries"), { withFileTypes: true });
  for (const { name } of libraries.filter((entry) => entry.isDirectory())) {
    assert.ok(notices.includes(`=\n${name} `), name);
  }
});

test("publint and arethetypeswrong find nothing", async () => {
  assert.match((await project.run(npmTool("publint"), ["run", "--strict", tarball])).stdout, /All good/);
  await project.run(npmTool("attw"), [tarball], { cwd: root });
});

test("its types serve a strict program", async () => {
  project.write(
    "typed.ts",
    `import { type Dataset, DeeptileError, open } from "deeptile";
     const dataset: Dataset = await open(new Blob());
     export const width: number = (await dataset.image()).levels[0].width;
     export const isGone = (error: unknown) => error instanceof DeeptileError && error.code === "not-found";
     // @ts-expect-error: a tile needs its row
     (await dataset.image()).readTile({ column: 0 });`,
  );
  await project.run(npmTool("tsc"), [
    "--noEmit",
    "--strict",
    "--module",
    "nodenext",
    "--target",
    "es2022",
    "typed.ts",
  ]);
});

test("Node", async () => {
  project.write("node.js", readmeExample("readRegion"));
  const { stdout } = await project.run(process.execPath, ["node.js"]);
  const pixel = [0, 1, 2].map((band) => Math.round(wave(band, 0.5, 0.5)));
  assert.equal(stdout, `${WIDTH} ${HEIGHT} ${pixel.join(" ")}\n`);
});

test("the command", async () => {
  const { stdout } = await project.run(join(app, "node_modules", ".bin", "deeptile"), [
    "info",
    "slide.zif",
    "--json",
  ]);
  assert.equal(JSON.parse(stdout).format, "zif");
});

test("importing on a server touches no browser global", async () => {
  const script = `
    for (const name of ["window", "document", "self", "navigator", "location", "Worker"]) {
      Object.defineProperty(globalThis, name, { get() { throw new Error("touched " + name); } });
    }
    for (const entry of ["", "/leaflet", "/openseadragon", "/viv", "/maplibre", "/urls"]) await import("deeptile" + entry);
    console.log("imported");`;
  assert.equal(
    (await project.run(process.execPath, ["--input-type=module", "-e", script])).stdout,
    "imported\n",
  );
});

test("a script tag, from the page's origin and from another", async (t) => {
  const cdn = await serve(t, { root: installed });
  for (const deeptile of ["/node_modules/deeptile", cdn.url]) {
    const scripts = `<script type="importmap">${IMPORT_MAP(deeptile)}</script><script type="module" src="/main.js"></script>`;
    const site = await serve(t, { files: { "/page.html": pageWith(scripts) } });
    await expectPicture(t, `${site.url}/page.html`);
  }
  const loaded = new Set(cdn.requests.map(({ path }) => path).filter((path) => path.endsWith(".wasm")));
  assert.deepEqual([...loaded].sort(), ["/dist/locator-tiff.wasm", "/dist/pixels.wasm", "/dist/png.wasm"]);
  assert.ok(
    !readFileSync(join(installed, "dist", "locator-tiff.wasm")).includes("not well-formed"),
    "it holds expat",
  );
});

test("Vite's development server", async (t) => {
  const server = await vite.createServer({
    root: app,
    logLevel: "error",
    server: { host: "127.0.0.1", port: 0 },
  });
  await server.listen();
  await expectPicture(t, server.resolvedUrls.local[0]).finally(() => t.after(() => server.close()));
});

test("Vite's build", async (t) => {
  await vite.build({ root: app, logLevel: "error", build: { outDir: "by-vite" } });
  await expectPicture(t, `${(await serve(t, { root: join(app, "by-vite") })).url}/index.html`);
});

test("webpack 5", async (t) => {
  const output = { path: join(app, "by-webpack") };
  const options = { context: app, entry: "./main.js", mode: "production", output, performance: false };
  const { errors, warnings } = (await promisify(webpack)(options)).toJson();
  assert.deepEqual([...errors, ...warnings], []);
  const files = { "/page.html": pageWith('<script src="/by-webpack/main.js"></script>') };
  await expectPicture(t, `${(await serve(t, { files })).url}/page.html`);
});

test("esbuild with assetsUrl, under a strict Content-Security-Policy", async (t) => {
  project.write(
    "configure.js",
    'import { configure } from "deeptile"; configure({ assetsUrl: "/deeptile" });',
  );
  project.write("entry.js", 'import "./configure.js"; import "./main.js";');
  await esbuild.build({
    absWorkingDir: app,
    entryPoints: ["entry.js"],
    bundle: true,
    format: "esm",
    outdir: "by-esbuild",
  });
  const manual = readFileSync(join(root, "docs", "bundlers.md"), "utf8");
  const policy = manual
    .match(/^Content-Security-Policy: (.*)$/m)[1]
    .replace("https://example.org", images.url);
  const site = await serve(t, {
    mounts: { "/deeptile": join(installed, "dist") },
    files: { "/page.html": pageWith('<script type="module" src="/by-esbuild/entry.js"></script>') },
    headers: { "content-security-policy": policy },
  });
  await expectPicture(t, `${site.url}/page.html`);
});
