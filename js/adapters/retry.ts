/** Bringing a tile back once the network is. */

const FIRST_DELAY_MS = 1000;
const LONGEST_DELAY_MS = 8000;

/** Of all failures, only the network's can pass. */
function mayPass(error: unknown): boolean {
  return (error as { code?: unknown } | undefined)?.code === "network";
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
      signal.throwIfAborted();
      onFailure(error as Error);
      if (!mayPass(error)) throw error;
    }
    await pause(failures, signal);
    signal.throwIfAborted();
  }
}
