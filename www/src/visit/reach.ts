// Which servers cannot be reached, in words that name their hosts.

import { listed, type Phrase, say } from "../locales/words";
import type { Notice, Summary } from "../workers/messages";

const ROLES = ["s1", "s2", "s3"];

export class Reach {
  private readonly silent = new Set<string>();

  constructor(private readonly task: Summary) {}

  private host(role: string): string {
    return new URL(this.task.urls[ROLES.indexOf(role)] ?? "").host;
  }

  /** What `notice` tells of a server that is out of reach, if anything. */
  hear(notice: Notice): Phrase | undefined {
    if (notice.event === "unanswered") {
      this.silent.add(this.host(notice.server));
      return say("unreachable", { host: listed([...this.silent]) });
    }
    if (notice.event === "connected" || notice.event === "disconnected") this.silent.clear();
    if (notice.event !== "disconnected") return undefined;
    const { server, reason } = notice;
    return server ? say("disconnectedFrom", { host: this.host(server), reason }) : say("disconnected", { reason });
  }
}
