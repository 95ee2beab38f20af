// The worker of a tally study, with the small client.

import init, { Questionnaire, Training } from "../pkg/camel_wasm_tally";
import type { Notice } from "./messages";
import { platform, serve, type Work } from "./serving";

async function work(training: Training, request: Work): Promise<Notice> {
  if (request.request !== "contribute") throw new Error(`this worker cannot ${request.request}`);
  const { invitation, examples, ledger } = request.seat;
  const first = examples.values.slice(0, examples.values.length / examples.labels.length);
  return training.answer(invitation, first, examples.labels[0] ?? 0, platform(ledger));
}

serve({ init, open: (...given) => new Training(...given), preview: (task) => Questionnaire.preview(task), work });
