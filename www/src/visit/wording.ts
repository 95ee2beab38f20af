// The task, its guarantee and its progress in plain words.

import { count, element, make, several, show, write } from "../dom";
import {
  classesOf,
  type Data,
  type Guarantee,
  type Outline,
  type Status,
  type Summary,
  usedColumns,
} from "../messages";
import { mayJoin } from "./sources";

/** How sure a 50:50 guess can become, in percent and rounded up. `undefined` if that says nothing. */
function sureness(epsilon: string): number | undefined {
  return Number(epsilon) > 10 ? undefined : Math.ceil(1000 / (1 + Math.exp(-Number(epsilon)))) / 10;
}

function subject({ unit }: Summary): string {
  return unit === "person" ? "what you give" : "one of your examples";
}

function meaning(task: Summary, epsilon: string): string {
  const best = sureness(epsilon);
  if (!best) return "That is too large to rely on.";
  return `Someone torn 50:50 between two versions of ${subject(task)} can become at most ${best}% sure.`;
}

/** The guarantee in one sentence. */
function promise(task: Summary, { epsilon }: Guarantee): string {
  const best = sureness(epsilon);
  if (!best) return "Only noisy hints leave this device, but this study adds too little noise to rely on.";
  const servers = task.security === "malicious" ? "two of the three servers cheat" : "a server cheats";
  const crowd = task.colluding === null ? "" : ", or too many of the other volunteers are false";
  const unless = task.cover > 0 || crowd ? `, unless ${servers}${crowd}` : "";
  return `Only noisy hints leave this device: they can turn a 50:50 guess about ${subject(task)} into at most ${best}% certainty${unless}.`;
}

function wanted({ input, target }: Data, least: number): string {
  const classes = classesOf(target);
  if (input.kind === "image") {
    return (
      `At least ${several(least, "picture")}, in one folder for each class or with a table of labels. ` +
      `A zip or IDX files work too. The classes: ${classes?.join(", ")}.`
    );
  }
  const names = usedColumns(input);
  const label = classes ? `${input.label} (${classes.join(", ")})` : input.label;
  const isOneText = classes && input.columns.every(({ type }) => type === "text" || type === "ignore");
  const files = isOneText && names.length === 1 ? " Or one text file for each, in one folder for each class." : "";
  return `A table (CSV, Excel or OpenDocument) of at least ${several(least, "row")}, with the columns ${names.join(", ")} and ${label}.${files}`;
}

export function showOutline(task: Outline): void {
  document.title = `${task.name} · Camel`;
  write("title", task.name);
  write("description", task.description);
  write("organiser", task.organiser);
  const operator = (name: string, index: number): HTMLElement => {
    const host = make("code", new URL(task.urls[index] ?? "").hostname);
    return make("div", `${name} `, host);
  };
  element("operators").replaceChildren(...task.operators.map(operator));
  write("wanted", wanted(task.data, task.minExamples));
  document.body.dataset.mode = task.dropIn ? "visit" : "stay";
  show("own", mayJoin(task));
  for (const id of ["people", "panels"]) show(id, true);
}

function terms({ dropIn, maxSubmissions, maxExamples, reports }: Summary): string {
  const when = dropIn
    ? `Once${maxSubmissions > 1 ? ` in each of up to ${count(maxSubmissions)} visits` : ""}`
    : `In each of up to ${count(maxSubmissions)} rounds`;
  const hints = maxExamples
    ? `sends ${several(reports, "noisy yes-or-no hint")} about your examples as a whole`
    : `picks ${count(reports)} of your examples at random, and sends one noisy yes-or-no hint about each`;
  const leaving = dropIn ? "" : "You can leave at any time. ";
  return `${when}, this device ${hints}, split between two servers. ${leaving}Hints already sent cannot be taken back.`;
}

export function showTask(task: Summary): void {
  showOutline(task);
  show("privacy", true);
  show("pending", false);
  element<HTMLDetailsElement>("figures").open = !task.dropIn;
  write("agree", task.dropIn ? "Agree and send" : "Agree and contribute");
  write("measure", task.measure);
  write("terms", terms(task));
  show("limit-example", task.unit === "example");
  show("limit-once", task.maxSubmissions < task.rounds);
  show("limit-unsealed", !task.sealed);
  write("last-round", `round ${count(task.rounds)}`);
  write("digest", task.deployment);
  show("unchecked", task.security === "semi-honest");
  const crowd = task.colluding !== null;
  show("fallback", crowd || task.cover > 0);
  write("fallback-for", crowd ? "If servers collude, or the crowd is invented" : "If two servers collude");
  show("limit-crowd", crowd);
  show("limit-servers", crowd || task.cover > 0);
}

/** What the main figure rests on. */
function condition({ security, colluding, cover }: Summary): string {
  const servers = security === "malicious" ? "at most one server cheats" : "all servers follow the protocol";
  if (colluding !== null) {
    const crowd = colluding === 0 ? "no other volunteer helps" : `at most ${colluding} other volunteers help`;
    return `This holds if ${servers}, and ${crowd} an attacker.`;
  }
  return cover > 0
    ? `This holds if ${servers}, whoever else takes part: the servers hide your hints among ${count(cover)} random ones.`
    : "Anyone may join this task, so the figure relies on no server and no other volunteer.";
}

/** `held` is the number of examples just read, which earlier submissions may have had fewer of. */
export function showGuarantee(task: Summary, guarantee: Guarantee, held = guarantee.examples): void {
  const earlier = held > guarantee.examples ? ", as few as you have contributed with before" : "";
  const person = task.unit === "person";
  write("promise", promise(task, guarantee));
  write(
    "guarantee-for",
    person ? "Your guarantee" : `Your guarantee with ${several(guarantee.examples, "example")}${earlier}`,
  );
  write("epsilon", `ε = ${guarantee.epsilon}`);
  write("epsilon-meaning", `${meaning(task, guarantee.epsilon)} ${condition(task)}`);
  write("collusion", `ε = ${guarantee.collusion}`);
  write("collusion-meaning", meaning(task, guarantee.collusion));
  const covered = person ? "all that you give" : "one example";
  write(
    "delta",
    `Smaller is better. Each bound covers ${covered}, with an allowance of δ = ${guarantee.delta} for failing.`,
  );
}

function needed({ floor, colluding }: Summary): string {
  return `${several(floor, "volunteer")}${colluding === null ? "" : " to hide among"}`;
}

export function describeStatus(task: Summary, status: Status): string {
  switch (status.phase) {
    case "linking":
      return "The servers are waiting for each other.";
    case "halted":
      return `Training is stopped. ${status.reason}`;
    case "finished":
      return "Training is finished.";
    default:
      if (task.dropIn) return "This study is open.";
      return Math.max(status.present, status.admitted) < task.floor
        ? `Waiting: a round needs ${needed(task)}, and has ${count(status.present)}.`
        : "Training is under way.";
  }
}
