// Someone's project outside the checkout, with the packed package in it.
import { execFile } from "node:child_process";
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { promisify } from "node:util";
import { root } from "../../scripts/run.js";
import { testToolsFolder } from "../../scripts/setup.js";
import { readmeExample } from "./readme.js";

const { devDependencies } = JSON.parse(readFileSync(join(root, "package.json")));

/** The folder of a package of the root's or of tests/tools, which may have other versions of the root's own. */
export function packageFolder(name) {
  const parents = name in devDependencies ? [root] : [testToolsFolder, root];
  const folders = parents.map((parent) => join(parent, "node_modules", name));
  const folder = folders.find(existsSync);
  if (!folder) throw new Error(`${name} is not installed; npm test installs it`);
  return folder;
}

/** The named packages of tests/tools, and those installed there that they need. */
export function withDependencies(...names) {
  const all = new Set(names);
  const manifestOf = (name) => join(testToolsFolder, "node_modules", name, "package.json");
  for (const name of all) {
    const { dependencies, optionalDependencies } = JSON.parse(readFileSync(manifestOf(name)));
    for (const needed of Object.keys({ ...dependencies, ...optionalDependencies }))
      if (existsSync(manifestOf(needed))) all.add(needed);
  }
  return [...all];
}

export class Project {
  folder = mkdtempSync(join(tmpdir(), "deeptile-app-"));
  installed = join(this.folder, "node_modules", "deeptile");

  constructor() {
    this.write("package.json", '{ "type": "module", "private": true }');
  }

  write(path, content) {
    mkdirSync(dirname(join(this.folder, path)), { recursive: true });
    writeFileSync(join(this.folder, path), content);
  }

  /** A failure's message has all that the command printed. */
  run(command, args, options) {
    return promisify(execFile)(command, args, { cwd: this.folder, maxBuffer: 2 ** 28, ...options }).catch(
      (error) => {
        error.message += error.stdout;
        throw error;
      },
    );
  }

  /** Packs the checkout as it is built, and gives the tarball's path. */
  async pack() {
    const args = ["pack", "--ignore-scripts", "--pack-destination", this.folder];
    const { stdout } = await this.run("npm", args, { cwd: root });
    return join(this.folder, stdout.trim().split("\n").at(-1));
  }

  /** Installs the tarball, whose path it gives, and then copies the named packages beside it. */
  async install(...names) {
    const tarball = await this.pack();
    await this.run("npm", ["install", "--offline", "--no-audit", tarball]);
    for (const name of names) await this.run("cp", ["-R", packageFolder(name), this.#placeFor(name)]);
    return tarball;
  }

  /** Runs the README's install line that holds `words`, with npm 10, 11 or 12. */
  installAsReadme(npmVersion, words, gitUrl, env) {
    const [, ...args] = readmeExample(words, "sh").trim().replace("git+URL", gitUrl).split(" ");
    const npm = join(packageFolder(`npm-${npmVersion}`), "bin", "npm-cli.js");
    const quiet = ["--prefer-offline", "--no-audit", "--no-update-notifier"];
    return this.run(process.execPath, [npm, ...args, ...quiet], { env: { ...process.env, ...env } });
  }

  /** Makes the folder a repository of all that it holds, and gives its URL for npm. */
  async commit() {
    const settings = ["user.name=test", "user.email=test@example.org", "commit.gpgsign=false"];
    const commit = [...settings.flatMap((setting) => ["-c", setting]), "commit", "-m", "Test"];
    for (const args of [["init"], ["add", "."], commit]) await this.run("git", args);
    return `git+${pathToFileURL(this.folder)}`;
  }

  /** Unlike copies, linked packages find their own dependencies. */
  link(...names) {
    for (const name of names) symlinkSync(packageFolder(name), this.#placeFor(name));
  }

  #placeFor(name) {
    const place = join(this.folder, "node_modules", name);
    mkdirSync(dirname(place), { recursive: true });
    return place;
  }

  remove() {
    rmSync(this.folder, { recursive: true, maxRetries: 5 });
  }
}
