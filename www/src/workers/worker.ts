// The worker with the whole client, which also reads files, computes gradients and runs the model.

import { cpuEngine, type Describe, engineFor } from "../compute/engines";
import init, { type Inspection, Questionnaire, Training } from "../pkg/camel_wasm";
import { type Load, load } from "./loading";
import type { Notice, Picked } from "./messages";
import { platform, serve, tell, type Work } from "./serving";

async function work(training: Training, request: Work, deployment: string): Promise<Notice> {
  const read = (files: Load): Promise<Inspection> =>
    load(training, deployment, files, (done) => tell({ event: "reading", done }));
  const valuesOf = async (file: Picked): Promise<Float32Array> => {
    const { values, fault } = await read({ picked: [file], answers: [], labelled: false });
    if (values.length === 0) throw new Error(fault ?? "there is no example");
    return values;
  };
  switch (request.request) {
    case "contribute": {
      const describe: Describe = (key, reason = "") => tell({ event: "backend", key, reason });
      const engine = await engineFor(training.work(), request.backend, describe);
      const { invitation, examples, ledger } = request.seat;
      return training.contribute(invitation, examples.values, examples.labels, engine, platform(ledger));
    }
    case "inspect": {
      const { preview, values, labels, pictures } = await read({ ...request, picked: request.files, labelled: true });
      const verdict = await training.judge(labels.length, platform(training.digest()));
      return { event: "inspected", preview, verdict, examples: { values, labels }, pictures };
    }
    case "predict": {
      const values = "file" in request.example ? await valuesOf(request.example) : request.example;
      const engine = training.work().needsBurn ? await cpuEngine(training.work()) : undefined;
      return { event: "predicted", ...(await training.predict(values, request.model.weights, engine)) };
    }
    case "export":
      return { event: "exported", bytes: new Uint8Array(training.export(request.model.weights, request.model.round)) };
  }
}

serve({ init, open: (deployment) => new Training(deployment), preview: (task) => Questionnaire.preview(task), work });
