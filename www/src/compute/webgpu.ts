// WebGPU in a worker of its own. It is believed only once it agrees with the CPU, and chosen only if it is faster.

import type { Key } from "../locales/words";
import { ask, want } from "../workers/asking";
import type { GpuRequest, GpuStart } from "../workers/gpu";
import { type Backend, reasonOf, type Times } from "../workers/messages";
import { adapter } from "./adapter";

/** For one step, in milliseconds. The first of each size has shaders to compile. */
export const PATIENCE = { first: 180_000, later: 30_000 };

/** Hears what is computed on, and why WebGPU is not, if it has failed. */
export type Describe = (key: Key, reason?: string) => void;

export class Gpu {
  private readonly worker: Worker;
  /** Why the worker is of no more use, and who waits for its answer. */
  private failure: Error | undefined;
  private reject: ((error: Error) => void) | undefined;

  constructor(script: string) {
    this.worker = new Worker(script, { type: "module" });
    this.worker.onmessage = ({ data }: MessageEvent<string>): void => this.stop(data);
    this.worker.onerror = (event: Event): void => {
      event.preventDefault();
      this.stop();
    };
  }

  ask(request: GpuRequest, patience: number): Promise<Float32Array[]> {
    if (this.failure) return Promise.reject(this.failure);
    const timer = setTimeout(() => this.stop("WebGPU did not answer"), patience);
    return new Promise<Float32Array[]>((resolve, reject) => {
      this.reject = reject;
      ask<Float32Array[]>(this.worker, request).then(resolve, reject);
    }).finally(() => clearTimeout(timer));
  }

  stop(reason = "WebGPU failed"): void {
    this.failure ??= new Error(reason);
    this.reject?.(this.failure);
    this.worker.terminate();
  }
}

/** Work on both back ends. It is made up: its outcome shows in the timing, and must not depend on an example. */
export interface Contest {
  start: GpuStart;
  /** Whether `gpu` gives what the CPU does. */
  agrees(gpu: Gpu): Promise<boolean>;
  onCpu(): Promise<unknown>;
  onGpu(gpu: Gpu): Promise<unknown>;
  /** Runs `work` while no real example is worked on, where their number or size would move the times. */
  alone<Value>(work: () => Promise<Value>): Promise<Value>;
}

/** Throws unless WebGPU starts, and agrees with the CPU. */
async function startGpu(contest: Contest): Promise<Gpu> {
  const { module, script } = await want("webgpu");
  const gpu = new Gpu(script);
  try {
    await gpu.ask({ module, ...contest.start }, PATIENCE.first);
    if (!(await contest.agrees(gpu))) throw new Error("WebGPU's results differ from the CPU's");
    return gpu;
  } catch (error) {
    gpu.stop();
    throw error;
  }
}

/** The milliseconds of the quickest of up to so many `runs`. It stops early once they have taken 150 ms each. */
async function timed(work: () => Promise<unknown>, runs: number): Promise<number> {
  const times: number[] = [];
  while (times.length < runs && times.reduce((sum, time) => sum + time, 0) < 150 * runs) {
    const start = performance.now();
    await work();
    times.push(performance.now() - start);
  }
  return Math.min(...times);
}

/** Both times, over more runs than a choice takes. In place of WebGPU's, it may say why there is none. */
export async function timeBoth(contest: Contest): Promise<Times> {
  const cpu = await timed(contest.onCpu, 20);
  if (!(await adapter())) return { cpu, webgpu: "this browser has no adapter" };
  try {
    const gpu = await startGpu(contest);
    return { cpu, webgpu: await timed(() => contest.onGpu(gpu), 20).finally(() => gpu.stop()) };
  } catch (error) {
    return { cpu, webgpu: reasonOf(error) };
  }
}

/** Where some work is done: on the CPU from the start, and on WebGPU for as long as that is better and works. */
export class Choice {
  private gpu: Gpu | undefined;
  private isOver = false;

  constructor(private readonly describe: Describe) {}

  /** Returns at once and chooses meanwhile, unless WebGPU is `wanted` outright. `name` is what its adapter is called. */
  async begin(contest: Contest, wanted: Backend, name: Key): Promise<void> {
    this.describe(wanted === "webgpu" ? "gpuStarting" : "cpuMeanwhile");
    const moveOver = async (): Promise<void> => {
      const gpu = await startGpu(contest);
      const isFaster = async (): Promise<boolean> =>
        (await timed(() => contest.onGpu(gpu), 3)) < (await timed(contest.onCpu, 3));
      try {
        const isBetter = wanted === "webgpu" || (await contest.alone(isFaster));
        if (this.isOver) return;
        if (isBetter) this.gpu = gpu;
        this.describe(isBetter ? name : "cpuFaster");
      } finally {
        if (!this.gpu) gpu.stop();
      }
    };
    const moved = moveOver().catch((error: unknown) => this.fallBack(error));
    if (wanted === "webgpu") await moved;
  }

  /** What `work` gives on WebGPU. Where it gives nothing, the CPU is to do it, so that nothing is lost. */
  async onGpu<Value>(work: (gpu: Gpu) => Promise<Value>): Promise<Value | undefined> {
    return this.gpu && work(this.gpu).catch((error: unknown) => this.fallBack(error));
  }

  private fallBack(error: unknown): undefined {
    if (!this.isOver) this.describe("cpuBecause", reasonOf(error));
    this.end();
  }

  end(): void {
    this.gpu?.stop();
    [this.gpu, this.isOver] = [undefined, true];
  }
}
