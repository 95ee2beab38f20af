// Camel's own words, numbers and dates. Each is a function, so that it can be said again in another language.

import english from "./en.json";
import { reader } from "./language";

export type Key = keyof typeof english;
export type Catalogue = Partial<Record<string, string>>;
export type Phrase = () => string;
export type Words = string | Phrase;

const catalogues: Partial<Record<string, Catalogue>> = { en: english };

export function learn(more: Record<string, Catalogue>): void {
  Object.assign(catalogues, more);
}

/** The language that Camel speaks now. It is English until the other catalogues have come. */
export function spoken(): string {
  return catalogues[reader.camel] ? reader.camel : "en";
}

export function wordsOf(words: Words): string {
  return typeof words === "string" ? words : words();
}

export function figure(value: number, options: Intl.NumberFormatOptions = { maximumFractionDigits: 9 }): Phrase {
  return () => value.toLocaleString(reader.locale, options);
}

export function fixed(value: number, digits: number): Phrase {
  return figure(value, { minimumFractionDigits: digits, maximumFractionDigits: digits });
}

/** `value` is out of 100. */
export function percent(value: number, least = 0): Phrase {
  return figure(value / 100, { style: "percent", minimumFractionDigits: least, maximumFractionDigits: 1 });
}

/** A moment, in days from 1970. */
export function moment(days: number, options: Intl.DateTimeFormatOptions): Phrase {
  const date = new Date(Math.round(days * 86_400_000));
  return () => (Number.isNaN(+date) ? "" : date.toLocaleString(reader.locale, { ...options, timeZone: "UTC" }));
}

export function listed(items: Words[], type: Intl.ListFormatType = "conjunction"): Phrase {
  return () => new Intl.ListFormat(spoken() === "en" ? "en-GB" : spoken(), { type }).format(items.map(wordsOf));
}

export function joined(...sentences: (Words | false)[]): Phrase {
  return () => sentences.flatMap((sentence) => (sentence && wordsOf(sentence)) || []).join(" ");
}

/** The catalogue's text for `key`, with its blanks filled in. A `count` of one picks `key_one`, where there is one. */
export function say(key: Key, fillings: Record<string, Words | number> = {}): Phrase {
  return () => {
    const catalogue = catalogues[spoken()];
    const text = (fillings.count === 1 && catalogue?.[`${key}_one`]) || (catalogue?.[key] ?? english[key]);
    return text.replace(/\{(\w+)\}/g, (_, name: string): string => {
      const filling = fillings[name] ?? "";
      return wordsOf(typeof filling === "number" ? figure(filling) : filling);
    });
  };
}
