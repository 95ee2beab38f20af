// The part of someone who drops in: sending once, and coming back to see what became of it.

import { backend } from "../compute/encoder";
import { complain, element, on, show, write } from "../dom";
import type { Intake } from "../files/intake";
import { joined, type Key, say, type Words } from "../locales/words";
import type { Job } from "../workers/jobs";
import type { Door, Identity, Notice, Seat, Summary } from "../workers/messages";
import type { Joining } from "./joining";
import * as ledger from "./ledger";
import { mechanismOf } from "./mechanism";
import { Reach } from "./reach";

type Stage = "choosing" | "sending" | "done";

/** After this long without receipts, someone is told so, even if no server is known to be at fault. */
const PATIENCE_MS = 20_000;

/** Why a visitor is not asked anything. */
const SHUT = {
  paused: "shutPaused",
  crowded: "shutCrowded",
  full: "shutFull",
  closed: "shutClosed",
  ended: "shutEnded",
} as const;

/** After these there is something to come back for. */
const COUNTED: (Key | undefined)[] = ["received", "returned"];

/** These people have done their part, so they get the closing text, with any code for their pay. */
const THROUGH: (Key | undefined)[] = [...COUNTED, "late", "already", "queued"];

export class Visit {
  private readonly turn = new ledger.Turn();
  private readonly reach: Reach;
  private stage: Stage = "choosing";
  private outcome: Key | undefined;
  /** What holds up the sending. */
  private hitch: Words | undefined;
  private patience: number | undefined;
  private door: Door | "ended" = "open";
  /** Whether the form has been shown, so that it may hold answers. */
  private wasOpen = false;
  private identity: Identity | undefined;
  /** Until the ledger has the submission. */
  private seat: Seat | undefined;

  constructor(
    private readonly task: Summary,
    private readonly network: Job,
    private readonly intake: Intake,
    private readonly joining: Joining,
  ) {
    this.reach = new Reach(task);
    joining.onjoin = (seat): void => this.send(seat);
    on("retry", "click", () => this.retry());
  }

  /** Shows the ways to join, or what became of this browser's last visit. */
  async offer(): Promise<void> {
    await this.joining.offer();
    const identity = this.joining.identity();
    const { sent, sending } = await ledger.read(identity.ledger);
    const wasLate = await ledger.wasLate(identity.ledger);
    if (sent === 0 || this.stage === "sending") return;
    this.identity = identity;
    if (wasLate) this.enter("done", "late");
    else if (!sending) this.enter(sent < this.task.maxSubmissions ? "choosing" : "done", "returned");
    else if (identity.invitation || this.task.enrolment === "open") this.enter("sending", "sending");
    else this.enter("done", "unfinished");
    // The page may have been closed just as the submission was sealed.
    if (this.stage !== "choosing") this.intake.forget();
    this.network.start({ request: "follow", identity });
  }

  private enter(stage: Stage, outcome?: Key): void {
    [this.stage, this.outcome, this.hitch] = [stage, outcome, undefined];
    clearTimeout(this.patience);
    if (stage === "sending") {
      this.patience = setTimeout(() => this.holdUp(this.hitch ?? say("slow")), PATIENCE_MS);
    } else {
      this.seat = undefined;
      this.turn.release();
    }
    this.draw();
  }

  private holdUp(hitch: Words): void {
    if (this.stage !== "sending") return;
    this.hitch = hitch;
    this.draw();
  }

  /** A study that is shut may open again, so the form is only hidden, and keeps its answers. */
  private draw(): void {
    const { door, stage, outcome, hitch } = this;
    const shut = stage === "choosing" && door !== "open" ? SHUT[door] : undefined;
    const [isAsking, key] = [stage === "choosing" && !shut, outcome ?? shut];
    for (const id of ["choose-data", "choose"]) show(id, isAsking);
    write("part-heading", say(isAsking ? "takePart" : "takingPart"));
    const isKept = this.wasOpen && (key === "shutPaused" || key === "shutCrowded");
    const words = key ? (isKept ? joined(say(key), say("keptHere")) : say(key)) : "";
    write("outcome", hitch ? joined(hitch, say(this.seat ? "keptHere" : "keptSealed")) : words);
    show("retry", hitch !== undefined);
    show("closing", THROUGH.includes(outcome));
    write("later", door !== "ended" && COUNTED.includes(outcome) ? mechanismOf(this.task).later : "");
    element("outcome").className = stage;
  }

  private send(seat: Seat): void {
    const start = (): void => this.network.start({ request: "contribute", seat, backend: backend() });
    complain("");
    this.identity = { invitation: seat.invitation, ledger: seat.ledger };
    this.seat = seat;
    this.enter("sending", "sending");
    element("outcome").focus();
    this.turn.take(seat.ledger, start, () => this.enter("sending", "otherTab"));
  }

  /** Starts afresh, with the submission in the ledger if there is one. So nothing is paid for twice. */
  private async retry(): Promise<void> {
    const { identity } = this;
    if (!identity) return;
    this.network.stop();
    this.enter("sending", "sending");
    if ((await ledger.read(identity.ledger)).sending) this.seal();
    complain("");
    if (this.seat) this.send(this.seat);
    else this.network.start({ request: "follow", identity });
  }

  private seal(): void {
    this.seat = undefined;
    this.intake.forget();
  }

  /** Forgets the examples, and goes on watching from the seat. */
  private conclude(outcome: Key): void {
    this.intake.forget();
    this.enter("done", outcome);
    if (this.identity) this.network.start({ request: "follow", identity: this.identity });
  }

  private endUnused(): void {
    if (this.identity) void ledger.markLate(this.identity.ledger);
    this.intake.forget();
    this.enter("done", "late");
  }

  /** The organiser may yet let this visitor in. The form keeps its answers, and a sealed submission goes by itself. */
  private async turnAway(door: "paused" | "crowded"): Promise<void> {
    const { identity } = this;
    this.door = door;
    if (this.seat || !identity) this.enter("choosing");
    else this.holdUp(say(SHUT[door]));
    // A seat that has come before is no newcomer to its network, but a watcher would be taken for one.
    const hasSent = identity && (await ledger.read(identity.ledger)).sent > 0;
    this.network.start(hasSent ? { request: "follow", identity } : { request: "watch" });
  }

  private fail(reason: string): void {
    complain(reason);
    if (this.stage === "sending" && this.seat) this.enter("choosing");
    else this.holdUp(say("notSent"));
    if (this.network.request === "watch") write("state", say("notConnected"));
    else this.network.start({ request: "watch" });
  }

  hear(notice: Notice): void {
    const [sending, lost] = [this.stage === "sending", this.reach.hear(notice)];
    if (lost) this.holdUp(lost);
    switch (notice.event) {
      case "failed":
        this.fail(notice.reason);
        break;
      case "connected":
        if (sending && this.hitch && this.network.request !== "watch") this.enter("sending", "sending");
        break;
      case "intake":
        if (this.door !== "ended") this.door = notice.door;
        this.wasOpen ||= notice.door === "open";
        if (!this.seat && (notice.door === "paused" || notice.door === "crowded")) this.holdUp(say(SHUT[notice.door]));
        this.draw();
        break;
      case "paused":
      case "crowded":
        void this.turnAway(notice.event);
        break;
      case "sealed":
        this.seal();
        break;
      case "dropped":
        this.holdUp(`${notice.reason}.`);
        break;
      case "received":
        if (sending && !this.seat) this.enter("done", "received");
        break;
      case "delivered":
        this.conclude("received");
        break;
      case "spent":
        this.conclude("already");
        break;
      case "queued":
        this.conclude("queued");
        break;
      case "toolate":
        this.endUnused();
        break;
      case "late":
        this.endUnused();
        this.conclude("late");
        break;
      case "finished":
        this.network.stop();
        this.door = "ended";
        this.intake.forget();
        if (sending) this.endUnused();
        else this.draw();
        break;
    }
  }
}
