// Reaching the page's elements. Text from a task, a file or a server only ever becomes a text node.

import { say, type Words, wordsOf } from "./locales/words";
import { reasonOf } from "./workers/messages";

type Tag = keyof HTMLElementTagNameMap;
type Child = Node | Words;

const drawings = new WeakMap<Node, () => void>();

/** Calls `draw` now, and again whenever `node` is redrawn: for another language, or another answer. */
export function live<Drawn extends Node>(node: Drawn, draw: () => void): Drawn {
  drawings.set(node, draw);
  draw();
  return node;
}

export function redraw(root: Node): void {
  const walker = document.createTreeWalker(root);
  for (let node: Node | null = root; node; node = walker.nextNode()) drawings.get(node)?.();
}

export function put<Drawn extends Node>(node: Drawn, words: Words): Drawn {
  return live(node, () => {
    const text = wordsOf(words);
    // Rewriting the same text would make a screen reader say it again.
    if (node.textContent !== text) node.textContent = text;
  });
}

/** It cannot be in a task's names. */
const FENCE = "\0";

/** Marks an organiser's `text`, for a sentence that goes to `quote`. */
export const cited = (text: string): string => FENCE + text.replaceAll(FENCE, "") + FENCE;

/** Writes a sentence of Camel's, in which what is `cited` stands apart. */
export function quote(id: string, words: Words): void {
  const node = element(id);
  const piece = (text: string, at: number): Child => (at % 2 === 1 ? part("bdi", "cited", text) : text);
  live(node, () => node.replaceChildren(make("span", ...wordsOf(words).split(FENCE).map(piece))));
}

export function element<T extends Element = HTMLElement>(id: string): T {
  const found = document.querySelector<T>(`#${id}`);
  if (!found) throw new Error(`the page has no #${id}`);
  return found;
}

export function write(id: string, words: Words): void {
  put(element(id), words);
}

export function show(id: string, visible: boolean): void {
  element(id).hidden = !visible;
}

export function make<Name extends Tag>(tag: Name, ...children: Child[]): HTMLElementTagNameMap[Name] {
  const made = document.createElement(tag);
  for (const child of children) made.append(typeof child === "function" ? put(new Text(), child) : child);
  return made;
}

export function part<Name extends Tag>(
  tag: Name,
  className: string,
  ...children: Child[]
): HTMLElementTagNameMap[Name] {
  return Object.assign(make(tag, ...children), { className });
}

/** Explains a failure in the element `id`. An empty reason clears it. */
export function complain(reason: Words, id = "problem"): void {
  write(id, reason && say("failed", { reason }));
}

/** Listens for an event, and explains on the page whatever goes wrong. */
export function on<Type extends keyof HTMLElementEventMap>(
  id: string,
  type: Type,
  action: (event: HTMLElementEventMap[Type]) => unknown,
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
