// Taking the volunteer's examples, from files, pickers or a form, and reading them on this device.

import { fetchEncoder } from "../compute/encoder";
import { complain, element, make, on, show, write } from "../dom";
import { Album } from "../form/album";
import { asTable, type Field, FORM_ANSWERS, fields, withLabel } from "../form/form";
import { Job } from "../jobs";
import {
  type Answer,
  classesOf,
  type Examples,
  type Notice,
  type Outline,
  type Picked,
  type Question,
  type Summary,
} from "../messages";
import { moduleOf } from "../modules";
import { dropped, mayJoin, picked } from "../visit/sources";
import { showGuarantee } from "../visit/wording";
import { clearPreview, showPreview } from "./preview";

const PROBLEM = "file-problem";

export class Intake {
  /** The examples, once the task can take them. */
  examples: Examples | undefined;
  /** The task, once a guarantee for these examples has replaced its general one. */
  private shown: Summary | undefined;
  private files: Picked[] = [];
  /** What the volunteer has said of how those files are written. */
  private answers: Answer[] = [];
  private album: Album | undefined;
  private form: Field[] = [];
  private prepared = false;
  /** Who waits for the form's answers to be read. */
  private asker: ((examples: Examples) => void) | undefined;
  private readonly job: Job;

  /** Files can be picked before the task is ready. They then wait for it. */
  constructor(task: Promise<Summary>) {
    this.job = new Job((notice) => void task.then((summary) => this.hear(summary, notice)));
    for (const id of ["files", "folder"]) {
      const input = element<HTMLInputElement>(id);
      const take = (): void => {
        this.choose(picked(input.files));
        // The same file, corrected and picked again, must count as a change.
        input.value = "";
      };
      on(id, "change", take, PROBLEM);
    }
    on("page", "dragover", () => element("drop").classList.add("over"));
    on("page", "dragleave", () => element("drop").classList.remove("over"));
    on("page", "drop", (event) => this.drop(event), PROBLEM);
  }

  /** Offers a visitor the form or the pickers. It is done once, so that no answer is lost. */
  prepare(task: Outline): void {
    const { data, dropIn, encoder, mechanism, minExamples } = task;
    // These arrive while the volunteer chooses. A failure is reported when they are needed.
    if (data.input.kind === "image" && mayJoin(task)) moduleOf("formats").catch(() => undefined);
    if (encoder && mayJoin(task)) fetchEncoder(encoder).catch(() => undefined);
    if (this.prepared || !dropIn) return;
    this.prepared = true;
    if (data.input.kind === "image") this.album = new Album(classesOf(data.target) ?? [], () => this.read());
    else if (minExamples === 1) this.form = fields(withLabel(data), true);
    element("answers").replaceChildren(...this.form.map((field) => field.element));
    // Whichever was touched last is what would be sent.
    on("answers", "input", () => {
      if (this.files.length > 0) this.forget(false);
    });
    on("answers", "submit", (event) => event.preventDefault());
    element<HTMLDetailsElement>("from-files").open = !this.album && this.form.length === 0;
    show("files-summary", !element<HTMLDetailsElement>("from-files").open);
    // Tallies count one person's own answers.
    show("from-files", mechanism !== "tally" || this.form.length === 0);
    this.setReady(false);
  }

  /** Calls `asker` with the examples: those of the files, or else the form's once it is complete. */
  take(asker: (examples: Examples) => void): void {
    if (this.examples) {
      asker(this.examples);
    } else if (this.files.length === 0 && element<HTMLFormElement>("answers").reportValidity()) {
      this.asker = asker;
      this.job.start({ request: "inspect", files: [asTable(this.form)], answers: FORM_ANSWERS });
    }
  }

  forget(answersToo = true): void {
    this.files = [];
    this.album?.forget();
    if (answersToo) element<HTMLFormElement>("answers").reset();
    this.clear();
  }

  private setReady(ready: boolean): void {
    element<HTMLButtonElement>("agree").disabled = !ready && (this.form.length === 0 || this.files.length > 0);
  }

  private clear(): void {
    this.job.stop();
    this.examples = undefined;
    this.asker = undefined;
    clearPreview();
    show("reading", false);
    show("question", false);
    write("understood", "");
    complain("", PROBLEM);
    this.setReady(false);
    if (this.shown) showGuarantee(this.shown, this.shown.guarantee);
  }

  private async drop({ dataTransfer }: DragEvent): Promise<void> {
    element("drop").classList.remove("over");
    if (dataTransfer && !element("drop").closest("[hidden]")) this.choose(await dropped(dataTransfer));
  }

  private choose(files: Picked[]): void {
    if (files.length === 0) return;
    this.files = files;
    this.answers = [];
    this.read();
  }

  private read(): void {
    const files = [...this.files, ...(this.album?.files() ?? [])];
    this.clear();
    if (files.length === 0) return;
    write("understood", "Reading your files on this device…");
    element("reading").removeAttribute("value");
    show("reading", true);
    this.job.start({ request: "inspect", files, answers: this.answers });
  }

  private ask(doubt: string, { topic, choices }: Question): void {
    const button = ([answer, meaning]: [string, string]): HTMLElement => {
      const onclick = (): void => {
        this.answers.push([topic, answer]);
        this.read();
      };
      // To some readers, 8.432 is the same number as 8432.
      const text = topic === "decimal" ? `${meaning} (decimal ${answer})` : meaning;
      return Object.assign(make("button", text), { type: "button", className: "plain", onclick });
    };
    write("understood", "Your file can be read in two ways.");
    element("question").replaceChildren(make("legend", `${doubt}. Which is right?`), ...choices.map(button));
    show("question", true);
  }

  private hear(task: Summary, notice: Notice): void {
    if (notice.event === "reading" && notice.done > 0) {
      element<HTMLProgressElement>("reading").value = notice.done;
    } else if (notice.event === "failed") {
      this.clear();
      if (notice.question) this.ask(notice.reason, notice.question);
      else complain(notice.reason, PROBLEM);
    } else if (notice.event === "inspected") {
      const { preview, verdict, examples, pictures } = notice;
      const [asker, obstacle] = [this.asker, "obstacle" in verdict ? verdict.obstacle : undefined];
      this.clear();
      if (asker) {
        if (obstacle) complain(preview.skips[0] ?? obstacle, PROBLEM);
        else asker(examples);
        return;
      }
      showPreview(task, preview, pictures, obstacle !== undefined);
      complain(obstacle ?? "", PROBLEM);
      if (!("guarantee" in verdict)) return;
      showGuarantee(task, verdict.guarantee, preview.examples);
      this.shown = task;
      this.examples = examples;
      this.setReady(true);
    }
  }
}
