// The worker that runs the WASM client, so that the page itself never waits for it.

import { chooseBackend, onDeviceLost } from "./backend";
import { type Change, update } from "./ledger";
import { load } from "./loading";
import {
  type Answer,
  type Encoder,
  type Ending,
  type Notice,
  type Picked,
  type Program,
  type Request,
  reasonOf,
  type Summary,
} from "./messages";
import init, { type Files, type Platform, Training } from "./pkg/camel_wasm";
import initRuntime, { Runtime } from "./pkg/camel_wasm_runtime";

const tell = (notice: Notice, transfer: Transferable[] = []): void => postMessage(notice, { transfer });

const platform = (ledger: string): Platform => ({
  notify: (event: string): void => tell(JSON.parse(event)),
  model: (round: number, weights: Uint8Array): void =>
    tell({ event: "model", model: { round, weights } }, [weights.buffer]),
  pause: (milliseconds: number): Promise<void> => new Promise((resolve) => setTimeout(resolve, milliseconds)),
  update: (change: Change): Promise<void> => update(ledger, change),
});

/** The task's encoder, checked and ready to run. */
async function start(training: Training, encoder?: Encoder): Promise<Runtime | undefined> {
  if (!encoder) return undefined;
  const file = new Uint8Array(await encoder.file.arrayBuffer());
  await initRuntime({ module_or_path: encoder.runtime });
  try {
    return new Runtime(training.encoder(), file);
  } catch (error) {
    throw new Error(`the task's encoder cannot be used, so tell the organiser: ${reasonOf(error)}`);
  }
}

async function answer(program: Program, request: Request): Promise<Notice> {
  await init({ module_or_path: program.module });
  const training = new Training(program.deployment);
  const summary: Summary = JSON.parse(training.summary());
  const ended = async (run: Promise<string>): Promise<Notice> => ({ event: (await run) as Ending });
  const read = async (picked: Picked[], labelled: boolean, answers: Answer[]): Promise<Files> => {
    const files = training.files(labelled, JSON.stringify(answers), await start(training, program.encoder));
    return load(files, picked, (done) => tell({ event: "reading", done }));
  };
  switch (request.request) {
    case "watch":
      tell({ event: "task", summary });
      return ended(training.watch(platform(summary.deployment)));
    case "follow":
      return ended(training.follow(request.identity.invitation, platform(request.identity.ledger)));
    case "contribute": {
      const { webgpu, description } = await chooseBackend(request.backend);
      tell({ event: "backend", description });
      if (webgpu) onDeviceLost(() => tell({ event: "gpu-lost" }));
      const { invitation, examples, ledger } = request.seat;
      return ended(training.contribute(invitation, examples.values, examples.labels, webgpu, platform(ledger)));
    }
    case "inspect": {
      const files = await read(request.files, true, request.answers);
      const { preview, values, labels, pictures } = await training.inspect(files, platform(summary.deployment));
      return { event: "inspected", preview: JSON.parse(preview), examples: { values, labels }, pictures };
    }
    case "predict": {
      const files = await read([request.file], false, request.answers);
      return { event: "predicted", ...JSON.parse(await training.predict(files, request.model.weights)) };
    }
    case "export":
      return { event: "exported", bytes: new Uint8Array(training.export(request.model.weights, request.model.round)) };
  }
}

function fail(error: unknown): void {
  const crashed = error instanceof WebAssembly.RuntimeError;
  const reason = crashed ? "the program stopped, most likely for lack of memory; try fewer files" : reasonOf(error);
  const question = error instanceof Error && "question" in error ? JSON.parse(String(error.question)) : undefined;
  tell({ event: "failed", reason, question });
}

addEventListener("unhandledrejection", (event: PromiseRejectionEvent): void => fail(event.reason));
addEventListener("error", (event: ErrorEvent): void => fail(event.error ?? event.message));
addEventListener("message", ({ data }: MessageEvent<[Program, Request]>): void => {
  answer(...data).then(tell, fail);
});
