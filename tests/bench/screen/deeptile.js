import { open } from "deeptile";
import { tileSource } from "deeptile/openlayers";
import { query, show } from "./map.js";

const image = await (await open(query.get("src"), { persist: query.has("persist") })).image();
show(tileSource(image), image.width);
