/** Controls, line separators, and the marks that reorder text. */
const UNSAFE = /[\p{Cc}\p{Zl}\p{Zp}\p{Bidi_Control}]/gu;

/** One line in which nothing from a file or a host can move the cursor, or pass for a line of ours. */
function safeLine(text: string): string {
  return text.replace(UNSAFE, (mark) => `\\u${mark.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

export function print(lines: readonly string[]): void {
  process.stdout.write(lines.map((line) => `${safeLine(line)}\n`).join(""));
}

export function complain(message: string): void {
  process.stderr.write(`deeptile: ${safeLine(message)}\n`);
}
