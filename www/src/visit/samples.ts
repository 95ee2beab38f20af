// The demo's sample data, for a visitor with none of their own.

import { say } from "../locales/words";
import { recall, remember } from "../tab";
import type { Identity, Seat } from "../workers/messages";
import { pins } from "./neutral";

interface Sample {
  invitation: string;
  values: string;
  labels: string;
}

function floats(hex: string): Float32Array {
  const byte = (_: unknown, index: number): number => Number.parseInt(hex.slice(2 * index, 2 * index + 2), 16);
  return new Float32Array(Uint8Array.from({ length: hex.length / 2 }, byte).buffer);
}

/** A tab keeps its slice across reloads, since each is handed out once. */
export class Samples {
  private text: string | undefined;

  constructor(private readonly deployment: string) {
    this.text = recall(deployment);
  }

  /** Whether this tab can have a slice, or `undefined` outside the demo. */
  async available(): Promise<boolean | undefined> {
    if (pins) return undefined;
    if (this.text) return true;
    const offer: { left?: number } | undefined = await fetch("sample")
      .then((response) => response.json())
      .catch(() => undefined);
    return offer?.left === undefined ? undefined : offer.left > 0;
  }

  async take(): Promise<Seat> {
    if (!this.text) {
      const response = await fetch("sample", { method: "POST" });
      if (!response.ok) throw new Error(say("sampleTaken")());
      this.text = await response.text();
      remember(this.deployment, this.text);
    }
    const { invitation, values, labels }: Sample = JSON.parse(this.text);
    return { ...this.identify(invitation), examples: { values: floats(values), labels: floats(labels) } };
  }

  /** The seat of the slice that this tab has taken, if it has. */
  identity(): Identity | undefined {
    return this.text ? this.identify(JSON.parse(this.text).invitation) : undefined;
  }

  /** A slice stands for another person, so it has a ledger of its own. */
  private identify(invitation: string): Identity {
    return { invitation, ledger: `${this.deployment}/${invitation}` };
  }
}
