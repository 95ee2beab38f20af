// The page: it loads the task, and then follows the training.

import { complain, element, write } from "./dom";
import { Intake } from "./files/intake";
import { Logic } from "./form/logic";
import { startLanguages } from "./locales/menu";
import { say } from "./locales/words";
import { moduleOf } from "./modules";
import { mayJoin } from "./visit/invitation";
import { Joining } from "./visit/joining";
import { type Listener, mechanismOf } from "./visit/mechanism";
import { pins } from "./visit/neutral";
import { deployment } from "./visit/outline";
import { Part } from "./visit/part";
import { Progress } from "./visit/progress";
import { Rehearsal } from "./visit/rehearsal";
import { watchSurroundings } from "./visit/surroundings";
import { showTotal } from "./visit/total";
import { Visit } from "./visit/visit";
import { showGuarantee, showOutline, showTask } from "./visit/wording";
import { confine, Job } from "./workers/jobs";
import { type Notice, reasonOf, type Summary } from "./workers/messages";

document.body.toggleAttribute("data-neutral", pins !== undefined);
startLanguages();
watchSurroundings();
write("state", say("loading"));

const forced = new URLSearchParams(location.search).get("backend");
if (forced === "cpu" || forced === "webgpu") element<HTMLSelectElement>("backend").value = forced;

let ready: (task: Summary) => void;
const intake = new Intake(
  new Promise((resolve) => {
    ready = resolve;
  }),
);

function giveUp(reason: string): void {
  complain(reason);
  write("state", say("notStarted"));
  intake.forget(false);
}

function takePart(task: Summary): Visit | Part {
  const network = new Job((notice: Notice): void => {
    for (const listener of listeners) listener.hear(notice);
  });
  const part = new (task.dropIn ? Visit : Part)(task, network, intake, new Joining(task, intake, logic));
  const listeners: Listener[] = [new Progress(task), ...mechanismOf(task).follow(logic), part];
  write("state", say("connecting"));
  network.start({ request: "watch" });
  // A failure is reported when it is needed.
  if (task.needsBurn && mayJoin(task)) moduleOf("cpu").catch(() => undefined);
  return part;
}

async function begin(task: Summary): Promise<void> {
  confine(task.urls);
  showTask(task);
  showGuarantee(task, task.guarantee);
  intake.prepare(task);
  const part = task.preview ? new Rehearsal(intake) : takePart(task);
  const offer = (): Promise<void> => part.offer().catch((error: unknown) => complain(reasonOf(error)));
  ready(task);
  if (!task.preview) await showTotal(task, logic);
  // The form comes last, so that nobody fills it in before they hear that they cannot take part.
  await offer();
  await intake.offerForm(task, logic);
  addEventListener("hashchange", offer);
}

// This is first in line for the file, so the policy holds before any worker starts.
deployment
  .then(({ outline }): void => {
    if (!outline) return;
    confine(outline.urls);
    showOutline(outline);
    intake.prepare(outline);
  })
  // The worker reports a missing or wrong file, and names the cause.
  .catch(() => undefined);

const logic: Logic = new Logic((notice: Notice): void => {
  if (notice.event === "failed") giveUp(notice.reason);
  else if (notice.event === "task") begin(notice.summary).catch((error: unknown) => giveUp(reasonOf(error)));
});
