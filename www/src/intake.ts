// Taking the volunteer's files, picked or dropped, and reading them on this device.

import { complain, element, on, show, write } from "./dom";
import { Job } from "./jobs";
import type { Examples, Notice, Picked, Summary } from "./messages";
import { showPreview } from "./preview";
import { dropped, picked } from "./sources";
import { showGuarantee } from "./wording";

const PROBLEM = "file-problem";

export class Intake {
  /** The examples, once the task can take them. */
  examples: Examples | undefined;
  /** The task, once a guarantee for these examples has replaced its general one. */
  private shown: Summary | undefined;
  private readonly job = new Job((notice) => void this.task.then((task) => this.hear(task, notice)));

  /** Files can be picked before the task is ready. They then wait for it. */
  constructor(private readonly task: Promise<Summary>) {
    for (const id of ["files", "folder"]) {
      const input = element<HTMLInputElement>(id);
      const take = (): void => {
        this.read(picked(input.files));
        // The same file, corrected and picked again, must count as a change.
        input.value = "";
      };
      on(id, "change", take, PROBLEM);
    }
    on("page", "dragover", () => element("drop").classList.add("over"));
    on("page", "dragleave", () => element("drop").classList.remove("over"));
    on("page", "drop", (event) => this.drop(event), PROBLEM);
  }

  forget(): void {
    this.job.stop();
    this.examples = undefined;
    for (const id of ["preview", "reading"]) show(id, false);
    write("understood", "");
    complain("", PROBLEM);
    element<HTMLButtonElement>("agree").disabled = true;
    if (this.shown) showGuarantee(this.shown, this.shown.guarantee);
  }

  private async drop({ dataTransfer }: DragEvent): Promise<void> {
    element("drop").classList.remove("over");
    if (dataTransfer && !element("drop").closest("[hidden]")) this.read(await dropped(dataTransfer));
  }

  private read(files: Picked[]): void {
    if (files.length === 0) return;
    this.forget();
    write("understood", "Reading your files on this device…");
    element("reading").removeAttribute("value");
    show("reading", true);
    this.job.start({ request: "inspect", files });
  }

  private hear(task: Summary, notice: Notice): void {
    if (notice.event === "reading" && notice.done > 0) {
      element<HTMLProgressElement>("reading").value = notice.done;
    } else if (notice.event === "failed") {
      this.forget();
      complain(notice.reason, PROBLEM);
    } else if (notice.event === "inspected") {
      const { preview, examples } = notice;
      this.forget();
      showPreview(task.data, preview, examples);
      complain(preview.obstacle ?? "", PROBLEM);
      if (!preview.guarantee) return;
      showGuarantee(task, preview.guarantee);
      this.shown = task;
      this.examples = examples;
      element<HTMLButtonElement>("agree").disabled = false;
    }
  }
}
