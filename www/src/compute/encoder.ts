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

let files: Promise<EncoderFiles> | undefined;
let running: Promise<Worker> | undefined;
let fail = (_: Error): void => undefined;
/** Rejects when the worker has failed or is ended. */
let ended: Promise<never>;
const known = new Map<string, Promise<Float32Array>>();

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

async function launch(): Promise<Worker> {
  const summary = await task;
  const [own, script] = await Promise.all([filesOf(summary), scriptOf("encoder.js")]);
  const worker = new Worker(script, { type: "module", name: "encoder" });
  ended.catch(() => worker.terminate());
  worker.onerror = (error: ErrorEvent): void => fail(new Error(error.message || "encoder.js could not be started"));
  worker.onmessage = ({ data, ports: [port] }: MessageEvent<Notice | Want>): void => {
    if ("wanted" in data) respond(port, gpuProgram());
    else if (data.event === "backend") {
      write("encoder-on", say(data.key, { reason: data.reason }));
      show("encoding", true);
    }
  };
  await ask(worker, { files: own, encoding: summary.encoding ?? "", backend: backend() } satisfies EncoderRequest);
  return worker;
}

function started(): Promise<Worker> {
  if (running) return running;
  ended = new Promise((_, reject) => {
    fail = (error): void => {
      [running, fail] = [undefined, (): void => undefined];
      known.clear();
      reject(error);
    };
  });
  const own = Promise.race([launch(), ended]);
  own.catch((error: Error) => running === own && fail(error));
  running = own;
  return own;
}

export async function askEncoder<Value>(request: EncoderRequest): Promise<Value> {
  go();
  const worker = await started();
  return Promise.race([ask<Value>(worker, request), ended]);
}

/** Tells of the task, first by its outline and then as it was checked. If `isWanted`, its encoder gets ready. */
export function prepareEncoder(own: Outline | Summary, isWanted: boolean): void {
  if ("encoding" in own) setTask(own);
  if (!own.encoder || !isWanted) return;
  // A failure is reported when the encoder is needed.
  const start = (): void => void ("encoding" in own ? started() : filesOf(own)).catch(() => undefined);
  start();
  addEventListener("online", () => files ?? start());
}

/** It waits for the encoder even if nothing is `pending`, so that an empty answer is sent no sooner than another. */
export async function featuresOf(pending: Pending[]): Promise<Features | undefined> {
  if (!(await task).encoder) return undefined;
  go();
  await started();
  const features: Features = new Map();
  for (const [key, example] of pending) {
    const own = known.get(key) ?? askEncoder<Float32Array>({ example, backend: backend() });
    known.set(key, own);
    own.catch(() => known.delete(key));
    features.set(key, await own);
  }
  return features;
}

/** Forgets all features, and frees the encoder's memory. */
export function forgetFeatures(): void {
  fail(new Error("the encoder was stopped"));
}

/** The example that a form has come to. */
export async function exampleOf({ values, label, pending }: Completed): Promise<Examples> {
  const features = await featuresOf(pending);
  return { values: Float32Array.from(values), labels: Float32Array.of(Number(label)), features };
}
