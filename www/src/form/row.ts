// One item of a form on the screen: its label, its control, and what there is to say of its answer.

import { make, part, put } from "../dom";
import { figure, listed, moment, type Phrase, say, type Words } from "../locales/words";
import type { Item, Kind, Question, Said, State } from "../workers/messages";
import { type Context, type Control, choiceName, controlFor } from "./controls";
import { phrase, plain, prose } from "./markdown";

const day = (days: number): Phrase => moment(days, { dateStyle: "long" });

/** Years are numbers too, so short ones are not grouped. */
const amount = (value: number): Phrase =>
  figure(value, { useGrouping: Math.abs(value) >= 1e4, maximumFractionDigits: 9 });

export function inWords(said: Said, question: Question | null): Words {
  switch (said.kind) {
    case "number":
      return amount(said.value);
    case "date":
      return day(said.value);
    case "time":
      return moment(said.value / 1440, { timeStyle: "short" });
    case "text":
      return said.value;
    case "choices": {
      const chosen = said.value.flatMap((place) => question?.choices[place] ?? []);
      return listed(question ? chosen.map((choice) => choiceName(choice, question.kind)) : []);
    }
  }
}

function remarkOn({ remark, said }: State, kind: Kind): Words {
  // A date picker follows the device's language, and 01/02 can be read two ways.
  if (!remark) return said?.kind === "date" ? day(said.value) : "";
  if (remark.remark === "code") return say("countsAsNone");
  if (remark.remark === "readAs") {
    const [value, low] = [remark.value, Math.floor(remark.value)];
    const plainly = (whole: number): Phrase => figure(whole, { useGrouping: false });
    if (value === low) return say("readAs", { value: plainly(value) });
    return say("readAsBetween", { low: plainly(low), high: plainly(low + 1) });
  }
  const words = (value = 0): Phrase =>
    kind.type === "date" ? day(value) : kind.type === "duration" ? say("inMinutes", { value }) : amount(value);
  const [low, high] = "range" in kind ? kind.range : [];
  return say("countsAs", { low: words(low), high: words(high), value: words(remark.value) });
}

export class Row {
  readonly element: HTMLElement;
  /** Whether a problem is told. While someone is still typing, it is not. */
  isChecked = false;
  private readonly word = part("small", "word");
  private readonly control: Control | undefined;
  private offered: string | undefined;
  private state: State | undefined;

  constructor(
    private readonly item: Item,
    private readonly context: Context,
  ) {
    const { label, hint, question } = item;
    const hints = hint ? [Object.assign(part("div", "quiet", prose(hint, context)), { id: `${context.id}-hint` })] : [];
    if (!question) {
      this.element = part("div", "note", prose(label ?? "", context), ...hints);
      return;
    }
    this.control = controlFor(question, context);
    const [{ box, parts }, { kind, need, choices }] = [this.control, question];
    const title = make(box ? "label" : "legend", phrase(label ?? "", context));
    if (kind.type === "number" && kind.unit) title.append(" ", make("bdi", `(${kind.unit})`));
    if (need === "nothing" && choices.length === 0 && !context.flat)
      title.append(" ", part("span", "quiet", say("optional")));
    this.element = part(box ? "div" : "fieldset", "ask", title, ...hints, ...parts, this.word);
    if (box) [box.id, (title as HTMLLabelElement).htmlFor] = [context.id, context.id];
    Object.assign(this.word, { id: `${context.id}-word`, ariaLive: "polite" });
    (box ?? this.element).setAttribute("aria-describedby", [...hints, this.word].map(({ id }) => id).join(" "));
    this.element.addEventListener("change", () => {
      this.isChecked = true;
      if (this.state && choices.length === 0) this.draw(this.state);
    });
  }

  draw(state: State): void {
    const { question } = this.item;
    this.state = state;
    this.element.hidden = !state.shown;
    if (!question) return;
    const offered = state.offered ?? question.choices.map((_, place) => place);
    if (state.shown && String(offered) !== this.offered) {
      this.offered = String(offered);
      this.control?.offer?.(offered);
    }
    const problem = this.isChecked ? state.problem : undefined;
    const own = problem === "constraint" && question.constraintMessage;
    const words = problem ? say(problem) : remarkOn(state, question.kind);
    put(this.word, own ? () => plain(own, this.context) : words);
    this.element.classList.toggle("amiss", problem !== undefined);
    this.control?.box?.setAttribute("aria-invalid", String(problem !== undefined));
  }

  focus(): void {
    this.element.querySelector<HTMLElement>("input, select, textarea")?.focus({ preventScroll: true });
    this.element.scrollIntoView({ block: "center" });
  }
}
