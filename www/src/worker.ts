// The worker that runs the WASM volunteer, so that the page itself never waits for it.

import { chooseBackend } from "./backend";
import { update } from "./ledger";
import { type Files, type Notice, type Request, reasonOf } from "./messages";
import init, { type Platform, Training } from "./pkg/camel_wasm";

const tell = (notice: Notice): void => postMessage(notice);

const platform: Platform = {
  notify: (event: string): void => tell(JSON.parse(event)),
  pause: (milliseconds: number): Promise<void> => new Promise((resolve) => setTimeout(resolve, milliseconds)),
  update,
};

async function load(): Promise<Training> {
  const [response] = await Promise.all([
    fetch("deployment.toml", { cache: "no-cache" }),
    init({ module_or_path: "camel.wasm" }),
  ]);
  if (!response.ok) throw new Error("deployment.toml is not beside this page; tell the organiser");
  const training = new Training(await response.text());
  tell({ event: "task", summary: JSON.parse(training.summary()) });
  return training;
}

const loaded: Promise<Training> = load();

function spread([first, second]: Files): [string[], Uint8Array, Uint8Array] {
  return [[first.name, second.name], first.bytes, second.bytes];
}

async function answer(request: Request): Promise<Notice> {
  const training = await loaded;
  switch (request.request) {
    case "inspect":
      return { event: "inspected", guarantee: JSON.parse(training.inspect(...spread(request.files))) };
    case "watch":
      await training.watch(platform);
      return { event: "finished" };
    case "contribute": {
      // Each worker reads the deployment file anew, and consent was given for one deployment only.
      if (JSON.parse(training.summary()).deployment !== request.deployment) {
        throw new Error("the training has changed since this page loaded; reload it");
      }
      const { webgpu, description } = await chooseBackend(request.backend);
      tell({ event: "backend", description });
      const { invitation, files } = request.seat;
      return {
        event: (await training.contribute(invitation, ...spread(files), webgpu, platform)) ? "finished" : "spent",
      };
    }
  }
}

addEventListener("message", ({ data }: MessageEvent<Request>): void => {
  const event = data.request === "inspect" ? "unreadable" : "failed";
  answer(data).then(tell, (error: unknown) => tell({ event, reason: reasonOf(error) }));
});
