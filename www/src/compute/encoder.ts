// A task's encoder, in a worker that outlives each pick of files, and the features that it has given. So each picture
// or text is encoded once.

import { element, show, write } from "../dom";
import { say } from "../locales/words";
import { gpuProgram, scriptOf } from "../modules";
import { ask, respond } from "../workers/asking";
import type { EncoderRequest } from "../workers/encoder";
import type {
  Backend,
  Completed,
  EncoderFiles,
  Examples,
  Features,
  Notice,
  Outline,
  Pending,
  Summary,
  Want,
} from "../workers/messages";
import { fetchEncoder } from "./fetching";

export const backend = (): Backend => element<HTMLSelectElement>("backend").value as Backend;

/** Someone who saves data is told the size, and nothing comes until they pick a file or send a form. */
let go = (): void => undefined;
const mayFetch = new Promise<void>((resolve) => {
  go = resolve;
  if (!(navigator as { connection?: { saveData?: boolean } }).connection?.saveData) resolve();
});

/** A worker, from its launch until it has failed or is ended. */
interface Running {
  worker: Promise<Worker>;
  /** Rejects then. */
  ended: Promise<never>;
  end(error: Error): void;
  known: Map<string, Promise<Float32Array>>;
}

let files: Promise<EncoderFiles> | undefined;
let running: Running | undefined;

let setTask: (task: Summary) => void;
const task = new Promise<Summary>((resolve) => {
  setTask = resolve;
});

/** After a failure, the next call tries again. */
function filesOf({ encoder, data }: Outline): Promise<EncoderFiles> {
  files ??= fetchEncoder(encoder ?? "", data.input.kind === "image" ? ["formats"] : [], backend(), mayFetch);
  files.catch(() => {
    files = undefined;
  });
  return files;
}

async function launch(ended: Promise<never>, end: Running["end"]): Promise<Worker> {
  const summary = await task;
  const [own, script] = await Promise.race([ended, Promise.all([filesOf(summary), scriptOf("encoder.js")])]);
  const worker = new Worker(script, { type: "module", name: "encoder" });
  ended.catch(() => worker.terminate());
  worker.onerror = (error: ErrorEvent): void => end(new Error(error.message || "encoder.js could not be started"));
  worker.onmessage = ({ data, ports: [port] }: MessageEvent<Notice | Want>): void => {
    if ("wanted" in data) respond(port, gpuProgram());
    else if (data.event === "backend") {
      write("encoder-on", say(data.key, { reason: data.reason }));
      show("encoding", true);
    }
  };
  const [encoding, hasTexts] = [summary.encoding ?? "", summary.data.input.kind === "table"];
  await Promise.race([
    ended,
    ask(worker, { files: own, encoding, hasTexts, backend: backend() } satisfies EncoderRequest),
  ]);
  return worker;
}

function started(): Running {
  if (running) return running;
  let end: Running["end"] = () => undefined;
  const ended = new Promise<never>((_, reject) => {
    end = (error): void => {
      if (running?.ended === ended) running = undefined;
      reject(error);
    };
  });
  ended.catch(() => undefined);
  running = { worker: launch(ended, end), ended, end, known: new Map() };
  running.worker.catch(end);
  return running;
}

export async function askEncoder<Value>(request: EncoderRequest): Promise<Value> {
  go();
  const { worker, ended } = started();
  return Promise.race([ended, ask<Value>(await worker, request)]);
}

/** Tells of the task, first by its outline and then as it was checked. If `isWanted`, its encoder gets ready. */
export function prepareEncoder(own: Outline | Summary, isWanted: boolean): void {
  if ("encoding" in own) setTask(own);
  if (!own.encoder || !isWanted) return;
  // A failure is reported when the encoder is needed.
  const start = (): void => void ("encoding" in own ? started().worker : filesOf(own)).catch(() => undefined);
  start();
  addEventListener("online", () => files ?? start());
}

/** Starts any download before a file is read, so that its moment says nothing of the file. */
export function needEncoder(): void {
  go();
  void task.then(({ encoder }) => encoder && started());
}

export async function featuresOf(pending: Pending[]): Promise<Features | undefined> {
  if (!(await task).encoder) return undefined;
  const [{ known }, features] = [started(), new Map() as Features];
  for (const [key, example] of pending) {
    const own = known.get(key) ?? askEncoder<Float32Array>({ example, backend: backend() });
    known.set(key, own);
    own.catch(() => known.delete(key));
    features.set(key, await own);
  }
  return features;
}

/** The example that a form has come to. It is sent at once, so each text takes one time, even if it is empty. */
export async function exampleOf({ values, label, pending }: Completed): Promise<Examples> {
  const [{ encoder, data }, features] = [await task, new Map() as Features];
  const texts = encoder && data.input.kind === "table" ? data.input.columns.filter(({ type }) => type === "text") : [];
  for (const [key, example] of texts.map((_, at): Pending => pending[at] ?? ["", ""])) {
    features.set(key, await askEncoder({ example, isPaced: true, backend: backend() }));
  }
  const labels = Float32Array.of(Number(label));
  return { values: Float32Array.from(values), labels, features: encoder ? features : undefined };
}

/** Forgets all features, and frees the encoder's memory. */
export function forgetFeatures(): void {
  running?.end(new Error("the encoder was stopped"));
}
