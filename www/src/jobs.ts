// Loading the program once, and running each job in a worker of its own.

import { element, make, show } from "./dom";
import { counted, fetched } from "./download";
import { fetchEncoder } from "./encoder";
import type { Notice, Program, Request, Summary } from "./messages";

async function compile(): Promise<WebAssembly.Module> {
  const bar = element<HTMLProgressElement>("loading");
  const body = counted(await fetched("camel.wasm"), (bytes) => {
    bar.value += bytes / WASM_BYTES;
  });
  // The type is set here, because not every static host knows it.
  const headers = { "content-type": "application/wasm" };
  return WebAssembly.compileStreaming(new Response(body, { headers }));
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

  /** A job that reads files is told of the task, so that it can wait for the task's encoder. */
  constructor(
    private readonly hear: (notice: Notice) => void,
    private readonly task?: Summary | Promise<Summary>,
  ) {}

  start(request: Request): void {
    this.stop();
    const worker = new Worker(script, { type: "module" });
    const hear = (notice: Notice): void => void (this.worker === worker && this.hear(notice));
    const fail = (reason: string): void => hear({ event: "failed", reason });
    worker.onmessage = ({ data }: MessageEvent<Notice>): void => hear(data);
    worker.onerror = (error: ErrorEvent): void => void (error.message || fail("worker.js could not be loaded"));
    const encoder = Promise.resolve(this.task).then((task) => (task?.encoder ? fetchEncoder(task.encoder) : undefined));
    Promise.all([program, encoder])
      .then(([loaded, encoder]) => worker.postMessage([{ ...loaded, encoder }, request]))
      .catch((error: Error) => fail(error.message));
    this.worker = worker;
    this.request = request.request;
  }

  stop(): void {
    this.worker?.terminate();
    this.worker = undefined;
  }
}
