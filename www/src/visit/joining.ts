// The ways to join, which are the same for a volunteer who stays and for a visitor.

import { element, on, show } from "../dom";
import type { Intake } from "../files/intake";
import type { Identity, Seat, Summary } from "../messages";
import { isKept } from "./ledger";
import { invitation, mayJoin, Samples } from "./sources";

export class Joining {
  private readonly samples: Samples;

  /** `join` is called when the volunteer has agreed. */
  constructor(
    private readonly task: Summary,
    intake: Intake,
    join: (seat: Seat) => void,
  ) {
    this.samples = new Samples(task.deployment);
    const warn = (ask: boolean): void => void isKept(ask).then((kept) => show("forgetful", !kept));
    warn(false);
    on("agree", "click", () =>
      intake.take((examples) => {
        warn(true);
        join({ ...this.own(), examples });
      }),
    );
    on("join-sample", "click", async () => {
      const button = element<HTMLButtonElement>("join-sample");
      button.disabled = true;
      try {
        join(await this.samples.take());
      } finally {
        button.disabled = false;
      }
    });
  }

  private own(): Identity {
    return { invitation: invitation(), ledger: this.task.deployment };
  }

  /** Whom this tab last stood for. */
  identity(): Identity {
    return this.samples.identity() ?? this.own();
  }

  /** Shows the ways that are open to this visitor. */
  async offer(): Promise<void> {
    const [sample, admissible] = [await this.samples.available(), mayJoin(this.task)];
    show("sample", sample === true && invitation() === undefined);
    show("no-sample", sample === false && !admissible);
    show("uninvited", sample === undefined && !admissible);
    for (const id of ["own", "consent"]) show(id, admissible);
  }
}
