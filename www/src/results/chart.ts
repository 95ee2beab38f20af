// Accuracy against rounds. The axes are in the page; this draws the line.

import { element, write } from "../dom";
import { fixed, percent, say } from "../locales/words";
import type { Score, Summary } from "../workers/messages";

const MOST_POINTS = 1000;

export class Chart {
  private readonly scores = new Map<number, Score>();

  add(scores: Score[], { rounds }: Summary): void {
    for (const score of scores) {
      if (this.scores.size < MOST_POINTS) this.scores.set(score.round, score);
    }
    const sorted = [...this.scores.values()].sort((a, b) => a.round - b.round);
    const [first, last] = [sorted[0], sorted.at(-1)];
    if (!first || !last) return;
    const points = sorted.map((score) => `${(100 * score.round) / rounds},${100 * (1 - score.accuracy)}`);
    element("curve").setAttribute("points", points.join(" "));
    write("accuracy", percent(100 * last.accuracy, 1));
    write("chart-caption", say("measured", { first: fixed(first.loss, 3), last: fixed(last.loss, 3) }));
  }
}
