// The viewer's `dataset` has the name of every element's map of `data-` attributes, so it serves as both.
import type { Dataset } from "../types/api.js";

const joined = new WeakMap<Dataset, DOMStringMap>();

/** The attributes, with the members of `shown` behind them; `undefined` if there is neither. */
export function joinDataAttributes(attributes: DOMStringMap, shown?: Dataset): DOMStringMap | undefined {
  if (!shown) return Object.keys(attributes).length > 0 ? attributes : undefined;
  if (!joined.has(shown)) {
    const both = new Proxy(attributes, {
      get: (_, key) => Reflect.get(key in attributes ? attributes : shown, key),
      set: (_, key, value) => Reflect.set(attributes, key, value),
      has: (_, key) => key in attributes || key in shown,
    });
    joined.set(shown, both);
  }
  return joined.get(shown);
}
