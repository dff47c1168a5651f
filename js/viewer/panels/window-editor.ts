import type { Histogram } from "../../types/api.js";
import { element, input } from "../ui/dom.js";
import { svg } from "../ui/icons.js";
import { formatValue } from "../ui/text.js";

type Range = [low: number, high: number];

/** A histogram with a handle at each end of the window, and those ends as numbers to type. */
export class WindowEditor {
  readonly graph = element("div", { class: "histogram" });
  readonly fields: [low: HTMLInputElement, high: HTMLInputElement];
  readonly #handles: HTMLInputElement[];
  readonly #curve = svg("path", {});
  readonly #integers: boolean;
  readonly #onChange: (window: Range) => void;
  #histogram: Histogram | undefined;
  #window: Range = [0, 1];
  #isAutomatic = true;
  /** The values that the graph spans. It only grows, so a handle never runs from the pointer. */
  #span: Range | undefined;

  constructor(name: string, integers: boolean, onChange: (window: Range) => void) {
    this.#integers = integers;
    this.#onChange = onChange;
    const control = (type: string, label: string, end: 0 | 1): HTMLInputElement =>
      input({ type, step: "any", "aria-label": `${name} ${label}` }, (node) => this.#edit(end, node));
    this.#handles = [control("range", "black point", 0), control("range", "white point", 1)];
    this.fields = [control("number", "minimum", 0), control("number", "maximum", 1)];
    for (const field of this.fields) field.placeholder = "auto";
    const attributes = { viewBox: "0 0 1 1", preserveAspectRatio: "none", "aria-hidden": "true" };
    this.graph.append(
      svg("svg", attributes, this.#curve),
      element("div", { class: "shade" }),
      ...this.#handles,
    );
  }

  /** Without a window the fields stay empty: the picture's automatic one need not be the histogram's. */
  show(window: Range | undefined, histogram: Histogram | undefined): void {
    const shown = window ?? histogram?.window;
    if (!shown) return;
    const values = [...shown, ...(histogram?.range ?? []), ...(this.#span ?? [])];
    const span: Range = [Math.min(...values), Math.max(...values)];
    const redraw = histogram !== this.#histogram || String(span) !== String(this.#span);
    this.#window = shown;
    this.#isAutomatic = !window;
    this.#histogram = histogram;
    this.#span = span;
    if (redraw && histogram) this.#drawCurve(histogram);
    for (const [end, handle] of this.#handles.entries()) {
      const step = this.#integers && span[1] - span[0] <= 255 ? "1" : "any";
      Object.assign(handle, { min: span[0], max: span[1], step, value: shown[end] });
    }
    for (const [end, field] of this.fields.entries()) {
      field.value = window ? formatValue(window[end] ?? 0) : "";
    }
    this.graph.style.setProperty("--low", String(this.#fraction(Math.min(...shown))));
    this.graph.style.setProperty("--high", String(this.#fraction(Math.max(...shown))));
  }

  /** Typing may turn the window over, which inverts the picture; a handle stops at the other one. */
  #edit(end: 0 | 1, control: HTMLInputElement): void {
    const window: Range = [...this.#window];
    const value = control.valueAsNumber;
    if (control.type === "range")
      window[end] = this.#integers ? Math.round(value) : Number(value.toPrecision(7));
    else window[end] = value;
    const order = Math.sign(window[1] - window[0]);
    const crossed = control.type === "range" && order === Math.sign(this.#window[0] - this.#window[1]);
    if (Number.isFinite(value) && order !== 0 && !crossed) this.#onChange(window);
    else this.show(this.#isAutomatic ? undefined : this.#window, this.#histogram);
  }

  #fraction(value: number): number {
    const [low, high] = this.#span ?? this.#window;
    return (value - low) / (high - low || 1);
  }

  /** Counts are drawn on a logarithmic scale, or the background would flatten all else. */
  #drawCurve({ range, counts }: Histogram): void {
    const tallest = Math.log1p(Math.max(1, ...counts));
    const edge = (bin: number): string =>
      this.#fraction(range[0] + ((range[1] - range[0]) * bin) / counts.length).toFixed(4);
    const steps = counts.map(
      (count, bin) => `V${(1 - Math.log1p(count) / tallest).toFixed(3)}H${edge(bin + 1)}`,
    );
    this.#curve.setAttribute("d", `M${edge(0)} 1${steps.join("")}V1Z`);
  }
}
