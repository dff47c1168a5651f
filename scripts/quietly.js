// usage: quietly.js TITLE COMMAND [ARGUMENT...]
// Runs one step of a build as one line with its progress. All that the command prints goes to a log in
// build/logs, whose end is shown if it fails.
import { spawn } from "node:child_process";
import { mkdirSync, openSync, readFileSync, writeSync } from "node:fs";
import { join, relative } from "node:path";
import { createInterface } from "node:readline";
import { root } from "./run.js";

const SHOWN_LINES = 60;
const [title, command, ...args] = process.argv.slice(2);
const { stdout } = process;

/** From 0 to 1, as Ninja and the samples count their work, and as apt reports its two halves. */
function progressIn(line) {
  const [, done, total] = /^\[(\d+)\/(\d+)\]/.exec(line) ?? [];
  if (total) return Number(total) > 2 ? done / total : undefined;
  const [, half, percent] = /^(dl|pm)status:.*?:([\d.]+):/.exec(line) ?? [];
  return half && ((half === "pm") + percent / 100) / 2;
}

const folder = join(root, "build", "logs");
mkdirSync(folder, { recursive: true });
const logPath = join(folder, `${title.toLowerCase().replace(/\W+/g, "-")}.log`);
const log = openSync(logPath, "w");
const start = performance.now();
const seconds = () => `${Math.round((performance.now() - start) / 1000)} s`;

let percent = 0;
const redraw = (state) => stdout.write(`\r\x1b[K${title}… ${state}`);
const ticking =
  stdout.isTTY && setInterval(() => redraw(`${percent ? `${percent}%, ` : ""}${seconds()}`), 500);

function note(line) {
  writeSync(log, `${line}\n`);
  const reached = Math.floor((progressIn(line) ?? 0) * 100);
  if (reached <= percent) return;
  // A line that cannot be redrawn grows by fifths.
  if (!ticking && reached < 100 && Math.floor(reached / 20) > Math.floor(percent / 20))
    stdout.write(`${reached}% `);
  percent = reached;
}

stdout.write(`${title}… `);
const child = spawn(command, args, { stdio: ["ignore", "pipe", "pipe"] });
for (const input of [child.stdout, child.stderr]) createInterface({ input }).on("line", note);
child.on("error", (error) => note(error.message));
child.on("close", (status) => {
  clearInterval(ticking);
  if (ticking) redraw("");
  stdout.write(status === 0 ? `${seconds()}\n` : "failed\n");
  if (status === 0) return;
  const lines = readFileSync(logPath, "utf8").trimEnd().split("\n");
  console.error(`\n${lines.slice(-SHOWN_LINES).join("\n")}\n\nThe whole log is ${relative(root, logPath)}`);
  process.exitCode = 1;
});
