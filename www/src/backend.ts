// Choosing where gradients are computed.

import type { Backend } from "./messages";

export interface Choice {
  webgpu: boolean;
  description: string;
}

interface WithGpu {
  gpu?: { requestAdapter(): Promise<{ info?: { isFallbackAdapter?: boolean } } | null> };
}

export async function chooseBackend(wanted: Backend): Promise<Choice> {
  if (wanted === "cpu") return { webgpu: false, description: "CPU, as you chose" };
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
