// A first look at the deployment file, while the WASM client loads. Nothing is agreed to on it:
// the client's own reading replaces it.

import { parse } from "smol-toml";
import type { Data, Outline } from "../messages";

interface DeploymentFile {
  organiser: string;
  task: string;
  servers: { operator: string; url: string }[];
}

interface TaskFile {
  name: string;
  description?: string;
  data: Data["input"] & Data["target"];
  tallies?: object;
  model?: { features?: { sha256?: string }[] };
  privacy: { min_examples?: number; enrolment?: Outline["enrolment"] };
  round?: { mode?: string };
}

/** Throws on a file that is not a deployment. */
export function outline(text: string): Outline {
  const { organiser, task, servers } = parse(text) as unknown as DeploymentFile;
  const {
    name,
    description = "",
    data,
    tallies,
    model,
    privacy,
    round,
  } = parse(task, { integersAsBigInt: "asNeeded" }) as unknown as TaskFile;
  return {
    name,
    description,
    organiser,
    operators: servers.map((server) => server.operator),
    urls: servers.map((server) => server.url),
    data: { input: data, target: data },
    encoder: model?.features?.[0]?.sha256?.toLowerCase().match(/^[0-9a-f]{64}$/)?.[0] ?? null,
    minExamples: privacy.min_examples ?? 1,
    enrolment: privacy.enrolment ?? "invitation",
    mechanism: tallies ? "tally" : "gradient",
    dropIn: round?.mode === "drop-in",
  };
}
