// Keeps the user's work in IndexedDB. Records of version 1 must be read by every later release.
const DATABASE = "deeptile-annotations";
const STORE = "drafts";
const VERSION = 1;

export interface Draft {
  /** Each is the JSON of a feature. */
  added: string[];
  /** The fingerprints of shapes that were taken out of a linked file. */
  removed: string[];
}

function connect(): Promise<IDBDatabase> {
  return new Promise((resolve, reject) => {
    const request = indexedDB.open(DATABASE);
    request.onupgradeneeded = () => request.result.createObjectStore(STORE);
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });
}

/** `undefined` for a record that this release cannot read, and must leave alone. */
function draftOf(record: unknown): Draft | undefined {
  if (record === undefined) return { added: [], removed: [] };
  const { version, added, removed } = Object(record);
  return version === VERSION && Array.isArray(added) && Array.isArray(removed)
    ? { added, removed }
    : undefined;
}

/** Reads the draft and, with `change`, replaces it in the same transaction. */
async function transact(key: string, change?: (draft: Draft) => Draft): Promise<Draft> {
  const database = await connect();
  return new Promise<Draft>((resolve, reject) => {
    const transaction = database.transaction(STORE, change ? "readwrite" : "readonly");
    const store = transaction.objectStore(STORE);
    const request = store.get(key);
    let draft: Draft | undefined;
    request.onsuccess = () => {
      draft = draftOf(request.result);
      if (!draft || !change) return;
      const { added, removed } = change(draft);
      if (added.length + removed.length === 0) store.delete(key);
      else store.put({ version: VERSION, added, removed }, key);
    };
    transaction.oncomplete = () =>
      draft ? resolve(draft) : reject(new Error("A newer viewer stored them."));
    transaction.onabort = () => reject(transaction.error);
  }).finally(() => database.close());
}

/** Where the browser can list its databases, looking makes none. */
export async function readDraft(key: string): Promise<Draft | undefined> {
  const databases = await indexedDB.databases?.();
  return databases?.every(({ name }) => name !== DATABASE) ? undefined : transact(key);
}

/** Replaces the entries of `old` with those of `draft`. The rest stay: another tab may have stored them. */
export async function updateDraft(key: string, old: Draft, draft: Draft): Promise<void> {
  const merge = (stored: Draft, list: keyof Draft): string[] => {
    const outdated = new Set(old[list]);
    return [...new Set([...stored[list].filter((entry) => !outdated.has(entry)), ...draft[list]])];
  };
  await transact(key, (stored) => ({ added: merge(stored, "added"), removed: merge(stored, "removed") }));
}
