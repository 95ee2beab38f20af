// Fetching the page's own files.

import { say } from "./locales/words";
import { bodyOf, type Progress } from "./workers/body";

/** The most that is taken of one file. It is the limit on an encoder. */
const MOST_BYTES = 128 * 2 ** 20;

/** Some hosts serve no file with these endings, so `camel page` writes each again with `.bin` after it. */
const TWINNED = /\.(toml|onnx|json)$/;

export async function fetched(name: string): Promise<Response> {
  const get = (file: string): Promise<Response | undefined> =>
    fetch(file, { cache: "no-cache" }).catch(() => undefined);
  let response = await get(name);
  if (response?.status !== 200 && TWINNED.test(name)) response = await get(`${name}.bin`);
  if (response?.status !== 200) throw new Error(say("notLoaded", { name })());
  return response;
}

async function sha256Of(bytes: ArrayBuffer): Promise<string> {
  const digest = new Uint8Array(await crypto.subtle.digest("SHA-256", bytes));
  return Array.from(digest, (byte) => byte.toString(16).padStart(2, "0")).join("");
}

/** The file `name`, which must have this hash. */
export async function pinned(name: string, sha256: string, progress?: Progress, most = MOST_BYTES): Promise<Blob> {
  const bytes = await bodyOf(await fetched(name), most, progress).catch(() => {
    throw new Error(say("brokeOff", { name })());
  });
  // A plain http page cannot hash here. A module has a checksum of its own, and the worker checks an encoder.
  const found = isSecureContext ? await sha256Of(bytes) : sha256;
  if (found !== sha256) throw new Error(say("wrongFile", { name, found })());
  return new Blob([bytes]);
}

/** A private window or a plain http page has none. */
const openStore = async (): Promise<Cache | undefined> => globalThis.caches?.open("camel").catch(() => undefined);

const keyOf = (sha256: string): string => `/sha256/${sha256}`;

export async function isKept(sha256: string): Promise<boolean> {
  const store = await openStore();
  return (await store?.match(keyOf(sha256)).catch(() => undefined)) !== undefined;
}

/** The file `name`, which is kept under its hash for the next visit. */
export async function kept(name: string, sha256: string, progress?: Progress, most?: number): Promise<Blob> {
  const [store, key] = [await openStore(), keyOf(sha256)];
  const stored = await store
    ?.match(key)
    .then((response) => response?.arrayBuffer())
    .catch(() => undefined);
  // Any page of this origin can write to the store.
  if (stored && (await sha256Of(stored)) === sha256) return new Blob([stored]);
  const file = await pinned(name, sha256, progress, most);
  await store?.put(key, new Response(file)).catch(() => undefined);
  return file;
}
