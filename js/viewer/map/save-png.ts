import { context2d, element } from "../ui/dom.js";
import { download } from "../ui/download.js";
import { CANVAS_FONT } from "../ui/text.js";
import type { ImageMap } from "./image-map.js";
import { measureScale } from "./scale-bar.js";

/** Downloads what the map shows, in device pixels, with a scale bar if the image has real units. */
export async function savePng(imageMap: ImageMap, name: string): Promise<void> {
  await imageMap.settled(imageMap.scene.signal);
  const [width = 0, height = 0] = imageMap.map.getSize() ?? [];
  const size = { width: Math.round(width * devicePixelRatio), height: Math.round(height * devicePixelRatio) };
  const context = context2d(element("canvas", size));
  context.scale(devicePixelRatio, devicePixelRatio);
  drawLayers(context, imageMap, width);
  if (imageMap.scene.image.pixelSize) drawScaleBar(context, imageMap, height);

  const blob = await new Promise<Blob | null>((resolve) => context.canvas.toBlob(resolve));
  if (!blob) throw new Error("The view is too large for this browser to save.");
  download(blob, `${name}.png`);
}

function drawLayers(context: CanvasRenderingContext2D, { map, camera }: ImageMap, width: number): void {
  for (const canvas of map.getViewport()?.querySelectorAll("canvas") ?? []) {
    if (canvas.width === 0 || canvas.height === 0) continue;
    const { a, b, c, d, e, f } = new DOMMatrix(canvas.style.transform);
    context.save();
    if (camera.upright.mirrored) context.transform(-1, 0, 0, 1, width, 0);
    context.transform(a, b, c, d, e, f);
    // A WebGL layer's canvas is given a size instead of a transform.
    if (canvas.style.width)
      context.scale(width / canvas.width, Number.parseFloat(canvas.style.height) / canvas.height);
    context.globalAlpha = Number(canvas.parentElement?.style.opacity || 1);
    context.drawImage(canvas, 0, 0);
    context.restore();
  }
}

function drawScaleBar(context: CanvasRenderingContext2D, imageMap: ImageMap, height: number): void {
  const { label, width } = measureScale(imageMap);
  context.translate(12, height - 48);
  context.fillStyle = "#000b";
  context.fillRect(0, 0, width + 20, 36);
  context.fillStyle = "#fff";
  context.fillRect(10, 25, width, 3);
  context.font = CANVAS_FONT;
  context.textAlign = "center";
  context.fillText(label, 10 + width / 2, 18);
}
