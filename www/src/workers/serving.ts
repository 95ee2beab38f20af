// What both WASM clients do in their workers, so that the page itself never waits for them.

import type { Platform, Questionnaire, Training } from "../pkg/camel_wasm_tally";
import { type Change, update } from "../visit/ledger";
import { respond } from "./asking";
import { bodyOf } from "./body";
import { type Doubt, type Enquiry, type Model, type Notice, type Program, type Request, reasonOf } from "./messages";
import { resultsOf } from "./results";

export const tell = (notice: Notice, transfer: Transferable[] = []): void => postMessage(notice, { transfer });

let downloading: AbortController | undefined;

async function download(url: string, bytes: number): Promise<Uint8Array> {
  downloading?.abort();
  downloading = new AbortController();
  const response = await fetch(url, { signal: downloading.signal, credentials: "omit", redirect: "error" });
  if (!response.ok) throw new Error(`the host answers ${response.status}`);
  return new Uint8Array(await bodyOf(response, bytes));
}

export const platform = (ledger: string): Platform => ({
  notify: tell,
  download,
  model: (round: number, weights: Uint8Array): void =>
    tell({ event: "model", model: { round, weights } }, [weights.buffer]),
  pause: (milliseconds: number): Promise<void> => new Promise((resolve) => setTimeout(resolve, milliseconds)),
  update: (change: Change): Promise<void> => update(ledger, change),
});

/** What the servers publish now. */
function published(training: Training, invitation: string | undefined): Promise<Model> {
  return new Promise((resolve, reject) => {
    const model = (round: number, weights: Uint8Array): void => resolve({ round, weights });
    training.fetch(invitation, { ...platform(training.digest()), model }).catch(reject);
  });
}

function fail(error: unknown): void {
  const crashed = error instanceof WebAssembly.RuntimeError;
  const reason = crashed ? "the program stopped, most likely for lack of memory; try fewer files" : reasonOf(error);
  const question = error instanceof Error && "question" in error ? (error.question as Doubt) : undefined;
  tell({ event: "failed", reason, question });
}

/** The requests that each client serves in its own way. */
export type Work = Exclude<Request, { request: "watch" | "follow" | "results" | "form" }>;

export interface Client<Own extends Training> {
  init(options: { module_or_path: WebAssembly.Module }): Promise<unknown>;
  open(deployment: string, asked: string | undefined): Own;
  preview(task: string): Questionnaire;
  work(training: Own, request: Work, deployment: string): Promise<Notice>;
}

/** A task as a worker holds it. A preview has no training. */
interface Held<Own> {
  training: Own | undefined;
  questionnaire(flat: boolean): Questionnaire;
}

async function hold<Own extends Training>(client: Client<Own>, program: Program): Promise<Held<Own>> {
  await client.init({ module_or_path: program.module });
  if (program.preview !== undefined) {
    const only = client.preview(program.preview);
    return { training: undefined, questionnaire: () => only };
  }
  const [training, made] = [client.open(program.deployment, program.asked), [] as Questionnaire[]];
  return { training, questionnaire: (flat) => (made[+flat] ??= training.questionnaire(flat)) };
}

function reply({ training, questionnaire }: Held<Training>, enquiry: Enquiry): unknown {
  if (enquiry.ask === "admits") return training?.admits(enquiry.invitation) ?? false;
  if (enquiry.ask === "total") return training?.total(enquiry.others);
  const form = questionnaire(enquiry.flat);
  return enquiry.ask === "form" ? form.form() : form[enquiry.ask](enquiry.entries, enquiry.setting);
}

export function serve<Own extends Training>(client: Client<Own>): void {
  const answer = async ({ training, questionnaire }: Held<Own>, text: string, request: Request): Promise<Notice> => {
    if (!training) return { event: "task", summary: questionnaire(false).summary() };
    switch (request.request) {
      case "form":
        return { event: "task", summary: training.summary() };
      case "watch":
        return training.watch(platform(training.digest()));
      case "follow":
        return training.follow(request.identity.invitation, platform(request.identity.ledger));
      case "results":
        return resultsOf(text, request.published ?? (await published(training, request.invitation)), request.languages);
      default:
        return client.work(training, request, text);
    }
  };
  let held: Promise<Held<Own>> | undefined;
  addEventListener("unhandledrejection", (event: PromiseRejectionEvent): void => fail(event.reason));
  addEventListener("error", (event: ErrorEvent): void => fail(event.error ?? event.message));
  addEventListener("message", ({ data, ports: [port] }: MessageEvent<[Program, Request] | Enquiry>): void => {
    if (Array.isArray(data)) {
      held = hold(client, data[0]);
      held.then((task) => answer(task, data[0].deployment, data[1])).then(tell, fail);
    } else if (held) {
      respond(
        port,
        held.then((task) => reply(task, data)),
      );
    }
  });
}
