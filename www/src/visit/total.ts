// A person's total over the studies that this browser has taken part in at this address.

import { write } from "../dom";
import type { Logic } from "../form/logic";
import { joined, percent, say, type Words } from "../locales/words";
import type { Summary, Total } from "../workers/messages";
import * as ledger from "./ledger";
import { epsilon } from "./wording";

function sum({ others, uncounted, byExample, guess, ...figures }: Total): Words {
  // It stays on one line, and reads from left to right in any language.
  const bound = (): string =>
    `\u2066${epsilon(figures.epsilon)()} (δ = ${figures.delta})\u2069`.replaceAll(" ", "\u00a0");
  const all = joined(
    say("together", { count: others, bound }),
    guess === null ? say("tooLarge") : say("togetherGuess", { best: percent(guess) }),
    byExample && say("togetherExample"),
  );
  return joined(others > 0 && all, uncounted > 0 && say("uncounted", { count: uncounted }));
}

function repeats({ repeated, questions }: Total): Words {
  const told = repeated === questions ? say("sameQuestions") : say("someQuestions", { count: repeated, questions });
  return repeated > 0 ? joined(told, say("eachTime")) : "";
}

/** Done once the total is shown. It is worked out again on coming back from another tab, which may have added to it. */
export function showTotal(task: Summary, logic: Logic): Promise<void> {
  let known = "";
  const refresh = async (): Promise<void> => {
    // A browser that stores nothing is told so, and cannot take part.
    const others = await ledger.others(task.deployment).catch(() => undefined);
    if (!others || others.join() === known) return;
    known = others.join();
    const total = await logic.total(others).catch(() => null);
    write("total", total ? sum(total) : total === null ? say("noTotal") : "");
    write("repeated", total ? repeats(total) : "");
  };
  addEventListener("focus", refresh);
  document.addEventListener("visibilitychange", refresh);
  return refresh();
}
