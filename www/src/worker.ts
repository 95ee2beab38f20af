// The worker that runs the WASM client, so that the page itself never waits for it.

import { cpuEngine, engineFor } from "./compute/engines";
import { bodyOf } from "./download";
import { type Load, load } from "./files/loading";
import { type Model, type Notice, type Program, type Question, type Request, reasonOf } from "./messages";
import init, { type Inspection, type Platform, Training } from "./pkg/camel_wasm";
import { resultsOf } from "./results/working";
import { type Change, update } from "./visit/ledger";

const tell = (notice: Notice, transfer: Transferable[] = []): void => postMessage(notice, { transfer });

let downloading: AbortController | undefined;

async function download(url: string, bytes: number): Promise<Uint8Array> {
  downloading?.abort();
  downloading = new AbortController();
  const response = await fetch(url, { signal: downloading.signal, credentials: "omit", redirect: "error" });
  if (!response.ok) throw new Error(`the host answers ${response.status}`);
  return new Uint8Array(await bodyOf(response, bytes));
}

const platform = (ledger: string): Platform => ({
  notify: tell,
  download,
  model: (round: number, weights: Uint8Array): void =>
    tell({ event: "model", model: { round, weights } }, [weights.buffer]),
  pause: (milliseconds: number): Promise<void> => new Promise((resolve) => setTimeout(resolve, milliseconds)),
  update: (change: Change): Promise<void> => update(ledger, change),
});

/** What the servers publish now. */
function published(training: Training, invitation: string | undefined): Promise<Model> {
  return new Promise((resolve, reject) => {
    const model = (round: number, weights: Uint8Array): void => resolve({ round, weights });
    training.fetch(invitation, { ...platform(training.digest()), model }).catch(reject);
  });
}

async function answer(program: Program, request: Request): Promise<Notice> {
  await init({ module_or_path: program.module });
  const training = new Training(program.deployment);
  const read = (files: Load): Promise<Inspection> =>
    load(training, program.deployment, files, (done) => tell({ event: "reading", done }));
  switch (request.request) {
    case "watch":
      tell({ event: "task", summary: training.summary() });
      return training.watch(platform(training.digest()));
    case "follow":
      return training.follow(request.identity.invitation, platform(request.identity.ledger));
    case "results":
      return resultsOf(program.deployment, request.published ?? (await published(training, request.invitation)));
    case "contribute": {
      const describe = (description: string): void => tell({ event: "backend", description });
      const engine = await engineFor(training.work(), request.backend, describe);
      const { invitation, examples, ledger } = request.seat;
      return training.contribute(invitation, examples.values, examples.labels, engine, platform(ledger));
    }
    case "inspect": {
      const { preview, values, labels, pictures } = await read({ ...request, picked: request.files, labelled: true });
      const verdict = await training.judge(labels.length, platform(training.digest()));
      return { event: "inspected", preview, verdict, examples: { values, labels }, pictures };
    }
    case "predict": {
      const [{ values, fault }, work] = [
        await read({ ...request, picked: [request.file], labelled: false }),
        training.work(),
      ];
      if (values.length === 0) throw new Error(fault ?? "there is no example");
      const engine = work.needsBurn ? await cpuEngine(work) : undefined;
      return { event: "predicted", ...(await training.predict(values, request.model.weights, engine)) };
    }
    case "export":
      return { event: "exported", bytes: new Uint8Array(training.export(request.model.weights, request.model.round)) };
  }
}

function fail(error: unknown): void {
  const crashed = error instanceof WebAssembly.RuntimeError;
  const reason = crashed ? "the program stopped, most likely for lack of memory; try fewer files" : reasonOf(error);
  const question = error instanceof Error && "question" in error ? (error.question as Question) : undefined;
  tell({ event: "failed", reason, question });
}

addEventListener("unhandledrejection", (event: PromiseRejectionEvent): void => fail(event.reason));
addEventListener("error", (event: ErrorEvent): void => fail(event.error ?? event.message));
addEventListener("message", ({ data }: MessageEvent<[Program, Request]>): void => {
  answer(...data).then(tell, fail);
});
