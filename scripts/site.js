// Builds dist/site: the viewer as static files, less those of the package that `deeptile site` adds to them.
import { cpSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { bundleFile, dist } from "./bundle.js";
import { capture, root, stop } from "./run.js";

const site = join(dist, "site");

/** The whole site, as a user would get it. */
export const wholeSite = join(root, "build", "site");

/** Leaves the imports that match to the file of that name in the site. */
function linkTo(filter) {
  return {
    name: "link-to",
    setup(builder) {
      builder.onResolve({ filter }, ({ path }) => ({ path: `./${basename(path)}`, external: true }));
    },
  };
}

/** The licence of each npm package of which some code is in the bundle. */
function licencesOf({ outputs }) {
  const used = Object.values(outputs).flatMap(({ inputs }) => Object.entries(inputs));
  const folders = used.flatMap(([path, { bytesInOutput }]) =>
    bytesInOutput > 0 ? (/^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []) : [],
  );
  return [...new Set(folders)].sort().map((folder) => {
    const read = (file) => readFileSync(join(root, folder, file), "utf8");
    const { name, version } = JSON.parse(read("package.json"));
    const licence = readdirSync(join(root, folder)).find((file) => /^licen[cs]e/i.test(file));
    if (!licence) throw new Error(`${name} is in the site, but has no licence file`);
    return `${name} ${version}\n\n${read(licence)}`;
  });
}

/** The rest of dist/ must be built first. */
export async function bundleSite() {
  for (const file of ["index.html", "page.css", "icon.svg"])
    cpSync(join(root, "js", "viewer", "page", file), join(site, file));
  const [viewer] = await Promise.all([
    bundleFile("js/viewer/viewer.ts", join(site, "viewer.js"), { plugins: [linkTo(/^(\.\.\/)+index\.js$/)] }),
    bundleFile("js/viewer/page/page.ts", join(site, "page.js"), { plugins: [linkTo(/^\.\.\/viewer\.js$/)] }),
  ]);
  // So that the page also works where the package itself is served.
  writeFileSync(join(site, "index.js"), 'export * from "../index.js";\n');
  const own = [join(root, "LICENSE"), join(dist, "THIRD-PARTY-NOTICES.txt")];
  const texts = [...own.map((path) => readFileSync(path, "utf8")), ...licencesOf(viewer)];
  writeFileSync(join(site, "licences.txt"), texts.join(`\n${"=".repeat(80)}\n\n`));
  rmSync(wholeSite, { recursive: true, force: true });
  const { ok, errors } = capture(process.execPath, [join(dist, "cli.js"), "site", wholeSite]);
  if (!ok) stop(errors);
}
