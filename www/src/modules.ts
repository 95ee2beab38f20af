// The WASM modules. They come packed, so that no host needs settings, and each is compiled once for all workers.

import { XzReadableStream } from "xz-decompress";
import { fetched, kept, type Progress, pinned } from "./download";
import type { ModuleName } from "./messages";

/** From the build: the SHA-256 of each packed module that this copy of the page has. */
declare const MODULES: Partial<Record<ModuleName, string>>;

const compiled = new Map<ModuleName, Promise<WebAssembly.Module>>();

async function load(name: ModuleName, progress?: Progress): Promise<WebAssembly.Module> {
  const sha256 = MODULES[name];
  if (!sha256) throw new Error(`this copy of the page was built without its ${name} module`);
  // Opening the store would hold up every first visit, so the first module makes do with the browser's own cache.
  const packed = await (name === "camel" ? pinned : kept)(`${name}.wasm.xz`, sha256, progress);
  // The type is set here, because no static host knows what is inside.
  const headers = { "content-type": "application/wasm" };
  return WebAssembly.compileStreaming(new Response(new XzReadableStream(packed.stream()), { headers }));
}

/** After a failure, the next call tries again. */
export function moduleOf(name: ModuleName, progress?: Progress): Promise<WebAssembly.Module> {
  const loading = compiled.get(name) ?? load(name, progress);
  compiled.set(name, loading);
  loading.catch(() => compiled.delete(name));
  return loading;
}

/** A worker from a blob is bound by the page's security policy, whatever headers the host sends. */
export async function scriptOf(name: string): Promise<string> {
  return URL.createObjectURL(new Blob([await (await fetched(name)).blob()], { type: "text/javascript" }));
}
