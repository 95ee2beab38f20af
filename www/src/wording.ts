// The task, its guarantee and its progress in plain words.

import { count, show, write } from "./dom";
import type { Data, Guarantee, Outline, Status, Summary } from "./messages";
import { invitation } from "./sources";

function meaning(epsilon: string): string {
  if (Number(epsilon) > 10) return "That is too large to rely on.";
  const best = Math.ceil(1000 / (1 + Math.exp(-Number(epsilon)))) / 10;
  return `Someone torn 50:50 between two versions of one of your examples can become at most ${best}% sure.`;
}

function wanted({ input, target }: Data, least: number): string {
  if (input.kind === "image") {
    return (
      `At least ${count(least)} pictures (PNG, JPEG or WebP), in one folder for each class or with a table of labels. ` +
      `A zip or IDX files work too. The classes: ${target.classes?.join(", ")}.`
    );
  }
  const names = input.columns.filter((column) => column.type !== "ignore").map((column) => column.name);
  const label = target.classes ? `${input.label} (${target.classes.join(", ")})` : input.label;
  return `A table (CSV, TSV or xlsx) of at least ${count(least)} rows, with the columns ${names.join(", ")} and ${label}.`;
}

export function showOutline(task: Outline): void {
  document.title = `${task.name} · Camel`;
  write("title", task.name);
  write("description", task.description);
  write("organiser", task.organiser);
  write("operators", task.operators.join(" · "));
  write("wanted", wanted(task.data, task.minExamples));
  show("own", task.enrolment === "open" || invitation() !== undefined);
  for (const id of ["people", "panels"]) show(id, true);
}

export function showTask(task: Summary): void {
  showOutline(task);
  show("privacy", true);
  write("measure", task.measure);
  write(
    "terms",
    `In each of up to ${count(task.maxSubmissions)} rounds, this device picks ${count(task.reports)} of your examples ` +
      "at random, and sends one noisy yes-or-no hint about each, split between two servers. " +
      "You can leave at any time. Hints already sent cannot be taken back.",
  );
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

export function showGuarantee(task: Summary, guarantee: Guarantee): void {
  write("guarantee-for", `Your guarantee with ${count(guarantee.examples)} examples`);
  write("epsilon", `ε = ${guarantee.epsilon}`);
  write("epsilon-meaning", `${meaning(guarantee.epsilon)} ${condition(task)}`);
  write("collusion", `ε = ${guarantee.collusion}`);
  write("collusion-meaning", meaning(guarantee.collusion));
  write(
    "delta",
    `Smaller is better. Each bound covers one example, with an allowance of δ = ${guarantee.delta} for failing.`,
  );
}

function needed({ floor, colluding }: Summary): string {
  return `${count(floor)} ${floor === 1 ? "volunteer" : "volunteers"}${colluding === null ? "" : " to hide among"}`;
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
      return Math.max(status.present, status.admitted) < task.floor
        ? `Waiting: a round needs ${needed(task)}, and has ${count(status.present)}.`
        : "Training is under way.";
  }
}
