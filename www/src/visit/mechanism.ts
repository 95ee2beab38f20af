// What the page does differently for gradients and for tallies. The markup has a class for each, too.

import type { Guarantee, Notice, Summary } from "../messages";
import { gradient } from "./gradient";
import { tally } from "./tally";

export interface Listener {
  hear(notice: Notice): void;
}

export interface Mechanism {
  /** What a volunteer is told without unfolding anything, in paragraphs. */
  promise(guarantee: Guarantee): string[];
  /** What closing early may come to. */
  alone: string;
  /** What is sent, and how often. */
  terms: string;
  /** What the servers do with their cover. */
  hiding: string;
  /** What someone who has taken part can come back for. */
  later: string;
  /** The state of a study that is over. */
  finished: string;
  /** Starts to show the progress, and what comes of it. */
  follow(): Listener[];
}

export function mechanismOf(task: Summary): Mechanism {
  return task.tallies ? tally(task, task.tallies) : gradient(task);
}
