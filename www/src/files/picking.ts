// The files that a volunteer picks or drops.

import { say } from "../locales/words";
import type { Picked } from "../workers/messages";

/** The reader's own limit, checked here so that a whole disk is not listed first. */
const MOST_FILES = 200_000;

function ordered(files: Picked[]): Picked[] {
  if (files.length > MOST_FILES) throw new Error(say("tooManyFiles", { most: MOST_FILES })());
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
