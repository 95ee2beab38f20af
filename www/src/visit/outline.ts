// The deployment file, and a first look at it while the WASM client loads. Nothing is agreed to on that look:
// the client's own reading replaces it.

import { parse } from "smol-toml";
import { fetched } from "../download";
import type { Data, Outline } from "../workers/messages";
import { ask, pins } from "./neutral";

/** `camel task preview` serves one with a task alone. */
interface DeploymentFile {
  preview?: boolean;
  organiser?: string;
  task: string;
  servers?: { operator: string; url: string }[];
}

interface TaskFile {
  name: string;
  description?: string;
  data: Data["input"] & Data["target"];
  form?: Partial<Outline["front"]>;
  tallies?: object;
  model?: { features?: { sha256?: string; name?: string }[] };
  privacy: { min_examples?: number; enrolment?: Outline["enrolment"] };
  round?: { mode?: string };
}

function outlineOf({ preview = false, organiser = "", task, servers = [] }: DeploymentFile): Outline {
  const file = parse(task, { integersAsBigInt: "asNeeded" }) as unknown as TaskFile;
  const { name, description = "", data, form, tallies, model, privacy, round } = file;
  const sha256 = model?.features?.[0]?.sha256?.toLowerCase().match(/^[0-9a-f]{64}$/)?.[0];
  return {
    name,
    description,
    front: { languages: [], ...form },
    preview,
    organiser,
    operators: servers.map((server) => server.operator),
    urls: servers.map((server) => server.url),
    data: { input: data, target: data },
    encoder: sha256 ? `${sha256}.${model?.features?.[0]?.name === undefined ? "onnx" : "json"}` : null,
    minExamples: privacy.min_examples ?? 1,
    enrolment: privacy.enrolment ?? "invitation",
    mechanism: tallies ? "tally" : "gradient",
    dropIn: tallies !== undefined || round?.mode === "drop-in",
  };
}

interface Deployment {
  text: string;
  /** Whether the small client can read it. */
  isTally: boolean;
  /** The task, if that is all there is. */
  preview?: string | undefined;
  outline?: Outline;
  /** On a neutral page, what the client must check it against, as JSON. */
  asked?: string;
}

function look(text: string): Deployment {
  const seen: Deployment = { text, isTally: false };
  try {
    const file = parse(text) as unknown as DeploymentFile;
    if (file.preview) seen.preview = file.task;
    seen.outline = outlineOf(file);
    seen.isTally = seen.outline.mechanism === "tally";
  } catch {
    // The client names the cause.
  }
  return seen;
}

/** Nothing of it may be shown yet, so it has no outline. */
async function fromServers(...given: Parameters<typeof ask>): Promise<Deployment> {
  const asked = await ask(...given);
  const isTally = [...new Set(asked.copies)].every((copy) => look(copy).isTally);
  return { text: asked.copies[0] ?? "", isTally, asked: JSON.stringify(asked) };
}

export const deployment: Promise<Deployment> = pins
  ? fromServers(pins)
  : fetched("deployment.toml").then(async (file) => look(await file.text()));
