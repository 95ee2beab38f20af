// An organiser's text, with its few marks (docs/forms.md, "Texts"). No mark loads anything, and none is HTML.

import { live, make, part } from "../dom";
import { reader, translated } from "../locales/language";
import type { Text } from "../workers/messages";

/** What a text may hold beside emphasis. None holds both. */
export interface Allowed {
  links?: boolean;
  /** The words for a `${name}`. */
  answerOf?: (name: string) => string;
}

type Piece = Node | string;

const ESCAPE = /\\(?<escaped>[\\*_#[\]$!-])/g;
const REFERENCE = /\$\{(?<name>[^{}\n]*)\}/g;
const MARKS = `${ESCAPE.source}|${REFERENCE.source}|(?<run>\\*+|_+)`;
const LINK = /\[(?<label>[^[\]\n]*)\]\((?<address>(?:https?:\/\/|mailto:)[^()[\s]*)\)/;
const ADDRESS = /(?<bare>https?:\/\/[^\s<>]*[^\s<>.,;:!?)\]*_'"])/;
const HEADING = /^\s*#+\s+/;
const BULLET = /^\s*[-*]\s+/;

const unescaped = (text: string): string => text.replace(ESCAPE, "$1");

function link(address: string, label: Piece[]): Node {
  const own = Object.assign(make("a", ...label), {
    href: unescaped(address),
    target: "_blank",
    rel: "noopener noreferrer",
  });
  // A label could pass another site off as this one.
  const place = part("bdi", "neutral", ` (${own.hostname || own.protocol + own.pathname})`);
  return make("span", make("bdi", own), place);
}

function emphasis(run: string, pieces: Piece[]): Node {
  const inner = run.length % 2 === 1 ? [make("em", ...pieces)] : pieces;
  return make(run.length > 1 ? "b" : "span", ...inner);
}

function line(text: string, { links, answerOf }: Allowed): Piece[] {
  const pieces: Piece[] = [];
  /** Where each run that has opened stands in `pieces`. */
  const opened = new Map<string, number>();
  let end = 0;
  for (const match of text.matchAll(new RegExp(links ? `${MARKS}|${LINK.source}|${ADDRESS.source}` : MARKS, "gi"))) {
    const { escaped, name, run, label, address, bare } = match.groups ?? {};
    pieces.push(text.slice(end, match.index));
    end = match.index + match[0].length;
    // In snake_case an underscore is no mark.
    const isWord = (next = ""): boolean => run?.[0] === "_" && /[\p{L}\p{N}]/u.test(next);
    const [before, after, start] = [text[match.index - 1], text[end], opened.get(run ?? "")];
    if (run && start !== undefined && before?.trim() && !isWord(after)) {
      for (const [other, at] of opened) if (at >= start) opened.delete(other);
      pieces.push(emphasis(run, pieces.splice(start).slice(1)));
    } else if (run) {
      if (run.length <= 3 && after?.trim() && !isWord(before)) opened.set(run, pieces.length);
      pieces.push(run);
    } else if (address) pieces.push(link(address, line(label || address, {})));
    else if (bare) pieces.push(link(bare, [unescaped(bare)]));
    else if (name !== undefined && answerOf) pieces.push(make("bdi", answerOf(name.trim())));
    else pieces.push(escaped ?? match[0]);
  }
  return [...pieces, text.slice(end)];
}

function lines(texts: string[], allowed: Allowed): Piece[] {
  const draw = (text: string): Piece[] =>
    HEADING.test(text) ? [make("b", ...line(text.replace(HEADING, ""), allowed))] : line(text, allowed);
  return texts.flatMap((text, index) => (index > 0 ? [make("br"), ...draw(text)] : draw(text)));
}

function paragraphs(texts: string[], allowed: Allowed): Node[] {
  const kindOf = (text: string): string => (HEADING.test(text) ? "heading" : BULLET.test(text) ? "list" : "prose");
  const groups: string[][] = [];
  for (const [index, text] of texts.entries()) {
    const before = texts[index - 1];
    if (text.trim() && before?.trim() && kindOf(before) === kindOf(text)) groups.at(-1)?.push(text);
    else if (text.trim()) groups.push([text]);
  }
  return groups.map((group) => {
    const kind = kindOf(group[0] ?? "");
    if (kind !== "list") return part("p", kind, ...lines(group, allowed));
    return make("ul", ...group.map((item) => make("li", ...line(item.replace(BULLET, ""), allowed))));
  });
}

function drawn(node: HTMLElement, text: Text, allowed: Allowed, draw: typeof lines): HTMLElement {
  let last: string | undefined;
  node.dir = "auto";
  return live(node, () => {
    const own = translated(text);
    const shown = own.replace(REFERENCE, (_, name: string) => `\0${allowed.answerOf?.(name.trim())}\0`);
    if (reader.form) node.lang = reader.form;
    if (shown !== last) node.replaceChildren(...draw(own.trim().split(/\r?\n/), allowed));
    last = shown;
  });
}

/** For a label or a title. */
export function phrase(text: Text, allowed: Allowed = {}): HTMLElement {
  return drawn(part("span", "theirs"), text, allowed, lines);
}

/** For a note or a longer text, with paragraphs, headings and lists. */
export function prose(text: Text, allowed: Allowed = {}): HTMLElement {
  return drawn(part("div", "theirs"), text, allowed, paragraphs);
}

/** Without its marks, where only text can stand. */
export function plain(text: Text, allowed: Allowed = {}): string {
  const one = translated(text).replace(HEADING, "").replace(/\s+/g, " ");
  return make("span", ...line(one, allowed)).textContent ?? "";
}
