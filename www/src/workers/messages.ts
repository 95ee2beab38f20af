// What the page and its workers tell each other. What comes from Rust has its types from there, through `pkg/`.

import type { Key } from "../locales/words";
import type { Doubt, End, Event, Prediction, Preview, Summary, Table, Target, Verdict } from "../pkg/camel_wasm";
import type { Charts } from "../pkg/camel_wasm_results";

export type * from "../pkg/camel_wasm";

export type Backend = "auto" | "webgpu" | "cpu";

/** A file, under its path from the picked folder on. */
export interface Picked {
  path: string;
  file: Blob;
}

/** A fingerprint, and the picture or the text that the encoder is to be given for it. */
export type Pending = [key: string, example: Uint8Array | string];

/** What the encoder has given, by fingerprint. */
export type Features = Map<string, Float32Array>;

/** Examples as they were read. If they have `features`, their values hold fingerprints in those features' places. */
export interface Examples {
  values: Float32Array;
  labels: Float32Array;
  features?: Features | undefined;
}

/** The milliseconds of some made-up work on each back end, or why WebGPU has none. */
export interface Times {
  cpu: number;
  webgpu: number | string;
}

/** A model after a round, or in a tally study the counts that the servers publish. */
export interface Model {
  round: number;
  weights: Uint8Array;
}

export type Answer = [topic: Doubt["topic"], answer: string];

/** Who takes part, and the key of the ledger that pays. */
export interface Identity {
  invitation: string | undefined;
  ledger: string;
}

export interface Seat extends Identity {
  examples: Examples;
}

/** What a worker starts from. */
export interface Program {
  module: WebAssembly.Module;
  deployment: string;
  /** The task, if there is only that. */
  preview: string | undefined;
  /** What a neutral page has asked its servers for, and been given. */
  asked: string | undefined;
}

export type ModuleName = "tally" | "camel" | "results" | "formats" | "cpu" | "webgpu" | "runtime" | "transformer";

/** The file of a task's encoder, and the module that runs it. */
export interface EncoderFiles {
  module: WebAssembly.Module;
  file: Blob;
  /** A transformer's weights. */
  parts?: Blob[];
}

/** What a worker can ask the page for, which keeps it for the next one. */
export interface Supplies {
  results: WebAssembly.Module;
  formats: WebAssembly.Module;
  cpu: WebAssembly.Module;
  webgpu: { module: WebAssembly.Module; script: string };
  features: Features | undefined;
}

/** It comes with a port for the answer. */
export interface Want {
  wanted: keyof Supplies;
  /** What features are wanted of. */
  pending?: Pending[] | undefined;
}

/** Those of Camel's words, and of the organiser's. */
export type Languages = [camel: string, form: string];

/** A worker does one of these, and is then ended. The one for the form stays, and answers enquiries. */
export type Request =
  | { request: "form" }
  | { request: "watch" }
  | { request: "follow"; identity: Identity }
  | { request: "results"; invitation: string | undefined; published: Model | undefined; languages: Languages }
  | { request: "contribute"; seat: Seat; backend: Backend }
  | { request: "inspect"; files: Picked[]; answers: Answer[] }
  | { request: "predict"; example: Picked | Examples; model: Model }
  | { request: "time" }
  | { request: "export"; model: Model };

/** The entries and the setting are JSON. */
export type Enquiry =
  | { ask: "admits"; invitation: string }
  | { ask: "total"; others: string[] }
  | { ask: "form"; flat: boolean }
  | { ask: "fill" | "complete"; flat: boolean; entries: string; setting: string };

export type Notice =
  | Event
  | End
  | { event: "task"; summary: Summary }
  | { event: "reading"; done: number }
  | { event: "inspected"; preview: Preview; verdict: Verdict; examples: Examples; pictures: Uint8Array[] }
  | ({ event: "predicted" } & Prediction)
  | { event: "exported"; bytes: Uint8Array<ArrayBuffer> }
  | { event: "backend"; key: Key; reason: string }
  | { event: "timed"; times: Times; examples: number }
  | { event: "model"; model: Model }
  | { event: "results"; charts: Charts | undefined; model: Model | undefined }
  | { event: "failed"; reason: string; question?: Doubt | undefined };

/** A target's classes, if it has any. */
export function classesOf(target: Target): string[] | undefined {
  return typeof target === "object" && "classes" in target ? target.classes : undefined;
}

/** The names of the columns that are inputs. */
export function usedColumns({ columns }: Table): string[] {
  return columns.filter((column) => column.type !== "ignore").map((column) => column.name);
}

export function reasonOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
