import type { Contents } from "./geojson.js";
import { fingerprintOf, type Shape } from "./shape.js";

const MAX_UNDO_STEPS = 100;

type Shapes = readonly Shape[];

/** The user makes an "edit" or an "import". The others come from the page, or from a link or a draft. */
export type Cause = "edit" | "import" | "page" | "load";

export function isSameList<Item>(a: readonly Item[], b: readonly Item[]): boolean {
  return a.length === b.length && a.every((item, index) => item === b[index]);
}

/** Those of `shapes` that `others` have no version of. */
export function without(shapes: Shapes, others: Shapes): Shapes {
  if (shapes.length === 0 || others.length === 0) return shapes;
  const taken = new Set(others.map(fingerprintOf));
  return shapes.filter((shape) => !taken.has(fingerprintOf(shape)));
}

/** One image's annotations, with their history. */
export class Sheet implements Contents {
  members: Contents["members"] = {};
  #shapes: Shapes = [];
  #past: Shapes[] = [];
  #future: Shapes[] = [];
  #gesture: unknown;
  readonly #listeners = new Set<(cause: Cause) => void>();

  get shapes(): Shapes {
    return this.#shapes;
  }

  get canUndo(): boolean {
    return this.#past.length > 0;
  }

  get canRedo(): boolean {
    return this.#future.length > 0;
  }

  onChange(listener: (cause: Cause) => void, signal?: AbortSignal): void {
    this.#listeners.add(listener);
    signal?.addEventListener("abort", () => this.#listeners.delete(listener));
  }

  /** A step that can be undone. Changes in a row with one `gesture`, such as typing a name, are one step. */
  change(shapes: Shapes, cause: Cause = "edit", gesture?: unknown): void {
    if (isSameList(shapes, this.#shapes)) return;
    if (gesture === undefined || gesture !== this.#gesture)
      this.#past = [...this.#past.slice(1 - MAX_UNDO_STEPS), this.#shapes];
    this.#future = [];
    this.#show(shapes, cause, gesture);
  }

  /** Starts again, without a history. */
  reset(shapes: Shapes, cause: Cause): void {
    this.#past = [];
    this.#future = [];
    this.#show(shapes, cause);
  }

  /** Changes every step of the history alike, for shapes that arrive late but were there from the start. */
  rewrite(change: (shapes: Shapes) => Shapes): void {
    this.#past = this.#past.map(change);
    this.#future = this.#future.map(change);
    this.#show(change(this.#shapes), "load");
  }

  undo(): void {
    this.#step(this.#past, this.#future);
  }

  redo(): void {
    this.#step(this.#future, this.#past);
  }

  #step(from: Shapes[], to: Shapes[]): void {
    const shapes = from.pop();
    if (!shapes) return;
    to.push(this.#shapes);
    this.#show(shapes, "edit");
  }

  #show(shapes: Shapes, cause: Cause, gesture?: unknown): void {
    this.#shapes = shapes;
    this.#gesture = gesture;
    for (const listener of [...this.#listeners]) listener(cause);
  }
}
