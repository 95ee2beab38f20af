// The worker that runs Burn on WebGPU. Whatever goes wrong in it, the worker that started it goes on without.

import init, { Burn } from "../pkg/camel_wasm_webgpu";
import { respond } from "./asking";
import { reasonOf } from "./messages";

/** The weights come only when they have changed. */
export type GpuRequest =
  | { module: WebAssembly.Module; layers: string }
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
let burn: Burn | undefined;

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

async function answer(request: GpuRequest): Promise<Float32Array[]> {
  if ("module" in request) {
    watchDevices();
    await init({ module_or_path: request.module });
    burn = await Burn.start(request.layers);
    return [];
  }
  const [own, layers] = [device, burn];
  if (!own || !layers) throw new Error("WebGPU has not started");
  // A step that WebGPU refuses throws nothing, and leaves its result as it was.
  for (const kind of FAULTS) own.pushErrorScope(kind);
  if (request.weights) layers.load(request.weights);
  const parts = await layers.differentiate(request.values, request.labels);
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
