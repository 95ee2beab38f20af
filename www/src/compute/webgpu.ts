// Starting WebGPU in a worker of its own, and believing it only once it agrees with the CPU.

import type { Engine } from "../pkg/camel_wasm";
import { ask, want } from "../workers/asking";
import type { GpuRequest } from "../workers/gpu";
import type { Work } from "../workers/messages";

/** For one batch, in milliseconds. The first of each size has shaders to compile. */
const PATIENCE = { first: 180_000, later: 30_000 };

/** The largest distance from the CPU's gradients, relative to their length. */
const TOLERANCE = 1e-3;

interface WithGpu {
  gpu?: { requestAdapter(): Promise<{ info?: { isFallbackAdapter?: boolean } } | null> };
}

export async function adapter(): Promise<"real" | "emulated" | "none"> {
  const late = new Promise<null>((resolve) => setTimeout(resolve, PATIENCE.later, null));
  const found = await Promise.race([(navigator as WithGpu).gpu?.requestAdapter().catch(() => null), late]);
  if (!found) return "none";
  return found.info?.isFallbackAdapter ? "emulated" : "real";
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

export class Gpu {
  private readonly worker: Worker;
  private weights: Float32Array | undefined;
  /** Why the worker is of no more use, and who waits for its answer. */
  private failure: Error | undefined;
  private reject: ((error: Error) => void) | undefined;

  private constructor(script: string) {
    this.worker = new Worker(script, { type: "module" });
    this.worker.onmessage = ({ data }: MessageEvent<string>): void => this.stop(data);
    this.worker.onerror = (event: Event): void => {
      event.preventDefault();
      this.stop();
    };
  }

  /** Throws unless WebGPU starts, and gives what `cpu` does. */
  static async start(work: Work, cpu: Engine): Promise<Gpu> {
    const { module, script } = await want("webgpu");
    const gpu = new Gpu(script);
    try {
      await gpu.ask({ module, layers: work.layers }, PATIENCE.first);
      for (const count of work.batches) {
        // Rounding can put a value on the other side of a kink, so one miss is forgiven.
        const isRight = (await gpu.check(work, count, cpu)) || (await gpu.check(work, count, cpu));
        if (!isRight) throw new Error("WebGPU's results differ from the CPU's");
      }
      return gpu;
    } catch (error) {
      gpu.stop();
      throw error;
    }
  }

  /** The batch is made up: the outcome shows in the timing, and chosen weights could tie it to a real example. */
  private async check(work: Work, count: number, cpu: Engine): Promise<boolean> {
    // A dense layer's sums then vary by about 1, where one activation differs from another.
    const [weights, values] = [madeUp(work.parameters, 0.05), madeUp(count * work.inputs, 60 / Math.sqrt(work.inputs))];
    const labels = Float32Array.from({ length: count }, (_, at) => at % work.outputs);
    const found = await this.ask({ weights, values, labels }, PATIENCE.first);
    cpu.load(weights);
    return agree(found, await cpu.differentiate(values, labels));
  }

  private ask(request: GpuRequest, patience: number): Promise<Float32Array[]> {
    if (this.failure) return Promise.reject(this.failure);
    const timer = setTimeout(() => this.stop("WebGPU did not answer"), patience);
    return new Promise<Float32Array[]>((resolve, reject) => {
      this.reject = reject;
      ask<Float32Array[]>(this.worker, request).then(resolve, reject);
    }).finally(() => clearTimeout(timer));
  }

  differentiate(weights: Float32Array, values: Float32Array, labels: Float32Array): Promise<Float32Array[]> {
    const changed = weights === this.weights ? undefined : weights;
    this.weights = weights;
    return this.ask({ weights: changed, values, labels }, PATIENCE.later);
  }

  stop(reason = "WebGPU failed"): void {
    this.failure ??= new Error(reason);
    this.reject?.(this.failure);
    this.worker.terminate();
  }
}
