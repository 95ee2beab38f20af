// The part of someone who drops in: sending once, and coming back to see what became of it.

import { complain, element, show, write } from "../dom";
import type { Intake } from "../files/intake";
import type { Job } from "../jobs";
import type { Backend, Door, Identity, Notice, Seat, Summary } from "../messages";
import { Joining } from "./joining";
import * as ledger from "./ledger";
import { mechanismOf } from "./mechanism";

type Stage = "choosing" | "sending" | "done";

const SENDING = "Sending. Keep this page open for a moment…";
const RECEIVED = "Thank you. Both servers have given a receipt. You can close this page now.";
const RETURNED = "You have taken part. Thank you.";
const LATE = "Sorry, the study took no more by the time that you sent this, so it was not counted.";

/** Why a visitor is not asked anything. */
const SHUT = {
  full: "This study is full, so there is nothing to fill in.",
  closed: "This study is closed, so there is nothing to fill in.",
  ended: "This study has ended, so there is nothing to fill in.",
};

export class Visit {
  private readonly turn = new ledger.Turn();
  private readonly joining: Joining;
  private stage: Stage = "choosing";
  private outcome = "";
  private door: Door | "ended" = "open";
  private identity: Identity | undefined;
  private seat: Seat | undefined;

  constructor(
    private readonly task: Summary,
    private readonly network: Job,
    private readonly intake: Intake,
  ) {
    this.joining = new Joining(task, intake, (seat) => this.send(seat));
  }

  /** Shows the ways to join, or what became of this browser's last visit. */
  async offer(): Promise<void> {
    await this.joining.offer();
    const identity = this.joining.identity();
    const { sent, sending } = await ledger.read(identity.ledger);
    const wasLate = await ledger.wasLate(identity.ledger);
    if (sent === 0 || this.stage === "sending") return;
    this.identity = identity;
    if (wasLate) this.enter("done", LATE);
    else if (!sending) this.enter(sent < this.task.maxSubmissions ? "choosing" : "done", RETURNED);
    else if (identity.invitation || this.task.enrolment === "open") this.enter("sending", SENDING);
    else this.enter("done", "Your last visit ended too soon. Open your invitation link to complete it.");
    this.network.start({ request: "follow", identity });
  }

  private enter(stage: Stage, outcome: string): void {
    this.stage = stage;
    if (stage !== "sending") {
      this.seat = undefined;
      this.turn.release();
    }
    this.outcome = outcome;
    this.draw();
  }

  /** A full study may open again after its round, so the form is only hidden, and keeps its answers. */
  private draw(): void {
    const { door, stage, outcome } = this;
    const shut = stage === "choosing" && door !== "open" ? SHUT[door] : undefined;
    const isAsking = stage === "choosing" && !shut;
    for (const id of ["choose-data", "choose"]) show(id, isAsking);
    write("part-heading", isAsking ? "Take part" : "Taking part");
    write("outcome", outcome || (shut ?? ""));
    write("later", door !== "ended" && [RECEIVED, RETURNED].includes(outcome) ? mechanismOf(this.task).later : "");
    element("outcome").className = stage;
  }

  private send(seat: Seat): void {
    const backend = element<HTMLSelectElement>("backend").value as Backend;
    const start = (): void => this.network.start({ request: "contribute", seat, backend });
    complain("");
    this.identity = { invitation: seat.invitation, ledger: seat.ledger };
    this.seat = seat;
    this.enter("sending", SENDING);
    element("outcome").focus();
    this.turn.take(seat.ledger, start, () => this.enter("sending", "Waiting for another tab of this browser…"));
  }

  /** Forgets the examples, and goes on watching from the seat. */
  private conclude(outcome: string): void {
    this.intake.forget();
    this.enter("done", outcome);
    if (this.identity) this.network.start({ request: "follow", identity: this.identity });
  }

  private endUnused(): void {
    if (this.identity) void ledger.markLate(this.identity.ledger);
    this.intake.forget();
    this.enter("done", LATE);
  }

  hear(notice: Notice): void {
    const sending = this.stage === "sending";
    switch (notice.event) {
      case "failed":
        complain(notice.reason);
        if (sending) this.enter("choosing", "");
        if (this.network.request === "watch") write("state", "Not connected.");
        else this.network.start({ request: "watch" });
        break;
      case "intake":
        if (this.door !== "ended") this.door = notice.door;
        this.draw();
        break;
      case "dropped":
        if (sending) this.enter("sending", `${notice.reason}.`);
        break;
      case "received":
        if (sending && !this.seat) this.enter("done", RECEIVED);
        break;
      case "delivered":
        this.conclude(RECEIVED);
        break;
      case "spent":
        this.conclude("You have taken part already, so nothing was sent.");
        break;
      case "queued":
        this.conclude("Your last visit is still waiting for its round, so nothing was sent. Come back later.");
        break;
      case "toolate":
        this.endUnused();
        break;
      case "late":
        this.endUnused();
        this.conclude(LATE);
        break;
      case "finished":
        this.network.stop();
        this.door = "ended";
        if (sending) this.endUnused();
        else this.draw();
        break;
    }
  }
}
