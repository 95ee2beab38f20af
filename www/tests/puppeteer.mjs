// The steps of a visit under Puppeteer. Its own locators and `waitForFunction` make functions from text, which the
// page's policy forbids in Firefox 140.

import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";

export const textOf = (page, id) => page.$eval(`#${id}`, (element) => element.textContent);

export async function shows(page, id, text) {
  const deadline = Date.now() + page.getDefaultTimeout();
  while (!(await textOf(page, id)).includes(text)) {
    assert.ok(Date.now() < deadline, `#${id} never showed "${text}"`);
    await sleep(50);
  }
}

const control = (page, selector) => page.waitForSelector(`${selector}:enabled`, { visible: true });

export const click = async (page, selector) => (await control(page, selector)).click();

export const type = async (page, selector, text) => (await control(page, selector)).type(text);
