// The store behind the volunteer's budget. It outlives reloads, and all tabs share it.

import { type IDBPDatabase, openDB } from "idb";

const STORE = "ledger";
let database: Promise<IDBPDatabase> | undefined;

export async function update(key: string, change: (stored: string | undefined) => string): Promise<void> {
  database ??= openDB("camel", 1, { upgrade: (created) => void created.createObjectStore(STORE) });
  const transaction = (await database).transaction(STORE, "readwrite", { durability: "strict" });
  await transaction.store.put(change(await transaction.store.get(key)), key);
  await transaction.done;
}
