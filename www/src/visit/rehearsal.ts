// The part of an organiser who looks at the page with `camel task preview`. There is no server, and no ledger.

import { element, make, on, show, write } from "../dom";
import type { Intake } from "../files/intake";
import { say } from "../locales/words";
import type { Completed } from "../workers/messages";

export class Rehearsal {
  constructor(intake: Intake) {
    write("state", "");
    on("agree", "click", async () => {
      const completed = await intake.steps?.complete();
      if (!completed) return;
      intake.forget();
      this.draw(completed);
      element("outcome").focus();
    });
    on("again", "click", () => this.draw(undefined));
  }

  async offer(): Promise<void> {
    this.draw(undefined);
  }

  private draw(completed: Completed | undefined): void {
    const isOver = completed !== undefined;
    for (const id of ["choose-data", "choose", "consent"]) show(id, !isOver);
    for (const id of ["closing", "rehearsed"]) show(id, isOver);
    write("outcome", isOver ? say("rehearsed") : "");
    const row = ([column, cell]: [string, string | null]): HTMLElement[] => [
      make("dt", column),
      make("dd", cell ?? say("noValue")),
    ];
    element("cells").replaceChildren(...(completed?.cells ?? []).flatMap(row));
  }
}
