// The public API against real nginx and faulty hosts. bytes-hosts.test.js has each quirk in detail.
import assert from "node:assert/strict";
import { readFileSync, utimesSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { open } from "../../dist/index.js";
import { failure, inTurn } from "../support/byte-source.js";
import { FILL, hostedImages, TILE, tiffBytes, tilePixels, writeFiles } from "../support/hosted-images.js";
import { startNginx } from "../support/nginx.js";
import { markAt, image as omeImage, omeTiff, omeXml, tiffData } from "../support/ome-writer.js";
import { startStaticServer } from "../support/static-server.js";

const root = hostedImages();

async function host(t, start, options) {
  const server = await start({ root, ...options });
  t.after(server.close);
  return server;
}

async function imageAt(t, url) {
  const dataset = await open(url);
  t.after(() => dataset.close());
  return dataset.image();
}

async function assertTile(image, column, row, expected = tilePixels(column, row)) {
  assert.deepEqual((await image.readTile({ column, row })).data, expected);
}

test("nginx serves a row of tiles in one request", async (t) => {
  const { url, requests } = await host(t, startNginx);
  const image = await imageAt(t, `${url}/large.tif`);
  await Promise.all([0, 1, 2, 3].map((column) => assertTile(image, column, 3)));
  // nginx logs a request after it has sent the reply, and before it takes the next.
  await fetch(`${url}/end`);
  const served = requests().filter((request) => request.url === "/large.tif");
  assert.ok(served.length <= 3 && served.every(({ status }) => status === 206), JSON.stringify(served));
});

const FOLDER_ANSWERS = {
  "a redirect and a 403": "",
  "a listing": "autoindex on;",
  "a 404": "try_files $uri =404;",
  "403 for all that is absent": "try_files $uri =403;",
};

for (const [answer, directives] of Object.entries(FOLDER_ANSWERS)) {
  test(`a Zarr folder opens where nginx answers it with ${answer}`, async (t) => {
    const { url } = await host(t, startNginx, { directives });
    for (const path of ["array.zarr", "unnamed", "unnamed/", "unnamed/.zarray?a=%2f"]) {
      const image = await imageAt(t, `${url}/${path}`);
      await assertTile(image, 3, 3);
      await assertTile(image, 0, 0, new Uint8Array(TILE * TILE).fill(FILL));
    }
  });
}

test("nginx without ranges, or with compressed ones, serves small files only", async (t) => {
  for (const name of ["small.tif", "large.tif"]) {
    writeFiles(root, { [`${name}.gz`]: gzipSync(readFileSync(join(root, name)), { level: 1 }) });
  }
  for (const directives of ["max_ranges 0;", "gzip_static always;"]) {
    const { url } = await host(t, startNginx, { directives });
    await assertTile(await imageAt(t, `${url}/small.tif`), 3, 3);
    await assert.rejects(open(`${url}/large.tif`), failure("no-range-support", /large\.tif/));
  }
});

test("a file that is replaced behind nginx gives `changed`, and opens again as the new file", async (t) => {
  writeFiles(root, { "replaced.tif": tiffBytes() });
  utimesSync(join(root, "replaced.tif"), 1000, 1000);
  const url = `${(await host(t, startNginx)).url}/replaced.tif`;
  const image = await imageAt(t, url);
  writeFiles(root, { "replaced.tif": tiffBytes({ version: 1 }) });
  await assert.rejects(image.readTile({ column: 3, row: 3 }), failure("changed"));
  await assertTile(await imageAt(t, url), 3, 3, tilePixels(3, 3, 1));
});

test("a file that is deployed again behind nginx stays open", async (t) => {
  writeFiles(root, { "again.tif": tiffBytes() });
  utimesSync(join(root, "again.tif"), 1000, 1000);
  const image = await imageAt(t, `${(await host(t, startNginx)).url}/again.tif`);
  writeFiles(root, { "again.tif": tiffBytes() });
  await assertTile(image, 3, 3);
});

test("chunks fail while a host answers an expired token with 404, and read once it is renewed", async (t) => {
  const server = await host(t, startStaticServer);
  const image = await imageAt(t, `${server.url}/array.zarr?token=1`);
  server.options.status = 404;
  await assert.rejects(image.readTile({ column: 3, row: 3 }), failure("network", /404.*expired/));
  server.options.status = undefined;
  await assertTile(image, 3, 3);
});

test("a missing file, a refusal and a login page are each named", async (t) => {
  const server = await host(t, startStaticServer);
  const url = `${server.url}/none.tif?token=secret`;
  await assert.rejects(open(url), failure("not-found", /^(?!.*secret).*none\.tif.*404/));
  server.options.status = 403;
  await assert.rejects(open(url), failure("not-found", /403.*credentials/));
  server.options.status = 401;
  await assert.rejects(open(url), failure("network", /401.*credentials/));
  Object.assign(server.options, {
    status: 200,
    body: "<html>Sign in",
    headers: { "content-type": "text/html" },
  });
  await assert.rejects(open(url), failure("unsupported", /login page/));
});

test("a tile fails while the host does and then comes back, and a 5xx is never fill", async (t) => {
  const server = await host(t, startStaticServer, { fault: inTurn({ cutAfter: 100 }) });
  const images = [await imageAt(t, `${server.url}/small.tif`), await imageAt(t, `${server.url}/array.zarr`)];
  server.options.fault = () => ({ status: 503, headers: { "retry-after": "0" } });
  for (const image of images)
    await assert.rejects(image.readTile({ column: 3, row: 3 }), failure("network", /503/));
  server.options.fault = undefined;
  for (const image of images) await assertTile(image, 3, 3);
});

test("a truncated file is corrupt where it ends, without retries", async (t) => {
  const files = { "/cut.tif": tiffBytes().subarray(0, 10.5 * TILE * TILE) };
  for (const headers of [{}, { "content-range": null }]) {
    const server = await host(t, startStaticServer, { files, headers });
    const image = await imageAt(t, `${server.url}/cut.tif`);
    for (const row of [3, 2])
      await assert.rejects(image.readTile({ column: 2, row }), failure("corrupt", /truncated/));
    await assertTile(image, 0, 2);
    const ranges = server.requests.map(({ range }) => range);
    assert.equal(new Set(ranges).size, ranges.length);
  }
});

test("a file that was refused while the credentials had expired is read once they are renewed", async (t) => {
  const planes = [0, 1].map((z) =>
    tiffData({ FirstZ: z, IFD: 0, FileName: `${z}.ome.tif`, UUID: `urn:uuid:${z}` }),
  );
  const member = (z) =>
    omeTiff(omeXml([omeImage({ SizeZ: 2 }, planes)], { UUID: `urn:uuid:${z}` }), [10 + z]);
  const server = await host(t, startStaticServer, {
    files: { "/0.ome.tif": member(0), "/1.ome.tif": member(1) },
  });
  const image = await imageAt(t, `${server.url}/0.ome.tif`);
  const loginPage = { status: 200, body: "<!doctype html>Sign in", headers: { "content-type": "text/html" } };
  for (const refusal of [{ status: 403, body: "" }, loginPage]) {
    server.options.fault = () => refusal;
    await assert.rejects(markAt(image, { z: 1 }), { code: "network" });
  }
  server.options.fault = undefined;
  assert.equal(await markAt(image, { z: 1 }), 11);
});
