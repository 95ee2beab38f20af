// A task's encoder and the runtime for it: fetched only for a task that has one, and kept for the next visit.

import { element, show, write } from "./dom";
import { counted, fetched } from "./download";
import type { Encoder } from "./messages";

/** From the build. */
declare const RUNTIME_SHA256: string;

async function sha256Of(file: Blob): Promise<string> {
  const digest = new Uint8Array(await crypto.subtle.digest("SHA-256", await file.arrayBuffer()));
  return Array.from(digest, (byte) => byte.toString(16).padStart(2, "0")).join("");
}

class Downloads {
  private loaded = 0;
  private total = 0;

  /** The file `name`. It must have this hash, and is kept under it. */
  async get(name: string, sha256: string): Promise<Blob> {
    // A private window or a plain http page has no such store.
    const store = await globalThis.caches?.open("camel").catch(() => undefined);
    const key = `/sha256/${sha256}`;
    const kept = await store
      ?.match(key)
      .then((response) => response?.blob())
      .catch(() => undefined);
    if (kept) return kept;
    const response = await fetched(name);
    this.total += Number(response.headers.get("content-length") ?? Number.NaN);
    const file = await new Response(counted(response, (bytes) => this.show(bytes))).blob().catch(() => {
      throw new Error(`${name} broke off, or is too large; check your connection, or tell the organiser`);
    });
    // A plain http page cannot hash here. The worker checks an encoder in any case.
    const found = isSecureContext ? await sha256Of(file) : sha256;
    if (found !== sha256) throw new Error(`${name} is the wrong file, with the SHA-256 ${found}; tell the organiser`);
    await store?.put(key, new Response(file)).catch(() => undefined);
    return file;
  }

  private show(bytes: number): void {
    this.loaded += bytes;
    // A host that compresses states a smaller length, or none.
    const isKnown = this.loaded <= this.total;
    const [bar, megabytes] = [element<HTMLProgressElement>("fetched"), (count: number) => (count / 1e6).toFixed(1)];
    if (isKnown) bar.value = this.loaded / this.total;
    else bar.removeAttribute("value");
    write("fetched-bytes", `${megabytes(this.loaded)}${isKnown ? ` of ${megabytes(this.total)}` : ""} MB`);
    show("fetching", true);
  }
}

let encoder: Promise<Encoder> | undefined;

/** The encoder with this hash, which the worker checks. After a failure, the next call tries again. */
export function fetchEncoder(sha256: string): Promise<Encoder> {
  const start = async (): Promise<Encoder> => {
    const downloads = new Downloads();
    const compile = async (file: Blob): Promise<WebAssembly.Module> => WebAssembly.compile(await file.arrayBuffer());
    const parts = [
      downloads.get("runtime.wasm", RUNTIME_SHA256).then(compile),
      downloads.get(`${sha256}.onnx`, sha256),
    ] as const;
    const results = await Promise.allSettled(parts);
    show("fetching", false);
    if (results.some(({ status }) => status === "rejected")) encoder = undefined;
    const [runtime, file] = await Promise.all(parts);
    return { runtime, file };
  };
  encoder ??= start();
  return encoder;
}
