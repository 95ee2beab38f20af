// A study that counts answers: its promise in plain words, and how many have answered.

import { count, element, several, show, write } from "../dom";
import type { Guarantee, Notice, Summary, TallyTerms } from "../messages";
import { Results } from "../results/results";
import { Headcount } from "./headcount";
import type { Mechanism } from "./mechanism";
import { breach, sureness } from "./odds";

function promise(task: Summary, { randomAnswers }: TallyTerms, { epsilon, delta }: Guarantee): string[] {
  // Rounding up would promise more randomness than there is.
  const chance = Math.floor(randomAnswers * 1000 + 1e-9) / 10;
  const best = sureness(epsilon, delta);
  return [
    "Your answers are only counted. They are shuffled among other people's, and among made-up answers that cover " +
      `them. Each also has a ${chance}% chance of being replaced by a random one before it leaves this device.`,
    best
      ? `Whoever tries to tell which of two answers you gave is right at most ${best}% of the time, where a blind ` +
        `guess gets 50%, unless ${breach(task)}.`
      : "This study adds too little noise to rely on.",
    "Two servers that work together could read most of your answers.",
  ];
}

function terms({ maxSubmissions, reports }: Summary): string {
  const when = `Once${maxSubmissions > 1 ? ` in each of up to ${count(maxSubmissions)} visits` : ""}`;
  return `${when}, this device sends ${several(reports, "answer")}, one for each count, split between two servers so that neither can read them. What is sent cannot be taken back.`;
}

/** The answers that have come, against those planned. */
class Answered {
  private readonly headcount = new Headcount();

  constructor(private readonly planned: number | null) {}

  hear(notice: Notice): void {
    const [answered, planned] = [this.headcount.hear(notice), this.planned];
    if (answered === undefined) return;
    write("answered", count(answered));
    write(
      "planned",
      `${answered === 1 ? "person has" : "people have"} answered${planned ? `, of ${count(planned)} planned` : ""}.`,
    );
    show("filled", planned !== null);
    if (planned) element<HTMLProgressElement>("filled").value = answered / planned;
  }
}

export function tally(task: Summary, tallies: TallyTerms): Mechanism {
  return {
    promise: (guarantee) => promise(task, tallies, guarantee),
    alone: "The organiser can close the study at any time, so you may be the only person who is counted.",
    terms: terms(task),
    hiding: `the servers add about ${count(tallies.coverPerCell)} made-up answers to every count`,
    later: "Come back to this link when the organiser has closed the study, to see the results.",
    finished: "This study has ended.",
    follow: () => [new Answered(task.visits), new Results(task)],
  };
}
