// What the page and its worker tell each other.

export type Backend = "auto" | "webgpu" | "cpu" | "fallback";

/** A file, under its path from the picked folder on. */
export interface Picked {
  path: string;
  file: Blob;
}

/** Examples as the task encodes them. */
export interface Examples {
  values: Float32Array;
  labels: Float32Array;
}

export interface Model {
  round: number;
  weights: Uint8Array;
}

export interface Shape {
  channels: number;
  height: number;
  width: number;
}

export type Content =
  | { type: "number"; range: [number, number]; whole?: boolean; unit?: string }
  | { type: "date" | "time" | "duration" | "text" | "ignore" }
  | { type: "category"; values: string[]; several?: boolean };

export type Column = Content & { name: string; optional?: boolean; other?: boolean; question?: string };

/** What a file leaves open, with each answer and what it means. */
export interface Question {
  topic: string;
  choices: [answer: string, meaning: string][];
}

export type Answer = [topic: string, answer: string];

export interface Data {
  input: ({ kind: "image" } & Shape) | { kind: "table"; label: string; question?: string; columns: Column[] };
  target: { classes?: string[]; range?: [number, number] };
}

/** What some files gave. It has a `guarantee` if they will do, and otherwise an `obstacle`. */
export interface Preview {
  examples: number;
  digest: string;
  counts: number[];
  first: { origin: string; cells: string[]; label: string }[];
  skipped: number;
  skips: string[];
  notes: string[];
  guarantee?: Guarantee;
  obstacle?: string;
}

/** The ε figures are text that is already rounded up. */
export interface Guarantee {
  examples: number;
  epsilon: string;
  collusion: string;
  delta: number;
}

/** What the page can show of a deployment before the WASM client has arrived and checked it. */
export interface Outline {
  name: string;
  description: string;
  organiser: string;
  operators: string[];
  urls: string[];
  data: Data;
  /** The SHA-256 of the task's encoder, or null if it has none. */
  encoder: string | null;
  minExamples: number;
  enrolment: "invitation" | "open";
  dropIn: boolean;
}

export interface Summary extends Outline {
  unit: "example" | "person";
  /** How many of a person's examples are used, or null where the unit is the example. */
  maxExamples: number | null;
  sealed: boolean;
  measure: string;
  reports: number;
  deployment: string;
  rounds: number;
  floor: number;
  /** How many may side with an attacker, or null if the guarantee counts on no other volunteer. */
  colluding: number | null;
  cover: number;
  maxSubmissions: number;
  security: "malicious" | "semi-honest";
  guarantee: Guarantee;
}

export interface Status {
  phase: "linking" | "collecting" | "shuffling" | "halted" | "finished";
  reason?: string;
  round: number;
  present: number;
  admitted: number;
  turnout: number;
}

export interface Score {
  round: number;
  accuracy: number;
  loss: number;
}

/** Who takes part, and the key of the ledger that pays. */
export interface Identity {
  invitation: string | undefined;
  ledger: string;
}

export interface Seat extends Identity {
  examples: Examples;
}

/** The file of a task's encoder, and the module that runs it. */
export interface Encoder {
  runtime: WebAssembly.Module;
  file: Blob;
}

/** What a worker starts from. It fetches nothing itself. */
export interface Program {
  module: WebAssembly.Module;
  deployment: string;
  encoder?: Encoder | undefined;
}

/** A worker does one of these, and is then ended. */
export type Request =
  | { request: "watch" }
  | { request: "follow"; identity: Identity }
  | { request: "contribute"; seat: Seat; backend: Backend }
  | { request: "inspect"; files: Picked[]; answers: Answer[] }
  | { request: "predict"; file: Picked; answers: Answer[]; model: Model }
  | { request: "export"; model: Model };

export type Ending = "finished" | "spent" | "delivered" | "queued";

export type Notice =
  | { event: "task"; summary: Summary }
  | { event: "reading"; done: number }
  | { event: "inspected"; preview: Preview; examples: Examples; pictures: Uint8Array[] }
  | { event: "predicted"; label: string; probability: number | null }
  | { event: "exported"; bytes: Uint8Array<ArrayBuffer> }
  | { event: "backend"; description: string }
  | { event: "model"; model: Model }
  | { event: "gpu-lost" }
  | { event: Ending }
  | { event: "failed"; reason: string; question?: Question }
  // The rest are `camel_volunteer::Event`.
  | { event: "connected" }
  | { event: "disconnected"; reason: string }
  | ({ event: "status" } & Status)
  | { event: "scores"; scores: Score[] }
  | { event: "taken"; submissions: number }
  | { event: "received" }
  | { event: "submitted"; sent: number; bytes: number }
  | { event: "admitted"; number: number; reports: number }
  | { event: "dropped"; reason: string };

export function reasonOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
