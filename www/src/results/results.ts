// A tally study's results. The servers publish counts, and this device works out what they mean.

import { complain, element, on, show, write } from "../dom";
import { Job } from "../jobs";
import type { Model, Notice, Summary } from "../messages";
import { invitation, mayJoin } from "../visit/sources";
import { drawCharts } from "./charts";
import { Trial } from "./trial";

const PROBLEM = "results-problem";

export class Results {
  private readonly job = new Job((notice) => this.show(notice));
  private trial: Trial | undefined;
  private published: Model | undefined;
  private isFinal = false;

  constructor(private readonly task: Summary) {
    on("results-retry", "click", () => this.load(), PROBLEM);
    addEventListener("hashchange", () => this.isFinal && !this.published && this.load());
  }

  hear(notice: Notice): void {
    if (notice.event === "model" && notice.model.round > (this.published?.round ?? 0)) {
      this.published = notice.model;
      this.load();
    } else if (notice.event === "finished" && !this.isFinal) {
      this.isFinal = true;
      this.load();
    }
  }

  /** Someone who has only watched has no counts yet. They come to any seat, so a browser that forgot its own gets them. */
  private load(): void {
    const { published } = this;
    const isAllowed = published !== undefined || mayJoin(this.task);
    show("results", true);
    show("results-retry", false);
    complain("", PROBLEM);
    write("results-state", isAllowed ? "Working out the results…" : "To see them, open your invitation link.");
    if (isAllowed) this.job.start({ request: "results", invitation: invitation(), published });
  }

  private show(notice: Notice): void {
    if (notice.event === "disconnected") {
      write("results-state", `Not connected (${notice.reason}). Trying again…`);
    } else if (notice.event === "failed") {
      this.job.stop();
      write("results-state", "");
      complain(notice.reason, PROBLEM);
      show("results-retry", true);
    } else if (notice.event === "results") {
      this.job.stop();
      const { charts, model } = notice;
      const state = this.isFinal ? "" : "These are the results so far. More answers will be counted.";
      write("results-state", charts ? state : "This study ended before any answers were counted.");
      element("findings").replaceChildren(...(charts ? drawCharts(charts) : []));
      if (!model) return;
      this.trial ??= new Trial(this.task);
      this.trial.offer(model, "This model is worked out from the counts.");
    }
  }
}
