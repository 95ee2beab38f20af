// Where a volunteer's examples come from: its own files, or the demo's sample data.

import type { Identity, Outline, Picked, Seat } from "../messages";

/** The reader's own limit, checked here so that a whole disk is not listed first. */
const MOST_FILES = 200_000;

export function invitation(): string | undefined {
  return location.hash.slice(1) || undefined;
}

export function mayJoin(task: Outline): boolean {
  return task.enrolment === "open" || invitation() !== undefined;
}

function ordered(files: Picked[]): Picked[] {
  if (files.length > MOST_FILES) throw new Error(`there are more than the limit of ${MOST_FILES} files`);
  return files.sort((a, b) => (a.path < b.path ? -1 : 1));
}

export function picked(files: FileList | null): Picked[] {
  return ordered([...(files ?? [])].map((file) => ({ path: file.webkitRelativePath || file.name, file })));
}

async function collect(entry: FileSystemEntry, files: Picked[]): Promise<void> {
  if (entry.isFile) {
    const file = await new Promise<File>((resolve, reject) => (entry as FileSystemFileEntry).file(resolve, reject));
    files.push({ path: entry.fullPath.replace(/^\//, ""), file });
    return;
  }
  // A folder's entries come in batches, until an empty one.
  const reader = (entry as FileSystemDirectoryEntry).createReader();
  while (files.length <= MOST_FILES) {
    const batch = await new Promise<FileSystemEntry[]>((resolve, reject) => reader.readEntries(resolve, reject));
    if (batch.length === 0) return;
    for (const child of batch) await collect(child, files);
  }
}

export async function dropped(transfer: DataTransfer): Promise<Picked[]> {
  const entries = [...transfer.items].flatMap((item) => item.webkitGetAsEntry() ?? []);
  if (entries.length === 0) return picked(transfer.files);
  const files: Picked[] = [];
  for (const entry of entries) await collect(entry, files);
  return ordered(files);
}

interface Sample {
  invitation: string;
  values: string;
  labels: string;
}

function floats(hex: string): Float32Array {
  const byte = (_: unknown, index: number): number => Number.parseInt(hex.slice(2 * index, 2 * index + 2), 16);
  return new Float32Array(Uint8Array.from({ length: hex.length / 2 }, byte).buffer);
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
