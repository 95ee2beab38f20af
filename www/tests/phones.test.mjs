// What a phone does to a visit: links with things added, apps' own browsers, old browsers, and lost connections.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { browserFor, inWorkers, open, PHONE, press, shows } from "./browser.mjs";
import { deploy } from "./deployment.mjs";
import { smokingTask } from "./fixtures.mjs";

const RECEIPT = "What you sent has arrived";

async function fillIn(page) {
  for (const label of ["age", "hours"]) await page.getByLabel(label, { exact: true }).fill("40");
  await page.getByLabel("Female").check();
}

test("a link works with what sites add to it, and a broken one is refused before any question", async (t) => {
  const invited = await deploy(t, smokingTask().replace('"open"', '"invitation"'));
  const [anyone, browser] = [await deploy(t, smokingTask()), await browserFor(t)];
  for (const link of [`${anyone.page}#_=_`, `${invited.invite()}#_=_`, `${invited.invite()}?utm_source=a).`]) {
    const page = await open(browser, link, PHONE);
    await fillIn(page);
    await press(page, "Agree and send");
    await shows(page, "outcome", RECEIPT);
  }
  const page = await open(browser, invited.invite().slice(0, -9), PHONE);
  await shows(page, "obstacle", "damaged or incomplete");
  assert.ok(await page.locator("#answers").isHidden());
});

test("an app's browser gets a warning, and its scripts' errors are not shown as Camel's", async (t) => {
  const deployment = await deploy(t, smokingTask());
  const userAgent = "Mozilla/5.0 (iPhone; CPU iPhone OS 17_0 like Mac OS X) Mobile/15E148 Instagram 300.0";
  const page = await open(await browserFor(t), deployment.page, { ...PHONE, userAgent });
  await shows(page, "in-app", "Please open it in a real browser");
  await fillIn(page);
  const thrown = page.waitForEvent("pageerror");
  await page.evaluate(() => {
    Promise.reject(new Error("the app's promise"));
    setTimeout(() => undefined.bridge);
  });
  await thrown;
  await press(page, "Agree and send");
  await shows(page, "outcome", RECEIPT);
  assert.equal(await page.locator("#problem").textContent(), "");
});

test("a browser that cannot take part is told so in its language, and is asked nothing", async (t) => {
  const [deployment, browser] = [await deploy(t, smokingTask()), await browserFor(t)];
  for (const [lack, locale, id, words] of [
    ["delete globalThis.WebAssembly", "en", "problem", "Lockdown Mode"],
    ["WebAssembly.validate = () => false", "fr", "problem", "Ce navigateur"],
    ["indexedDB.open = () => { throw new DOMException('no', 'SecurityError'); }", "en", "obstacle", "Allow site data"],
  ]) {
    const page = await open(browser, "about:blank", { ...PHONE, locale });
    await page.addInitScript(lack);
    await page.goto(deployment.page);
    await shows(page, id, words);
    assert.ok((await page.locator("#answers").isHidden()) && (await page.locator("#agree").isHidden()));
  }
});

test("a server that cannot be reached is named, and another try loses nothing", async (t) => {
  const deployment = await deploy(t, smokingTask());
  const page = await open(await browserFor(t), deployment.page, PHONE);
  await fillIn(page);
  await deployment.kill("s2");
  await press(page, "Agree and send");
  await shows(page, "outcome", /Not connected to 127\.0\.0\.1:\d+ .*(Nothing is lost|sealed and kept)/);
  await press(page, "Try again");
  await deployment.start("s2");
  await shows(page, "outcome", RECEIPT);
  await shows(page, "answered", /^1$/);
});

test("a connection to the ledger that is dropped, as on a locked iPhone, is opened again", async (t) => {
  const deployment = await deploy(t, smokingTask());
  const page = await open(await browserFor(t), "about:blank", PHONE);
  await inWorkers(
    page,
    `const begin = IDBDatabase.prototype.transaction;
    let calls = 0;
    IDBDatabase.prototype.transaction = function (...words) { if (calls++ % 2 === 0) this.close(); return begin.apply(this, words); };`,
  );
  await page.goto(deployment.page);
  await fillIn(page);
  await press(page, "Agree and send");
  await shows(page, "outcome", RECEIPT);
  await shows(page, "answered", /^1$/);
});

test("every catalogue has every key with the same blanks, and the markup names no other", () => {
  const source = (name) => readFileSync(new URL(`../src/${name}`, import.meta.url), "utf8");
  const blanks = (language) =>
    Object.entries(JSON.parse(source(`locales/${language}.json`))).map(([key, text]) => {
      // A language may say "one" in a word.
      const names = (text.match(/{\w+}/g) ?? []).filter((name) => !key.endsWith("_one") || name !== "{count}");
      return [key, [...new Set(names)].sort()];
    });
  for (const language of ["es", "fr", "ar"]) assert.deepEqual(blanks(language), blanks("en"), language);
  const keys = Array.from(source("index.html").matchAll(/data-(?:say|label)="(\w+)"/g), ([, key]) => key);
  assert.deepEqual(new Set(keys.map((key) => key in JSON.parse(source("locales/en.json")))), new Set([true]));
});
