// Reaching the page's elements. Text from a task, a file or a server only ever becomes `textContent`.

export function element<T extends Element = HTMLElement>(id: string): T {
  const found = document.querySelector<T>(`#${id}`);
  if (!found) throw new Error(`the page has no #${id}`);
  return found;
}

export function write(id: string, text: string): void {
  // Rewriting the same text would make a screen reader say it again.
  if (element(id).textContent !== text) element(id).textContent = text;
}

export function show(id: string, visible: boolean): void {
  element(id).hidden = !visible;
}

export function count(value: number): string {
  return value.toLocaleString("en");
}
