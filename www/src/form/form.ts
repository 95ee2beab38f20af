// A table's columns as a form, and its answers as a table.

import { make } from "../dom";
import type { Answer, Column, Data, Picked } from "../messages";

/** A longer list of answers is a menu. */
const MOST_BUTTONS = 6;

const LONGEST_TEXT = 20_000;

/** Stands for a value that a category does not list. */
const OTHER = "(something else)";

/** A browser's number fields always have a decimal point. */
export const FORM_ANSWERS: Answer[] = [["decimal", "point"]];

export interface Field {
  name: string;
  element: HTMLElement;
  value(): string;
}

function labelled(name: string, title: string, control: HTMLElement & { value: string }): Field {
  return { name, element: make("label", make("span", title), control), value: () => control.value };
}

type Choice = [text: string, value: string];

function input(properties: Record<string, string | boolean>): HTMLInputElement {
  return Object.assign(make("input"), properties);
}

/** Requires of `inputs` only that one of them is answered. */
function requireAny(inputs: HTMLInputElement[], group: HTMLElement, isAnswered: () => boolean): void {
  const update = (required: boolean): void => {
    for (const one of inputs) one.required = required;
  };
  group.addEventListener("input", () => update(!isAnswered()));
  addEventListener("reset", ({ target }) => target === inputs[0]?.form && update(true));
  update(true);
}

function buttons(name: string, title: string, choices: Choice[], type: string, required: boolean): Field {
  const inputs = choices.map(([, value]) => input({ type, name, value }));
  const labels = inputs.map((one, index) => make("label", one, choices[index]?.[0] ?? ""));
  const value = (): string => inputs.flatMap((one) => (one.checked ? one.value : [])).join("; ");
  const element = make("fieldset", make("legend", title), ...labels);
  if (required) requireAny(inputs, element, () => value() !== "");
  return { name, element, value };
}

function duration(name: string, title: string, required: boolean): Field {
  const units = ["hours", "minutes"];
  const inputs = units.map(() => input({ type: "number", min: "0", step: "any" }));
  const labels = inputs.map((one, index) => make("label", one, units[index] ?? ""));
  const value = (): string => inputs.flatMap((one, at) => (one.value ? `${+one.value} ${units[at]}` : [])).join(" ");
  const span = Object.assign(make("div", ...labels), { className: "span" });
  if (required) requireAny(inputs, span, () => value() !== "");
  return { name, element: make("fieldset", make("legend", title), span), value };
}

function text(name: string, title: string, required: boolean): Field {
  // Some browsers send what is typed to a server, to check its spelling.
  const box = Object.assign(make("textarea"), { required, rows: 4, maxLength: LONGEST_TEXT, spellcheck: false });
  return { ...labelled(name, title, box), value: () => box.value.replace(/\s+/g, " ") };
}

/** A true answer may lie beyond the range, so it is taken, with a word on what it will count as. */
function number(column: Column & { type: "number" }, title: string, asking: boolean): Field {
  const [[low, high], step] = [column.range, column.whole ? "1" : "any"];
  const box = input({
    type: "number",
    step,
    required: !column.optional,
    placeholder: asking ? "" : `${low} to ${high}`,
  });
  const [field, note] = [labelled(column.name, title, box), Object.assign(make("small"), { ariaLive: "polite" })];
  const update = (): void => {
    const value = box.valueAsNumber;
    const isBeyond = (value < low || value > high) && !column.missing?.includes(value);
    note.textContent = isBeyond
      ? `The study goes from ${low} to ${high}, so this counts as ${value < low ? low : high}.`
      : "";
  };
  box.addEventListener("input", update);
  addEventListener("reset", ({ target }) => target === box.form && note.replaceChildren());
  if (asking) field.element.append(note);
  return field;
}

function category(column: Column & { type: "category" }, title: string, asking: boolean): Field {
  const [name, required] = [column.name, !column.optional];
  const choices = column.values.map((value): Choice => [value, value]);
  if (column.other) choices.push(["Something else", OTHER]);
  if (column.several) return buttons(name, title, choices, "checkbox", required);
  if (!required) choices.push([asking ? "No answer" : "(no value)", ""]);
  if (asking && choices.length <= MOST_BUTTONS) return buttons(name, title, choices, "radio", required);
  if (asking) choices.unshift(["Choose…", ""]);
  const menu = make("select", ...choices.map(([text, value]) => new Option(text, value)));
  return labelled(name, title, Object.assign(menu, { required }));
}

function field(column: Column, asking: boolean): Field[] {
  const [name, required] = [column.name, !column.optional];
  const unit = column.type === "number" && column.unit ? ` (${column.unit})` : "";
  const title = asking ? `${column.question ?? name}${unit}${required ? "" : " (optional)"}` : name + unit;
  switch (column.type) {
    case "ignore":
      return [];
    case "number":
      return [number(column, title, asking)];
    case "date":
    case "time":
      return [labelled(name, title, input({ type: column.type, required }))];
    case "duration":
      return [duration(name, title, required)];
    case "text":
      return [text(name, title, required)];
    case "category":
      return [category(column, title, asking)];
  }
}

/** When `asking` a person about themselves, the task's questions are used, and no answer is chosen in advance. */
export function fields(columns: Column[], asking: boolean): Field[] {
  return columns.flatMap((column) => field(column, asking));
}

/** Every column of a table task, with the label last if it has one. */
export function withLabel({ input, target }: Data): Column[] {
  if (input.kind !== "table") return [];
  if (!input.label || typeof target !== "object") return input.columns;
  const label = { name: input.label, question: input.question ?? input.label };
  const last: Column =
    "classes" in target
      ? { ...label, type: "category", values: target.classes }
      : { ...label, type: "number", range: target.range };
  return [...input.columns, last];
}

export function csv(path: string, rows: string[][]): Picked {
  const line = (cells: string[]): string => cells.map((cell) => `"${cell.replaceAll('"', '""')}"`).join(",");
  return { path, file: new Blob([rows.map(line).join("\n")]) };
}

/** The form as a table of one row, for the same reader as every other table. */
export function asTable(row: Field[]): Picked {
  // The extra column keeps a row of missing values from being blank.
  return csv("form.csv", [
    [...row.map((field) => field.name), "\u2060"],
    [...row.map((field) => field.value()), "1"],
  ]);
}
