// What this tab keeps across reloads. A browser may forbid that, or run out of room, and the page then does without.

export function recall(key: string): string | undefined {
  try {
    return sessionStorage.getItem(key) ?? undefined;
  } catch {
    return undefined;
  }
}

/** With no `text`, it erases. What cannot be replaced is erased too. */
export function remember(key: string, text: string | undefined): void {
  try {
    sessionStorage.removeItem(key);
    if (text !== undefined) sessionStorage.setItem(key, text);
  } catch {
    // It lasts until the next reload.
  }
}
