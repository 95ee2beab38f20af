// A tally study's results. The servers publish counts, and this device works out what they mean.

import { complain, element, live, on, show, write } from "../dom";
import type { Logic } from "../form/logic";
import { reader } from "../locales/language";
import { joined, say, spoken } from "../locales/words";
import { invitation, mayJoin } from "../visit/invitation";
import { Job } from "../workers/jobs";
import type { Languages, Model, Notice, Summary } from "../workers/messages";
import { drawCharts } from "./charts";
import { Trial } from "./trial";

const PROBLEM = "results-problem";

const languages = (): Languages => [spoken(), reader.form ?? ""];

export class Results {
  private readonly job = new Job((notice) => this.show(notice));
  private trial: Trial | undefined;
  private published: Model | undefined;
  private isFinal = false;
  /** The languages that they were last asked for in. */
  private worded: string | undefined;

  constructor(
    private readonly task: Summary,
    private readonly logic: Logic,
  ) {
    live(element("results"), () => void (this.worded && this.worded !== String(languages()) && this.load()));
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
    this.worded = String(languages());
    show("results", true);
    show("results-retry", false);
    complain("", PROBLEM);
    write("results-state", say(isAllowed ? "workingOut" : "resultsByLink"));
    if (isAllowed) this.job.start({ request: "results", invitation: invitation(), published, languages: languages() });
  }

  private show(notice: Notice): void {
    if (notice.event === "disconnected") {
      write("results-state", joined(say("disconnected", { reason: notice.reason }), say("tryingAgain")));
    } else if (notice.event === "failed") {
      this.job.stop();
      write("results-state", "");
      complain(notice.reason, PROBLEM);
      show("results-retry", true);
    } else if (notice.event === "results") {
      this.job.stop();
      const { charts, model } = notice;
      const state = this.isFinal ? "" : say("soFar");
      write("results-state", charts ? state : say("noneCounted"));
      element("findings").replaceChildren(...(charts ? drawCharts(charts) : []));
      if (!model) return;
      this.trial ??= new Trial(this.task, this.logic);
      this.trial.offer(model, say("modelFromCounts"));
    }
  }
}
