// Whether WebGPU is tried at all.

import type { Key } from "../locales/words";
import type { Backend } from "../workers/messages";

const PATIENCE_MS = 30_000;

export interface Adapter {
  info?: { isFallbackAdapter?: boolean; vendor?: string; architecture?: string; description?: string };
}

export function adapter(): Promise<Adapter | null | undefined> {
  const { gpu } = navigator as { gpu?: { requestAdapter(): Promise<Adapter | null> } };
  const late = new Promise<null>((resolve) => setTimeout(resolve, PATIENCE_MS, null));
  return Promise.race([gpu?.requestAdapter().catch(() => null), late]);
}

/** What to call the adapter that is tried, or why the CPU it is. */
export async function chooseAdapter(wanted: Backend): Promise<{ gpu: Key } | { cpu: Key }> {
  if (wanted === "cpu") return { cpu: "cpuChosen" };
  const found = await adapter();
  if (!found) return { cpu: "cpuNoAdapter" };
  if (!found.info?.isFallbackAdapter) return { gpu: "gpu" };
  return wanted === "webgpu" ? { gpu: "gpuEmulated" } : { cpu: "cpuNotEmulated" };
}
