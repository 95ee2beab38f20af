// The state of a training, which everyone sees.

import { count, several, write } from "../dom";
import type { Door, Notice, Status, Summary } from "../messages";
import { mechanismOf } from "./mechanism";

const DOORS: Record<Door, string> = {
  open: "This study is open.",
  full: "This study is full.",
  closed: "This study is closed.",
};

function needed({ floor, colluding }: Summary): string {
  return `${several(floor, "volunteer")}${colluding === null ? "" : " to hide among"}`;
}

function describe(task: Summary, status: Status, door: Door): string {
  switch (status.phase) {
    case "linking":
      return "The servers are waiting for each other.";
    case "halted":
      return `${task.dropIn ? "This study" : "Training"} is stopped. ${status.reason}`;
    case "finished":
      return mechanismOf(task).finished;
    default:
      if (task.dropIn || door === "closed") return DOORS[door];
      return Math.max(status.present, status.admitted) < task.floor
        ? `Waiting: a round needs ${needed(task)}, and has ${count(status.present)}.`
        : "Training is under way.";
  }
}

export class Progress {
  private status: Status | undefined;
  private door: Door = "open";

  constructor(private readonly task: Summary) {}

  hear(notice: Notice): void {
    switch (notice.event) {
      case "disconnected":
        this.status = undefined;
        write("state", `Not connected (${notice.reason}). Trying again…`);
        break;
      case "intake":
        this.door = notice.door;
        if (this.status) write("state", describe(this.task, this.status, this.door));
        break;
      case "status":
        this.status = notice;
        write("state", describe(this.task, notice, this.door));
        break;
      case "finished":
        document.body.dataset.finished = "";
        write("state", mechanismOf(this.task).finished);
        break;
    }
  }
}
