import type { Source } from "../../types/api.js";

/** The parts of a signed URL that differ each time it is issued, for S3, CloudFront, Google Cloud and Azure. */
const SIGNATURE = /^(x-amz-signature|x-goog-signature|signature|sig)$/i;
const SIGNING =
  /^(x-amz-.*|x-goog-.*|signature|expires|policy|key-pair-id|awsaccesskeyid|googleaccessid|sig|s[eprtv]|spr|sk\w+)$/i;

export interface Identity {
  key: string;
  /** Whether the source will have the same key on another visit. */
  lasts: boolean;
}

const passingKeys = new WeakMap<object, string>();
let passingCount = 0;

function urlIdentity(text: string): Identity {
  if (!URL.canParse(text, document.baseURI)) return { key: text, lasts: false };
  const { origin, pathname, protocol, searchParams } = new URL(text, document.baseURI);
  if (!/^https?:$/.test(protocol)) return { key: text, lasts: false };
  const isSigned = [...searchParams.keys()].some((name) => SIGNATURE.test(name));
  const query = new URLSearchParams([...searchParams].filter(([name]) => !(isSigned && SIGNING.test(name))));
  return { key: `${origin}${pathname.replace(/\/$/, "")}?${query}`, lasts: true };
}

/** What tells a source from others. Drafts are stored under it, so it must never change. */
export function identityOf(source: Source): Identity {
  if (typeof source === "string" || source instanceof URL) return urlIdentity(String(source));
  const isList = Array.isArray(source) || source instanceof FileList;
  const files = source instanceof File ? [source] : isList ? [...source] : [];
  if (files.length > 0) {
    const [name] = files.map((file) => file.webkitRelativePath || file.name).sort();
    const bytes = files.reduce((total, { size }) => total + size, 0);
    const modified = files.reduce((latest, { lastModified }) => Math.max(latest, lastModified), 0);
    return { key: `file:${name} ${bytes} ${modified}`, lasts: true };
  }
  const key = passingKeys.get(source) ?? `object:${++passingCount}`;
  passingKeys.set(source, key);
  return { key, lasts: false };
}
