/** Strokes on a grid of 24 by 24. */
const PATHS = {
  alert: "M12 4 2.8 19.5h18.4ZM12 10v4.5M12 17v.1",
  back: "M19 12H5m6-6-6 6 6 6",
  close: "m6 6 12 12M18 6 6 18",
  display: "M4 7h9m4 0h3M4 17h3m4 0h9M13 7a2 2 0 1 0 4 0 2 2 0 1 0-4 0M7 17a2 2 0 1 0 4 0 2 2 0 1 0-4 0",
  download: "M12 4v11m-4.5-4.5L12 15l4.5-4.5M5 19.5h14",
  enlarge: "M14 4h6v6m0-6-6.5 6.5M10 20H4v-6m0 6 6.5-6.5",
  file: "M6 3.5h8l4.5 4.5v12.5H6ZM13.5 3.5v5h5",
  fit: "M4 9V4h5m6 0h5v5m0 6v5h-5m-6 0H4v-5M9.5 9.5h5v5h-5Z",
  folder: "M3.5 5.5h6l2 2.5h9v11h-17Z",
  freehand: "M9 4.5c3-1 3.5 3 7 3 5 0 5.5 7 2 10-2.5 2-4.5-.5-7.5 1.5-4 2.5-8-1.5-6-5.5C6 10.5 5 6 9 4.5Z",
  hidden: "M3 12c4.5-8 13.5-8 18 0-4.5 8-13.5 8-18 0M10 12a2 2 0 1 0 4 0 2 2 0 1 0-4 0M5 20 19 4",
  images: "M3.5 8h13v12h-13ZM7.5 4h13v12M3.5 17.5l4-4 3 3 2-2 4 4",
  info: "M3 12a9 9 0 1 0 18 0 9 9 0 1 0-18 0M12 11v5.5M12 7.7v.1",
  line: "M7 17 17 7M3.5 18.5a2 2 0 1 0 4 0 2 2 0 1 0-4 0M16.5 5.5a2 2 0 1 0 4 0 2 2 0 1 0-4 0",
  link: "m9.5 14.5 5-5M11 7l1.5-1.5a4.2 4.2 0 0 1 6 6L17 13M13 17l-1.5 1.5a4.2 4.2 0 0 1-6-6L7 11",
  lock: "M5.5 11h13v9h-13ZM8.5 11V7.5a3.5 3.5 0 0 1 7 0V11",
  logo: "M4 4h16v16H4ZM12 4v16M4 12h16M16 12v8M12 16h8",
  minus: "M5 12h14",
  pause: "M8.5 5.5v13M15.5 5.5v13",
  pen: "m4 20 1-4.5L16.5 4 20 7.5 8.5 19ZM14 6.5l3.5 3.5",
  plate: "M4 4h6v6H4ZM14 4h6v6h-6ZM4 14h6v6H4ZM14 14h6v6h-6Z",
  play: "M8 5.5v13L18.5 12Z",
  plus: "M5 12h14M12 5v14",
  point: "M12 3v4m0 10v4M3 12h4m10 0h4M10 12a2 2 0 1 0 4 0 2 2 0 1 0-4 0",
  polygon: "m11 3.5 9.5 6L17 20H6.5l-3-9.5Z",
  rectangle: "M4 6h16v12H4Z",
  redo: "m15 5 4.5 4.5L15 14m4.5-4.5H10a5 5 0 0 0 0 10h3",
  rotate: "M19.5 13a7.5 7.5 0 1 1-2.2-6.3L20 9.3M20 4v5.3h-5.3",
  select: "M6 3.5v15l4.2-3.7 2.6 5.7 2.6-1.2-2.6-5.6 5.7-.5Z",
  shrink: "M20 10h-6V4m0 6 6.5-6.5M4 14h6v6m0-6-6.5 6.5",
  trash: "M4.5 7h15M9.5 7V4h5v3M6.5 7l1 13h9l1-13M10.5 11v5m3-5v5",
  undo: "M9 5 4.5 9.5 9 14M4.5 9.5H14a5 5 0 0 1 0 10h-3",
};

export type IconName = keyof typeof PATHS;

export function svg(tag: string, attributes: Record<string, string>, ...children: Node[]): SVGElement {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

export function icon(name: IconName): SVGElement {
  const attributes = { class: "icon", viewBox: "0 0 24 24", "aria-hidden": "true" };
  return svg("svg", attributes, svg("path", { d: PATHS[name] }));
}
