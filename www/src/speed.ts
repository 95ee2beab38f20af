// The page that times a study's arithmetic on both back ends, for anyone who has a real GPU to report a figure.

import { adapter } from "./compute/adapter";
import { askEncoder, forgetFeatures, prepareEncoder } from "./compute/encoder";
import { complain, element, make, on, show, write } from "./dom";
import { Job } from "./workers/jobs";
import { type Notice, type Request, reasonOf, type Summary, type Times } from "./workers/messages";

const lines: string[] = [];

function add(what: string, finding: string): void {
  lines.push(`${what}: ${finding}`);
  element("times").append(make("dt", make("b", what)), make("dd", finding));
}

function told({ cpu, webgpu }: Times): string {
  const time = (milliseconds: number): string => `${milliseconds.toFixed(1)} ms`;
  return `CPU ${time(cpu)}; WebGPU ${typeof webgpu === "number" ? time(webgpu) : `not timed (${webgpu})`}`;
}

/** The first notice of a worker that is given `request`. */
function outcome(request: Request): Promise<Notice> {
  return new Promise((resolve, reject) => {
    const job = new Job((notice) => {
      job.stop();
      if (notice.event === "failed") reject(new Error(notice.reason));
      else resolve(notice);
    });
    job.start(request);
  });
}

async function run(task: Summary): Promise<void> {
  const info = (await adapter())?.info;
  const names = [info?.vendor, info?.architecture, info?.description, info?.isFallbackAdapter && "in software"];
  add("Study", task.name);
  add("Browser", navigator.userAgent);
  add("WebGPU adapter", info ? names.filter(Boolean).join(", ") || "unnamed" : "none");
  if (task.encoder) {
    const times = await askEncoder<Times | undefined>({ time: true });
    forgetFeatures();
    const what = task.data.input.kind === "image" ? "Encoding one picture" : "Encoding one text of full length";
    add(what, times ? told(times) : "an ONNX encoder runs on the CPU alone");
  }
  const notice = task.tallies ? undefined : await outcome({ request: "time" });
  if (notice?.event === "timed") add(`Gradients of ${notice.examples} examples, on Burn`, told(notice.times));
  else add("Gradients", "a study of tallies has none");
}

function offer(task: Summary): void {
  const button = element<HTMLButtonElement>("run");
  prepareEncoder(task, false);
  button.disabled = false;
  on("run", "click", async () => {
    [button.disabled, lines.length] = [true, 0];
    element("times").replaceChildren();
    complain("");
    write("state", "Timing. This can take a minute or two.");
    await run(task).finally(() => {
      button.disabled = false;
      write("state", "");
    });
    write("state", "Done. Each figure is the quickest of up to 20 runs.");
    show("copying", isSecureContext);
  });
}

on("copy", "click", () => navigator.clipboard.writeText(lines.join("\n")));
outcome({ request: "form" })
  .then((notice) => notice.event === "task" && offer(notice.summary))
  .catch((error: unknown) => complain(reasonOf(error)));
