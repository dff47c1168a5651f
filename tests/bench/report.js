// The figures as tables and as a chart.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { root } from "../../scripts/run.js";
import { factor, ms } from "./numbers.js";

const PAGE = join(root, "docs", "performance.md");

/** A Markdown table that also lines up as plain text. */
export function formatTable({ head, rows }) {
  const widths = head.map((_, column) => Math.max(3, ...[head, ...rows].map((row) => row[column].length)));
  const line = (cells) => `| ${cells.map((cell, column) => cell.padEnd(widths[column])).join(" | ")} |`;
  return [head, widths.map((width) => "-".repeat(width)), ...rows].map(line).join("\n");
}

/** The page gives figures, and no targets. */
export function withoutTargets({ head, rows }) {
  const kept = (cells) => cells.filter((_, column) => head[column] !== "Target");
  return { head: kept(head), rows: rows.map(kept) };
}

/** Replaces what stands between a section's markers in the page, if the page has that section. */
export function writeFigures(section, text) {
  const [start, end] = [`<!-- ${section} -->`, `<!-- /${section} -->`];
  const page = readFileSync(PAGE, "utf8");
  const [from, to] = [page.indexOf(start), page.indexOf(end)];
  if (from >= 0 && to > from)
    writeFileSync(PAGE, `${page.slice(0, from)}${start}\n${text}\n${page.slice(to)}`);
}

/** A pair of bars for each case, scaled to the slower of the two. */
export function writeChart(bars) {
  const [WIDTH, MARGIN, LONGEST_BAR, ROW_HEIGHT, BAR_HEIGHT] = [720, 16, 480, 58, 14];
  const rows = bars.map(({ name, oursMs, peerMs, peer = "best other reader" }, index) => {
    const top = MARGIN + index * ROW_HEIGHT;
    const bar = (y, time, color, label) => {
      const width = Math.max(1, Math.round((LONGEST_BAR * time) / Math.max(oursMs, peerMs)));
      return `<rect x="${MARGIN}" y="${y}" width="${width}" height="${BAR_HEIGHT}" fill="${color}"/>
<text x="${MARGIN + width + 6}" y="${y + BAR_HEIGHT - 3}">${label}</text>`;
    };
    return `<text x="${MARGIN}" y="${top + 12}" font-weight="bold">${name}</text>
${bar(top + 18, oursMs, "#0b6bcb", `deeptile, ${ms(oursMs)}: ${factor(peerMs / oursMs)} as fast`)}
${bar(top + 34, peerMs, "#9aa3ad", `${peer}, ${ms(peerMs)}`)}`;
  });
  const height = 2 * MARGIN + bars.length * ROW_HEIGHT;
  writeFileSync(
    join(root, "docs", "performance.svg"),
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${height}" viewBox="0 0 ${WIDTH} ${height}" font-family="sans-serif" font-size="12" fill="#1c2128">
<title>Time of deeptile and of its rivals; shorter is better</title>
<rect width="100%" height="100%" fill="#fff"/>
${rows.join("\n")}
</svg>
`,
  );
}
