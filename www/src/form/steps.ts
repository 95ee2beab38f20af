// Someone's way through the form: a first screen, the sections that apply to them, and a last one to send from.
// A short form with no text of the organiser's has them all on one.

import { element, on, show, write } from "../dom";
import { say } from "../locales/words";
import type { Completed, Form, Summary } from "../workers/messages";
import { Keeping, type Step } from "./keeping";
import type { Logic } from "./logic";
import { Sheet } from "./sheet";

export class Steps {
  private readonly sheet: Sheet;
  private readonly keeping: Keeping;
  private readonly isWhole: boolean;
  private step: Step = "first";

  /** `touched` is called when someone starts or answers. */
  constructor({ deployment, front }: Summary, logic: Logic, form: Form, touched: () => void) {
    this.sheet = new Sheet(element("sheet"), logic, form, false);
    this.isWhole = form.sections.length === 1 && !front.information && !front.consent;
    this.keeping = new Keeping(deployment, () => {
      this.forget();
      write("erased", say("erased"));
    });
    this.sheet.onchange = (): void => {
      touched();
      this.keep();
    };
    on("start", "click", () => {
      touched();
      return this.forward();
    });
    on("answers", "submit", (event) => {
      event.preventDefault();
      return typeof this.step === "number" && this.forward();
    });
    for (const id of ["back", "review"]) on(id, "click", () => this.go(this.neighbours()[0]));
    on("erase", "click", () => {
      this.forget();
      element("part-heading").focus();
    });
  }

  /** Shows the form, where this tab left it. */
  async resume(): Promise<void> {
    const { step, entries = [] } = this.keeping.restore() ?? {};
    this.sheet.entries = new Map(entries);
    await this.sheet.refresh();
    const isKnown = step === "last" || this.sheet.filled.sections.includes(step as number);
    this.draw(step !== undefined && isKnown && !this.isWhole ? step : "first");
  }

  /** The steps before and after this one. */
  private neighbours(): [Step, Step] {
    const { sections } = this.sheet.filled;
    const at = this.step === "first" ? -1 : this.step === "last" ? Number.POSITIVE_INFINITY : this.step;
    return [sections.filter((one) => one < at).at(-1) ?? "first", sections.find((one) => one > at) ?? "last"];
  }

  /** Any later section may yet apply, so the way ahead never grows. */
  private placeOf(section: number): { at: number; all: number } {
    const { form, filled } = this.sheet;
    const isDrawn = ({ items }: Form["sections"][number]): boolean =>
      form.items.slice(items.start, items.end).some(({ label }) => label !== null);
    const at = filled.sections.indexOf(section) + 1;
    return { at, all: at + form.sections.slice(section + 1).filter(isDrawn).length };
  }

  private draw(step: Step): void {
    this.step = step;
    const isSection = typeof step === "number";
    element("own").dataset.step = this.isWhole ? "whole" : isSection ? "section" : step;
    this.sheet.open(this.isWhole ? 0 : isSection ? step : undefined);
    const place = isSection ? this.placeOf(step) : undefined;
    write("place", place ? say("place", place) : say("lastStep"));
    element<HTMLProgressElement>("way").value = place ? place.at / (place.all + 1) : 1;
    show("erase", !this.sheet.isBlank());
  }

  private go(step: Step): void {
    this.draw(step);
    this.keep();
    element(step === "first" ? "part-heading" : "place").focus({ preventScroll: true });
    scrollTo(0, 0);
  }

  private async forward(): Promise<void> {
    const from = this.step;
    // A second tap may come before the first is answered.
    if ((await this.sheet.check()) && from === this.step) this.go(this.neighbours()[1]);
  }

  private keep(): void {
    const isBlank = this.sheet.isBlank();
    if (isBlank) this.keeping.erase();
    else this.keeping.keep({ step: this.step, entries: [...this.sheet.entries] });
    show("erase", !isBlank);
    write("erased", "");
  }

  /** What the answers come to. If one is amiss, it shows that one instead. */
  async complete(): Promise<Completed | undefined> {
    if (!(await this.sheet.check())) return undefined;
    const amiss = this.sheet.firstAmiss();
    if (amiss === undefined) return this.sheet.complete();
    this.go(amiss);
    await this.sheet.check();
    return undefined;
  }

  forget(): void {
    this.keeping.erase();
    this.sheet.entries = new Map();
    this.sheet.filled = { sections: [], items: [] };
    this.draw("first");
    // The first step that is taken would report a failure.
    this.sheet.refresh().catch(() => undefined);
  }
}
