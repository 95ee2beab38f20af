// The worker with the whole client, which also reads files, computes gradients and runs the model.

import { contestOf, cpuEngine, engineFor } from "../compute/engines";
import { type Describe, timeBoth } from "../compute/webgpu";
import init, { Questionnaire, Training } from "../pkg/camel_wasm";
import { type Load, load } from "./loading";
import type { Examples, Notice, Picked } from "./messages";
import { platform, serve, tell, type Work } from "./serving";

async function work(training: Training, request: Work, deployment: string): Promise<Notice> {
  const read = (files: Load): ReturnType<typeof load> =>
    load(training, deployment, files, (done) => tell({ event: "reading", done }));
  const examplesOf = async (file: Picked): Promise<Examples> => {
    const [{ fault }, examples] = await read({ picked: [file], answers: [], labelled: false });
    if (examples.labels.length === 0) throw new Error(fault ?? "there is no example");
    return examples;
  };
  const valuesOf = ({ values, labels, features }: Examples): Float32Array =>
    features ? training.with_features(values, labels, features) : values;
  switch (request.request) {
    case "contribute": {
      const describe: Describe = (key, reason = "") => tell({ event: "backend", key, reason });
      const engine = await engineFor(training.work(), request.backend, describe);
      const { invitation, examples, ledger } = request.seat;
      return training.contribute(invitation, valuesOf(examples), examples.labels, engine, platform(ledger));
    }
    case "inspect": {
      const [{ preview, pictures }, examples] = await read({ ...request, picked: request.files, labelled: true });
      const verdict = await training.judge(examples.labels.length, platform(training.digest()));
      return { event: "inspected", preview, verdict, examples, pictures };
    }
    case "predict": {
      const values = valuesOf("file" in request.example ? await examplesOf(request.example) : request.example);
      const engine = training.work().needsBurn ? await cpuEngine(training.work()) : undefined;
      return { event: "predicted", ...(await training.predict(values, request.model.weights, engine)) };
    }
    case "time": {
      const own = training.work();
      return { event: "timed", times: await timeBoth(await contestOf(own)), examples: own.batches[0] ?? 1 };
    }
    case "export":
      return { event: "exported", bytes: new Uint8Array(training.export(request.model.weights, request.model.round)) };
  }
}

serve({ init, open: (...given) => new Training(...given), preview: (task) => Questionnaire.preview(task), work });
