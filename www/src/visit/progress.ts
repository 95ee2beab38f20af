// The state of a training, which everyone sees.

import { write } from "../dom";
import { joined, type Phrase, say } from "../locales/words";
import type { Door, Notice, Status, Summary } from "../workers/messages";
import { mechanismOf } from "./mechanism";
import { Reach } from "./reach";

function describe(task: Summary, status: Status, door: Door): Phrase {
  switch (status.phase) {
    case "linking":
      return say("linking");
    case "halted":
      return joined(
        say(task.dropIn ? "studyStopped" : "trainingStopped"),
        say("serverSays", { words: status.reason.replace(/["“”«»]/g, "'") }),
      );
    case "finished":
      return mechanismOf(task).finished;
    default:
      if (door === "paused") return say("studyPaused");
      if (door === "crowded") return say(task.dropIn ? "crowded" : "shutCrowded");
      if (task.dropIn || door === "closed") return say(door);
      if (Math.max(status.present, status.admitted) >= task.floor) return say("underWay");
      return say(task.colluding === null ? "waiting" : "waitingToHide", { count: task.floor, present: status.present });
  }
}

export class Progress {
  private readonly reach: Reach;
  private status: Status | undefined;
  private door: Door = "open";

  constructor(private readonly task: Summary) {
    this.reach = new Reach(task);
  }

  hear(notice: Notice): void {
    const lost = this.reach.hear(notice);
    if (lost) {
      this.status = undefined;
      write("state", joined(lost, say("tryingAgain")));
    }
    switch (notice.event) {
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
