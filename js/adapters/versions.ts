/** npm lets any version of a viewer be installed beside deeptile, so each adapter checks the one that it is given. */
import { DeeptileError } from "../index.js";

/** A version that is no number, as in a build from source, passes. */
export function requireVersion(viewer: string, oldest: string, found: string): void {
  if (found.localeCompare(oldest, "en", { numeric: true }) < 0) {
    throw new DeeptileError(
      "unsupported",
      `deeptile needs ${viewer} ${oldest} or newer, but this is ${found}`,
    );
  }
}
