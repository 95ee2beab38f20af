// The markup's words, and the menu that changes the language of everything on the page.

import { element, live, make, put, redraw, show } from "../dom";
import { unpacked } from "../modules";
import type { Language } from "../workers/messages";
import { direction, offer, offered, pick, reader } from "./language";
import { type Key, learn, say, spoken } from "./words";

function nameOf({ tag, name }: Language): string {
  try {
    const own = name ?? new Intl.DisplayNames(tag, { type: "language" }).of(tag) ?? tag;
    return own.charAt(0).toUpperCase() + own.slice(1);
  } catch {
    return tag;
  }
}

function draw(): void {
  const option = (language: Language): HTMLElement =>
    Object.assign(make("option", nameOf(language)), { value: language.tag, selected: language.tag === reader.chosen });
  element("language").replaceChildren(...offered().map(option));
  Object.assign(document.documentElement, { lang: spoken(), dir: direction(spoken()) });
  show("translation", spoken() !== "en");
  redraw(document.documentElement);
}

/** Adds the languages that the organiser has written in. */
export function offerLanguages(languages: Language[]): void {
  offer(languages);
  draw();
}

export function startLanguages(): void {
  for (const node of document.querySelectorAll<HTMLElement>("[data-say]")) put(node, say(node.dataset.say as Key));
  for (const node of document.querySelectorAll<HTMLElement>("[data-label]")) {
    live(node, () => node.setAttribute("aria-label", say(node.dataset.label as Key)()));
  }
  const menu = element<HTMLSelectElement>("language");
  menu.onchange = (): void => {
    pick(menu.value);
    draw();
  };
  show("languages", true);
  draw();
  // Everyone fetches them all, since a language can be one of the answers. Without them the page is in English.
  unpacked("locales.json")
    .then(async (file) => learn(await file.json()))
    .then(draw, () => undefined);
}
