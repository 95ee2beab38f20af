// Loading the program once, and running each job in a worker of its own.

import { element, make, show } from "./dom";
import type { Notice, Program, Request } from "./messages";

async function fetched(name: string): Promise<Response> {
  const response = await fetch(name, { cache: "no-cache" }).catch(() => undefined);
  if (!response?.ok) throw new Error(`${name} could not be loaded; check your connection, or tell the organiser`);
  return response;
}

async function compile(): Promise<WebAssembly.Module> {
  const [response, bar] = [await fetched("camel.wasm"), element<HTMLProgressElement>("loading")];
  let loaded = 0;
  const counter = new TransformStream<Uint8Array, Uint8Array>({
    transform(chunk: Uint8Array, stream: TransformStreamDefaultController<Uint8Array>): void {
      loaded += chunk.length;
      bar.value = loaded / WASM_BYTES;
      stream.enqueue(chunk);
    },
  });
  // The type is set here, because not every static host knows it.
  const headers = { "content-type": "application/wasm" };
  return WebAssembly.compileStreaming(new Response(response.body?.pipeThrough(counter), { headers }));
}

/** The module's size before any compression, from the build. */
declare const WASM_BYTES: number;

export const deployment: Promise<string> = fetched("deployment.toml").then((file) => file.text());

const program: Promise<Program> = Promise.all([deployment, compile()])
  .then(([deployment, module]) => ({ deployment, module }))
  .finally(() => show("loading", false));

/** A worker from a blob is bound by the page's security policy, whatever headers the host sends. */
const script = URL.createObjectURL(
  new Blob([`import ${JSON.stringify(new URL("worker.js", import.meta.url))};`], { type: "text/javascript" }),
);

/** From now on the page and its new workers can connect to nothing but its host and these servers. */
export function confine(urls: string[]): void {
  // A policy cannot name an IPv6 address.
  const sources = urls.map((url) => new URL(url)).map((url) => (url.host.includes("[") ? url.protocol : url.origin));
  const policy = make("meta");
  policy.httpEquiv = "Content-Security-Policy";
  policy.content = `connect-src 'self' ${sources.join(" ")}`;
  document.head.append(policy);
}

/** One job at a time. Ending a worker stops its work and its sending at once, and frees its memory. */
export class Job {
  /** What the latest worker was asked for. */
  request: Request["request"] | undefined;
  private worker: Worker | undefined;

  constructor(private readonly hear: (notice: Notice) => void) {}

  start(request: Request): void {
    this.stop();
    const worker = new Worker(script, { type: "module" });
    const hear = (notice: Notice): void => void (this.worker === worker && this.hear(notice));
    const fail = (reason: string): void => hear({ event: "failed", reason });
    worker.onmessage = ({ data }: MessageEvent<Notice>): void => hear(data);
    worker.onerror = (error: ErrorEvent): void => void (error.message || fail("worker.js could not be loaded"));
    program.then((loaded) => worker.postMessage([loaded, request])).catch((error: Error) => fail(error.message));
    this.worker = worker;
    this.request = request.request;
  }

  stop(): void {
    this.worker?.terminate();
    this.worker = undefined;
  }
}
