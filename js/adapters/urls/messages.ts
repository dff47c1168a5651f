/**
 * What a page and the relay say to each other. Sites keep their copy of the relay, so every later release must
 * still work with this version of the messages.
 */

/** Asks the relay to take control of the page. It answers on the message's port, with the start of the page's URLs. */
export interface Greeting {
  deeptile: "greeting 1";
}

/** The page answers on the message's port, with a `Reply`. A message on that port cancels the request. */
export interface RelayedRequest {
  deeptile: "request 1";
  url: string;
  method: string;
  accept: string | null;
}

/** The arguments of a `Response`. */
export interface Reply {
  body?: string | Blob | ArrayBuffer;
  status: number;
  headers?: Record<string, string>;
}
