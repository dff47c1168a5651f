import type OlMap from "ol/Map.js";
import type MapBrowserEvent from "ol/MapBrowserEvent.js";

/** How near a pointer must come to a line or a vertex, in screen pixels. */
export function pointerReach(): number {
  return matchMedia("(pointer: coarse)").matches ? 16 : 8;
}

function isSecondFinger({ activePointers }: MapBrowserEvent): boolean {
  return (activePointers?.length ?? 1) > 1;
}

/** A press that is meant for a shape. Alt and a second finger are for steering the map. */
export function isPlainPress(event: MapBrowserEvent): boolean {
  const { button, altKey } = event.originalEvent as PointerEvent;
  return button === 0 && !altKey && !isSecondFinger(event);
}

/** `listener` runs before any interaction hears of the press. Returns what stops the listening. */
export function onPress(map: OlMap, listener: (event: MapBrowserEvent) => void): () => void {
  const tell = (event: unknown): void => listener(event as MapBrowserEvent);
  map.addEventListener("pointerdown", tell);
  return () => map.removeEventListener("pointerdown", tell);
}

/** A second finger means that the first was the start of a pinch. */
export function onSecondFinger(map: OlMap, listener: () => void): () => void {
  return onPress(map, (event) => {
    if (isSecondFinger(event)) listener();
  });
}
