// What everyone sees of a training: its state, its figures, and the model once there is one.

import { count, write } from "../dom";
import type { Notice, Summary } from "../messages";
import { Chart } from "../results/chart";
import { Trial } from "../results/trial";
import { describeStatus } from "./wording";

export class Progress {
  private readonly chart = new Chart();
  private readonly trial: Trial;
  private taken = 0;

  constructor(private readonly task: Summary) {
    this.trial = new Trial(task);
  }

  hear(notice: Notice): void {
    const { task } = this;
    switch (notice.event) {
      case "disconnected":
        write("state", `Not connected (${notice.reason}). Trying again…`);
        break;
      case "taken":
        this.taken = notice.submissions;
        break;
      case "status":
        write("state", describeStatus(task, notice));
        write("round", `${count(notice.round)} of ${count(task.rounds)}`);
        write("turnout", count(notice.turnout));
        if (notice.phase !== "shuffling") {
          const waiting = notice.phase === "collecting" ? notice.admitted : 0;
          write("visits", `${count(this.taken + waiting)} of ${count(task.floor * task.rounds)}`);
        }
        break;
      case "scores":
        this.chart.add(notice.scores, task);
        break;
      case "model":
        // Before its first round, a study's model has learnt nothing.
        if (!task.dropIn || notice.model.round > 0) this.trial.offer(notice.model);
        break;
      case "finished":
        document.body.dataset.finished = "";
        write("state", "Training is finished.");
        break;
    }
  }
}
