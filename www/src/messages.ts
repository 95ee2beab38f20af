// What the page and its worker tell each other.

export type Backend = "auto" | "webgpu" | "cpu";

export interface NamedBytes {
  name: string;
  bytes: Uint8Array;
}

/** An IDX file of images and one of labels, in either order. */
export type Files = [NamedBytes, NamedBytes];

/** The ε figures are text that is already rounded up. */
export interface Guarantee {
  examples: number;
  epsilon: string;
  collusion: string;
  delta: number;
}

export interface Summary {
  name: string;
  description: string;
  organiser: string;
  operators: string[];
  deployment: string;
  rounds: number;
  floor: number;
  colluding: number;
  maxSubmissions: number;
  enrolment: "invitation" | "open";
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

export interface Seat {
  invitation: string | undefined;
  files: Files;
}

/** A worker watches or contributes, once. Leaving is ending the worker. */
export type Request =
  | { request: "watch" }
  | { request: "inspect"; files: Files }
  | { request: "contribute"; seat: Seat; backend: Backend; deployment: string | undefined };

export type Notice =
  | { event: "task"; summary: Summary }
  | { event: "inspected"; guarantee: Guarantee }
  | { event: "unreadable"; reason: string }
  | { event: "backend"; description: string }
  | { event: "finished" }
  | { event: "spent" }
  | { event: "failed"; reason: string }
  // The rest are `camel_volunteer::Event`.
  | { event: "connected" }
  | { event: "disconnected"; reason: string }
  | ({ event: "status" } & Status)
  | { event: "scores"; scores: Score[] }
  | { event: "submitted"; sent: number; bytes: number }
  | { event: "admitted"; reports: number }
  | { event: "dropped"; reason: string };

export function reasonOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
