// Where gradients are computed: on the CPU from the start, and on WebGPU for as long as that works.

import { want } from "../asking";
import { type Backend, reasonOf, type Work } from "../messages";
import type { Engine } from "../pkg/camel_wasm";
import { adapter, Gpu } from "./webgpu";

export async function cpuEngine({ layers }: Work): Promise<Engine> {
  const module = await want("cpu");
  // A page that was built without the module has no bindings for it either.
  const { default: init, Burn } = await import("../pkg/camel_wasm_cpu");
  await init({ module_or_path: module });
  return Burn.start(layers);
}

/** A batch that WebGPU fails at is done again on the CPU, so no submission is lost. */
class Engines implements Engine {
  gpu: Gpu | undefined;
  private weights: Float32Array = new Float32Array();
  private isLoaded = false;

  constructor(
    private readonly cpu: Engine,
    private readonly describe: (description: string) => void,
  ) {}

  load(weights: Float32Array): void {
    [this.weights, this.isLoaded] = [weights, false];
  }

  private onCpu(): Engine {
    if (!this.isLoaded) this.cpu.load(this.weights);
    this.isLoaded = true;
    return this.cpu;
  }

  outputs(values: Float32Array): Promise<Float32Array> {
    return this.onCpu().outputs(values);
  }

  async differentiate(values: Float32Array, labels: Float32Array): Promise<Float32Array[]> {
    const parts = await this.gpu?.differentiate(this.weights, values, labels).catch((error) => this.fallBack(error));
    return parts ?? this.onCpu().differentiate(values, labels);
  }

  fallBack(error: unknown): undefined {
    this.gpu?.stop();
    this.gpu = undefined;
    this.describe(`CPU (${reasonOf(error)})`);
  }
}

/** The adapter to use, or why the CPU it is. */
async function choose(work: Work, wanted: Backend): Promise<{ gpu: string } | { cpu: string }> {
  if (work.batches.length === 0) return { cpu: "CPU" };
  if (wanted === "cpu") return { cpu: "CPU, as you chose" };
  if (wanted === "auto" && !work.repaysWebgpu) return { cpu: "CPU (this task is too light to gain from WebGPU)" };
  const found = await adapter();
  if (found === "none") return { cpu: "CPU (this browser has no WebGPU adapter)" };
  if (wanted === "webgpu") return { gpu: found === "real" ? "WebGPU" : "WebGPU in software, as you chose" };
  if (found === "emulated") return { cpu: "CPU (WebGPU is only emulated here, which is slower)" };
  return { gpu: "WebGPU" };
}

/** What `work` is done on, unless it has a closed form. `describe` hears what that is, whenever it changes. */
export async function engineFor(
  work: Work,
  wanted: Backend,
  describe: (description: string) => void,
): Promise<Engine | undefined> {
  const choice = await choose(work, wanted);
  if ("cpu" in choice) {
    describe(choice.cpu);
    return work.needsBurn ? cpuEngine(work) : undefined;
  }
  describe(wanted === "webgpu" ? "Starting WebGPU…" : "CPU, while WebGPU starts");
  const engines = new Engines(await cpuEngine(work), describe);
  const moveOver = async (): Promise<void> => {
    engines.gpu = await Gpu.start(work, await cpuEngine(work));
    describe(choice.gpu);
  };
  const moved = moveOver().catch((error: unknown) => engines.fallBack(error));
  if (wanted === "webgpu") await moved;
  return engines;
}
