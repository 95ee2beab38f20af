// Trying the current model on an example, and downloading it. Both happen on this device.

import { exampleOf, needEncoder } from "../compute/encoder";
import { complain, element, make, on, show, write } from "../dom";
import { picked } from "../files/picking";
import { choiceName } from "../form/controls";
import type { Logic } from "../form/logic";
import { Sheet } from "../form/sheet";
import { figure, percent, say, type Words } from "../locales/words";
import { Job } from "../workers/jobs";
import {
  classesOf,
  type Examples,
  type Model,
  type Notice,
  type Picked,
  reasonOf,
  type Summary,
} from "../workers/messages";

const PROBLEM = "model-problem";

export class Trial {
  private model: Model | undefined;
  private sheet: Promise<Sheet> | undefined;
  private download = "";
  private readonly predicting: Job = new Job((notice) => this.hear(notice, this.predicting));
  private readonly exporting = new Job((notice) => this.hear(notice, this.exporting));

  constructor(
    private readonly task: Summary,
    private readonly logic: Logic,
  ) {
    show("try-row", task.data.input.kind === "table");
    show("try-picture", task.data.input.kind === "image");
    const tryRow = async (event: Event): Promise<void> => {
      event.preventDefault();
      const sheet = await this.sheet;
      const completed = (await sheet?.check()) ? await sheet?.complete() : undefined;
      this.predict(completed && (await exampleOf(completed)));
    };
    on("try-row", "submit", tryRow, PROBLEM);
    const picture = element<HTMLInputElement>("picture");
    on("picture", "change", () => {
      this.predict(picked(picture.files)[0]);
      picture.value = "";
    });
    on("download", "click", () => this.model && this.exporting.start({ request: "export", model: this.model }));
  }

  /** A menu that needs an answer starts at its first, so that there is less to fill in. */
  private async ask(): Promise<Sheet> {
    const sheet = new Sheet(element("fields"), this.logic, await this.logic.form(true), true);
    for (const { name, question } of sheet.form.items) {
      const first = question?.need === "answer" && question.kind.type === "category" && question.choices[0];
      if (name && first) sheet.entries.set(name, { given: [first.name], declined: false });
    }
    await sheet.refresh();
    sheet.open(0);
    return sheet;
  }

  /** `origin` says what the model has learnt from. */
  offer(model: Model, origin: Words): void {
    this.model = model;
    if (!this.sheet) {
      this.sheet = this.ask();
      this.sheet.catch((error: unknown) => complain(reasonOf(error), PROBLEM));
    }
    write("model-round", origin);
    show("model", true);
  }

  private predict(example: Picked | Examples | undefined): void {
    if (!example || !this.model) return;
    complain("", PROBLEM);
    needEncoder();
    write("prediction", say("thinking"));
    this.predicting.start({ request: "predict", example, model: this.model });
  }

  /** A class, as the form words it. */
  private async wordsFor(label: string): Promise<Words> {
    const { input, target } = this.task.data;
    if (!classesOf(target)) return Number.isFinite(Number(label)) ? figure(Number(label)) : label;
    const { items } = await this.logic.form(false);
    const question = items.find(({ name }) => input.kind === "table" && name === input.label)?.question;
    const choice = question?.choices.find(({ name }) => name === label);
    return question && choice ? choiceName(choice, question.kind) : label;
  }

  private hear(notice: Notice, job: Job): void {
    if (notice.event === "predicted") {
      const { probability } = notice;
      const chance = percent(Math.round(100 * (probability ?? 0)));
      void this.wordsFor(notice.label).then((label) =>
        write("prediction", say(probability === null ? "modelSays" : "modelSaysLikely", { label, chance })),
      );
    } else if (notice.event === "exported") {
      URL.revokeObjectURL(this.download);
      this.download = URL.createObjectURL(new Blob([notice.bytes]));
      Object.assign(make("a"), { href: this.download, download: "model.safetensors" }).click();
    } else if (notice.event === "failed") {
      write("prediction", "");
      complain(notice.reason, PROBLEM);
    } else {
      return;
    }
    job.stop();
  }
}
