// Where gradients are computed: on the CPU from the start, and on WebGPU if that is faster.

import type { Engine } from "../pkg/camel_wasm";
import { want } from "../workers/asking";
import type { Backend, Work } from "../workers/messages";
import { chooseAdapter } from "./adapter";
import { Choice, type Contest, type Describe, type Gpu, PATIENCE } from "./webgpu";

/** The largest distance from the CPU's gradients, relative to their length. */
const TOLERANCE = 1e-3;

export async function cpuEngine({ layers }: Work): Promise<Engine> {
  const module = await want("cpu");
  // A page that was built without the module has no bindings for it either.
  const { default: init, Burn } = await import("../pkg/camel_wasm_cpu");
  await init({ module_or_path: module });
  return Burn.start(layers);
}

function agree(found: Float32Array[], expected: Float32Array[]): boolean {
  const isClose = (right: Float32Array, part: number): boolean => {
    const error = right.reduce((sum, value, at) => sum + (value - (found[part]?.[at] ?? Number.NaN)) ** 2, 0);
    return error <= TOLERANCE ** 2 * right.reduce((sum, value) => sum + value ** 2, 0);
  };
  return expected.every(isClose);
}

const madeUp = (length: number, size: number): Float32Array =>
  Float32Array.from({ length }, () => size * (2 * Math.random() - 1));

/** A made-up batch of each size, with made-up weights: chosen ones could tie the outcome to a real example. */
export async function contestOf(work: Work): Promise<Contest> {
  const cpu = await cpuEngine(work);
  const batchOf = (count: number): Record<"weights" | "values" | "labels", Float32Array> => ({
    // A dense layer's sums then vary by about 1, where one activation differs from another.
    weights: madeUp(work.parameters, 0.05),
    values: madeUp(count * work.inputs, 60 / Math.sqrt(work.inputs)),
    labels: Float32Array.from({ length: count }, (_, at) => at % work.outputs),
  });
  const onCpu = ({ weights, values, labels }: ReturnType<typeof batchOf>): Promise<Float32Array[]> => {
    cpu.load(weights);
    return cpu.differentiate(values, labels);
  };
  const check = async (gpu: Gpu, count: number): Promise<boolean> => {
    const batch = batchOf(count);
    return agree(await gpu.ask(batch, PATIENCE.first), await onCpu(batch));
  };
  let usual: ReturnType<typeof batchOf> | undefined;
  const timed = (): ReturnType<typeof batchOf> => (usual ??= batchOf(work.batches[0] ?? 1));
  return {
    start: { layers: work.layers },
    async agrees(gpu: Gpu): Promise<boolean> {
      timed();
      // Rounding can put a value on the other side of a kink, so one miss is forgiven.
      for (const count of work.batches) if (!(await check(gpu, count)) && !(await check(gpu, count))) return false;
      return true;
    },
    onCpu: () => onCpu(timed()),
    onGpu: (gpu) => gpu.ask(timed(), PATIENCE.later),
    // Everyone's real batches are alike.
    alone: (timing) => timing(),
  };
}

class Engines implements Engine {
  private weights: Float32Array = new Float32Array();
  /** Whether each has the weights. */
  private isOn = { cpu: false, gpu: false };

  constructor(
    private readonly cpu: Engine,
    private readonly choice: Choice,
  ) {}

  load(weights: Float32Array): void {
    [this.weights, this.isOn] = [weights, { cpu: false, gpu: false }];
  }

  private onCpu(): Engine {
    if (!this.isOn.cpu) this.cpu.load(this.weights);
    this.isOn.cpu = true;
    return this.cpu;
  }

  outputs(values: Float32Array): Promise<Float32Array> {
    return this.onCpu().outputs(values);
  }

  async differentiate(values: Float32Array, labels: Float32Array): Promise<Float32Array[]> {
    const parts = await this.choice.onGpu((gpu) => {
      const weights = this.isOn.gpu ? undefined : this.weights;
      this.isOn.gpu = true;
      return gpu.ask({ weights, values, labels }, PATIENCE.later);
    });
    return parts ?? this.onCpu().differentiate(values, labels);
  }
}

/** What `work` is done on, unless it has a closed form. `describe` hears what that is, whenever it changes. */
export async function engineFor(work: Work, wanted: Backend, describe: Describe): Promise<Engine | undefined> {
  const isLight = work.batches.length === 0 || (wanted === "auto" && !work.mayGain);
  const tried = isLight
    ? ({ cpu: work.batches.length > 0 ? "cpuLight" : "cpu" } as const)
    : await chooseAdapter(wanted);
  if ("cpu" in tried) {
    describe(tried.cpu);
    return work.needsBurn ? cpuEngine(work) : undefined;
  }
  const choice = new Choice(describe);
  const engines = new Engines(await cpuEngine(work), choice);
  await choice.begin(await contestOf(work), wanted, tried.gpu);
  return engines;
}
