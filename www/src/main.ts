// The page: it loads the task, and then follows the training.

import { complain, element, show, write } from "./dom";
import { confine, Job } from "./jobs";
import { type Notice, reasonOf } from "./messages";
import { Part } from "./part";
import { showGuarantee, showTask } from "./wording";

let part: Part | undefined;

const network: Job = new Job((notice: Notice): void => {
  if (part) {
    part.hear(notice);
  } else if (notice.event === "failed") {
    complain(notice.reason);
    write("state", "This page could not start.");
  } else if (notice.event === "task") {
    const task = notice.summary;
    confine(task.urls);
    showTask(task);
    showGuarantee(task, task.guarantee);
    for (const id of ["people", "panels"]) show(id, true);
    write("state", "Connecting to the servers…");
    part = new Part(task, network);
    part.offer().catch((error: unknown) => complain(reasonOf(error)));
  }
});

addEventListener("error", (event: ErrorEvent): void => complain(event.message));
// A browser would otherwise leave the page to show a dropped file.
for (const type of ["dragover", "drop"]) addEventListener(type, (event: Event): void => event.preventDefault());

const forced = new URLSearchParams(location.search).get("backend");
if (forced === "cpu" || forced === "webgpu") element<HTMLSelectElement>("backend").value = forced;
network.start({ request: "watch" });
