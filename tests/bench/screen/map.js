// The map that both pages show, and what the benchmark does with it, as `bench.NAME(...)`.
import TileLayer from "ol/layer/Tile.js";
import OlMap from "ol/Map.js";
import Projection from "ol/proj/Projection.js";
import View from "ol/View.js";

export const query = new URLSearchParams(location.search);

export function show(source, side) {
  const extent = [0, -side, side, 0];
  const view = new View({
    projection: new Projection({ code: "pixels", units: "pixels", extent }),
    center: [side / 2, -side / 2],
    resolution: Number(query.get("resolution") ?? side / innerHeight),
    multiWorld: true,
  });
  const map = new OlMap({ target: "map", controls: [], layers: [new TileLayer({ source })], view });
  const completed = () =>
    new Promise((resolve) => map.once("rendercomplete", () => resolve(performance.now())));
  const timed = async (change) => {
    const start = performance.now();
    change();
    return (await completed()) - start;
  };
  const first = completed();
  globalThis.ready({
    first: () => first,
    jump: (center) =>
      timed(() => {
        view.setResolution(1);
        view.setCenter(center);
      }),
    setView: (next) => timed(() => source.setView(next)),
  });
}
