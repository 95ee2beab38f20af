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
  private readonly job = new Job((notice) => this.hear(notice));

  constructor(
    private readonly task: Summary,
    private readonly changed: () => void,
  ) {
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
    showGuarantee(this.task, this.task.guarantee);
    this.changed();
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

  private hear(notice: Notice): void {
    if (notice.event === "reading" && notice.done > 0) {
      element<HTMLProgressElement>("reading").value = notice.done;
    } else if (notice.event === "failed") {
      this.forget();
      complain(notice.reason, PROBLEM);
    } else if (notice.event === "inspected") {
      const { preview, examples } = notice;
      this.forget();
      showPreview(this.task.data, preview, examples);
      complain(preview.obstacle ?? "", PROBLEM);
      if (!preview.guarantee) return;
      showGuarantee(this.task, preview.guarantee);
      this.examples = examples;
      this.changed();
    }
  }
}
