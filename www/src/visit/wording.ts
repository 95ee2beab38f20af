// The task and its guarantee in plain words.

import { count, element, make, several, show, write } from "../dom";
import { classesOf, type Data, type Guarantee, type Outline, type Summary, usedColumns } from "../messages";
import { mechanismOf } from "./mechanism";
import { subject, sureness } from "./odds";
import { mayJoin } from "./sources";

function meaning(task: Summary, epsilon: string): string {
  const best = sureness(epsilon);
  if (!best) return "That is too large to rely on.";
  return `Someone torn 50:50 between two versions of ${subject(task)} can become at most ${best}% sure.`;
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
  const all = label ? `${names.join(", ")} and ${label}` : names.join(", ");
  const isOneText = classes && input.columns.every(({ type }) => type === "text" || type === "ignore");
  const files = isOneText && names.length === 1 ? " Or one text file for each, in one folder for each class." : "";
  return `A table (CSV, Excel or OpenDocument) of at least ${several(least, "row")}, with the columns ${all}.${files}`;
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
  document.body.dataset.mechanism = task.mechanism;
  document.body.dataset.mode = task.dropIn ? "visit" : "stay";
  show("own", mayJoin(task));
  for (const id of ["people", "panels"]) show(id, true);
}

export function showTask(task: Summary): void {
  showOutline(task);
  show("privacy", true);
  show("pending", false);
  element<HTMLDetailsElement>("figures").open = !task.dropIn;
  write("agree", task.dropIn ? "Agree and send" : "Agree and contribute");
  write("measure", task.measure);
  write("terms", mechanismOf(task).terms);
  write("alone", `${mechanismOf(task).alone} The guarantee allows for that.`);
  show("alone", task.closesEarly);
  show("limit-example", task.unit === "example");
  show("limit-once", task.maxSubmissions < task.rounds || task.tallies !== null);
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
function condition(task: Summary): string {
  const { security, colluding, cover } = task;
  const servers = security === "malicious" ? "at most one server cheats" : "all servers follow the protocol";
  if (colluding !== null) {
    const crowd = colluding === 0 ? "no other volunteer helps" : `at most ${colluding} other volunteers help`;
    return `This holds if ${servers}, and ${crowd} an attacker.`;
  }
  return cover > 0
    ? `This holds if ${servers}, whoever else takes part: ${mechanismOf(task).hiding}.`
    : "Anyone may join this task, so the figure relies on no server and no other volunteer.";
}

/** `held` is the number of examples just read, which earlier submissions may have had fewer of. */
export function showGuarantee(task: Summary, guarantee: Guarantee, held = guarantee.examples): void {
  const earlier = held > guarantee.examples ? ", as few as you have contributed with before" : "";
  const person = task.unit === "person";
  const promise = mechanismOf(task).promise(guarantee);
  element("promise").replaceChildren(...promise.map((paragraph) => make("p", paragraph)));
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
