// The store behind the volunteer's budget. It outlives reloads, and all tabs share it.

import { type IDBPDatabase, openDB } from "idb";

const STORE = "ledger";
let database: Promise<IDBPDatabase> | undefined;

function opened(): Promise<IDBPDatabase> {
  database ??= openDB("camel", 1, { upgrade: (created) => void created.createObjectStore(STORE) });
  return database;
}

/** The submissions that this browser has sent, for display. The WASM client enforces the cap. */
export async function sent(deployment: string): Promise<number> {
  return Number(JSON.parse((await (await opened()).get(STORE, deployment)) ?? "{}").sent ?? 0);
}

export async function update(key: string, change: (stored: string | undefined) => string): Promise<void> {
  const transaction = (await opened()).transaction(STORE, "readwrite", { durability: "strict" });
  await transaction.store.put(change(await transaction.store.get(key)), key);
  await transaction.done;
}
