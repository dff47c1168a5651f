// A Next.js project with no configuration, under both of its bundlers, in development and in production.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync } from "node:fs";
import { join } from "node:path";
import { after, before, test } from "node:test";
import { launchBrowser, openPage, screenshot } from "../support/browser.js";
import { eventually } from "../support/eventually.js";
import { Project, withDependencies } from "../support/project.js";
import { startStaticServer } from "../support/static-server.js";
import { writeTiff } from "../support/tiff-writer.js";

const GREY = 77;
const project = new Project();
const next = join(project.folder, "node_modules/next/dist/bin/next");
const env = { ...process.env, NEXT_TELEMETRY_DISABLED: "1", NEXT_IGNORE_INCORRECT_LOCKFILE: "1" };
let browser;
let images;

const pageOf = (imports) => `${imports}
  export default async function Page() {
    return <><p id="server">{await firstValue()}</p><Client /></>;
  }`;

const filesFor = (url) => ({
  "app/layout.js": "export default ({ children }) => <html><body>{children}</body></html>;",
  "app/first-value.js": `import { open } from "deeptile";
    export async function firstValue() {
      const dataset = await open("${url}", { persist: true });
      const { data } = await (await dataset.image()).readRegion({ x: 0, y: 0, width: 1, height: 1 });
      dataset.close();
      return data[0];
    }`,

  "app/page.js": pageOf(`import { firstValue } from "./first-value.js";
    import Client from "./viewer.js";
    export const dynamic = "force-dynamic";`),
  "app/viewer.js": `"use client";
    import "deeptile/viewer";
    export default () => <deeptile-viewer src="${url}" />;`,

  // This page is rendered as it is built.
  "app/configured/page.js": pageOf(`import "./configure.js";
    import { firstValue } from "../first-value.js";
    import Client from "./value.js";`),
  "app/configured/configure.js":
    'import { configure } from "deeptile"; configure({ assetsUrl: "/assets/" });',
  "app/configured/value.js": `"use client";
    import "./configure.js";
    import { useEffect, useState } from "react";
    import { firstValue } from "../first-value.js";
    export default function Value() {
      const [value, setValue] = useState();
      useEffect(() => void firstValue().then(setValue, (error) => setValue(error.message)), []);
      return value && <p id="client">{value}</p>;
    }`,
});

before(async () => {
  const grey = writeTiff([{ width: 600, height: 500, chunks: [new Uint8Array(600 * 500).fill(GREY)] }]);
  images = await startStaticServer({ files: { "/grey.tif": grey } });
  // Next asks the registry whether it is the latest.
  env.npm_config_registry = images.url;
  // The older OpenLayers brings the packages that the newer one imports.
  await project.install(...withDependencies("next", "react", "react-dom", "@types/react", "ol-9"), "ol");
  for (const file of Object.entries(filesFor(`${images.url}/grey.tif`))) project.write(...file);
  cpSync(join(project.installed, "dist"), join(project.folder, "public/assets"), { recursive: true });
  browser = await launchBrowser();
});

after(async () => {
  await Promise.all([browser?.close(), images?.close()]);
  project.remove();
});

/** Runs a server of Next's while `visit` does. */
async function serving(args, visit) {
  const options = { cwd: project.folder, env, stdio: ["ignore", "pipe", "inherit"] };
  const server = spawn(process.execPath, [next, ...args, "--hostname", "127.0.0.1", "--port", "0"], options);
  const exited = once(server, "exit");
  let printed = "";
  server.stdout.on("data", (text) => (printed += text));
  try {
    await eventually(() => assert.match(printed, /Ready/));
    await visit(/http:\/\/127\.0\.0\.1:\d+/.exec(printed)[0]);
  } finally {
    server.kill();
    await exited;
  }
}

async function expectPages(t, url) {
  const page = await openPage(t, browser, url);
  const textOf = async (id) => (await page.waitForSelector(id)).evaluate((node) => node.textContent);
  assert.equal(await page.$eval("#server", (node) => node.textContent), String(GREY));
  await eventually(async () =>
    assert.deepEqual((await screenshot(page)).pixel(300, 300), [GREY, GREY, GREY, 255]),
  );

  const asked = [];
  page.on("request", (request) => asked.push(request.url()));
  await page.goto(`${url}/configured`);
  assert.deepEqual([await textOf("#server"), await textOf("#client")], [String(GREY), String(GREY)]);
  assert.ok(asked.includes(`${url}/assets/pixels.wasm`));
  assert.equal(await page.evaluate(async () => (await indexedDB.databases())[0]?.name), "deeptile");
  await page.goto("about:blank");
}

for (const bundler of ["--turbopack", "--webpack"]) {
  test(`next dev ${bundler}`, (t) => serving(["dev", bundler], (url) => expectPages(t, url)));

  test(`next build ${bundler}`, async (t) => {
    await project.run(process.execPath, [next, "build", bundler], { env });
    await serving(["start"], (url) => expectPages(t, url));
  });
}
