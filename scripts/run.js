// What the other scripts share: where things are, and running a command.
import { spawnSync } from "node:child_process";
import { accessSync, constants } from "node:fs";
import { availableParallelism } from "node:os";
import { delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";

export const root = fileURLToPath(new URL("..", import.meta.url));

/** Prints the message and ends the script. */
export function stop(message) {
  console.error(`\n${message}`);
  process.exit(1);
}

export function step(title) {
  console.log(`\n== ${title}`);
}

/** Runs a command in the project's folder with its output shown, and ends the script if it fails. */
export function run(command, args, options = {}) {
  const { status, error } = spawnSync(command, args, { cwd: root, stdio: "inherit", ...options });
  if (status !== 0)
    stop(`${command} ${args.slice(0, 6).join(" ")} failed${error ? `: ${error.message}` : ""}`);
}

/** Runs a command as one line of progress, with its output in a log, and ends the script if it fails. */
export function quietly(title, command, args, options = {}) {
  const words = [join(root, "scripts", "quietly.js"), title, command, ...args];
  if (spawnSync(process.execPath, words, { cwd: root, stdio: "inherit", ...options }).status !== 0)
    process.exit(1);
}

/** Runs a command, and gives what it prints. */
export function capture(command, args, options = {}) {
  const result = spawnSync(command, args, { cwd: root, encoding: "utf8", maxBuffer: 2 ** 28, ...options });
  return { ok: result.status === 0, output: result.stdout ?? "", errors: result.stderr ?? "" };
}

export function isOnPath(command) {
  return (process.env.PATH ?? "").split(delimiter).some((folder) => {
    try {
      accessSync(join(folder, command), constants.X_OK);
      return true;
    } catch {
      return false;
    }
  });
}

/** A program that a development dependency installs. */
export function npmTool(name) {
  return join(root, "node_modules", ".bin", name);
}

/** Runs `check` on every item, one for each core at a time, and gives the items for which it was false. */
export async function failuresOf(items, check) {
  const remaining = items.values();
  const failed = [];
  const lane = async () => {
    for (const item of remaining) if (!(await check(item))) failed.push(item);
  };
  await Promise.all(Array.from({ length: availableParallelism() }, lane));
  return failed;
}
