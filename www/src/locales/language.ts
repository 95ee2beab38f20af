// Which languages the reader is shown. Camel's own words and the organiser's each come in the first that they have of
// the menu's choice and the browser's list.

import { recall, remember } from "../tab";
import type { Language, Text } from "../workers/messages";

const OWN = ["en", "es", "fr", "ar"];
const RIGHT_TO_LEFT = ["ar", "ckb", "dv", "fa", "he", "ps", "sd", "ug", "ur", "yi"];

export interface Reader {
  /** The tag of Camel's words. */
  camel: string;
  /** That of the organiser's, if they have said. */
  form: string | undefined;
  /** What the menu shows. */
  chosen: string;
  /** For writing numbers and dates. */
  locale: string;
  /** The decimal mark that they would type. */
  decimal: string;
}

const base = (tag: string): string => tag.toLowerCase().split("-")[0] ?? "";

function isLocale(tag: string): boolean {
  try {
    return Intl.NumberFormat.supportedLocalesOf(tag).length > 0;
  } catch {
    return false;
  }
}

/** The one of `tags` that best meets the first wish that any meets. */
function best(wishes: string[], tags: string[]): string | undefined {
  const near = (wish: string): string | undefined =>
    tags.find((tag) => tag.toLowerCase() === wish.toLowerCase()) ?? tags.find((tag) => base(tag) === base(wish));
  return wishes.map(near).find(Boolean);
}

let written: Language[] = [];
let picked: string | undefined = recall("language");

/** The organiser's languages, and those of Camel that are not among them. */
export function offered(): Language[] {
  const more = OWN.filter((own) => !written.some(({ tag }) => base(tag) === own));
  // The organiser does not name the languages that the promise is in.
  const named = written.map(({ tag, name }) => (OWN.includes(base(tag)) || !name ? { tag } : { tag, name }));
  return [...named, ...more.map((tag) => ({ tag }))];
}

function decide(): Reader {
  const [tags, all] = [written.map(({ tag }) => tag), offered().map(({ tag }) => tag)];
  const wishes = [...(picked ? [picked] : []), ...navigator.languages];
  const form = best(wishes, tags) ?? tags[0];
  const chosen = best(wishes, all) ?? form ?? "en";
  const camel = best([...wishes, ...tags], OWN) ?? "en";
  // The browser knows the region, and Mexico has another decimal mark than Spain.
  const regional = (tag: string): string[] => [...navigator.languages.filter((own) => base(own) === base(tag)), tag];
  // Digits follow the reader's wish alone, so that no tag of the organiser's can make the promise unreadable.
  const locale = regional(base(best(wishes, all) ?? camel)).find(isLocale) ?? camel;
  const typing = regional(wishes[0] ?? camel).find(isLocale) ?? camel;
  const decimal = (1.5).toLocaleString(typing, { numberingSystem: "latn" }).includes(",") ? "," : ".";
  return { camel, form, chosen, locale, decimal };
}

export let reader: Reader = decide();

export function offer(languages: Language[]): void {
  written = languages;
  reader = decide();
}

export function pick(tag: string): void {
  picked = tag;
  remember("language", tag);
  reader = decide();
}

export function direction(tag: string): "rtl" | "ltr" {
  return RIGHT_TO_LEFT.includes(base(tag)) ? "rtl" : "ltr";
}

/** An organiser's text, in the reader's language, or else in the first that it has. */
export function translated(text: Text): string {
  if (typeof text === "string") return text;
  const found = [reader.form, ...written.map(({ tag }) => tag)].map((tag) => tag && text[tag]).find(Boolean);
  return String(found ?? Object.values(text)[0] ?? "");
}
