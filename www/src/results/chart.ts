// Accuracy against rounds. The axes are in the page; this draws the line.

import { element, write } from "../dom";
import type { Score, Summary } from "../messages";

const MOST_POINTS = 1000;

export class Chart {
  private readonly scores = new Map<number, Score>();

  add(scores: Score[], { rounds, measure }: Summary): void {
    for (const score of scores) {
      if (this.scores.size < MOST_POINTS) this.scores.set(score.round, score);
    }
    const sorted = [...this.scores.values()].sort((a, b) => a.round - b.round);
    const [first, last] = [sorted[0], sorted.at(-1)];
    if (!first || !last) return;
    const points = sorted.map((score) => `${(100 * score.round) / rounds},${100 * (1 - score.accuracy)}`);
    element("curve").setAttribute("points", points.join(" "));
    write("accuracy", `${(100 * last.accuracy).toFixed(1)}%`);
    write(
      "chart-caption",
      `The ${measure} on a public test set. Its loss went from ${first.loss.toFixed(3)} to ${last.loss.toFixed(3)}.`,
    );
  }
}
