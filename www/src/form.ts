// A table's columns as a form, and its answers as a table.

import { make } from "./dom";
import type { Column, Data, Picked } from "./messages";

/** A longer list of answers is a menu. */
const MOST_BUTTONS = 6;

export interface Field {
  name: string;
  element: HTMLElement;
  value(): string;
}

function labelled(name: string, title: string, control: HTMLInputElement | HTMLSelectElement): Field {
  return { name, element: make("label", make("span", title), control), value: () => control.value };
}

function buttons(name: string, title: string, choices: [text: string, value: string][], required: boolean): Field {
  const inputs = choices.map(([, value]) => Object.assign(make("input"), { type: "radio", name, value, required }));
  const labels = inputs.map((input, index) => make("label", input, choices[index]?.[0] ?? ""));
  const value = (): string => inputs.find((input) => input.checked)?.value ?? "";
  return { name, element: make("fieldset", make("legend", title), ...labels), value };
}

function field(column: Column, asking: boolean): Field[] {
  if (column.type === "ignore") return [];
  const { name } = column;
  const required = !column.optional;
  const title = asking ? `${column.question ?? name}${required ? "" : " (optional)"}` : name;
  if (column.type === "number") {
    const placeholder = asking ? "" : column.range.join(" to ");
    return [
      labelled(name, title, Object.assign(make("input"), { type: "number", step: "any", required, placeholder })),
    ];
  }
  const choices = column.values.map((value): [string, string] => [value, value]);
  if (!required) choices.push([asking ? "No answer" : "(no value)", ""]);
  if (asking && choices.length <= MOST_BUTTONS) return [buttons(name, title, choices, required)];
  if (asking) choices.unshift(["Choose…", ""]);
  const menu = make("select", ...choices.map(([text, value]) => new Option(text, value)));
  return [labelled(name, title, Object.assign(menu, { required }))];
}

/** When `asking` a person about themselves, the task's questions are used, and no answer is chosen in advance. */
export function fields(columns: Column[], asking: boolean): Field[] {
  return columns.flatMap((column) => field(column, asking));
}

/** Every column of a table task, with the label last. */
export function withLabel({ input, target }: Data): Column[] {
  if (input.kind !== "table") return [];
  const label = { name: input.label, question: input.question ?? input.label };
  const { classes, range = [0, 1] } = target;
  const last: Column = classes ? { ...label, type: "category", values: classes } : { ...label, type: "number", range };
  return [...input.columns, last];
}

export function csv(path: string, rows: string[][]): Picked {
  const line = (cells: string[]): string => cells.map((cell) => `"${cell.replaceAll('"', '""')}"`).join(",");
  return { path, file: new Blob([rows.map(line).join("\n")]) };
}

/** The form as a table of one row, for the same reader as every other table. */
export function asTable(row: Field[]): Picked {
  // The extra column keeps a row of missing values from being blank.
  return csv("form", [
    [...row.map((field) => field.name), "\u2060"],
    [...row.map((field) => field.value()), "1"],
  ]);
}
