// The volunteer's part: watching, contributing, pausing and leaving.

import { Chart } from "./chart";
import { complain, count, element, on, show, write } from "./dom";
import type { Intake } from "./intake";
import type { Job } from "./jobs";
import * as ledger from "./ledger";
import type { Backend, Notice, Seat, Summary } from "./messages";
import { invitation, Samples } from "./sources";
import { Trial } from "./trial";
import { describeStatus } from "./wording";

type Stage = "choosing" | "contributing" | "paused" | "over";

const SPENT = "Your privacy budget for this training is spent, so nothing more is sent.";

export class Part {
  private readonly chart = new Chart();
  private readonly totals = { bytes: 0, reports: 0 };
  private readonly trial: Trial;
  private readonly samples: Samples;
  private stage: Stage = "choosing";
  private seat: Seat | undefined;

  constructor(
    private readonly task: Summary,
    private readonly network: Job,
    private readonly intake: Intake,
  ) {
    this.samples = new Samples(task.deployment);
    this.trial = new Trial(task);
    on("agree", "click", () => {
      const { examples } = this.intake;
      if (!examples) return;
      // Otherwise the browser may clear the spent budget when the disk runs low.
      void navigator.storage?.persist?.().catch(() => false);
      this.join({ invitation: invitation(), examples });
    });
    on("join-sample", "click", async () => {
      const button = element<HTMLButtonElement>("join-sample");
      button.disabled = true;
      try {
        this.join(await this.samples.take());
      } finally {
        button.disabled = false;
      }
    });
    on("pause", "click", () => {
      if (this.stage === "paused" && this.seat) this.join(this.seat);
      else this.stop("paused", "Paused. Nothing is sent until you resume.");
    });
    on("leave", "click", () => {
      this.intake.forget();
      this.stop("choosing", "You have left. Nothing more is sent, and this page has forgotten your examples.");
      element("part-heading").focus();
    });
    addEventListener("hashchange", () => void this.offer());
  }

  /** Shows the ways to join that are open to this visitor. */
  async offer(): Promise<void> {
    const sample = await this.samples.available();
    const admissible = this.task.enrolment === "open" || invitation() !== undefined;
    show("sample", sample === true && invitation() === undefined);
    show("no-sample", sample === false && !admissible);
    show("uninvited", sample === undefined && !admissible);
    for (const id of ["own", "consent"]) show(id, admissible);
    // A ledger that cannot be read is reported when it is needed, and then nothing is sent.
    const sent = await ledger.sent(this.task.deployment).catch(() => 0);
    if (sent === 0 || this.stage !== "choosing") return;
    this.showSent(sent);
    show("contribution", true);
    write("activity", "This browser has contributed before. To go on, choose the same examples again.");
    if (sent >= this.task.maxSubmissions) this.enter("over", SPENT);
  }

  private enter(stage: Stage, activity: string): void {
    this.stage = stage;
    const seated = stage === "contributing" || stage === "paused";
    if (!seated) this.seat = undefined;
    for (const id of ["choose-data", "choose"]) show(id, stage === "choosing");
    show("controls", seated);
    write("pause", stage === "paused" ? "Resume" : "Pause");
    write("activity", activity);
  }

  private join(seat: Seat, backend = element<HTMLSelectElement>("backend").value as Backend): void {
    const first = this.stage === "choosing";
    complain("");
    this.seat = seat;
    show("contribution", true);
    this.enter("contributing", "Preparing your examples on this device…");
    this.network.start({ request: "contribute", seat, backend });
    if (first) element("pause").focus();
  }

  private stop(stage: Stage, activity: string): void {
    this.enter(stage, activity);
    this.network.start({ request: "watch" });
  }

  private showSent(sent: number): void {
    write("sent", `${count(sent)} of at most ${count(this.task.maxSubmissions)}`);
  }

  hear(notice: Notice): void {
    const { task, totals } = this;
    const contributing = this.stage === "contributing";
    switch (notice.event) {
      case "failed":
        complain(notice.reason);
        if (contributing) this.stop("choosing", "You are not contributing.");
        else write("state", "Not connected.");
        break;
      case "backend":
        write("computing", notice.description);
        break;
      case "gpu-lost":
        if (this.seat) this.join(this.seat, "fallback");
        break;
      case "connected":
        if (contributing) write("activity", "You are contributing.");
        break;
      case "disconnected":
        write("state", `Not connected (${notice.reason}). Trying again…`);
        break;
      case "status":
        write("state", describeStatus(task, notice));
        write("round", `${count(notice.round)} of ${count(task.rounds)}`);
        write("turnout", count(notice.turnout));
        break;
      case "scores":
        this.chart.add(notice.scores, task);
        break;
      case "model":
        this.trial.offer(notice.model);
        break;
      case "submitted":
        totals.bytes += notice.bytes;
        this.showSent(notice.sent);
        write("bytes", count(totals.bytes));
        break;
      case "admitted":
        totals.reports += notice.reports;
        write("reports", count(totals.reports));
        write("activity", "You are contributing.");
        break;
      case "dropped":
        write("activity", `${notice.reason}. You are in the next round.`);
        break;
      case "spent":
        this.showSent(task.maxSubmissions);
        this.stop("over", SPENT);
        break;
      case "finished":
        this.network.stop();
        if (this.stage !== "over") this.enter("over", "Thank you. Nothing more is sent.");
        document.body.dataset.finished = "";
        write("state", "Training is finished.");
        break;
    }
  }
}
