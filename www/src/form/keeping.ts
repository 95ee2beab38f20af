// Answers that outlive a reload. They stay in this tab, until an idle hour has passed.

import { recall, remember } from "../tab";
import type { Entry } from "../workers/messages";

const FORMAT = 1;
const IDLE_MS = 3_600_000;
const LOOK_MS = 30_000;

/** A section's place, or a screen before or after them. */
export type Step = "first" | number | "last";

export interface Draft {
  step: Step;
  entries: [string, Entry][];
}

function isEntry([name, entry]: [unknown, Partial<Entry>]): boolean {
  const isText = (text: unknown): boolean => typeof text === "string";
  return isText(name) && typeof entry.declined === "boolean" && entry.given?.every(isText) === true;
}

export class Keeping {
  private readonly key: string;
  private touched: number | undefined;

  /** `expire` is called when the hour is up. */
  constructor(deployment: string, expire: () => void) {
    this.key = `${deployment}/answers`;
    const look = (): void => void (this.isStale() && expire());
    // A locked phone runs no timer, so the clock decides.
    setInterval(look, LOOK_MS);
    addEventListener("pageshow", look);
    document.addEventListener("visibilitychange", look);
  }

  private isStale(): boolean {
    return this.touched !== undefined && !(Math.abs(Date.now() - this.touched) < IDLE_MS);
  }

  restore(): Draft | undefined {
    try {
      const { format, touched, step, entries } = JSON.parse(recall(this.key) ?? "{}");
      this.touched = Number(touched);
      if (format === FORMAT && !this.isStale() && entries.every(isEntry)) return { step, entries };
    } catch {
      // What cannot be read is erased.
    }
    this.erase();
    return undefined;
  }

  keep(draft: Draft): void {
    this.touched = Date.now();
    remember(this.key, JSON.stringify({ format: FORMAT, touched: this.touched, ...draft }));
  }

  erase(): void {
    this.touched = undefined;
    remember(this.key, undefined);
  }
}
