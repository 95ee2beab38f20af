// The task and its guarantee in plain words.

import { cited, element, live, make, part, quote, show, write } from "../dom";
import { phrase, plain, prose } from "../form/markdown";
import { offerLanguages } from "../locales/menu";
import { figure, joined, listed, type Phrase, percent, say } from "../locales/words";
import { classesOf, type Data, type Guarantee, type Outline, type Summary, usedColumns } from "../workers/messages";
import { mayJoin } from "./invitation";
import { mechanismOf } from "./mechanism";
import { showOperators } from "./operators";
import { odds, restsOnServers, trusted } from "./promise";

function wanted({ input, target }: Data, count: number): Phrase {
  const classes = classesOf(target)?.map(cited).join(", ");
  if (input.kind === "image") return say("wantedPictures", { count, classes: classes ?? "" });
  const names = usedColumns(input).map(cited);
  const label = input.label ? [cited(input.label) + (classes ? ` (${classes})` : "")] : [];
  const isOneText = names.length === 1 && input.columns.some(({ type }) => type === "text");
  return joined(
    say("wantedRows", { count, columns: listed([...names, ...label]) }),
    isOneText && classes !== undefined && say("wantedTexts"),
  );
}

/** The organiser's texts. Each stands in a box of its own, apart from Camel's promise. */
function showFront({ name, front }: Outline): void {
  offerLanguages(front.languages);
  const title = element("title");
  title.replaceChildren(front.title ? phrase(front.title) : make("bdi", name));
  live(title, () => {
    document.title = `${front.title ? plain(front.title) : name} · Camel`;
  });
  for (const [id, text, links] of [
    ["information", front.information, true],
    ["agreement", front.consent, false],
    ["closing", front.closing, true],
  ] as const) {
    element(id).replaceChildren(
      ...(text ? [part("p", "byline quiet neutral", say("organiserWrites")), prose(text, { links })] : []),
    );
  }
}

export function showOutline(task: Outline): void {
  showFront(task);
  write("description", task.description);
  write("organiser", task.organiser);
  showOperators(task.operators.map((operator, at) => ({ operator, url: task.urls[at] ?? "" })));
  quote("wanted", wanted(task.data, task.minExamples));
  document.body.dataset.mechanism = task.mechanism;
  document.body.dataset.mode = task.dropIn ? "visit" : "stay";
  document.body.toggleAttribute("data-preview", task.preview);
  show("own", mayJoin(task));
  for (const id of ["authorship", "people", "panels"]) show(id, true);
}

export function showTask(task: Summary): void {
  showOutline(task);
  show("privacy", true);
  show("pending", false);
  element<HTMLDetailsElement>("figures").open = !task.dropIn;
  write("agree", say(task.dropIn ? "agreeAndSend" : "agreeAndContribute"));
  write("measure", say(task.measure === "accuracy" ? "accuracy" : "explained"));
  write("terms", mechanismOf(task).terms);
  write("alone", joined(mechanismOf(task).alone, say("allowsForThat")));
  show("alone", task.closesEarly);
  show("limit-example", task.unit === "example");
  show("limit-once", task.maxSubmissions < task.rounds || task.tallies !== null);
  show("limit-unsealed", !task.sealed);
  write("last-round", say("lastRound", { round: task.rounds }));
  write("digest", task.deployment);
  show("unchecked", task.security === "semi-honest");
  const crowd = task.colluding !== null;
  write("fallback-for", say(crowd ? "ifCrowdFails" : "ifTwoCollude"));
  show("limit-crowd", crowd);
  for (const id of ["fallback", "limit-servers"]) show(id, restsOnServers(task));
}

/** What the main figure rests on. */
function condition(task: Summary): Phrase {
  const { security, colluding, cover } = task;
  const servers = say(security === "malicious" ? "oneCheats" : "noneCheats");
  if (colluding !== null) return say(colluding === 0 ? "holdsAlone" : "holdsInCrowd", { servers, count: colluding });
  return cover > 0 ? say("holdsWithCover", { servers, hiding: mechanismOf(task).hiding }) : say("holdsAlways");
}

function meaning(best: number | null): Phrase {
  return best === null ? say("tooLarge") : say("meaning", { best: percent(best) });
}

/** Every digit is kept, as they were rounded up. */
export function epsilon(text: string): Phrase {
  const digits = text.split(".")[1]?.length ?? 0;
  const options = { minimumFractionDigits: digits, maximumFractionDigits: digits, useGrouping: false };
  return joined("ε =", /^[\d.]{1,15}$/.test(text) ? figure(Number(text), options) : text);
}

/** `held` is the number of examples just read, which earlier submissions may have had fewer of. */
export function showGuarantee(task: Summary, guarantee: Guarantee, held = guarantee.examples): void {
  const [{ sent, together }, { examples: count, guesses }] = [mechanismOf(task), guarantee];
  const person = task.unit === "person";
  const promise = [sent, odds(task, guarantee), joined(restsOnServers(task) && together, trusted(task))];
  element("promise").replaceChildren(...promise.map((paragraph) => make("p", paragraph)));
  write("guarantee-for", say(person ? "guarantee" : held > count ? "guaranteeAsBefore" : "guaranteeWith", { count }));
  write("epsilon", epsilon(guarantee.epsilon));
  write("epsilon-meaning", joined(meaning(guesses[0]), condition(task)));
  write("collusion", epsilon(guarantee.collusion));
  write("collusion-meaning", meaning(guesses[1]));
  write("delta", say(person ? "deltaPerson" : "deltaExample", { delta: String(guarantee.delta) }));
}
