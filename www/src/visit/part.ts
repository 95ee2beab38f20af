// The part of a volunteer who stays: watching, contributing, pausing and leaving.

import { backend } from "../compute/encoder";
import { complain, element, on, show, write } from "../dom";
import type { Intake } from "../files/intake";
import { figure, say, type Words } from "../locales/words";
import type { Job } from "../workers/jobs";
import type { Notice, Seat, Summary } from "../workers/messages";
import type { Joining } from "./joining";
import * as ledger from "./ledger";

type Stage = "choosing" | "contributing" | "paused" | "over";

export class Part {
  private readonly totals = { bytes: 0, reports: 0 };
  private readonly turn = new ledger.Turn();
  private stage: Stage = "choosing";
  private seat: Seat | undefined;
  private admitted: number | undefined;

  constructor(
    private readonly task: Summary,
    private readonly network: Job,
    private readonly intake: Intake,
    private readonly joining: Joining,
  ) {
    joining.onjoin = (seat): void => this.join(seat);
    on("pause", "click", () => {
      if (this.stage === "paused" && this.seat) this.join(this.seat);
      else this.stop("paused", say("paused"));
    });
    on("leave", "click", () => {
      this.intake.forget();
      this.stop("choosing", say("left"));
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
    write("activity", say("before"));
    if (sent >= this.task.maxSubmissions) this.enter("over", say("spent"));
  }

  private enter(stage: Stage, activity: Words): void {
    this.stage = stage;
    const seated = stage === "contributing" || stage === "paused";
    if (!seated) this.seat = undefined;
    if (stage !== "contributing") this.turn.release();
    for (const id of ["choose-data", "choose"]) show(id, stage === "choosing");
    show("controls", seated);
    show("closing", stage === "over");
    write("pause", say(stage === "paused" ? "resume" : "pause"));
    write("activity", activity);
  }

  private join(seat: Seat): void {
    const first = this.stage === "choosing";
    const start = (): void => {
      this.enter("contributing", say("preparing"));
      this.network.start({ request: "contribute", seat, backend: backend() });
    };
    complain("");
    this.seat = seat;
    show("contribution", true);
    this.enter("contributing", "");
    this.turn.take(seat.ledger, start, () => write("activity", say("elsewhere")));
    if (first) element("pause").focus();
  }

  private stop(stage: Stage, activity: Words): void {
    this.enter(stage, activity);
    this.network.start({ request: "watch" });
  }

  private showSent(sent: number): void {
    write("sent", say("ofAtMost", { at: sent, all: this.task.maxSubmissions }));
  }

  hear(notice: Notice): void {
    const { task, totals } = this;
    const contributing = this.stage === "contributing";
    switch (notice.event) {
      case "failed":
        complain(notice.reason);
        if (contributing) this.stop("choosing", say("notContributing"));
        else write("state", say("notConnected"));
        break;
      case "backend":
        write("computing", say(notice.key, { reason: notice.reason }));
        break;
      case "connected":
        if (contributing && this.network.request === "contribute") write("activity", say("contributing"));
        break;
      case "submitted":
        totals.bytes += notice.bytes;
        this.showSent(notice.sent);
        write("bytes", figure(totals.bytes));
        break;
      case "admitted":
        // After a pause, the new worker tells of the last submission again.
        if (notice.number !== this.admitted) totals.reports += notice.reports;
        this.admitted = notice.number;
        write("reports", figure(totals.reports));
        write("activity", say("contributing"));
        break;
      case "dropped":
        write("activity", say("nextRound", { reason: notice.reason }));
        break;
      case "crowded":
        this.stop("choosing", say("shutCrowded"));
        break;
      case "spent":
        this.showSent(task.maxSubmissions);
        this.stop("over", say("spent"));
        break;
      case "finished":
        this.network.stop();
        if (this.stage !== "over") this.enter("over", say("thanks"));
        break;
    }
  }
}
