// The invitation in the page's address.

import type { Logic } from "../form/logic";
import type { Outline } from "../workers/messages";

/** The last one that the client has found to be broken, or to be for another study. */
let refused: string | undefined;

/** Sites and mail programs add things to a link, such as `#_=_`. */
function inLink(): string | undefined {
  return location.hash.match(/camel1-[0-9a-z]*/i)?.[0];
}

export function invitation(): string | undefined {
  return inLink() === refused ? undefined : inLink();
}

/** Whether the link has an invitation that will not do. From then on, the page goes without it. */
export async function isDamaged(logic: Logic): Promise<boolean> {
  const text = inLink();
  if (text === undefined || (await logic.admits(text))) return false;
  refused = text;
  return true;
}

export function mayJoin(task: Outline): boolean {
  return task.preview || task.enrolment === "open" || invitation() !== undefined;
}
