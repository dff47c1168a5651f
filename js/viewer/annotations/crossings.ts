// An outline that crosses itself has no area by the usual formula, and QuPath may refuse it.
import { isSamePosition } from "./geometry.js";
import type { Position } from "./types.js";

/** A scribble can have as many crossings as the square of its length. Past these, the search gives up. */
const MAX_CROSSINGS = 2000;
const MAX_COMPARISONS_PER_EDGE = 2000;

interface Edge {
  from: Position;
  to: Position;
  left: number;
  /** Its place among all edges. */
  index: number;
}

/** Each of the two `places` is an edge's index, plus how far along that edge the crossing lies. */
interface Crossing {
  at: Position;
  places: [number, number];
}

function side(a: Position, b: Position, c: Position): number {
  return (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0]);
}

/** Edges that only touch do not cross. */
function crossingOf(a: Edge, b: Edge): Crossing | undefined {
  const [a0, a1] = [side(b.from, b.to, a.from), side(b.from, b.to, a.to)];
  if (a0 * a1 >= 0) return undefined;
  const [b0, b1] = [side(a.from, a.to, b.from), side(a.from, a.to, b.to)];
  if (b0 * b1 >= 0) return undefined;
  const along = a0 / (a0 - a1);
  return {
    at: [a.from[0] + (a.to[0] - a.from[0]) * along, a.from[1] + (a.to[1] - a.from[1]) * along],
    places: [a.index + along, b.index + b0 / (b0 - b1)],
  };
}

/** Where closed rings cross themselves or each other. */
export function crossingsOf(rings: Position[][]): Crossing[] {
  const edges: Edge[] = [];
  for (const ring of rings) {
    for (let end = 1; end < ring.length; end++) {
      const [from, to] = [ring[end - 1] as Position, ring[end] as Position];
      edges.push({ from, to, left: Math.min(from[0], to[0]), index: edges.length });
    }
  }
  edges.sort((a, b) => a.left - b.left);
  const crossings: Crossing[] = [];
  for (let first = 0; first < edges.length && crossings.length < MAX_CROSSINGS; first++) {
    const a = edges[first] as Edge;
    const right = Math.max(a.from[0], a.to[0]);
    const end = Math.min(edges.length, first + MAX_COMPARISONS_PER_EDGE);
    for (let second = first + 1; second < end && (edges[second] as Edge).left <= right; second++) {
      const crossing = crossingOf(a, edges[second] as Edge);
      if (crossing) crossings.push(crossing);
    }
  }
  return crossings;
}

/** By the even-odd rule. */
export function encloses(ring: Position[], [x, y]: Position): boolean {
  let inside = false;
  for (let end = 1; end < ring.length; end++) {
    const [[x0, y0], [x1, y1]] = [ring[end - 1] as Position, ring[end] as Position];
    if (y0 > y !== y1 > y && x < x0 + ((x1 - x0) * (y - y0)) / (y1 - y0)) inside = !inside;
  }
  return inside;
}

/** Changes strand at each crossing, which leaves loops that touch but do not cross. */
function loopsOf(ring: Position[], crossings: Crossing[]): Position[][] {
  interface Stop {
    at: Position;
    place: number;
    twin?: Stop;
    next?: Stop;
  }
  const stops: Stop[] = ring.slice(0, -1).map((at, place) => ({ at, place }));
  for (const { at, places } of crossings) {
    const one: Stop = { at, place: places[0] };
    one.twin = { at, place: places[1], twin: one };
    stops.push(one, one.twin);
  }
  stops.sort((a, b) => a.place - b.place);
  for (const [index, stop] of stops.entries()) (stop.twin ?? stop).next = stops[(index + 1) % stops.length];
  const unvisited = new Set(stops);
  return Array.from(unvisited, (start) => {
    const loop: Position[] = [];
    for (let stop: Stop | undefined = start; stop && unvisited.delete(stop); stop = stop.next)
      loop.push(stop.at);
    return [...loop, start.at];
  });
}

/** The outlines of what a closed ring encloses: itself, unless it crosses itself. */
export function untangled(ring: Position[]): Position[][] {
  const crossings = crossingsOf([ring]);
  if (crossings.length === 0) return [ring];
  const loops = loopsOf(ring, crossings);
  return loops.filter((loop) => {
    const [x0, y0] = loop[0] as Position;
    const [x1, y1] = loop.find((position) => !isSamePosition(position, loop[0])) ?? [x0, y0];
    // Loops meet only at their corners, so the middle of an edge is on no other loop.
    return !loops.some((other) => other !== loop && encloses(other, [(x0 + x1) / 2, (y0 + y1) / 2]));
  });
}
