// A task's encoder and the runtime for it: fetched only for a task that has one, and kept for the next visit.

import { element, show, write } from "../dom";
import { kept } from "../download";
import { fixed, say } from "../locales/words";
import { moduleOf } from "../modules";
import type { Encoder } from "../workers/messages";

/** The bytes that have come of each file, and its length. */
const counts = new Map<string, [loaded: number, total: number]>();

function showProgress(file: string, ...count: [number, number]): void {
  counts.set(file, count);
  const [loaded, total] = [...counts.values()].reduce(([a, b], [c, d]) => [a + c, b + d]);
  // A host that compresses states a smaller length, or none.
  const isKnown = loaded <= total;
  const bar = element<HTMLProgressElement>("fetched");
  if (isKnown) bar.value = loaded / total;
  else bar.removeAttribute("value");
  write(
    "fetched-bytes",
    say(isKnown ? "fetchingOf" : "fetching", { at: fixed(loaded / 1e6, 1), all: fixed(total / 1e6, 1) }),
  );
  show("fetching", true);
}

let encoder: Promise<Encoder> | undefined;

/** The encoder with this hash, which the worker checks. After a failure, the next call tries again. */
export function fetchEncoder(sha256: string): Promise<Encoder> {
  const start = async (): Promise<Encoder> => {
    counts.clear();
    const parts = [
      moduleOf("runtime", (...count) => showProgress("runtime", ...count)),
      kept(`${sha256}.onnx`, sha256, (...count) => showProgress("encoder", ...count)),
    ] as const;
    const results = await Promise.allSettled(parts);
    show("fetching", false);
    if (results.some(({ status }) => status === "rejected")) encoder = undefined;
    const [runtime, file] = await Promise.all(parts);
    return { runtime, file };
  };
  encoder ??= start();
  return encoder;
}
