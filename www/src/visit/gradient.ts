// A training by gradients: its promise in plain words, its rounds, and its model.

import { count, several, write } from "../dom";
import type { Guarantee, Notice, Summary } from "../messages";
import { Chart } from "../results/chart";
import { Trial } from "../results/trial";
import { Headcount } from "./headcount";
import type { Mechanism } from "./mechanism";
import { breach, subject, sureness } from "./odds";

function promise(task: Summary, { epsilon }: Guarantee): string {
  const best = sureness(epsilon);
  if (!best) return "Only noisy hints leave this device, but this study adds too little noise to rely on.";
  const crowd = task.colluding === null ? "" : ", or too many of the other volunteers are false";
  const unless = task.cover > 0 || crowd ? `, unless ${breach(task)}${crowd}` : "";
  return `Only noisy hints leave this device: they can turn a 50:50 guess about ${subject(task)} into at most ${best}% certainty${unless}.`;
}

function terms({ dropIn, maxSubmissions, maxExamples, reports }: Summary): string {
  const when = dropIn
    ? `Once${maxSubmissions > 1 ? ` in each of up to ${count(maxSubmissions)} visits` : ""}`
    : `In each of up to ${count(maxSubmissions)} rounds`;
  const hints = maxExamples
    ? `sends ${several(reports, "noisy yes-or-no hint")} about your examples as a whole`
    : `picks ${count(reports)} of your examples at random, and sends one noisy yes-or-no hint about each`;
  const leaving = dropIn ? "" : "You can leave at any time. ";
  return `${when}, this device ${hints}, split between two servers. ${leaving}Hints already sent cannot be taken back.`;
}

class Rounds {
  private readonly chart = new Chart();
  private readonly trial: Trial;
  private readonly headcount = new Headcount();

  constructor(private readonly task: Summary) {
    this.trial = new Trial(task);
  }

  hear(notice: Notice): void {
    const { task } = this;
    const visits = this.headcount.hear(notice);
    if (visits !== undefined) write("visits", count(visits) + (task.visits ? ` of ${count(task.visits)}` : ""));
    switch (notice.event) {
      case "status":
        write("round", `${count(notice.round)} of ${count(task.rounds)}`);
        write("turnout", count(notice.turnout));
        break;
      case "scores":
        this.chart.add(notice.scores, task);
        break;
      case "model":
        // Before its first round, a study's model has learnt nothing.
        if (!task.dropIn || notice.model.round > 0) {
          this.trial.offer(notice.model, `This is the model after round ${count(notice.model.round)}.`);
        }
        break;
    }
  }
}

export function gradient(task: Summary): Mechanism {
  return {
    promise: (guarantee) => [promise(task, guarantee)],
    alone: "The organiser can close this study early, so you may be the only person in a round.",
    terms: terms(task),
    hiding: `the servers hide your hints among ${count(task.cover)} random ones`,
    later: "Come back to this link to see the progress, and the model when it is ready.",
    finished: "Training is finished.",
    follow: () => [new Rounds(task)],
  };
}
