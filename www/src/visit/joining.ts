// The ways to join, which are the same for a volunteer who stays and for a visitor.

import { on, show, write } from "../dom";
import type { Intake } from "../files/intake";
import type { Logic } from "../form/logic";
import { say } from "../locales/words";
import type { Identity, Seat, Summary } from "../workers/messages";
import { invitation, isDamaged, mayJoin } from "./invitation";
import { isKept, works } from "./ledger";
import { Samples } from "./samples";

export class Joining {
  /** Called when the volunteer has agreed. */
  onjoin = (_: Seat): void => undefined;
  private readonly samples: Samples;

  constructor(
    private readonly task: Summary,
    intake: Intake,
    private readonly logic: Logic,
  ) {
    this.samples = new Samples(task.deployment);
    const warn = (ask: boolean): void => void isKept(ask).then((kept) => show("forgetful", !kept));
    warn(false);
    const oneAtATime = (id: string, seat: () => Promise<Seat | undefined>): void => {
      let isBusy = false;
      on(id, "click", async () => {
        if (isBusy) return;
        isBusy = true;
        const taken = await seat().finally(() => {
          isBusy = false;
        });
        if (taken) this.onjoin(taken);
      });
    };
    oneAtATime("join-sample", () => this.samples.take());
    oneAtATime("agree", async () => {
      const examples = await intake.take();
      if (examples) warn(true);
      return examples && { ...this.own(), examples };
    });
  }

  private own(): Identity {
    return { invitation: invitation(), ledger: this.task.deployment };
  }

  /** Whom this tab last stood for. */
  identity(): Identity {
    return this.samples.identity() ?? this.own();
  }

  /** Shows the ways that are open to this visitor, or why none is. */
  async offer(): Promise<void> {
    const [sample, damaged, canStore] = await Promise.all([this.samples.available(), isDamaged(this.logic), works()]);
    const isInvited = mayJoin(this.task);
    show("sample", sample === true && invitation() === undefined && canStore);
    show("no-sample", sample === false && !isInvited);
    show("uninvited", sample === undefined && !isInvited && !damaged);
    write("obstacle", damaged && !isInvited ? say("damagedLink") : isInvited && !canStore ? say("noStorage") : "");
    for (const id of ["own", "consent"]) show(id, isInvited && canStore);
  }
}
