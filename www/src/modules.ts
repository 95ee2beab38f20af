// The parts of the program. The large ones come packed, so that no host needs settings, and each WASM module is
// compiled once for all workers.

import { XzReadableStream } from "xz-decompress";
import { fetched, kept, pinned } from "./download";
import type { Progress } from "./workers/body";
import type { ModuleName, Supplies } from "./workers/messages";

/** From the build: the file of each part that this copy of the page has. A packed one has its SHA-256 and size too. */
declare const FILES: Partial<Record<string, [file: string, sha256?: string, bytes?: number]>>;

/** A packed module's. One that this copy lacks has none. */
export function pinOf(name: ModuleName): [sha256: string, bytes: number] {
  const [, sha256 = "", bytes = 0] = FILES[`${name}.wasm`] ?? [];
  return [sha256, bytes];
}

export async function unpacked(name: string, get = pinned, progress?: Progress): Promise<Response> {
  const [file, sha256] = FILES[name] ?? [];
  if (!file || !sha256) throw new Error(`this copy of the page was built without ${name}`);
  const packed = await get(file, sha256, progress);
  // The type is set here, because no static host knows what is inside.
  const headers = name.endsWith(".wasm") ? { "content-type": "application/wasm" } : {};
  return new Response(new XzReadableStream(packed.stream()), { headers });
}

/** Keeps what `load` gives for each name. After a failure, the next call tries again. */
export function once<Value>(): (name: string, load: () => Promise<Value>) => Promise<Value> {
  const known = new Map<string, Promise<Value>>();
  return (name, load) => {
    const loading = known.get(name) ?? load();
    known.set(name, loading);
    loading.catch(() => known.delete(name));
    return loading;
  };
}

const [compiled, scripts] = [once<WebAssembly.Module>(), once<string>()];

export function moduleOf(name: ModuleName, progress?: Progress): Promise<WebAssembly.Module> {
  // Opening the store would hold up every first visit, so the first module makes do with the browser's own cache.
  const get = name === "camel" || name === "tally" ? pinned : kept;
  return compiled(name, async () => WebAssembly.compileStreaming(await unpacked(`${name}.wasm`, get, progress)));
}

/** A worker from a blob is bound by the page's security policy, whatever headers the host sends. */
export function scriptOf(name: string): Promise<string> {
  return scripts(name, async () => {
    const [file, sha256] = FILES[name] ?? [];
    const script = await (file && !sha256 ? fetched(file) : unpacked(name));
    return URL.createObjectURL(new Blob([await script.blob()], { type: "text/javascript" }));
  });
}

/** What a worker needs to start one for WebGPU. */
export async function gpuProgram(): Promise<Supplies["webgpu"]> {
  return { module: await moduleOf("webgpu"), script: await scriptOf("gpu.js") };
}
