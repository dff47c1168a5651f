import type { ChannelView, View } from "../../types/api.js";
import type { Session } from "../session.js";

/** "#rrggbb" as a number. */
export function parseColor(color: string): number {
  return Number.parseInt(color.slice(1), 16);
}

export function formatColor(color: number): string {
  return `#${color.toString(16).padStart(6, "0")}`;
}

/** What is wrong with the settings of a channel, if anything. */
function problemWith({ color, window, colormap, gamma }: ChannelView): string | undefined {
  if (color !== undefined && !(typeof color === "string" && /^#[\da-f]{6}$/i.test(color))) {
    return 'color must have the form "#rrggbb"';
  }
  if (
    window !== undefined &&
    !(window?.length === 2 && Number.isFinite(window[0]) && Number.isFinite(window[1]))
  ) {
    return "window must be two finite numbers, [low, high]";
  }
  if (colormap !== undefined && typeof colormap !== "string") return "colormap must be a name";
  if (gamma !== undefined && !(Number.isFinite(gamma) && gamma > 0)) return "gamma must be a number above 0";
  return undefined;
}

export interface Projection {
  isMean: boolean;
  first: number;
  last: number;
  onProgress: View["onProgress"];
}

/** The view's projection, checked against a level of `sizeZ` planes. */
export function projectionOf(
  { project, zRange, onProgress }: View,
  sizeZ: number,
  session: Session,
): Projection | undefined {
  if (project === undefined) return undefined;
  if (project !== "max" && project !== "mean") throw session.badArgument('project must be "max" or "mean"');
  if (onProgress !== undefined && typeof onProgress !== "function") {
    throw session.badArgument("onProgress must be a function");
  }
  const range = zRange ?? [0, sizeZ - 1];
  const [first = 0, last = 0] = [0, 1].map((end) => session.checkIndex(`zRange[${end}]`, range[end], sizeZ));
  if (range.length !== 2 || first > last)
    throw session.badArgument("zRange must be [first, last], in that order");
  return { isMean: project === "mean", first, last, onProgress };
}

/** A checked copy of the view's channels: the caller may go on changing its own while tiles are under way. */
export function listedChannels(
  { channels }: View,
  channelCount: number,
  session: Session,
): ChannelView[] | undefined {
  if (channels === undefined) return undefined;
  if (!Array.isArray(channels)) throw session.badArgument("channels must be an array");
  return Array.from(channels, (channel, position) => {
    session.checkIndex(`channels[${position}].index`, channel?.index, channelCount);
    const problem = problemWith(channel);
    if (problem) throw session.badArgument(`channels[${position}].${problem}`);
    const { window } = channel;
    return window ? { ...channel, window: [window[0], window[1]] } : { ...channel };
  });
}
