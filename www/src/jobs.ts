// Running each job in a worker of its own, and handing it the parts of the program that it asks for.

import { respond } from "./asking";
import { fetchEncoder } from "./compute/encoder";
import { element, make, show } from "./dom";
import { fetched } from "./download";
import { type Notice, type Program, type Request, reasonOf, type Supplies, type Want } from "./messages";
import { moduleOf, scriptOf } from "./modules";

function showProgress(loaded: number, total: number): void {
  if (loaded <= total) element<HTMLProgressElement>("loading").value = loaded / total;
}

const first: Promise<WebAssembly.Module> = moduleOf("camel", showProgress);
const script: Promise<string> = scriptOf("worker.js");
export const deployment: Promise<string> = fetched("deployment.toml").then((file) => file.text());

const program: Promise<Program> = Promise.all([deployment, first])
  .then(([deployment, module]) => ({ deployment, module }))
  .finally(() => show("loading", false));

let gpuScript: string | undefined;

async function supply({ wanted, sha256 }: Want): Promise<Supplies[keyof Supplies]> {
  if (wanted === "encoder") return fetchEncoder(sha256 ?? "");
  const module = await moduleOf(wanted);
  if (wanted !== "webgpu") return module;
  gpuScript ??= await scriptOf("gpu.js");
  return { module, script: gpuScript };
}

/** From now on the page and its new workers can connect to nothing but its host and these servers. */
export function confine(urls: string[]): void {
  // Models come by HTTP from the same places. A policy cannot name an IPv6 address, so from one they come by socket.
  const sources = (url: URL): string =>
    url.host.includes("[") ? url.protocol : `${url.origin} ${url.origin.replace("ws", "http")}`;
  const policy = make("meta");
  policy.httpEquiv = "Content-Security-Policy";
  policy.content = `connect-src 'self' ${urls.map((url) => sources(new URL(url))).join(" ")}`;
  document.head.append(policy);
}

/** One job at a time. Ending a worker stops its work and its sending at once, and frees its memory. */
export class Job {
  /** What the latest worker was asked for. */
  request: Request["request"] | undefined;
  private current: AbortController | undefined;

  constructor(private readonly hear: (notice: Notice) => void) {}

  start(request: Request): void {
    this.stop();
    this.current = new AbortController();
    this.request = request.request;
    const { signal } = this.current;
    const hear = (notice: Notice): void => void (signal.aborted || this.hear(notice));
    const fail = (reason: string): void => hear({ event: "failed", reason });
    const launch = (url: string): Worker | undefined => {
      if (signal.aborted) return undefined;
      const worker = new Worker(url, { type: "module" });
      signal.addEventListener("abort", () => worker.terminate());
      worker.onerror = (error: ErrorEvent): void => void (error.message || fail("worker.js could not be started"));
      worker.onmessage = ({ data, ports: [port] }: MessageEvent<Notice | Want>): void => {
        if ("wanted" in data) respond(port, supply(data));
        else hear(data);
      };
      return worker;
    };
    Promise.all([script.then(launch), program])
      .then(([worker, loaded]) => worker?.postMessage([loaded, request]))
      .catch((error: unknown) => fail(reasonOf(error)));
  }

  stop(): void {
    this.current?.abort();
  }
}
