// What a question is answered with. A control writes to its question's entry, and decides nothing.

import { make, part, put } from "../dom";
import { figure, type Phrase, say } from "../locales/words";
import type { Choice, Entry, Kind, Question } from "../workers/messages";
import { type Allowed, phrase, plain } from "./markdown";

const LONGEST = { number: 40, text: 20_000 };

/** How many letters of a scale's labels fit side by side on a phone. */
const ACROSS = 45;

export interface Context extends Allowed {
  /** Unique on the page. */
  id: string;
  entry: Entry;
  /** Whether it is for trying a model, and so about nobody. */
  flat: boolean;
  changed(): void;
}

export interface Control {
  /** The one box that the question's label is for, unless there are several. */
  box?: HTMLElement | undefined;
  parts: HTMLElement[];
  /** Shows the choices in these places only. */
  offer?(places: number[]): void;
}

export function choiceName({ name, label }: Choice, kind: Kind, allowed?: Allowed): Phrase {
  if (label) return () => plain(label, allowed);
  return kind.type === "number" ? figure(Number(name), { useGrouping: false }) : say("somethingElse");
}

type Setting = "type" | "name" | "value" | "checked" | "inputMode" | "maxLength" | "dir";

function input(properties: Partial<Pick<HTMLInputElement, Setting>>): HTMLInputElement {
  return Object.assign(make("input"), properties);
}

/** Some browsers send what is typed to a server, to check its spelling or to finish it. */
function guarded<Box extends HTMLElement>(box: Box): Box {
  for (const name of ["autocomplete", "autocorrect"]) box.setAttribute(name, "off");
  for (const name of ["spellcheck", "writingsuggestions"]) box.setAttribute(name, "false");
  return box;
}

/** A browser's own number box drops the marks and digits that it does not expect, so this one takes text. */
function numberBox(inputMode: string): HTMLInputElement {
  return input({ type: "text", inputMode, maxLength: LONGEST.number, dir: "ltr" });
}

function boxesFor(kind: Kind): (HTMLInputElement | HTMLTextAreaElement)[] {
  switch (kind.type) {
    case "number":
      // An iPhone's keypads have no minus.
      return [numberBox(Math.min(kind.range[0], ...kind.codes) < 0 ? "text" : kind.whole ? "numeric" : "decimal")];
    case "duration":
      return [numberBox("decimal"), numberBox("decimal")];
    case "date":
    case "time":
      return [input({ type: kind.type })];
    default:
      return [Object.assign(make("textarea"), { rows: 4, maxLength: LONGEST.text, dir: "auto" })];
  }
}

function typed({ kind, need }: Question, { entry, changed }: Context): Control {
  const boxes = boxesFor(kind).map(guarded);
  const decline = input({ type: "checkbox", checked: entry.declined });
  // Half of a date has no value, and is not the same as none.
  const given = (): string[] => boxes.map((box) => (box.validity.badInput ? "?" : box.value));
  const read = (): void => {
    Object.assign(entry, { given: given(), declined: decline.checked });
    changed();
  };
  for (const [index, box] of boxes.entries()) {
    box.value = entry.given[index] ?? "";
    box.oninput = (): void => {
      decline.checked = false;
      read();
    };
    box.onblur = (): void => void (box.validity.badInput === (entry.given[index] === "?") || read());
  }
  entry.given = given();
  decline.onchange = (): void => {
    for (const box of boxes) box.value = "";
    read();
  };
  const more = need === "decision" ? [part("label", "decline", decline, say("decline"))] : [];
  if (kind.type !== "duration") return { box: boxes[0], parts: [...boxes, ...more] };
  const units = boxes.map((box, index) => make("label", box, say(index === 0 ? "hours" : "minutes")));
  return { parts: [part("div", "span", ...units), ...more] };
}

function buttons({ kind, need, choices, appearance }: Question, context: Context): Control {
  const { id, entry, flat, changed } = context;
  const type = kind.type === "category" && kind.several ? "checkbox" : "radio";
  const [list, decline] = [part("div", "choices"), input({ type, name: id, checked: entry.declined })];
  const ticked = (): HTMLInputElement[] => [...list.querySelectorAll<HTMLInputElement>(":checked")];
  list.onchange = (): void => {
    decline.checked = false;
    Object.assign(entry, { given: ticked().map((one) => one.value), declined: false });
    changed();
  };
  decline.onchange = (): void => {
    for (const one of ticked()) one.checked = false;
    Object.assign(entry, { given: [], declined: decline.checked });
    changed();
  };
  const button = (choice: Choice): HTMLElement => {
    const one = input({ type, name: id, value: choice.name, checked: entry.given.includes(choice.name) });
    return make("label", one, choice.label ? phrase(choice.label, context) : make("span", choiceName(choice, kind)));
  };
  const offer = (places: number[]): void => {
    const offered = places.flatMap((place) => choices[place] ?? []);
    list.replaceChildren(...offered.map(button));
    const words = offered.flatMap((choice) => choiceName(choice, kind)().split(" "));
    const isWide = offered.some(({ label }) => label) && words.some((word) => word.length * offered.length > ACROSS);
    list.classList.toggle("scale", appearance === "scale");
    list.classList.toggle("wide", isWide);
  };
  const hasWayOut = need === "answer" ? type === "checkbox" : !flat;
  const wayOut = part("label", "decline", decline, say(need === "answer" ? "noneOfThese" : "decline"));
  return { parts: hasWayOut ? [list, wayOut] : [list], offer };
}

function menu({ kind, need, choices }: Question, context: Context): Control {
  const { entry, flat, changed } = context;
  const box = make("select");
  let meanings: Entry[] = [];
  box.onchange = (): void => {
    Object.assign(entry, meanings[box.selectedIndex]);
    changed();
  };
  const offer = (places: number[]): void => {
    const options: [Phrase, Entry][] = [
      [say(flat && need !== "answer" ? "noValue" : "choose"), { given: [], declined: false }],
    ];
    for (const choice of places.flatMap((place) => choices[place] ?? [])) {
      options.push([choiceName(choice, kind, context), { given: [choice.name], declined: false }]);
    }
    if (need !== "answer" && !flat) options.push([say("decline"), { given: [], declined: true }]);
    meanings = options.map(([, meaning]) => meaning);
    box.replaceChildren();
    for (const [words] of options) box.append(put(make("option"), words));
    const isOwn = ({ given, declined }: Entry): boolean => declined === entry.declined && given[0] === entry.given[0];
    box.selectedIndex = Math.max(0, meanings.findIndex(isOwn));
  };
  return { box, parts: [box], offer };
}

export function controlFor(question: Question, context: Context): Control {
  const { kind, choices, appearance } = question;
  if (choices.length === 0) return typed(question, context);
  const isSeveral = kind.type === "category" && kind.several;
  return (appearance === "menu" && !isSeveral ? menu : buttons)(question, context);
}
