// Going through the sample workbook's form.

import { join } from "node:path";
import { shows } from "./browser.mjs";

export const WORKBOOK = join(import.meta.dirname, "../../tasks/questionnaire.xlsx");

/** Each screen's place, and the labels that are ticked or typed in there. */
export const LONG_WAY = [
  ["Part 1 of 4", "In a city", ["How old are you?", "34"], "Yes"],
  ["Part 2 of 4", "Yes"],
  ["Part 3 of 4", ["How many hours", "5.5"], "Worry"],
  ["Part 4 of 4", "Never"],
];
export const SHORT_WAY = [["1", "في الريف", ["كم عمرك؟", "٧١"], "لا"], ["2", ["كم ساعة", "٨٫٥"]], ["3"]];

export async function walk(page, screens, look = () => undefined) {
  await page.locator("#start").click();
  for (const [place, ...answers] of screens) {
    await shows(page, "place", new RegExp(`^\\D*(${place})`));
    for (const answer of answers) {
      if (Array.isArray(answer)) await page.getByLabel(answer[0]).fill(answer[1]);
      else await page.getByLabel(answer, { exact: true }).first().check();
    }
    await look();
    await page.locator("#turning [type=submit]").click();
  }
  await page.locator("#agree").waitFor();
}
