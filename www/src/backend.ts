// Choosing where gradients are computed.

import type { Backend } from "./messages";

export interface Choice {
  webgpu: boolean;
  description: string;
}

interface Adapter {
  info?: { isFallbackAdapter?: boolean };
  requestDevice(options: unknown): Promise<{ lost: Promise<unknown> }>;
}

interface WithGpu {
  gpu?: { requestAdapter(): Promise<Adapter | null> };
}

/** Burn keeps its device to itself, so its loss is watched for where devices are made. */
export function onDeviceLost(lost: () => void): void {
  const { prototype } = (globalThis as unknown as { GPUAdapter: { prototype: Adapter } }).GPUAdapter;
  const request = prototype.requestDevice;
  prototype.requestDevice = async function (this: Adapter, options: unknown) {
    const device = await request.call(this, options).catch((error: unknown) => {
      lost();
      throw error;
    });
    void device.lost.then(lost);
    return device;
  };
}

export async function chooseBackend(wanted: Backend): Promise<Choice> {
  if (wanted === "cpu") return { webgpu: false, description: "CPU, as you chose" };
  if (wanted === "fallback") return { webgpu: false, description: "CPU (the graphics device was lost)" };
  const adapter = await (navigator as WithGpu).gpu?.requestAdapter().catch(() => null);
  if (!adapter) {
    if (wanted === "webgpu") throw new Error("this browser has no WebGPU adapter; choose Automatic or CPU");
    return { webgpu: false, description: "CPU (this browser has no WebGPU adapter)" };
  }
  if (!adapter.info?.isFallbackAdapter) return { webgpu: true, description: "WebGPU" };
  return wanted === "webgpu"
    ? { webgpu: true, description: "WebGPU in software, as you chose" }
    : { webgpu: false, description: "CPU (WebGPU is only emulated here, which is slower)" };
}
