// Trying the current model on an example, and downloading it. Both happen on this device.

import { complain, element, make, on, show, write } from "../dom";
import { asTable, FORM_ANSWERS, fields } from "../form/form";
import { Job } from "../jobs";
import type { Model, Notice, Picked, Summary } from "../messages";
import { picked } from "../visit/sources";

const PROBLEM = "model-problem";

export class Trial {
  private model: Model | undefined;
  private download = "";
  private readonly predicting: Job = new Job((notice) => this.hear(notice, this.predicting));
  private readonly exporting = new Job((notice) => this.hear(notice, this.exporting));

  constructor(task: Summary) {
    const { input } = task.data;
    const row = input.kind === "table" ? fields(input.columns, false) : [];
    element("fields").replaceChildren(...row.map((field) => field.element));
    show("try-row", input.kind === "table");
    show("try-picture", input.kind === "image");
    on("try-row", "submit", (event) => {
      event.preventDefault();
      this.predict(asTable(row));
    });
    const picture = element<HTMLInputElement>("picture");
    on("picture", "change", () => {
      this.predict(picked(picture.files)[0]);
      picture.value = "";
    });
    on("download", "click", () => this.model && this.exporting.start({ request: "export", model: this.model }));
  }

  /** `origin` says what the model has learnt from. */
  offer(model: Model, origin: string): void {
    this.model = model;
    write("model-round", origin);
    show("model", true);
  }

  private predict(file: Picked | undefined): void {
    if (!file || !this.model) return;
    complain("", PROBLEM);
    write("prediction", "Thinking…");
    this.predicting.start({ request: "predict", file, answers: FORM_ANSWERS, model: this.model });
  }

  private hear(notice: Notice, job: Job): void {
    if (notice.event === "predicted") {
      const sureness = notice.probability === null ? "" : ` (${Math.round(100 * notice.probability)}% likely)`;
      write("prediction", `The model says: ${notice.label}${sureness}`);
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
