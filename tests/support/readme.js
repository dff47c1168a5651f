import assert from "node:assert/strict";
import { readFileSync } from "node:fs";

/** The code blocks of a page of the manual in one language. */
export function codeBlocks(page, language) {
  const text = readFileSync(new URL(`../../${page}`, import.meta.url), "utf8");
  return [...text.matchAll(new RegExp(`\`\`\`${language}\n(.*?)\`\`\``, "gs"))].map(([, code]) => code);
}

/** The README's example that holds `words`. */
export function readmeExample(words, language = "js") {
  const examples = codeBlocks("README.md", language).filter((code) => code.includes(words));
  assert.equal(examples.length, 1, `The README should have one example with ${words}`);
  return examples[0];
}
