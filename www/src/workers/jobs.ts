// Running each job in a worker of its own, and handing it the parts of the program that it asks for.

import { featuresOf } from "../compute/encoder";
import { element, make, show } from "../dom";
import { gpuProgram, moduleOf, scriptOf } from "../modules";
import { deployment } from "../visit/outline";
import { ask, respond } from "./asking";
import { type Notice, type Program, type Request, reasonOf, type Supplies, type Want } from "./messages";

const SCRIPTS = { camel: "worker.js", tally: "tally.js" };
type Client = keyof typeof SCRIPTS;

/** The small client cannot do these. */
const HEAVY: Request["request"][] = ["inspect", "predict", "time", "export"];

/** The client that every visitor waits for. The whole one names the cause if the file has no outline. */
const first: Promise<Client> = deployment.then(({ isTally }) => (isTally ? "tally" : "camel"));

function showProgress(loaded: number, total: number): void {
  if (loaded <= total) element<HTMLProgressElement>("loading").value = loaded / total;
}

first
  .then((client) => moduleOf(client, showProgress))
  // The job that needs it reports the failure.
  .catch(() => undefined)
  .finally(() => show("loading", false));

async function programOf(client: Client): Promise<Program> {
  const { text, preview, asked } = await deployment;
  return { deployment: text, preview, asked, module: await moduleOf(client) };
}

function supply({ wanted, pending = [] }: Want): Promise<Supplies[keyof Supplies]> {
  if (wanted === "features") return featuresOf(pending);
  return wanted === "webgpu" ? gpuProgram() : moduleOf(wanted);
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
  private worker: Promise<Worker> | undefined;

  constructor(private readonly hear: (notice: Notice) => void) {}

  start(request: Request): void {
    this.stop();
    this.current = new AbortController();
    this.request = request.request;
    const { signal } = this.current;
    const hear = (notice: Notice): void => void (signal.aborted || this.hear(notice));
    const fail = (reason: string): void => hear({ event: "failed", reason });
    const launch = async (script: string): Promise<Worker> => {
      const url = await scriptOf(script);
      signal.throwIfAborted();
      const worker = new Worker(url, { type: "module", name: request.request });
      signal.addEventListener("abort", () => worker.terminate());
      worker.onerror = (error: ErrorEvent): void => void (error.message || fail(`${script} could not be started`));
      worker.onmessage = ({ data, ports: [port] }: MessageEvent<Notice | Want>): void => {
        if ("wanted" in data) respond(port, supply(data));
        else hear(data);
      };
      return worker;
    };
    this.worker = first.then(async (usual) => {
      const client = HEAVY.includes(request.request) ? "camel" : usual;
      const [worker, program] = await Promise.all([launch(SCRIPTS[client]), programOf(client)]);
      worker.postMessage([program, request]);
      return worker;
    });
    this.worker.catch((error: unknown) => fail(reasonOf(error)));
  }

  /** Puts a question to the latest worker. */
  async ask<Value>(question: unknown): Promise<Value> {
    if (!this.worker) throw new Error("no worker has been started");
    return ask(await this.worker, question);
  }

  stop(): void {
    this.current?.abort();
  }
}
