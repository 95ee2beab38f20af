// A study that counts answers: its promise in plain words, and how many have answered.

import { element, show, write } from "../dom";
import { figure, percent, say } from "../locales/words";
import { Results } from "../results/results";
import type { Notice, Summary, TallyTerms } from "../workers/messages";
import { Headcount } from "./headcount";
import { howOften, type Mechanism } from "./mechanism";

/** The answers that have come, against those planned. */
class Answered {
  private readonly headcount = new Headcount();

  constructor(private readonly planned: number | null) {}

  hear(notice: Notice): void {
    const [count, planned] = [this.headcount.hear(notice), this.planned];
    if (count === undefined) return;
    write("answered", figure(count));
    write("planned", planned ? say("answeredOf", { count, planned }) : say("answered", { count }));
    show("filled", planned !== null);
    if (planned) element<HTMLProgressElement>("filled").value = count / planned;
  }
}

export function tally(task: Summary, { randomAnswers, coverPerCell }: TallyTerms): Mechanism {
  return {
    // Rounding up would promise more randomness than there is.
    sent: say("onlyCounted", { chance: percent(Math.floor(randomAnswers * 1000 + 1e-9) / 10) }),
    together: say("twoLearnAnswers"),
    alone: say("aloneCounted"),
    terms: say("termsTally", { when: howOften(task), count: task.reports }),
    hiding: say("hidingTally", { cover: coverPerCell }),
    later: say("laterTally"),
    finished: say("ended"),
    follow: (logic) => [new Answered(task.visits), new Results(task, logic)],
  };
}
