// Where gradients are computed: on the CPU from the start, and on WebGPU for as long as that works.

import type { Key } from "../locales/words";
import type { Engine } from "../pkg/camel_wasm";
import { want } from "../workers/asking";
import { type Backend, reasonOf, type Work } from "../workers/messages";
import { adapter, Gpu } from "./webgpu";

/** Hears what is computed on, and why WebGPU is not, if it has failed. */
export type Describe = (key: Key, reason?: string) => void;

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
    private readonly describe: Describe,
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
    this.describe("cpuBecause", reasonOf(error));
  }
}

/** The adapter to use, or why the CPU it is. */
async function choose(work: Work, wanted: Backend): Promise<{ gpu: Key } | { cpu: Key }> {
  if (work.batches.length === 0) return { cpu: "cpu" };
  if (wanted === "cpu") return { cpu: "cpuChosen" };
  if (wanted === "auto" && !work.repaysWebgpu) return { cpu: "cpuLight" };
  const found = await adapter();
  if (found === "none") return { cpu: "cpuNoAdapter" };
  if (wanted === "webgpu") return { gpu: found === "real" ? "gpu" : "gpuEmulated" };
  if (found === "emulated") return { cpu: "cpuNotEmulated" };
  return { gpu: "gpu" };
}

/** What `work` is done on, unless it has a closed form. `describe` hears what that is, whenever it changes. */
export async function engineFor(work: Work, wanted: Backend, describe: Describe): Promise<Engine | undefined> {
  const choice = await choose(work, wanted);
  if ("cpu" in choice) {
    describe(choice.cpu);
    return work.needsBurn ? cpuEngine(work) : undefined;
  }
  describe(wanted === "webgpu" ? "gpuStarting" : "cpuMeanwhile");
  const engines = new Engines(await cpuEngine(work), describe);
  const moveOver = async (): Promise<void> => {
    engines.gpu = await Gpu.start(work, await cpuEngine(work));
    describe(choice.gpu);
  };
  const moved = moveOver().catch((error: unknown) => engines.fallBack(error));
  if (wanted === "webgpu") await moved;
  return engines;
}
