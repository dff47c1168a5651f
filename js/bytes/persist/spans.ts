/** `end` is exclusive. A list of spans is in order, and none of them overlap. */
export type Span = [start: number, end: number];

export function overlapping(spans: Span[], [start, end]: Span): Span[] {
  return spans.filter((span) => span[0] < end && span[1] > start);
}

/** The parts of `wanted` that lie in none of `spans`. */
export function gapsIn(spans: Span[], wanted: Span): Span[] {
  const gaps: Span[] = [];
  let [position] = wanted;
  for (const [start, end] of overlapping(spans, wanted)) {
    if (position < start) gaps.push([position, start]);
    position = end;
  }
  if (position < wanted[1]) gaps.push([position, wanted[1]]);
  return gaps;
}
