// A view as text, such as "v=1&x=512&y=300&zoom=2&c=0:ff0000:100:4000". People keep these links, so
// version 1 must always read as it does now: keys may be added, but none may change its meaning.
import type { ChannelView, View } from "../types/api.js";

/** The build takes them from the core. */
declare const COLORMAP_NAMES: string[];
export const COLORMAPS = COLORMAP_NAMES;

export const PROJECTIONS = ["max", "mean"] as const;

const VERSION = "1";
const INDEX_KEYS = ["image", "plate", "row", "column", "field", "z", "t", "rois"] as const;
const NUMBER_KEYS = ["x", "y", "zoom", "rotate", "opacity"] as const;

/** What is absent takes its default. Indices are not yet checked against any image. */
export interface Link extends Partial<Record<(typeof INDEX_KEYS | typeof NUMBER_KEYS)[number], number>> {
  channels?: ChannelView[];
  labels?: number[];
  project?: View["project"];
  zRange?: View["zRange"];
  /** The URL of a second image. */
  overlay?: string;
  overlayOpacity?: number;
  overlayChannels?: ChannelView[];
  /** The URL of a GeoJSON file. */
  annotations?: string;
}

export function formatLink(link: Link): string {
  const pairs = [`v=${VERSION}`];
  for (const key of [...INDEX_KEYS, ...NUMBER_KEYS]) {
    if (link[key] !== undefined) pairs.push(`${key}=${formatNumber(link[key])}`);
  }
  if (link.channels) pairs.push(`c=${link.channels.map(formatChannel).join(",")}`);
  if (link.labels) pairs.push(`labels=${link.labels.join(",")}`);
  if (link.project) pairs.push(`project=${link.project}`);
  if (link.zRange) pairs.push(`zrange=${link.zRange.join(":")}`);
  if (link.overlay) pairs.push(`overlay=${encodeURIComponent(link.overlay)}`);
  if (link.overlayOpacity !== undefined) pairs.push(`overlay-opacity=${formatNumber(link.overlayOpacity)}`);
  if (link.overlayChannels) pairs.push(`overlay-c=${link.overlayChannels.map(formatChannel).join(",")}`);
  if (link.annotations) pairs.push(`annotations=${encodeURIComponent(link.annotations)}`);
  return pairs.join("&");
}

export function cameraOf({ x, y, zoom, rotate }: Link): Link {
  return { x, y, zoom, rotate };
}

export function planesOf({ z, t, project, zRange }: Link): Link {
  return { z, t, project, zRange };
}

export function isSameView(first: Link, second: Link): boolean {
  return formatLink(first) === formatLink(second);
}

function formatChannel({ index, color, colormap, window, gamma }: ChannelView): string {
  const numbers = [window?.[0], window?.[1], gamma].map(formatNumber);
  return [index, colormap ?? color?.slice(1) ?? "", ...numbers].join(":").replace(/:+$/, "");
}

/** Leaves out the plus of an exponent, which an address would turn into a space. */
function formatNumber(value: number | undefined): string {
  return String(value ?? "").replace("+", "");
}

/** Whether the text is a view at all, of whatever version, and not some other fragment. */
export function isLink(text: string): boolean {
  return /^\d+$/.test(parameters(text).get("v") ?? "");
}

export function isFromLaterVersion(text: string): boolean {
  return isLink(text) && parameters(text).get("v") !== VERSION;
}

/** Skips what it does not understand. */
export function parseLink(text: string): Link {
  const values = parameters(text);
  const link: Link = {};
  if (values.get("v") !== VERSION) return link;
  for (const key of INDEX_KEYS) link[key] = parseIndex(values.get(key));
  for (const key of NUMBER_KEYS) link[key] = parseNumber(values.get(key));
  link.channels = parseList(values.get("c"), parseChannel);
  link.labels = parseList(values.get("labels"), parseIndex);
  link.project = PROJECTIONS.find((name) => name === values.get("project"));
  link.zRange = parseRange(values.get("zrange"));
  link.overlay = values.get("overlay") || undefined;
  link.overlayOpacity = parseNumber(values.get("overlay-opacity"));
  link.overlayChannels = parseList(values.get("overlay-c"), parseChannel);
  link.annotations = values.get("annotations") || undefined;
  return link;
}

function parameters(text: string): URLSearchParams {
  return new URLSearchParams(text.replace(/^#/, ""));
}

/** Empty text is an empty list, but text without a usable item is none. */
function parseList<Item>(text: string | null, parse: (item: string) => Item | undefined): Item[] | undefined {
  const items = text?.split(",").flatMap((item) => parse(item) ?? []);
  return text && items?.length === 0 ? undefined : items;
}

function parseChannel(text: string): ChannelView | undefined {
  const [first, tint = "", ...numbers] = text.split(":");
  const index = parseIndex(first);
  if (index === undefined) return undefined;
  const [low, high, gamma] = numbers.map(parseNumber);
  return {
    index,
    color: /^[0-9a-f]{6}$/i.test(tint) ? `#${tint.toLowerCase()}` : undefined,
    colormap: COLORMAPS.find((name) => name === tint),
    window: low !== undefined && high !== undefined ? [low, high] : undefined,
    gamma: gamma !== undefined && gamma > 0 ? gamma : undefined,
  };
}

function parseRange(text: string | null): [number, number] | undefined {
  const [first, last] = text?.split(":").map(parseIndex) ?? [];
  return first !== undefined && last !== undefined && first <= last ? [first, last] : undefined;
}

function parseNumber(text: string | null | undefined): number | undefined {
  return text?.trim() && Number.isFinite(Number(text)) ? Number(text) : undefined;
}

function parseIndex(text: string | null | undefined): number | undefined {
  return text && /^\d{1,15}$/.test(text) ? Number(text) : undefined;
}
