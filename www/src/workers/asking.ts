// Putting a question to the page or to another worker, and waiting for its one answer.

import { type Pending, reasonOf, type Supplies, type Want } from "./messages";

type Reply<Value = unknown> = { value: Value } | { failure: string };

interface Listener {
  postMessage(message: unknown, options: { transfer: Transferable[] }): void;
}

export function ask<Value>(listener: Listener, question: unknown): Promise<Value> {
  const { port1, port2 } = new MessageChannel();
  listener.postMessage(question, { transfer: [port2] });
  return new Promise((resolve, reject) => {
    port1.onmessageerror = (): void => reject(new Error("this browser cannot pass a module to a worker"));
    port1.onmessage = ({ data }: MessageEvent<Reply<Value>>): void => {
      port1.close();
      if ("value" in data) resolve(data.value);
      else reject(new Error(data.failure));
    };
  });
}

/** Sends what `answer` comes to, or why it failed, to whoever asked with `port`. */
export function respond(port: MessagePort | undefined, answer: Promise<unknown>): void {
  const reply = (reply: Reply): void => port?.postMessage(reply);
  answer.then((value) => reply({ value })).catch((error: unknown) => reply({ failure: reasonOf(error) }));
}

/** In a worker, a part of the program from the page, or the features of what is `pending`. */
export function want<Name extends keyof Supplies>(wanted: Name, pending?: Pending[]): Promise<Supplies[Name]> {
  return ask(self, { wanted, pending } satisfies Want);
}
