// The page: it loads the task, and then follows the training.

import { complain, element, write } from "./dom";
import { Intake } from "./files/intake";
import { confine, deployment, Job } from "./jobs";
import { type Notice, reasonOf, type Summary } from "./messages";
import { moduleOf } from "./modules";
import { type Listener, mechanismOf } from "./visit/mechanism";
import { outline } from "./visit/outline";
import { Part } from "./visit/part";
import { Progress } from "./visit/progress";
import { mayJoin } from "./visit/sources";
import { Visit } from "./visit/visit";
import { showGuarantee, showOutline, showTask } from "./visit/wording";

let listeners: Listener[] | undefined;
let ready: (task: Summary) => void;
const intake = new Intake(
  new Promise((resolve) => {
    ready = resolve;
  }),
);

const network: Job = new Job((notice: Notice): void => {
  if (listeners) {
    for (const listener of listeners) listener.hear(notice);
  } else if (notice.event === "failed") {
    complain(notice.reason);
    write("state", "This page could not start.");
    intake.forget();
  } else if (notice.event === "task") {
    const task = notice.summary;
    confine(task.urls);
    showTask(task);
    showGuarantee(task, task.guarantee);
    write("state", "Connecting to the servers…");
    intake.prepare(task);
    // A failure is reported when it is needed.
    if (task.needsBurn && mayJoin(task)) moduleOf("cpu").catch(() => undefined);
    const part = new (task.dropIn ? Visit : Part)(task, network, intake);
    const offer = (): void => void part.offer().catch((error: unknown) => complain(reasonOf(error)));
    listeners = [new Progress(task), ...mechanismOf(task).follow(), part];
    addEventListener("hashchange", offer);
    offer();
    ready(task);
  }
});

addEventListener("error", (event: ErrorEvent): void => complain(event.message));
// A browser would otherwise leave the page to show a dropped file.
for (const type of ["dragover", "drop"]) addEventListener(type, (event: Event): void => event.preventDefault());

const forced = new URLSearchParams(location.search).get("backend");
if (forced === "cpu" || forced === "webgpu") element<HTMLSelectElement>("backend").value = forced;
network.start({ request: "watch" });
deployment
  .then((text: string): void => {
    const task = outline(text);
    confine(task.urls);
    showOutline(task);
    intake.prepare(task);
  })
  // The worker reports a missing or wrong file, and names the cause.
  .catch(() => undefined);
