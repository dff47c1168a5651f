// usage: npm run build:native [-- TARGET...]
import { buildNative } from "./cmake.js";
import { setUp } from "./setup.js";

setUp("native");
buildNative(process.argv.slice(2));
