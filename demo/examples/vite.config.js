// `npm run examples` serves these pages, with the demo's samples beside them.
import { fileURLToPath } from "node:url";

const inProject = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));

export default {
  root: inProject("demo/examples"),
  publicDir: inProject("build/samples"),
  cacheDir: inProject("build/vite"),
  appType: "mpa",
  server: { host: "127.0.0.1", fs: { allow: [inProject("")] } },
};
