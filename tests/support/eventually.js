import { setTimeout as sleep } from "node:timers/promises";

const PATIENCE_MS = 90_000;

/** Repeats `check` until it stops throwing. The pauses grow, since a screenshot slows the page that it waits for. */
export async function eventually(check) {
  const deadline = Date.now() + PATIENCE_MS;
  for (let pauseMs = 50; ; pauseMs = Math.min(pauseMs * 1.5, 1000)) {
    try {
      return await check();
    } catch (error) {
      if (Date.now() > deadline) throw error;
    }
    await sleep(pauseMs);
  }
}
