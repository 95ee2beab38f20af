// The page: it watches a training, and contributes once the volunteer says so.

import { Chart } from "./chart";
import { count, element, show, write } from "./dom";
import { type Backend, type Files, type Notice, type Request, reasonOf, type Seat, type Summary } from "./messages";
import { readFiles, Samples } from "./sources";
import { describeStatus, showGuarantee, showTask } from "./wording";

const chart = new Chart();
const backend = element<HTMLSelectElement>("backend");
const totals = { bytes: 0, reports: 0 };
let worker: Worker | undefined;
let task: Summary | undefined;
let samples: Samples | undefined;
let picked: Files | undefined;
let contributing = false;

function invitation(): string | undefined {
  return location.hash.slice(1) || undefined;
}

function complain(reason: string): void {
  write("problem", reason && `That did not work: ${reason}.`);
}

/** Replaces the worker. Ending one stops its sending at once, and frees its examples. */
function start(request: Request): void {
  worker?.terminate();
  const started = new Worker("worker.js", { type: "module" });
  started.onmessage = ({ data }: MessageEvent<Notice>): void => void (worker === started && hear(data));
  started.onerror = (error: ErrorEvent): void =>
    hear({ event: "failed", reason: error.message || "the worker did not load" });
  started.postMessage(request);
  worker = started;
  setContributing(request.request === "contribute");
}

function setContributing(now: boolean): void {
  contributing = now;
  show("choose", !now);
  show("leave", now);
}

function join(seat: Seat): void {
  complain("");
  show("contribution", true);
  write("activity", "Preparing your examples on this device…");
  start({ request: "contribute", seat, backend: backend.value as Backend, deployment: task?.deployment });
  element("leave").focus();
}

function leave(why: string): void {
  write("activity", why);
  start({ request: "watch" });
}

async function offer(summary: Summary): Promise<void> {
  samples = new Samples(summary.deployment);
  const sample = await samples.available();
  const admissible = summary.enrolment === "open" || invitation() !== undefined;
  show("sample", sample === true);
  show("no-sample", sample === false);
  show("own", admissible);
  show("uninvited", !admissible && sample === undefined);
}

function hear(notice: Notice): void {
  if (notice.event === "failed") {
    complain(notice.reason);
    if (contributing) leave("You are not contributing.");
    else write("state", "Not connected.");
  } else if (task) {
    follow(task, notice);
  } else if (notice.event === "task") {
    task = notice.summary;
    showTask(task);
    showGuarantee(task, task.guarantee);
    show("panels", true);
    write("state", "Connecting to the servers…");
    offer(task).catch((error: unknown) => complain(reasonOf(error)));
  }
}

function follow(task: Summary, notice: Notice): void {
  switch (notice.event) {
    case "inspected":
      showGuarantee(task, notice.guarantee);
      element<HTMLButtonElement>("agree").disabled = false;
      break;
    case "unreadable":
      complain(notice.reason);
      break;
    case "backend":
      write("computing", notice.description);
      break;
    case "connected":
      if (contributing) write("activity", "You are contributing.");
      break;
    case "disconnected":
      write("state", `Not connected (${notice.reason}). Trying again…`);
      break;
    case "status":
      write("state", describeStatus(task, notice));
      write("round", `${count(notice.round)} of ${count(task.rounds)}`);
      write("turnout", count(notice.turnout));
      break;
    case "scores":
      chart.add(notice.scores, task.rounds);
      break;
    case "submitted":
      totals.bytes += notice.bytes;
      write("sent", `${count(notice.sent)} of at most ${count(task.maxSubmissions)}`);
      write("bytes", count(totals.bytes));
      break;
    case "admitted":
      totals.reports += notice.reports;
      write("reports", count(totals.reports));
      write("activity", "You are contributing.");
      break;
    case "dropped":
      write("activity", `${notice.reason}. You are in the next round.`);
      break;
    case "spent":
      leave("Your privacy budget for this training is spent, so nothing more is sent.");
      break;
    case "finished":
      if (contributing) write("activity", "Thank you. Nothing more is sent.");
      setContributing(false);
      show("choose", false);
      document.body.dataset.finished = "";
      write("state", "Training is finished.");
      break;
  }
}

function on(id: string, type: string, action: () => Promise<void> | void): void {
  element(id).addEventListener(type, async (): Promise<void> => {
    try {
      await action();
    } catch (error) {
      complain(reasonOf(error));
    }
  });
}

on("join-sample", "click", async () => {
  const button = element<HTMLButtonElement>("join-sample");
  button.disabled = true;
  const seat = await samples?.take().finally(() => {
    button.disabled = false;
  });
  if (seat) join(seat);
});
on("files", "change", async () => {
  complain("");
  element<HTMLButtonElement>("agree").disabled = true;
  picked = await readFiles([...(element<HTMLInputElement>("files").files ?? [])]);
  worker?.postMessage({ request: "inspect", files: picked } satisfies Request);
});
on("agree", "click", () => picked && join({ invitation: invitation(), files: picked }));
on("leave", "click", () => leave("You have left. Nothing more is sent."));

const forced = new URLSearchParams(location.search).get("backend");
if (forced === "cpu" || forced === "webgpu") backend.value = forced;
start({ request: "watch" });
