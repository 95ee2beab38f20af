// The part of a volunteer who stays: watching, contributing, pausing and leaving.

import { complain, count, element, on, show, write } from "../dom";
import type { Intake } from "../files/intake";
import type { Job } from "../jobs";
import type { Backend, Notice, Seat, Summary } from "../messages";
import { Joining } from "./joining";
import * as ledger from "./ledger";

type Stage = "choosing" | "contributing" | "paused" | "over";

const SPENT = "Your privacy budget for this training is spent, so nothing more is sent.";
const ELSEWHERE = "Another tab of this browser is contributing. This one takes over when that one stops.";

export class Part {
  private readonly totals = { bytes: 0, reports: 0 };
  private readonly turn = new ledger.Turn();
  private readonly joining: Joining;
  private stage: Stage = "choosing";
  private seat: Seat | undefined;
  private admitted: number | undefined;

  constructor(
    private readonly task: Summary,
    private readonly network: Job,
    private readonly intake: Intake,
  ) {
    this.joining = new Joining(task, intake, (seat) => this.join(seat));
    on("pause", "click", () => {
      if (this.stage === "paused" && this.seat) this.join(this.seat);
      else this.stop("paused", "Paused. Nothing is sent until you resume.");
    });
    on("leave", "click", () => {
      this.intake.forget();
      this.stop("choosing", "You have left. Nothing more is sent, and this page has forgotten your examples.");
      element("part-heading").focus();
    });
  }

  /** Shows the ways to join, and what this browser has sent before. */
  async offer(): Promise<void> {
    await this.joining.offer();
    const { sent } = await ledger.read(this.joining.identity().ledger);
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
    if (stage !== "contributing") this.turn.release();
    for (const id of ["choose-data", "choose"]) show(id, stage === "choosing");
    show("controls", seated);
    write("pause", stage === "paused" ? "Resume" : "Pause");
    write("activity", activity);
  }

  private join(seat: Seat): void {
    const [first, backend] = [this.stage === "choosing", element<HTMLSelectElement>("backend").value as Backend];
    const start = (): void => {
      this.enter("contributing", "Preparing your examples on this device…");
      this.network.start({ request: "contribute", seat, backend });
    };
    complain("");
    this.seat = seat;
    show("contribution", true);
    this.enter("contributing", "");
    this.turn.take(seat.ledger, start, () => write("activity", ELSEWHERE));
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
      case "connected":
        if (contributing && this.network.request === "contribute") write("activity", "You are contributing.");
        break;
      case "submitted":
        totals.bytes += notice.bytes;
        this.showSent(notice.sent);
        write("bytes", count(totals.bytes));
        break;
      case "admitted":
        // After a pause, the new worker tells of the last submission again.
        if (notice.number !== this.admitted) totals.reports += notice.reports;
        this.admitted = notice.number;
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
        break;
    }
  }
}
