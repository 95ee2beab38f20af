// A training by gradients: its promise in plain words, its rounds, and its model.

import { write } from "../dom";
import type { Logic } from "../form/logic";
import { figure, joined, say } from "../locales/words";
import { Chart } from "../results/chart";
import { Trial } from "../results/trial";
import type { Notice, Summary } from "../workers/messages";
import { Headcount } from "./headcount";
import { howOften, type Mechanism } from "./mechanism";

class Rounds {
  private readonly chart = new Chart();
  private readonly trial: Trial;
  private readonly headcount = new Headcount();

  constructor(
    private readonly task: Summary,
    logic: Logic,
  ) {
    this.trial = new Trial(task, logic);
  }

  hear(notice: Notice): void {
    const { task } = this;
    const at = this.headcount.hear(notice);
    if (at !== undefined) write("visits", task.visits ? say("outOf", { at, all: task.visits }) : figure(at));
    switch (notice.event) {
      case "status":
        write("round", say("outOf", { at: notice.round, all: task.rounds }));
        write("turnout", figure(notice.turnout));
        break;
      case "scores":
        this.chart.add(notice.scores, task);
        break;
      case "model":
        // Before its first round, a study's model has learnt nothing.
        if (!task.dropIn || notice.model.round > 0) {
          this.trial.offer(notice.model, say("modelAfter", { round: notice.model.round }));
        }
        break;
    }
  }
}

export function gradient(task: Summary): Mechanism {
  const hints = say(task.maxExamples ? "termsWhole" : "termsEach", { when: howOften(task), count: task.reports });
  return {
    sent: say("onlyHints"),
    together: say("twoLearnHints"),
    alone: say("aloneInRound"),
    terms: joined(hints, !task.dropIn && say("mayLeave"), say("hintsStay")),
    hiding: say("hidingHints", { cover: task.cover }),
    later: say("laterModel"),
    finished: say("trained"),
    follow: (logic) => [new Rounds(task, logic)],
  };
}
