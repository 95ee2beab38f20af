// The guarantee as a chance, and whom it rests on. These sentences are never folded away.

import { joined, type Phrase, percent, say } from "../locales/words";
import type { Guarantee, Summary } from "../workers/messages";

export function subject({ unit, tallies }: Summary): Phrase {
  return say(tallies ? "twoAnswers" : unit === "person" ? "twoVersions" : "twoExamples");
}

/** Whether the main figure rests on the servers. */
export function restsOnServers({ cover, colluding }: Summary): boolean {
  return cover > 0 || colluding !== null;
}

/** How often the best guess is right, and what would have to happen for that to fail. */
export function odds(task: Summary, { guesses: [best] }: Guarantee): Phrase {
  if (best === null) return say("tooLittleNoise");
  const chance = { subject: subject(task), best: percent(best), blind: percent(50) };
  const isChecked = task.security === "malicious";
  return joined(
    say("bestGuess", chance),
    restsOnServers(task) && say(isChecked ? "unlessTwo" : "unlessOne"),
    task.colluding !== null && say(task.colluding === 0 ? "unlessAnother" : "unlessCrowd", { count: task.colluding }),
    task.enrolment === "open" && say("unlessAgain"),
  );
}

export function trusted({ preview }: Summary): Phrase {
  return preview ? say("trustSomeHost") : say("trustHost", { host: location.hostname });
}
