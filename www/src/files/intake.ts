// Taking the volunteer's examples, from files, pickers or a form, and reading them on this device.

import { exampleOf, forgetFeatures, needEncoder, prepareEncoder } from "../compute/encoder";
import { complain, element, make, on, show, write } from "../dom";
import { Album } from "../form/album";
import type { Logic } from "../form/logic";
import { Steps } from "../form/steps";
import { say } from "../locales/words";
import { moduleOf } from "../modules";
import { mayJoin } from "../visit/invitation";
import { showGuarantee } from "../visit/wording";
import { Job } from "../workers/jobs";
import {
  type Answer,
  classesOf,
  type Doubt,
  type Examples,
  type Notice,
  type Outline,
  type Picked,
  type Summary,
} from "../workers/messages";
import { dropped, picked } from "./picking";
import { clearPreview, showPreview } from "./preview";

const PROBLEM = "file-problem";

/** Whether one person's answers will do. */
function hasForm({ data, dropIn, minExamples }: Outline): boolean {
  return dropIn && data.input.kind === "table" && minExamples === 1;
}

export class Intake {
  steps: Steps | undefined;
  /** The examples of the files, once the task can take them. */
  private examples: Examples | undefined;
  /** The task, once a guarantee for these examples has replaced its general one. */
  private shown: Summary | undefined;
  private files: Picked[] = [];
  /** What the volunteer has said of how those files are written. */
  private answers: Answer[] = [];
  private album: Album | undefined;
  private prepared = false;
  /** Counts edits, erasures and picks. One that comes while the encoder is at work calls the sending off. */
  private changes = 0;
  /** Whether the answers were to be forgotten before there was a form. */
  private isDone = false;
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

  /** Offers the pickers. It is done once, so that no pick is lost. */
  prepare(task: Outline | Summary): void {
    const { data, dropIn, encoder, mechanism, preview } = task;
    // These arrive while the volunteer chooses. A failure is reported when they are needed.
    const isWanted = mayJoin(task) && !preview;
    if (data.input.kind === "image" && isWanted && !encoder) moduleOf("formats").catch(() => undefined);
    prepareEncoder(task, isWanted);
    element("pickers").inert = preview;
    if (this.prepared || !dropIn) return;
    this.prepared = true;
    if (data.input.kind === "image") this.album = new Album(classesOf(data.target) ?? [], () => this.read());
    element<HTMLDetailsElement>("from-files").open = !this.album && !hasForm(task);
    show("files-summary", !element<HTMLDetailsElement>("from-files").open);
    // Tallies count one person's own answers.
    show("from-files", mechanism !== "tally");
    this.setReady(false);
  }

  /** Offers the form, if the task has one. */
  async offerForm(task: Summary, logic: Logic): Promise<void> {
    if (!hasForm(task)) return;
    // Whichever was touched last is what would be sent.
    const touched = (): void => {
      this.changes += 1;
      if (this.files.length > 0) this.forget(false);
    };
    on("erase", "click", () => this.changes++);
    this.steps = new Steps(task, logic, await logic.form(false), touched);
    if (this.isDone) this.steps.forget();
    await this.steps.resume();
    this.setReady(this.examples !== undefined);
  }

  /** The examples: those of the files, or else the form's if it is complete. */
  async take(): Promise<Examples | undefined> {
    if (this.examples || this.files.length > 0) return this.examples;
    const completed = await this.steps?.complete();
    // The sending waits for the encoder, which may still be on its way.
    if (completed) element("fetching").scrollIntoView({ block: "nearest" });
    const changes = this.changes;
    const example = completed && (await exampleOf(completed));
    return changes === this.changes ? example : undefined;
  }

  forget(answersToo = true): void {
    this.files = [];
    this.album?.forget();
    this.isDone ||= answersToo;
    if (answersToo) this.steps?.forget();
    if (answersToo) forgetFeatures();
    this.clear();
  }

  private setReady(ready: boolean): void {
    element<HTMLButtonElement>("agree").disabled = !ready && (!this.steps || this.files.length > 0);
  }

  private clear(): void {
    this.changes += 1;
    this.job.stop();
    this.examples = undefined;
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
    if (dataTransfer && element("from-files").offsetParent) this.choose(await dropped(dataTransfer));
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
    needEncoder();
    write("understood", say("readingFiles"));
    element("reading").removeAttribute("value");
    show("reading", true);
    this.job.start({ request: "inspect", files, answers: this.answers });
  }

  private ask(doubt: string, { topic, choices }: Doubt): void {
    const button = ([answer, meaning]: [string, string]): HTMLElement => {
      const onclick = (): void => {
        this.answers.push([topic, answer]);
        this.read();
      };
      // To some readers, 8.432 is the same number as 8432.
      const text =
        topic === "decimal" ? say(answer === "comma" ? "decimalComma" : "decimalPoint", { meaning }) : meaning;
      return Object.assign(make("button", text), { type: "button", className: "plain", onclick });
    };
    write("understood", say("twoWays"));
    element("question").replaceChildren(make("legend", say("whichIsRight", { doubt })), ...choices.map(button));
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
      const obstacle = "obstacle" in verdict ? verdict.obstacle : undefined;
      this.clear();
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
