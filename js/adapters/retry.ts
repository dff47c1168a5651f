/** Bringing a tile back once the network is. */

const FIRST_DELAY_MS = 1000;
const LONGEST_DELAY_MS = 8000;

function codeOf(error: unknown): unknown {
  return (error as { code?: unknown } | undefined)?.code;
}

/** Ends after a delay that grows with `failures`, when the browser comes online, or when the signal aborts. */
function pause(failures: number, signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    const end = (): void => {
      clearTimeout(timer);
      globalThis.removeEventListener?.("online", end);
      signal.removeEventListener("abort", end);
      resolve();
    };
    const timer = setTimeout(end, Math.min(LONGEST_DELAY_MS, FIRST_DELAY_MS * 2 ** failures));
    globalThis.addEventListener?.("online", end);
    signal.addEventListener("abort", end);
  });
}

/** Tries until it works, the signal aborts or the failure is for good. `onFailure` hears of every failure. */
export async function persist<T>(
  attempt: () => Promise<T>,
  signal: AbortSignal,
  onFailure: (error: Error) => void,
): Promise<T> {
  for (let failures = 0; ; failures++) {
    try {
      return await attempt();
    } catch (error) {
      // A page that tidies up may close the dataset a moment before it removes the layer.
      if (codeOf(error) === "closed" && !signal.aborted) await pause(0, signal);
      signal.throwIfAborted();
      onFailure(error as Error);
      // Of all failures, only the network's can pass.
      if (codeOf(error) !== "network") throw error;
    }
    await pause(failures, signal);
    signal.throwIfAborted();
  }
}
