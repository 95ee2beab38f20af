// The visits that a study has had, by S1's word.

import type { Notice } from "../workers/messages";

export class Headcount {
  private taken = 0;

  /** The number, if `notice` tells it. During a shuffle, a roster is neither waiting nor taken. */
  hear(notice: Notice): number | undefined {
    if (notice.event === "taken") this.taken = notice.submissions;
    if (notice.event !== "status" || notice.phase === "shuffling") return undefined;
    return this.taken + (notice.phase === "collecting" ? notice.admitted : 0);
  }
}
