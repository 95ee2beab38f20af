// Filling in a form: numbers as people type them, going back, reloading, and what an organiser's text can do.

import assert from "node:assert/strict";
import { test } from "node:test";
import { browserFor, loseHalves, open, openTab, PHONE, press, shows } from "./browser.mjs";
import { deploy, drafted } from "./deployment.mjs";
import { MARKUP, smokingTask } from "./fixtures.mjs";
import { preview } from "./preview.mjs";

const cells = async (page) => (await page.locator("#cells > *").allTextContents()).join(" ");
const kept = (page) => page.evaluate(() => JSON.stringify([{ ...sessionStorage }, { ...localStorage }]));

test("a number is read with any mark and any digits, or else refused in words", async (t) => {
  const task = smokingTask().replace("range = [0, 80]", "range = [0, 800]");
  const page = await open(await browserFor(t), await preview(t, task), PHONE);
  const age = page.locator(".ask").first();
  for (const [typed, word] of [
    ["4.0.1", "This cannot be read as a number."],
    ["420", "so this counts as 90."],
    ["−3", "so this counts as 18."],
  ]) {
    await age.locator("input").fill(typed);
    await age.locator("input").blur();
    await age.getByText(word).waitFor();
  }
  for (const [typed, cell] of [
    ["29,5", "under 30"],
    ["٤٥", "45 to under 60"],
    ["۳۰٫۵", "30 to under 45"],
  ]) {
    await age.locator("input").clear();
    await age.locator("input").pressSequentially(typed);
    await page.getByLabel("Female").check();
    await page.getByLabel("hours").fill("1");
    await press(page, "Agree and send");
    await shows(page, "cells", `age${cell}`);
    await press(page, "Start again");
  }
});

test("a preview sends nothing, and an answer on a branch that is left counts as not asked", async (t) => {
  const page = await open(await browserFor(t), "about:blank", PHONE);
  const [url, others] = [await preview(t, drafted()), []];
  page.on("websocket", (socket) => others.push(socket.url()));
  page.on("request", (request) => (request.url().includes(url) && !request.postData()) || others.push(request.url()));
  const next = async (place) => {
    await press(page, "Next");
    await shows(page, "place", place);
  };
  await page.goto(url);
  await press(page, "Start");
  await page.getByLabel("How old are you?").fill("17");
  await next("Part 1");
  await shows(page, "sheet", /or choose “Prefer not to say”.*Give an age from 18 to 99\./s);
  await page.getByLabel("Prefer not to say").first().check();
  await page.getByLabel("How old are you?").fill("18");
  await page.getByLabel("Yes").check();
  await next("Part 2 of 4");
  await page.getByLabel("Yes").check();
  await press(page, "Back");
  await shows(page, "place", "Part 1");
  assert.equal(await page.getByLabel("How old are you?").inputValue(), "18");
  await page.getByLabel("No", { exact: true }).check();
  for (const place of ["Part 2 of 3", "Part 3 of 3", "Last step"]) await next(place);
  await press(page, "Agree and send");
  await shows(page, "closing", "SLEEP42");
  assert.match(
    await cells(page),
    /^region \(no answer\) age under 40 works no nights \(not asked\) hours \(no answer\)/,
  );
  assert.deepEqual(others, []);
});

test("answers outlive a reload in their tab only, until they are cleared, idle for an hour, or sealed", async (t) => {
  const deployment = await deploy(t, smokingTask());
  const page = await open(await browserFor(t), "about:blank", PHONE);
  const age = page.getByLabel("age", { exact: true });
  const enter = async () => {
    await age.fill("47.25");
    await page.getByLabel("Female").check();
    await page.getByLabel("hours").fill("8");
    assert.match(await kept(page), /47\.25/);
  };
  const assertErased = async () => {
    assert.doesNotMatch(await kept(page), /47\.25/);
    assert.equal(await age.inputValue(), "");
  };
  await loseHalves(page);
  await page.goto(deployment.page);
  await enter();
  await page.reload();
  assert.deepEqual([await age.inputValue(), await page.getByLabel("Female").isChecked()], ["47.25", true]);
  assert.ok(await age.evaluate((box) => !box.translate && !box.spellcheck));
  assert.equal(await (await openTab(page, deployment.page)).getByLabel("age", { exact: true }).inputValue(), "");
  await press(page, "Clear my answers");
  await assertErased();

  let now = Date.now();
  const wait = async (minutes) => {
    now += minutes * 60_000;
    await page.clock.setSystemTime(now);
    await page.evaluate(() => document.dispatchEvent(new Event("visibilitychange")));
  };
  await enter();
  await wait(58);
  assert.equal(await age.inputValue(), "47.25");
  await wait(4);
  await shows(page, "erased", "after an hour without use");
  await assertErased();

  await enter();
  await press(page, "Agree and send");
  await shows(page, "outcome", /lost.*sealed and kept on this device/);
  await assertErased();
});

test("an organiser's text has emphasis and links, loads nothing, and cannot hide the promise", async (t) => {
  const hostile = `${MARKUP} <style>#promise{display:none}</style> \\u202e ${"Z\\u0351".repeat(50)}`;
  const form = `[form]
    information = "# Head\\n- **bold** [in](https://example.org/a_b_c)\\n- snake_case_name\\n\\n${hostile}"
    consent = "https://example.org/bare ${hostile}"
    [[form.sections]]
    items = [{ name = "sex", label = "*Sex* https://example.org/x" }, { note = "You said \${sex}." }]`;
  const task = smokingTask(form).replaceAll('"Male"', '"[x](https://example.org/m)"');
  const page = await open(await browserFor(t), await preview(t, task), PHONE);
  await shows(page, "promise", "Two servers that work together could learn your answers.");
  await shows(page, "information", /snake_case_name.*<style>/);
  assert.equal(await page.locator("#information li b").textContent(), "bold");
  const links = () => page.locator("main a").evaluateAll((all) => all.map(({ href, rel }) => `${href} ${rel}`));
  await press(page, "Start");
  await page.getByLabel("[x]").check();
  await shows(page, "sheet", "You said [x](https://example.org/m).");
  assert.deepEqual(await links(), ["https://example.org/a_b_c noopener noreferrer"]);
  assert.equal(await page.locator("main :is(img, style)").count(), 0);
});
