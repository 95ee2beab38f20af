// The worker that runs a task's encoder, one picture or text at a time.

import { chooseAdapter } from "../compute/adapter";
import { Choice, type Contest, type Describe, PATIENCE, timeBoth } from "../compute/webgpu";
import { respond } from "./asking";
import { withBytes } from "./memory";
import { type Backend, type EncoderFiles, type Notice, type Pending, reasonOf } from "./messages";

export type EncoderRequest =
  | { files: EncoderFiles; encoding: string; hasTexts: boolean; backend: Backend }
  | { example: Pending[1]; isPaced?: true; backend: Backend }
  | { time: true };

/** The least cosine between WebGPU's features and the CPU's, which rounds to 8 bits on the way. */
const AGREEMENT = 0.99;

const MARGIN = 1.5;

const describe: Describe = (key, reason = "") => postMessage({ event: "backend", key, reason } satisfies Notice);
const dot = (a: Float32Array, b: Float32Array): number => a.reduce((sum, value, at) => sum + value * (b[at] ?? 0), 0);

/** For one example on WebGPU. An adapter in software needs more than a real one is given. */
let patience = PATIENCE.later;

let latest: Promise<unknown> = Promise.resolve();

function inTurn<Value>(work: () => Promise<Value>): Promise<Value> {
  const own = latest.then(work);
  latest = own.catch(() => undefined);
  return own;
}

interface Loaded {
  cpu: { encode(example: Uint8Array): Float32Array };
  /** An ONNX file runs on the CPU alone. */
  contest?: Contest;
}

async function load({ module, file, parts }: EncoderFiles, encoding: string): Promise<Loaded> {
  if (!parts) {
    // A page that was built without a module has no bindings for it either.
    const { default: init, Runtime } = await import("../pkg/camel_wasm_runtime");
    await init({ module_or_path: module });
    return { cpu: await withBytes([file], (bytes) => new Runtime(encoding, bytes)) };
  }
  const { default: init, Transformer } = await import("../pkg/camel_wasm_transformer");
  await init({ module_or_path: module });
  const cpu = await withBytes([file, ...parts], (...bytes) => new Transformer(encoding, ...bytes));
  const example = cpu.made_up();
  const timed = async (work: Promise<Float32Array[]>): Promise<Float32Array[]> => {
    const start = Date.now();
    return work.finally(() => {
      patience = Math.max(PATIENCE.later, 3 * (Date.now() - start));
    });
  };
  const contest: Contest = {
    start: { encoding, file, parts },
    async agrees(gpu): Promise<boolean> {
      const [[found = new Float32Array()], right] = [
        await timed(gpu.ask({ example }, PATIENCE.first)),
        cpu.encode(example),
      ];
      return dot(found, right) >= AGREEMENT * Math.sqrt(dot(found, found) * dot(right, right)) && dot(found, found) > 0;
    },
    onCpu: async () => cpu.encode(example),
    onGpu: (gpu) => gpu.ask({ example }, patience),
    alone: inTurn,
  };
  return { cpu, contest };
}

let loaded: Loaded | undefined;
/** The milliseconds that a form's text is made to take: more than one of full length does. */
let pace = 0;
let chosen: { backend: Backend; choice: Choice } | undefined;

async function choiceFor(backend: Backend, contest: Contest | undefined): Promise<Choice> {
  if (chosen?.backend === backend) return chosen.choice;
  chosen?.choice.end();
  chosen = { backend, choice: new Choice(describe) };
  if (!contest) return chosen.choice;
  const tried = await chooseAdapter(backend);
  if ("cpu" in tried) describe(tried.cpu);
  else await chosen.choice.begin(contest, backend, tried.gpu);
  return chosen.choice;
}

async function answer(request: EncoderRequest): Promise<unknown> {
  if ("files" in request) {
    loaded = await load(request.files, request.encoding).catch((error: unknown) => {
      throw new Error(`the task's encoder cannot be used, so tell the organiser: ${reasonOf(error)}`);
    });
    const start = Date.now();
    if (request.hasTexts) await loaded.contest?.onCpu();
    pace = MARGIN * (Date.now() - start);
  }
  if (!loaded) throw new Error("the encoder is not loaded");
  const { cpu, contest } = loaded;
  if ("time" in request) return contest && timeBoth(contest);
  const choice = await choiceFor(request.backend, contest);
  if ("files" in request) return undefined;
  const example = typeof request.example === "string" ? new TextEncoder().encode(request.example) : request.example;
  const due = request.isPaced && new Promise((resolve) => setTimeout(resolve, pace));
  // WebGPU may have shaders to compile for a text's length, which no pace would cover.
  const mayUseGpu = !due || request.backend === "webgpu";
  const onGpu = mayUseGpu ? await choice.onGpu((gpu) => gpu.ask({ example }, patience)) : undefined;
  const features = onGpu?.[0] ?? cpu.encode(example);
  await due;
  return features;
}

addEventListener("message", ({ data, ports: [port] }: MessageEvent<EncoderRequest>): void =>
  respond(
    port,
    inTurn(() => answer(data)),
  ),
);
