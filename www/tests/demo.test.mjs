// The demo's page in Chromium, against three real server processes. Every volunteer here is a browser.

import assert from "node:assert/strict";
import { test } from "node:test";
import { browserFor, finish, joinWithSample, number, open, openTab, shows } from "./browser.mjs";
import { REPORTS, startDemo } from "./demo.mjs";

const ROUNDS = 15;

for (const { title, webgpu, query, backend } of [
  { title: "WebGPU", webgpu: true, query: "?backend=webgpu", backend: /^WebGPU/ },
  { title: "the CPU", webgpu: false, query: "", backend: /^CPU \(this browser has no WebGPU adapter/ },
]) {
  test(`two tabs train on ${title}, and the loss falls`, async (t) => {
    const [url, browser] = [await startDemo(t, ROUNDS), await browserFor(t, { webgpu })];
    const first = await open(browser, url + query);
    const pages = [first, await openTab(first, url + query)];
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

test("the backend can be chosen, and without an adapter it is the CPU all the same", async (t) => {
  const url = await startDemo(t, 10_000);
  const page = await open(await browserFor(t), `${url}?backend=webgpu`);
  await joinWithSample(page);
  await shows(page, "computing", "CPU (this browser has no WebGPU adapter)");
  await page.getByRole("button", { name: "Leave" }).click();
  await page.getByLabel("Compute on").selectOption("cpu");
  await joinWithSample(page);
  await shows(page, "computing", "CPU, as you chose");
});
