#!/usr/bin/env node
import { readFileSync } from "node:fs";
import { parseArgs } from "node:util";
import { messageOf } from "../base/errors.js";
import { info } from "./info.js";
import { site } from "./site.js";
import { complain, print } from "./terminal.js";
import { view } from "./view.js";

const EXIT_FAILURE = 1;
const EXIT_USAGE = 2;

const HELP = `Usage:
  deeptile info SOURCE [--json]   Describe a file, folder or URL, and what its host gets wrong
  deeptile view PATH [--port N]   Serve the viewer and PATH to this machine, and print the address
  deeptile site OUT               Write the viewer into the folder OUT, as static files

Options:
  --json          Print JSON instead of text
  --port N        Listen on port N instead of any free one
  -h, --help      Print this help
  -v, --version   Print the version

Exit status: 0 on success, 1 on failure, 2 for a wrong command line.`;

const OPTIONS = {
  json: { type: "boolean" },
  port: { type: "string" },
  help: { type: "boolean", short: "h" },
  version: { type: "boolean", short: "v" },
} as const;

type Action = () => void | Promise<void>;

/** Throws if the command line is wrong. */
function parse(args: string[]): Action {
  const { values, positionals } = parseArgs({ args, options: OPTIONS, allowPositionals: true });
  const [command, operand, extra] = positionals;
  if (values.help || command === "help") return () => print(HELP.split("\n"));
  if (values.version) return () => print([version()]);
  const operandOf = (name: string, option?: string): string => {
    const foreign = Object.keys(values).find((given) => given !== option);
    if (foreign) throw new Error(`${command} has no option --${foreign}`);
    if (!operand || extra !== undefined) throw new Error(`${command} takes one ${name}`);
    return operand;
  };
  if (command === "info") return info.bind(null, operandOf("SOURCE", "json"), values.json ?? false);
  if (command === "view") return view.bind(null, operandOf("PATH", "port"), portOf(values.port ?? "0"));
  if (command === "site") return site.bind(null, operandOf("OUT"));
  throw new Error(command === undefined ? "a command is needed" : `unknown command "${command}"`);
}

function portOf(text: string): number {
  if (!/^\d+$/.test(text) || Number(text) > 65535) throw new Error("--port takes a number from 0 to 65535");
  return Number(text);
}

function version(): string {
  return JSON.parse(readFileSync(new URL("../package.json", import.meta.url), "utf8")).version;
}

async function main(): Promise<void> {
  // A reader that has seen enough, such as `head`, is no failure.
  process.stdout.on("error", (error: NodeJS.ErrnoException) =>
    process.exit(error.code === "EPIPE" ? 0 : EXIT_FAILURE),
  );
  let action: Action | undefined;
  try {
    action = parse(process.argv.slice(2));
    await action();
  } catch (error) {
    complain(messageOf(error));
    if (!action) process.stderr.write(`\n${HELP}\n`);
    process.exitCode = action ? EXIT_FAILURE : EXIT_USAGE;
  }
}

await main();
