import annotations from "./annotations.css";
import controls from "./controls.css";
import layout from "./layout.css";
import panels from "./panels.css";
import stage from "./stage.css";

let sheet: CSSStyleSheet | undefined;

/** Shared by all viewers. Unlike a style element, a constructed sheet passes a strict CSP. */
export function styleSheet(): CSSStyleSheet {
  if (!sheet) {
    sheet = new CSSStyleSheet();
    sheet.replaceSync([controls, layout, stage, panels, annotations].join("\n"));
  }
  return sheet;
}
