// An image of another file, dressed as a picture's labels so that the map's adapter lays it over that picture.
import type { ChannelView, Image, Level, View } from "../types/api.js";

type Fit = Pick<NonNullable<Image["placement"]>, "x" | "y"> & { note: string };

/** Whether one scale serves both axes, given that the overlay's size was rounded. */
function hasProportionsOf(overlay: Image, { width, height }: Image): boolean {
  return Math.abs(overlay.width * height - overlay.height * width) < width + height;
}

/** Where the overlay lies on the picture, and that in words. */
export function fitOverlay(overlay: Image, picture: Image): Fit {
  const stretched = {
    x: { scale: picture.width / overlay.width, offset: 0 },
    y: { scale: picture.height / overlay.height, offset: 0 },
  };
  if (overlay.width === picture.width && overlay.height === picture.height)
    return { ...stretched, note: "Pixel for pixel." };
  if (hasProportionsOf(overlay, picture)) return { ...stretched, note: "Scaled to cover the image." };
  const [own, under] = [overlay.pixelSize, picture.pixelSize];
  if (!own || !under)
    return { ...stretched, note: "Stretched to cover the image, whose proportions differ." };
  const along = (axis: "x" | "y"): Fit["x"] => ({
    scale: own[axis] / under[axis],
    offset:
      ((overlay.origin?.[axis] ?? 0) - (overlay.origin ? (picture.origin?.[axis] ?? 0) : 0)) / under[axis],
  });
  return { x: along("x"), y: along("y"), note: "Placed by its pixel size and origin." };
}

/** A tile that is transparent where all the channels and planes shown hold 0 or NaN, which is a mask's background. */
async function renderWithoutBackground(
  image: Image,
  at: View & { column: number; row: number },
): Promise<ImageBitmap> {
  const { level = 0, z = 0, t, signal, column, row, channels = [], zRange = [z, z] } = at;
  const { width, height, tileWidth, tileHeight } = image.levels[level] as Level;
  const [x, y] = [column * tileWidth, row * tileHeight];
  const box = { x, y, width: Math.min(tileWidth, width - x), height: Math.min(tileHeight, height - y) };
  const rgba = await image.renderRegion({ ...at, ...box });
  const hasValue = new Uint8Array(box.width * box.height);
  for (let plane = zRange[0]; plane <= zRange[1]; plane++) {
    for (const { index: c } of channels) {
      const { data, samples } = await image.readRegion({ level, z: plane, t, c, signal, ...box });
      for (let i = 0; i < data.length; i++) if (data[i]) hasValue[Math.floor(i / samples)] = 1;
    }
  }
  for (let pixel = 0; pixel < hasValue.length; pixel++) if (!hasValue[pixel]) rgba.data[4 * pixel + 3] = 0;
  return createImageBitmap(new ImageData(rgba.data, box.width, box.height));
}

export function layOver(overlay: Image, picture: Image): Image {
  const { x, y } = fitOverlay(overlay, picture);
  return {
    ...overlay,
    parent: picture,
    placement: { x, y, z: { scale: picture.sizeZ / overlay.sizeZ, offset: 0 } },
    // Classes and scores are not to be smoothed into values that the file does not hold.
    isLabels: overlay.samples === 1,
    renderTile: overlay.isLabels ? overlay.renderTile : (at) => renderWithoutBackground(overlay, at),
  };
}

/** A plain grey image would be lost on its picture, and a mask of 0 and 1 black: they get a colormap over their values. */
export async function overlayChannels(overlay: Image, signal: AbortSignal): Promise<ChannelView[]> {
  const defaults = await overlay.defaultChannels({ signal });
  const [first] = defaults;
  if (overlay.channels.length > 1 || first?.color !== "#ffffff") return defaults;
  const measure = async (): Promise<[number, number]> => {
    const [least, greatest] = (await overlay.histogram({ z: overlay.sizeZ >> 1, signal })).range;
    return [Math.min(least, 0), greatest > Math.min(least, 0) ? greatest : 1];
  };
  return [{ ...first, colormap: "viridis", window: overlay.channels[0]?.window ?? (await measure()) }];
}
