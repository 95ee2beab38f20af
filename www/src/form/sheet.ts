// A form's entries, and one of its sections on the screen.

import { complain, live, make, part, redraw } from "../dom";
import { direction, reader } from "../locales/language";
import { wordsOf } from "../locales/words";
import { type Completed, type Filled, type Form, type Item, reasonOf } from "../workers/messages";
import type { Entries, Logic } from "./logic";
import { phrase, prose } from "./markdown";
import { inWords, Row } from "./row";

export class Sheet {
  entries: Entries = new Map();
  filled: Filled = { sections: [], items: [] };
  /** Called when an entry has changed. */
  onchange = (): void => undefined;
  private rows = new Map<number, Row>();
  private readonly places: Map<string | null, number>;

  constructor(
    private readonly place: HTMLElement,
    private readonly logic: Logic,
    readonly form: Form,
    private readonly flat: boolean,
  ) {
    this.places = new Map(form.items.map(({ name }, at) => [name, at]));
    let { decimal } = reader;
    live(place, () => {
      if (reader.form) place.dir = direction(reader.form);
      if (decimal !== reader.decimal) this.update();
      ({ decimal } = reader);
    });
  }

  private readonly answerOf = (name: string): string => {
    const at = this.places.get(name) ?? -1;
    const said = this.filled.items[at]?.said;
    return said ? wordsOf(inWords(said, this.form.items[at]?.question ?? null)) : "…";
  };

  private row(item: Item, at: number): Row {
    const entry = this.entries.get(item.name ?? "") ?? { given: [], declined: false };
    if (item.name !== null) this.entries.set(item.name, entry);
    const changed = (): void => {
      this.update();
      this.onchange();
    };
    return new Row(item, { id: `${this.place.id}-${at}`, entry, flat: this.flat, changed, answerOf: this.answerOf });
  }

  /** Draws that section, or none. */
  open(number: number | undefined): void {
    const [section, allowed] = [this.form.sections[number ?? -1], { answerOf: this.answerOf }];
    const { start = 0, end = 0 } = section?.items ?? {};
    this.place.replaceChildren();
    this.rows = new Map();
    if (section?.title) this.place.append(make("h3", phrase(section.title, allowed)));
    if (section?.hint) this.place.append(part("div", "quiet", prose(section.hint, allowed)));
    for (const [index, item] of this.form.items.slice(start, end).entries()) {
      if (item.label !== null) this.rows.set(start + index, this.row(item, start + index));
    }
    this.place.append(...[...this.rows.values()].map((row) => row.element));
    this.draw();
  }

  private draw(): void {
    for (const [at, row] of this.rows) row.draw(this.filled.items[at] ?? { shown: false });
    redraw(this.place);
  }

  private update(): void {
    this.refresh().catch((error: unknown) => complain(reasonOf(error)));
  }

  async refresh(): Promise<void> {
    this.filled = await this.logic.fill(this.flat, this.entries);
    this.draw();
  }

  /** Whether all is well on this screen. If not, it says what is amiss, and goes to the first such question. */
  async check(): Promise<boolean> {
    await this.refresh();
    const amiss = [...this.rows].filter(([at]) => this.filled.items[at]?.problem).map(([, row]) => row);
    for (const row of amiss) row.isChecked = true;
    this.draw();
    amiss[0]?.focus();
    return amiss.length === 0;
  }

  /** The first section in which something is amiss. */
  firstAmiss(): number | undefined {
    const at = this.filled.items.findIndex((state) => state.problem);
    return at < 0 ? undefined : this.form.sections.findIndex(({ items }) => at < items.end);
  }

  complete(): Promise<Completed | undefined> {
    return this.logic.complete(this.flat, this.entries);
  }

  isBlank(): boolean {
    return [...this.entries.values()].every(({ given, declined }) => !declined && given.every((text) => !text));
  }
}
