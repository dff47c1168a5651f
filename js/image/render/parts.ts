import { runJob } from "../../pool/pool.js";
import type { RasterWithHoles } from "../../worker/protocol.js";
import type { Scene } from "../../worker/render.js";
import type { RenderingParts } from "../parts.js";
import { travelling } from "../region.js";
import type { Appearance } from "./appearance.js";
import type { RenderContext } from "./context.js";
import { listedChannels } from "./view.js";

export function renderingParts(
  { image, session, read }: RenderContext,
  appearance: Appearance,
): RenderingParts {
  return {
    defaults: (caller) => session.run(caller, (signal) => appearance.defaults(signal)),
    hasTransform: (caller) => session.run(caller, (signal) => appearance.transform(signal).then(Boolean)),
    channels: (view) => listedChannels(view, image.channels.length, session),
    window: (channel, caller) => session.run(caller, (signal) => appearance.window(channel, signal)),
    read: (plane, box, caller) => session.run(caller, (signal) => read(plane, box, signal)),
    render: (layer, alpha, caller) =>
      session.run(caller, async (signal) => {
        const { display } = await appearance.defaults(signal);
        const { width, height } = layer.raster;
        const input = (transfer: ArrayBuffer[]): Scene => {
          const copy = (raster: RasterWithHoles): RasterWithHoles =>
            travelling({ ...raster, isShared: true }, transfer);
          const layers = [{ ...layer, raster: copy(layer.raster) }];
          return { display, transform: undefined, alpha: alpha && copy(alpha), layers, width, height };
        };
        return runJob(
          { name: "render", modules: [], costBytes: width * height * 4, isUrgent: true, input },
          signal,
        );
      }),
  };
}
