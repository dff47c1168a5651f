// The README's install lines under each npm, in a project that has old versions of every viewer.
import assert from "node:assert/strict";
import { cpSync, readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { after, before, test } from "node:test";
import { root } from "../../scripts/run.js";
import { Project } from "../support/project.js";

const VIEWERS = { leaflet: "1.7.1", ol: "9.2.4", openseadragon: "5.0.1" };

// The real manifest, with a build that only copies: from-source.test.js has the real one, which takes minutes.
const repository = new Project();
let tarball;
let gitUrl;

before(async () => {
  const { devDependencies: _, ...manifest } = JSON.parse(readFileSync(join(root, "package.json")));
  repository.write("package.json", JSON.stringify(manifest));
  repository.write(
    "scripts/build.js",
    'import { cpSync } from "node:fs"; cpSync("built", "dist", { recursive: true });',
  );
  cpSync(join(root, "dist", "index.js"), join(repository.folder, "built", "index.js"));
  gitUrl = await repository.commit();
  tarball = await repository.pack();
});
after(() => repository.remove());

for (const version of [10, 11, 12]) {
  for (const [source, words] of [
    ["git", "git+URL"],
    ["a tarball", ".tgz"],
  ]) {
    test(`npm ${version} installs from ${source}`, async (t) => {
      const project = new Project();
      t.after(() => project.remove());
      const dependencies = {};
      for (const [name, version] of Object.entries(VIEWERS)) {
        project.write(`${name}/package.json`, JSON.stringify({ name, version }));
        dependencies[name] = `file:${name}`;
      }
      project.write("package.json", JSON.stringify({ type: "module", dependencies }));
      cpSync(tarball, join(project.folder, basename(tarball)));
      await project.installAsReadme(version, words, gitUrl);
      const script = 'console.log(typeof (await import("deeptile")).open)';
      assert.equal(
        (await project.run(process.execPath, ["--input-type=module", "-e", script])).stdout,
        "function\n",
      );
    });
  }
}
