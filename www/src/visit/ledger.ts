// The store behind the volunteer's budget. It outlives reloads, and all tabs share it.

import { type IDBPDatabase, openDB } from "idb";

const STORE = "ledger";

/** The pauses before each new try, in milliseconds. */
const PAUSES = [100, 400, 1500];

/** Safari drops a connection when a phone is locked, and refuses new ones for a moment after. So none is kept, and
 * `use` is tried again. */
async function connected<Value>(use: (database: IDBPDatabase) => Promise<Value>, pauses = PAUSES): Promise<Value> {
  try {
    const database = await openDB("camel", 1, { upgrade: (created) => void created.createObjectStore(STORE) });
    return await use(database).finally(() => database.close());
  } catch (error) {
    if (pauses.length === 0 || !(error instanceof DOMException)) throw error;
    await new Promise((resolve) => setTimeout(resolve, pauses[0]));
    return connected(use, pauses.slice(1));
  }
}

const stored = (key: string): Promise<string | undefined> => connected((database) => database.get(STORE, key));

/** Whether this browser lets the page store anything. */
export function works(): Promise<boolean> {
  return stored("").then(
    () => true,
    () => false,
  );
}

/** What this browser has sent, for display. The WASM client enforces the cap. */
export async function read(key: string): Promise<{ sent: number; sending: boolean }> {
  try {
    const { sent = 0, outgoing } = JSON.parse((await stored(key)) ?? "{}");
    return { sent: Number(sent), sending: Boolean(outgoing) };
  } catch {
    // A ledger that cannot be read is reported when it is needed, and then nothing is sent.
    return { sent: 0, sending: false };
  }
}

/** The records of every other deployment. Keys that hold more than a digest are notes, or the demo's people. */
export function others(own: string): Promise<string[]> {
  return connected(async (database) => {
    const { store } = database.transaction(STORE);
    const [keys, records] = await Promise.all([store.getAllKeys(), store.getAll()]);
    return records.filter((_, at) => keys[at] !== own && /^[0-9a-f]{64}$/.test(String(keys[at]))).map(String);
  });
}

const lateKey = (key: string): string => `${key}/late`;

/** Notes that the last submission of that ledger was not counted. It is for display only, so it may fail. */
export async function markLate(key: string): Promise<void> {
  await update(lateKey(key), () => "true").catch(() => undefined);
}

export async function wasLate(key: string): Promise<boolean> {
  return stored(lateKey(key)).then(Boolean, () => false);
}

export type Change = (stored: string | undefined) => string | undefined;

/** `change` is called once. A try that broke off may have been stored or not, and the next one finds out. */
export function update(key: string, change: Change): Promise<void> {
  let step: { from: string | undefined; to: string | undefined } | undefined;
  return connected(async (database) => {
    const transaction = database.transaction(STORE, "readwrite", { durability: "strict" });
    const write = async (): Promise<void> => {
      const found: string | undefined = await transaction.store.get(key);
      step ??= { from: found, to: change(found) };
      if (step.to === undefined || found === step.to) return;
      if (found !== step.from) throw new Error("another tab has changed this browser's record meanwhile");
      await transaction.store.put(step.to, key);
    };
    await Promise.all([write(), transaction.done]);
  });
}

/** Whether the browser promises to keep the ledger. With `ask`, it is asked to first. */
export async function isKept(ask: boolean): Promise<boolean> {
  return (await (ask ? navigator.storage?.persist?.() : navigator.storage?.persisted?.())?.catch(() => false)) ?? false;
}

/** One tab at a time may spend from a ledger. A browser also does not freeze a tab that holds a lock. */
export class Turn {
  private current: AbortController | undefined;

  /** Calls `start` once this tab has the ledger to itself, and `waiting` first if another has it. */
  take(key: string, start: () => void, waiting: () => void): void {
    this.release();
    this.current = new AbortController();
    const { signal } = this.current;
    const hold = (): Promise<unknown> | undefined => {
      if (signal.aborted) return undefined;
      start();
      return new Promise((resolve) => signal.addEventListener("abort", resolve));
    };
    // Only a secure page has locks. The ledger's own transactions still keep the cap.
    if (!navigator.locks) return void start();
    void navigator.locks.request(key, { ifAvailable: true }, (lock: Lock | null) => {
      if (lock || signal.aborted) return hold();
      waiting();
      return navigator.locks.request(key, { signal }, hold).catch(() => undefined);
    });
  }

  release(): void {
    this.current?.abort();
  }
}
