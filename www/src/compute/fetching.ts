// The files of a task's encoder, and the module that runs it. What is fetched depends on the task and the device, and
// never on an example. Each file is kept, so a download that breaks off goes on from the last one.

import { element, show, write } from "../dom";
import { isKept, kept } from "../download";
import { fixed, say } from "../locales/words";
import { moduleOf, once, pinOf } from "../modules";
import type { Progress } from "../workers/body";
import { collect } from "../workers/memory";
import type { Backend, EncoderFiles, ModuleName } from "../workers/messages";
import { chooseAdapter } from "./adapter";

/** The limits on a transformer. The worker checks all else in its description. */
const [MOST_DESCRIPTION_BYTES, MOST_PARTS, MOST_PART_BYTES] = [2 ** 16, 32, 4 * 2 ** 20];

/** The waits before a part is asked for again, in milliseconds. */
const PAUSES = [1000, 3000];

const blobs = once<Blob>();

/** The bytes that have come of each file that is missing, by its hash, and its length if that is known. */
const counts = new Map<string, [loaded: number, total: number]>();

function showCounts(): void {
  const [loaded, total] = [...counts.values()].reduce(([a, b], [c, d]) => [a + c, b + d], [0, 0]);
  // A host that compresses states a smaller length, or none.
  const isKnown = loaded <= total;
  const bar = element<HTMLProgressElement>("fetched");
  if (isKnown) bar.value = loaded / (total || 1);
  else bar.removeAttribute("value");
  write(
    "fetched-bytes",
    say(isKnown ? "fetchingOf" : "fetching", { at: fixed(loaded / 1e6, 1), all: fixed(total / 1e6, 1) }),
  );
  show("fetching", counts.size > 0);
}

function counter(sha256: string, bytes?: number): Progress {
  return (loaded, total) => {
    counts.set(sha256, [loaded, bytes ?? total]);
    showCounts();
  };
}

async function partsOf(description: Blob): Promise<[sha256: string, bytes: number][]> {
  const { parts } = JSON.parse(await description.text()) as { parts?: { sha256?: unknown; bytes?: unknown }[] };
  return (Array.isArray(parts) ? parts : [])
    .slice(0, MOST_PARTS)
    .map(({ sha256, bytes }): [string, number] => [String(sha256), Number(bytes)])
    .filter(([sha256, bytes]) => /^[0-9a-f]{64}$/.test(sha256) && bytes <= MOST_PART_BYTES);
}

async function fetchPart(sha256: string, bytes: number, pauses = PAUSES): Promise<Blob> {
  try {
    return await blobs(sha256, () => kept(`${sha256}.bin`, sha256, counter(sha256, bytes), bytes));
  } catch (error) {
    if (pauses.length === 0) throw error;
    await new Promise((resolve) => setTimeout(resolve, pauses[0]));
    return fetchPart(sha256, bytes, pauses.slice(1));
  }
}

const fetchModule = (name: ModuleName): Promise<WebAssembly.Module> => moduleOf(name, counter(...pinOf(name)));

async function fetchAll(
  name: string,
  others: ModuleName[],
  backend: Backend,
  go: Promise<void>,
): Promise<EncoderFiles> {
  const [sha256 = "", ending] = name.split(".");
  if (ending === "onnx") {
    await go;
    const file = blobs(sha256, () => kept(name, sha256, counter(sha256)));
    const all = [fetchModule("runtime"), file, ...others.map(fetchModule)] as const;
    await Promise.allSettled(all);
    return { module: await all[0], file: await file };
  }
  const [file, choice] = await Promise.all([
    blobs(sha256, () => kept(name, sha256, undefined, MOST_DESCRIPTION_BYTES)),
    chooseAdapter(backend),
  ]);
  const modules: ModuleName[] = ["transformer", ...others, ...("gpu" in choice ? (["webgpu"] as const) : [])];
  const listed = await partsOf(file);
  for (const [own, bytes] of [...listed, ...modules.map(pinOf)]) if (!(await isKept(own))) counts.set(own, [0, bytes]);
  showCounts();
  await go;
  const [fetching, parts] = [Promise.allSettled(modules.map(fetchModule)), [] as Blob[]];
  for (const part of listed) parts.push(await fetchPart(...part).finally(collect));
  await fetching;
  return { module: await moduleOf("transformer"), file, parts };
}

/** The encoder with the file `name`. It says what that and the `others` will take, and fetches them once it may `go`. */
export function fetchEncoder(...given: Parameters<typeof fetchAll>): Promise<EncoderFiles> {
  counts.clear();
  return fetchAll(...given).finally(() => show("fetching", false));
}
