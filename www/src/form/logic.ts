// The form's rules. They are the WASM client's, in a worker that stays for the whole visit.

import { reader } from "../locales/language";
import { Job } from "../workers/jobs";
import type { Completed, Entry, Filled, Form, Notice, Setting, Total } from "../workers/messages";

/** By the questions' names. */
export type Entries = Map<string, Entry>;

function setting(): Setting {
  const now = new Date();
  const today = new Date(+now - 60_000 * now.getTimezoneOffset()).toISOString().slice(0, 10);
  return { today, decimal: reader.decimal };
}

/** A `flat` form asks for what a model takes, with no rules. */
export class Logic {
  private readonly job: Job;

  /** `hear` is told the task, or why there is none. */
  constructor(hear: (notice: Notice) => void) {
    this.job = new Job(hear);
    this.job.start({ request: "form" });
  }

  admits(invitation: string): Promise<boolean> {
    return this.job.ask({ ask: "admits", invitation });
  }

  total(others: string[]): Promise<Total | undefined> {
    return this.job.ask({ ask: "total", others });
  }

  form(flat: boolean): Promise<Form> {
    return this.job.ask({ ask: "form", flat });
  }

  fill(flat: boolean, entries: Entries): Promise<Filled> {
    return this.about("fill", flat, entries);
  }

  complete(flat: boolean, entries: Entries): Promise<Completed | undefined> {
    return this.about("complete", flat, entries);
  }

  private about<Value>(ask: "fill" | "complete", flat: boolean, entries: Entries): Promise<Value> {
    const given = JSON.stringify(Object.fromEntries(entries));
    return this.job.ask({ ask, flat, entries: given, setting: JSON.stringify(setting()) });
  }
}
