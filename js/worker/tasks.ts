import { answerBatch, closeSession } from "./locator.js";
import { decode } from "./pixels.js";
import { project } from "./projection.js";
import {
  buildTransform,
  chooseDefaults,
  decodeAndRender,
  measure,
  render,
  renderBitmap,
  shrink,
} from "./render.js";

/** Ends a message: the buffers that brought its input go back, to be used again. */
function handBack(buffers: ArrayBuffer[], transfer: Transferable[]): ArrayBuffer[] {
  transfer.push(...buffers);
  return buffers;
}

/** What a worker can do. A task adds to `transfer` the parts of its result that move instead of being copied. */
export const TASKS = {
  answerBatch,
  closeSession,
  decode,
  decodeAndRender,
  handBack,
  buildTransform,
  chooseDefaults,
  measure,
  project,
  render,
  renderBitmap,
  shrink,
};

export type TaskName = keyof typeof TASKS;
export type TaskInput<Name extends TaskName> = Parameters<(typeof TASKS)[Name]>[0];
export type TaskResult<Name extends TaskName> = Awaited<ReturnType<(typeof TASKS)[Name]>>;
