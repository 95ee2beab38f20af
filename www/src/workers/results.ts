// Turning published counts into charts and a model, in a worker. Its module is fetched only when there are counts.

import { want } from "./asking";
import type { Languages, Model, Notice } from "./messages";

export async function resultsOf(deployment: string, { round, weights }: Model, languages: Languages): Promise<Notice> {
  if (round === 0) return { event: "results", charts: undefined, model: undefined };
  const module = await want("results");
  // A page that was built without the module has no bindings for it either.
  const { default: init, Published } = await import("../pkg/camel_wasm_results");
  await init({ module_or_path: module });
  const published = new Published(deployment, round, weights);
  const model = published.model();
  return { event: "results", charts: published.charts(...languages), model: model && { round, weights: model } };
}
