import assert from "node:assert/strict";
import { readFileSync } from "node:fs";

/** The README's JavaScript example that holds `words`. */
export function readmeExample(words) {
  const readme = readFileSync(new URL("../../README.md", import.meta.url), "utf8");
  const examples = [...readme.matchAll(/```js\n(.*?)```/gs)].filter(([, code]) => code.includes(words));
  assert.equal(examples.length, 1, `The README should have one example with ${words}`);
  return examples[0][1];
}
