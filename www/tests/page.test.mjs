// The page in Chromium, against three real server processes. Every volunteer here is a browser.

import assert from "node:assert/strict";
import { test } from "node:test";
import { finish, joinWithSample, launch, number, open } from "./browser.mjs";
import { NAME, pictures, REPORTS, startDemo } from "./demo.mjs";

const ROUNDS = 15;

async function browserFor(t, options) {
  const browser = await launch(options);
  t.after(() => browser.close());
  return browser;
}

const shows = (page, id, text) => page.locator(`#${id}`, { hasText: text }).waitFor();

for (const { title, webgpu, query, backend } of [
  { title: "WebGPU", webgpu: true, query: "?backend=webgpu", backend: /^WebGPU/ },
  { title: "the CPU", webgpu: false, query: "", backend: /^CPU \(this browser has no WebGPU adapter/ },
]) {
  test(`two browsers train on ${title}, and the loss falls`, async (t) => {
    const [url, browser] = [await startDemo(t, ROUNDS), await browserFor(t, { webgpu })];
    const pages = [await open(browser, url + query), await open(browser, url + query)];
    await Promise.all(pages.map(joinWithSample));
    for (const page of pages) {
      await finish(page);
      assert.match(await page.locator("#computing").textContent(), backend);
      assert.equal(await number(page, "reports"), ROUNDS * REPORTS);
      assert.deepEqual([await number(page, "round"), await number(page, "turnout")], [ROUNDS, 2]);
      const caption = await page.locator("#chart-caption").textContent();
      const [before, after] = caption.match(/\d+\.\d+/g).map(Number);
      assert.ok(after < 0.8 * before, caption);
      assert.ok((await page.locator("#curve").getAttribute("points")).split(" ").length > 2);
      t.diagnostic(caption);
    }
  });
}

test("the backend can be forced, and an adapter in software is not chosen unasked", async (t) => {
  const url = await startDemo(t, 10_000);
  const without = await open(await browserFor(t), `${url}?backend=webgpu`);
  await joinWithSample(without);
  await shows(without, "problem", "this browser has no WebGPU adapter");

  const page = await open(await browserFor(t, { webgpu: true }), url);
  const software = await page.evaluate(async () => (await navigator.gpu.requestAdapter()).info.isFallbackAdapter);
  await joinWithSample(page);
  await shows(page, "computing", software ? "CPU (WebGPU is only emulated" : /^WebGPU$/);
  await page.getByRole("button", { name: "Leave" }).click();
  await page.getByLabel("Compute on").selectOption("cpu");
  await joinWithSample(page);
  await shows(page, "computing", "CPU, as you chose");
});

test("an invited volunteer picks files, is told why it waits, and keeps its count across a reload", async (t) => {
  const [url, browser] = [await startDemo(t, 2), await browserFor(t)];
  const { invitation } = await (await fetch(`${url}sample`, { method: "POST" })).json();
  const page = await open(browser, `${url}#${invitation}`);
  await shows(page, "title", NAME);
  const pick = (files) =>
    page
      .getByLabel("Your IDX files")
      .setInputFiles(Object.entries(files).map(([name, buffer]) => ({ name, buffer, mimeType: "" })));
  const contribute = async () => {
    await pick(pictures(1000));
    await shows(page, "guarantee-for", "with 1,000 examples");
    await page.getByRole("button", { name: "Agree and contribute" }).click();
  };

  await pick({ "<b>notes.txt": Buffer.from("hello"), labels: pictures(5).labels });
  await shows(page, "problem", "<b>notes.txt: it is not an IDX file");
  await pick(pictures(99));
  await shows(page, "problem", "needs at least 100 examples");
  assert.ok(await page.getByRole("button", { name: "Agree and contribute" }).isDisabled());
  await contribute();
  await shows(page, "sent", "1 of at most 12");
  await shows(page, "state", "a round needs 2 volunteers");

  // The first attempt has had this device's submission, so after the reload only the second gets one.
  await page.reload();
  await contribute();
  await shows(page, "activity", "You are contributing");
  await joinWithSample(await open(browser, url));
  await finish(page);
  assert.deepEqual([await number(page, "sent"), await number(page, "reports")], [2, REPORTS]);
});
