// The worker that runs Burn on WebGPU. Whatever goes wrong in it, the worker that started it goes on without.

import init, { Burn, Transformer } from "../pkg/camel_wasm_webgpu";
import { respond } from "./asking";
import { withBytes } from "./memory";
import { reasonOf } from "./messages";

/** A model's layers, or an encoder's files. */
export type GpuStart = { layers: string } | { encoding: string; file: Blob; parts: Blob[] };

/** The weights come only when they have changed. */
export type GpuRequest =
  | ({ module: WebAssembly.Module } & GpuStart)
  | { example: Uint8Array }
  | { weights: Float32Array | undefined; values: Float32Array; labels: Float32Array };

interface Device {
  lost: Promise<unknown>;
  pushErrorScope(kind: string): void;
  popErrorScope(): Promise<{ message: string } | null>;
}

interface Adapter {
  requestDevice(options: unknown): Promise<Device>;
}

const FAULTS = ["validation", "out-of-memory", "internal"];

let device: Device | undefined;
let loaded: Burn | Transformer | undefined;

/** Tells of a failure that no request may be waiting for. */
const fail = (reason: string): void => postMessage(reason);

/** Burn keeps its device to itself, so it is caught where devices are made. */
function watchDevices(): void {
  const { prototype } = (globalThis as unknown as { GPUAdapter: { prototype: Adapter } }).GPUAdapter;
  const request = prototype.requestDevice;
  prototype.requestDevice = async function (this: Adapter, options: unknown): Promise<Device> {
    device = await request.call(this, options);
    void device.lost.then(() => fail("the graphics device was lost"));
    return device;
  };
}

async function start(request: GpuStart): Promise<Burn | Transformer> {
  if ("layers" in request) return Burn.start(request.layers);
  return withBytes([request.file, ...request.parts], (...bytes) => Transformer.start(request.encoding, ...bytes));
}

async function compute(request: GpuRequest): Promise<Float32Array[]> {
  if ("example" in request && loaded instanceof Transformer) return [await loaded.encode(request.example)];
  if (!("values" in request && loaded instanceof Burn)) throw new Error("WebGPU was started for other work");
  if (request.weights) loaded.load(request.weights);
  return loaded.differentiate(request.values, request.labels);
}

async function answer(request: GpuRequest): Promise<Float32Array[]> {
  if ("module" in request) {
    watchDevices();
    await init({ module_or_path: request.module });
    loaded = await start(request);
    return [];
  }
  const own = device;
  if (!own) throw new Error("WebGPU has not started");
  // A step that WebGPU refuses throws nothing, and leaves its result as it was.
  for (const kind of FAULTS) own.pushErrorScope(kind);
  const parts = await compute(request);
  const faults = await Promise.all(FAULTS.map(() => own.popErrorScope()));
  if (faults.some((fault) => fault !== null)) throw new Error("WebGPU refused a step");
  return parts;
}

for (const type of ["error", "unhandledrejection"]) {
  addEventListener(type, (event: Event): void => {
    // Otherwise it would reach the volunteer's own worker, and end that.
    event.preventDefault();
    fail("WebGPU failed");
  });
}
addEventListener("message", ({ data, ports: [port] }: MessageEvent<GpuRequest>): void => {
  const hide = (error: unknown): never => {
    console.warn(reasonOf(error));
    throw new Error("WebGPU failed");
  };
  respond(port, answer(data).catch(hide));
});
