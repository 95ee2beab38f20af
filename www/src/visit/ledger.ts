// The store behind the volunteer's budget. It outlives reloads, and all tabs share it.

import { type IDBPDatabase, openDB } from "idb";

const STORE = "ledger";
let database: Promise<IDBPDatabase> | undefined;

function opened(): Promise<IDBPDatabase> {
  database ??= openDB("camel", 1, { upgrade: (created) => void created.createObjectStore(STORE) });
  return database;
}

/** What this browser has sent, for display. The WASM client enforces the cap. */
export async function read(key: string): Promise<{ sent: number; sending: boolean }> {
  try {
    const { sent = 0, outgoing } = JSON.parse((await (await opened()).get(STORE, key)) ?? "{}");
    return { sent: Number(sent), sending: Boolean(outgoing) };
  } catch {
    // A ledger that cannot be read is reported when it is needed, and then nothing is sent.
    return { sent: 0, sending: false };
  }
}

const lateKey = (key: string): string => `${key}/late`;

/** Notes that the last submission of that ledger was not counted. It is for display only, so it may fail. */
export async function markLate(key: string): Promise<void> {
  await update(lateKey(key), () => "true").catch(() => undefined);
}

export async function wasLate(key: string): Promise<boolean> {
  return opened()
    .then((store) => store.get(STORE, lateKey(key)))
    .then(Boolean, () => false);
}

export type Change = (stored: string | undefined) => string | undefined;

export async function update(key: string, change: Change): Promise<void> {
  const transaction = (await opened()).transaction(STORE, "readwrite", { durability: "strict" });
  const changed = change(await transaction.store.get(key));
  if (changed !== undefined) await transaction.store.put(changed, key);
  await transaction.done;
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
