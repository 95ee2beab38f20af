// What the page does differently for gradients and for tallies. The markup has a class for each, too.

import type { Logic } from "../form/logic";
import { type Phrase, say } from "../locales/words";
import type { Notice, Summary } from "../workers/messages";
import { gradient } from "./gradient";
import { tally } from "./tally";

export interface Listener {
  hear(notice: Notice): void;
}

export interface Mechanism {
  /** What leaves the device. */
  sent: Phrase;
  /** What two servers together could learn. */
  together: Phrase;
  /** What closing early may come to. */
  alone: Phrase;
  /** What is sent, and how often. */
  terms: Phrase;
  /** What the servers do with their cover. */
  hiding: Phrase;
  /** What someone who has taken part can come back for. */
  later: Phrase;
  /** The state of a study that is over. */
  finished: Phrase;
  /** Starts to show the progress, and what comes of it. */
  follow(logic: Logic): Listener[];
}

export function howOften({ dropIn, maxSubmissions: count }: Summary): Phrase {
  return say(dropIn ? "eachVisit" : "eachRound", { count });
}

export function mechanismOf(task: Summary): Mechanism {
  return task.tallies ? tally(task, task.tallies) : gradient(task);
}
