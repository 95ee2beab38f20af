// Where a volunteer's examples come from: its own files, or the demo's sample data.

import type { Files, NamedBytes, Seat } from "./messages";

/** The limit of the IDX reader, checked here before a file is read into memory. */
const MOST_BYTES = 256 * 2 ** 20;

export async function readFiles(picked: File[]): Promise<Files> {
  const [first, second] = picked;
  if (!first || !second || picked.length > 2)
    throw new Error("choose two files: one of images and one of their labels");
  const read = async (file: File): Promise<NamedBytes> => {
    if (file.size > MOST_BYTES) throw new Error(`${file.name} is larger than the limit of 256 MiB`);
    return { name: file.name, bytes: new Uint8Array(await file.arrayBuffer()) };
  };
  return [await read(first), await read(second)];
}

interface Sample {
  invitation: string;
  images: string;
  labels: string;
}

function fromHex(name: string, hex: string): NamedBytes {
  const byte = (_: unknown, index: number): number => Number.parseInt(hex.slice(2 * index, 2 * index + 2), 16);
  return { name, bytes: Uint8Array.from({ length: hex.length / 2 }, byte) };
}

/** The demo's sample data. A tab keeps its slice across reloads, since each is handed out once. */
export class Samples {
  private text: string | null;

  constructor(private readonly deployment: string) {
    this.text = sessionStorage.getItem(deployment);
  }

  /** Whether this tab can have a slice, or `undefined` outside the demo. */
  async available(): Promise<boolean | undefined> {
    if (this.text) return true;
    const offer: { left?: number } | undefined = await fetch("sample")
      .then((response) => response.json())
      .catch(() => undefined);
    return offer?.left === undefined ? undefined : offer.left > 0;
  }

  async take(): Promise<Seat> {
    if (!this.text) {
      const response = await fetch("sample", { method: "POST" });
      if (!response.ok) throw new Error("every slice of the sample data is taken");
      this.text = await response.text();
      try {
        sessionStorage.setItem(this.deployment, this.text);
      } catch {
        // A slice too large to keep still serves until the next reload.
      }
    }
    const { invitation, images, labels }: Sample = JSON.parse(this.text);
    return { invitation, files: [fromHex("sample images", images), fromHex("sample labels", labels)] };
  }
}
