/** The worker script, for the locator and the pool alike. It is bundled into one file without imports. */

import { addModules, discardGrownInstances, failureOf } from "./module.js";
import type { Outcome, WorkerMessage } from "./protocol.js";
import { TASKS, type TaskName } from "./tasks.js";

type Task = (input: unknown, transfer: Transferable[]) => unknown;

const port = self as unknown as MessagePort;

async function handle({ modules, tasks }: WorkerMessage): Promise<void> {
  addModules(modules);
  const transfer: Transferable[] = [];
  const outcomes: Outcome<unknown>[] = [];
  for (const { name, input } of tasks) {
    try {
      outcomes.push({ value: await (TASKS[name as TaskName] as Task)(input, transfer) });
    } catch (error) {
      outcomes.push(failureOf(error));
    }
  }
  try {
    port.postMessage(outcomes, transfer);
  } catch (error) {
    port.postMessage(tasks.map(() => failureOf(error)));
  }
  discardGrownInstances();
}

// Replies keep the order of the messages, even when a task waits.
let previous = Promise.resolve();
port.onmessage = ({ data }: MessageEvent<WorkerMessage>): void => {
  previous = previous.then(() => handle(data));
};
