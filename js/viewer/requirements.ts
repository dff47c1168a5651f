import { browserShortfall, type Features } from "../base/requirements.js";

const FEATURES: Features = {
  // The first versions of nesting took no rule that begins with an element's name.
  "CSS nesting": () => {
    const sheet = new CSSStyleSheet();
    sheet.replaceSync("a { b { color: red } }");
    return (sheet.cssRules[0] as CSSStyleRule).cssRules.length;
  },
  "CSS container queries": () => CSS.supports("container-type: size"),
  "CSS color-mix()": () => CSS.supports("color: color-mix(in srgb, red, blue)"),
  adoptedStyleSheets: () => document.adoptedStyleSheets,
  DecompressionStream: () => DecompressionStream,
  "Array.toReversed": () => Array.prototype.toReversed,
};

/** Why the viewer cannot run in this browser, if it cannot. */
export function viewerShortfall(): string | undefined {
  return browserShortfall(FEATURES, "Chrome 120, Firefox 117, Safari 17.2");
}
