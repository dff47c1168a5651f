export type ErrorCode =
  | "not-found"
  | "network"
  | "no-range-support"
  | "changed"
  | "unsupported"
  | "corrupt"
  | "limit"
  | "argument"
  | "closed";

/** Every failure except an abort. The message names the file, the cause and, where there is one, the remedy. */
export class DeeptileError extends Error {
  override readonly name = "DeeptileError";
  readonly code: ErrorCode;

  constructor(code: ErrorCode, message: string, options?: { cause?: unknown }) {
    super(message, options);
    this.code = code;
  }
}

/** The text of anything that was thrown. */
export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** A worker's failure, which knows its cause but not its file, with `context` before its message. */
export function inContext(context: string, error: unknown): unknown {
  return error instanceof DeeptileError
    ? new DeeptileError(error.code, `${context}: ${error.message}`, { cause: error.cause })
    : error;
}
