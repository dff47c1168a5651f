import assert from "node:assert/strict";
import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { request } from "node:http";
import { join } from "node:path";
import { test } from "node:test";
import { fileURLToPath } from "node:url";
import { PNG } from "pngjs";
import { open } from "../../dist/index.js";
import { hostedImages, tiffBytes, tilePixels, writeFiles } from "../support/hosted-images.js";
import { startNginx } from "../support/nginx.js";
import { startStaticServer } from "../support/static-server.js";
import { pyramidPages, writeTiff } from "../support/tiff-writer.js";
import { ZarrWriter } from "../support/zarr-writer.js";

const dist = fileURLToPath(new URL("../../dist", import.meta.url));
const cli = join(dist, "cli.js");
const root = hostedImages();

function run(...args) {
  return new Promise((resolve) => {
    execFile(cli, args, { cwd: root }, (error, stdout, stderr) =>
      resolve({ status: error?.code ?? 0, stdout, stderr }),
    );
  });
}

function omeXml(uuid, contents) {
  return `<OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06" UUID="urn:uuid:${uuid}">${contents}</OME>`;
}

/** An OME Image with a channel in each of `files`, whose UUIDs are their indices. */
function omeImage(name, files) {
  const size = `SizeX="512" SizeY="512" SizeZ="1" SizeT="1" SizeC="${files.length}"`;
  const planes = files.map(
    (file, c) =>
      `<TiffData FirstC="${c}" PlaneCount="1"><UUID FileName="${file}">urn:uuid:${c}</UUID></TiffData>`,
  );
  return `<Image ID="Image:0" Name="${name}"><Pixels ID="Pixels:0" DimensionOrder="XYCZT" Type="uint8" ${size}>${planes.join("")}</Pixels></Image>`;
}

test("--help and --version succeed, and a wrong command line exits with 2", async () => {
  const { version } = JSON.parse(readFileSync(join(dist, "../package.json")));
  assert.deepEqual(await run("--version"), { status: 0, stdout: `${version}\n`, stderr: "" });
  const help = await run("view", "--help");
  assert.equal(help.status, 0);
  assert.match(help.stdout, /deeptile info.*deeptile view.*deeptile site/s);
  for (const args of [
    [],
    ["draw"],
    ["info"],
    ["info", "a", "--x"],
    ["site", "a", "--json"],
    ["view", "a", "--port=x"],
  ]) {
    const { status, stdout, stderr } = await run(...args);
    assert.deepEqual([status, stdout], [2, ""], args.join(" "));
    assert.match(stderr, /^deeptile: .*Usage/s);
  }
});

test("a source that is missing exits with 1", async () => {
  for (const command of ["info", "view"]) {
    const { status, stdout, stderr } = await run(command, "none.tif");
    assert.deepEqual([status, stdout], [1, ""]);
    assert.match(stderr, /^deeptile: none\.tif: .*no such file.*\n$/);
  }
  assert.equal(JSON.parse((await run("info", "none.tif", "--json")).stdout).error.code, "not-found");
});

test("info describes a ZIF and the rules that it breaks", async () => {
  const chunk = (_, _x, _y, width, height) => PNG.sync.write(new PNG({ width, height }), { colorType: 2 });
  const page = { width: 101, height: 70, tile: 64, samples: 3, compression: 34933, round: Math.floor, chunk };
  writeFiles(root, { "a.zif": writeTiff(pyramidPages(page), { bigTiff: true, layout: "zif-converter" }) });
  const { status, stdout } = await run("info", "a.zif");
  assert.equal(status, 0);
  assert.match(
    stdout,
    /Format +zif\nConformance +neither.*rounded up.*101 × 70.*3 × uint8.*50 × 35 in tiles of 64 × 64/s,
  );
  const { format, images, zif, host } = JSON.parse((await run("info", "--json", "a.zif")).stdout);
  assert.deepEqual(
    [format, images[0].width, images[0].levels.length, zif.profile, host],
    ["zif", 101, 2, "none", undefined],
  );
});

test("info keeps text from a file from controlling the terminal", async () => {
  const description = omeXml(0, omeImage("a&#x9b;2J&#10;Format&#x202e;b", ["hostile.tif"]));
  writeFiles(root, { "hostile.tif": tiffBytes({ description }) });
  const [text, json, error] = await Promise.all([
    run("info", "hostile.tif"),
    run("info", "hostile.tif", "--json"),
    run("info", "\x1b[2J"),
  ]);
  assert.ok(text.stdout.includes(String.raw`a\u009b2J\u000aFormat\u202eb`), text.stdout);
  assert.equal(JSON.parse(json.stdout).images[0].name, "a\x9b2J\nFormat\u202eb");
  assert.doesNotMatch(json.stdout + error.stderr, /[^\n -~]/);
});

test("info says what a host gets wrong", async (t) => {
  const server = await startStaticServer({ root });
  const good = await startNginx({ root });
  const careless = await startNginx({
    root,
    directives: "gzip on; gzip_types *; add_header Access-Control-Allow-Origin *;",
  });
  for (const { close } of [server, good, careless]) t.after(close);
  const hostOf = async (url) => JSON.parse((await run("info", "--json", url)).stdout).host;

  assert.deepEqual(await hostOf(`${good.url}/small.tif`), {
    ranges: true,
    cors: true,
    compression: false,
    problems: [],
  });
  assert.match(
    (await hostOf(`${careless.url}/small.tif`)).problems.join(),
    /compressed.*Content-Range, ETag, Retry-After/,
  );
  assert.match((await hostOf(`${careless.url}/array.zarr`)).problems[0], /with errors such as 404/);
  Object.assign(server.options, { ranges: false, cors: false });
  const { status, stdout } = await run("info", `${server.url}/large.tif`);
  assert.equal(status, 1);
  assert.match(stdout, /^Host +Range requests are ignored.*\n.*Access-Control-Allow-Origin/);
});

async function startView(t, path) {
  const child = spawn(cli, ["view", path], { cwd: root, stdio: ["ignore", "pipe", "inherit"] });
  const exited = once(child, "exit");
  t.after(async () => {
    child.kill("SIGINT");
    assert.deepEqual(await exited, [0, null]);
  });
  const page = new URL(String(await Promise.race([once(child.stdout, "data"), exited])).trim());
  // Unlike fetch, this sends the path and the Host header as they are.
  const statusOf = async (rawPath, options) => {
    const [response] = await once(
      request(page.origin, { path: rawPath, agent: false, ...options }).end(),
      "response",
    );
    return response.resume().statusCode;
  };
  return { page, source: new URL(page.searchParams.get("src"), page), statusOf };
}

async function tileAt(source, c = 0) {
  const dataset = await open(source);
  const { data } = await (await dataset.image()).readTile({ column: 3, row: 3, c });
  dataset.close();
  return data;
}

test("view serves the viewer and one file, with ranges, to this machine only", async (t) => {
  const file = tiffBytes();
  writeFiles(root, { "a #%é&.tif": file });
  const { page, source, statusOf } = await startView(t, "a #%é&.tif");
  assert.equal(page.hostname, "127.0.0.1");
  assert.match(await (await fetch(page)).text(), /<deeptile-viewer/);
  assert.equal(
    (await fetch(new URL("locator-ome.wasm", page))).headers.get("content-type"),
    "application/wasm",
  );
  assert.deepEqual(await tileAt(source), tilePixels(3, 3));

  const ranges = {
    "10-19": [10, 20],
    "-5": [-5],
    "262100-": [262_100],
    "262100-999999": [262_100],
    "9-1": [0],
  };
  for (const [range, bounds] of Object.entries(ranges)) {
    const response = await fetch(source, { headers: { range: `bytes=${range}` } });
    assert.deepEqual(new Uint8Array(await response.arrayBuffer()), file.slice(...bounds), range);
    assert.equal(response.headers.get("access-control-allow-origin"), null);
  }
  assert.equal(await statusOf(source.pathname, { headers: { range: "bytes=999999-" } }), 416);
  assert.equal(await statusOf(source.pathname, { headers: { host: "rebound.example" } }), 403);
  assert.equal(await statusOf(source.pathname, { method: "PUT" }), 405);
  assert.equal(await statusOf("/%"), 400);
  for (const path of ["/data/small.tif", "/data/", "/../cli.js", "/%2e%2e/cli.js", "/..%2fcli.js", "/a%00"]) {
    assert.equal(await statusOf(path), 404, path);
  }
});

test("view serves the files that a file refers to, and no others", async (t) => {
  const description = (uuid) =>
    omeXml(uuid, '<BinaryOnly MetadataFile="set.companion.ome" UUID="urn:uuid:9"/>');
  writeFiles(join(root, "set"), {
    "set.companion.ome": omeXml(
      9,
      omeImage("set", ["0.ome.tif", "1 b.ome.tif", "D:\\old\\2.ome.tif", "../small.tif"]),
    ),
    "2.ome.tif": tiffBytes({ description: description(2), version: 2 }),
    "0.ome.tif": tiffBytes({ description: description(0) }),
    "1 b.ome.tif": tiffBytes({ description: description(1), version: 1 }),
    "private.txt": "private",
  });
  const { source, statusOf } = await startView(t, "set/0.ome.tif");
  for (const c of [1, 2]) assert.deepEqual(await tileAt(source, c), tilePixels(3, 3, c));
  for (const path of ["/data/private.txt", "/data/../small.tif"])
    assert.equal(await statusOf(path), 404, path);
});

test("view serves a folder, but not what its links lead to", async (t) => {
  writeFiles(root, { "folder/a.html": "<script></script>", "folder/b.tif": tiffBytes() });
  symlinkSync(join(root, "small.tif"), join(root, "folder/link.tif"));
  for (const path of ["array.zarr", "unnamed/.zarray", "folder/link.tif"]) {
    assert.deepEqual(await tileAt((await startView(t, path)).source), tilePixels(3, 3), path);
  }
  const { source, statusOf } = await startView(t, "folder");
  assert.equal(source.pathname, "/data/folder/b.tif");
  assert.equal(await statusOf("/data/folder/link.tif"), 403);
  assert.equal(
    (await fetch(new URL("a.html", source))).headers.get("content-type"),
    "application/octet-stream",
  );
});

test("view does not pass off a chunk behind a link as absent", async (t) => {
  writeFiles(root, { "linked.zarr/.zarray": readFileSync(join(root, "array.zarr/.zarray")) });
  symlinkSync(join(root, "array.zarr/3.3"), join(root, "linked.zarr/3.3"));
  const { source } = await startView(t, "linked.zarr");
  await assert.rejects(tileAt(source), { code: "network", message: /3\.3.*403/ });
});

test("a link to nothing is no absent chunk, for view or from disk", async (t) => {
  const array = JSON.parse(readFileSync(join(root, "array.zarr/.zarray")));
  for (const [name, separator, link] of [
    ["annexed.zarr", ".", "3.3"],
    ["unmounted.zarr", "/", "3"],
  ]) {
    writeFiles(root, { [`${name}/.zarray`]: JSON.stringify({ ...array, dimension_separator: separator }) });
    symlinkSync("elsewhere", join(root, name, link));
    await assert.rejects(tileAt(join(root, name)), { code: "not-found", message: /link to nothing/ });
    await assert.rejects(tileAt((await startView(t, name)).source), { code: "network", message: /403/ });
  }
});

test("view starts with an image of the folder that it will serve", async (t) => {
  writeFiles(root, { "mixed/b.tif": tiffBytes() });
  symlinkSync(join(root, "array.zarr"), join(root, "mixed/a.zarr"));
  assert.equal((await startView(t, "mixed")).source.pathname, "/data/mixed/b.tif");
  writeFiles(root, { "stores/a.zarr/.zarray": readFileSync(join(root, "array.zarr/.zarray")) });
  assert.equal((await startView(t, "stores")).source.pathname, "/data/stores/a.zarr/");
});

test("view serves a zipped Zarr alone, whatever its name", async (t) => {
  writeFiles(root, { ".hidden.zip": new ZarrWriter(2).image("").zip() });
  const { source, statusOf } = await startView(t, ".hidden.zip");
  assert.deepEqual([await statusOf(source.pathname), await statusOf("/data/small.tif")], [200, 404]);
});

test("site writes the viewer beside other files, again and again, but not over another page", async () => {
  writeFiles(root, { "out/slide.zif": "kept", "home/index.html": "mine" });
  for (const folder of ["out", "out", "new/deep"]) {
    assert.equal((await run("site", folder)).status, 0);
    for (const name of readdirSync(join(dist, "site"))) assert.ok(existsSync(join(root, folder, name)), name);
  }
  assert.equal(readFileSync(join(root, "out/slide.zif"), "utf8"), "kept");
  const { status, stderr } = await run("site", "home");
  assert.deepEqual([status, readFileSync(join(root, "home/index.html"), "utf8")], [1, "mine"]);
  assert.match(stderr, /another page/);
});
