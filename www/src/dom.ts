// Reaching the page's elements. Text from a task, a file or a server only ever becomes `textContent`.

import { reasonOf } from "./messages";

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

export function make<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Tag] {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

/** Explains a failure in the element `id`. An empty reason clears it. */
export function complain(reason: string, id = "problem"): void {
  write(id, reason && `That did not work: ${reason}.`);
}

/** Listens for an event, and explains on the page whatever goes wrong. */
export function on<Type extends keyof HTMLElementEventMap>(
  id: string,
  type: Type,
  action: (event: HTMLElementEventMap[Type]) => Promise<void> | void,
  problemId = "problem",
): void {
  element(id).addEventListener(type, async (event: HTMLElementEventMap[Type]): Promise<void> => {
    try {
      await action(event);
    } catch (error) {
      complain(reasonOf(error), problemId);
    }
  });
}

export function count(value: number): string {
  return value.toLocaleString("en");
}

export function several(value: number, noun: string): string {
  return `${count(value)} ${value === 1 ? noun : `${noun}s`}`;
}
