// What befalls a volunteer on the way: pauses, reloads, restarts and a spent budget.

import assert from "node:assert/strict";
import { readFileSync, rmSync } from "node:fs";
import { test } from "node:test";
import { browserFor, choose, goesOn, number, open, openTab, press, shows } from "./browser.mjs";
import { deploy } from "./deployment.mjs";
import { table, tableTask } from "./fixtures.mjs";

const FILES = { "t.csv": table(40) };

async function contribute(page, deployment) {
  await choose(page, "Choose files", deployment.path("t.csv"));
  await press(page, "Agree and contribute");
}

test("training goes on after a pause, a server's restart and a reload, and stops on leaving", async (t) => {
  const deployment = await deploy(t, tableTask({ rounds: 20_000 }), FILES);
  const page = await open(await browserFor(t), deployment.invite());
  await contribute(page, deployment);
  await goesOn(page);
  await press(page, "Pause");
  await shows(page, "state", "and has 0");
  await press(page, "Resume");
  await goesOn(page);

  await deployment.kill("s2");
  await shows(page, "state", "Not connected (S2");
  deployment.start("s2");
  await goesOn(page);

  const before = await number(page, "sent");
  await page.reload();
  await shows(page, "activity", "This browser has contributed before");
  const kept = await number(page, "sent");
  assert.ok(kept >= before && before >= 9);
  await contribute(page, deployment);
  // The first to be admitted may be the one from before the reload, which is paid for already.
  await goesOn(page, 4);
  assert.ok((await number(page, "sent")) >= kept + 3);

  await press(page, "Leave");
  await shows(page, "state", "and has 0");
  assert.ok(await page.getByRole("button", { name: "Agree and contribute" }).isDisabled());
});

test("two tabs take turns, and share one budget", async (t) => {
  const deployment = await deploy(t, tableTask({ rounds: 9, floor: 2, more: "max_submissions = 2" }), FILES);
  const link = deployment.invite();
  const first = await open(await browserFor(t), link);
  const second = await openTab(first, link);
  await contribute(first, deployment);
  await shows(first, "sent", "1 of at most 2");
  await contribute(second, deployment);
  await shows(second, "activity", "Another tab of this browser is contributing");
  await press(first, "Pause");
  await shows(second, "activity", "You are contributing");

  await contribute(await open(first.context().browser(), deployment.invite()), deployment);
  await shows(second, "activity", "Your privacy budget for this training is spent");
  const bytes = await number(first, "bytes");
  await press(first, "Resume");
  await shows(first, "activity", "Your privacy budget for this training is spent");
  assert.deepEqual([await number(first, "bytes"), await number(first, "round")], [bytes, 2]);
  await first.reload();
  await shows(first, "activity", "Your privacy budget for this training is spent");
  assert.ok(await first.getByLabel("Choose files").isHidden());
});

test("a larger file does not improve a guarantee that a smaller one has drawn on", async (t) => {
  const deployment = await deploy(t, tableTask({ floor: 2 }), { "t.csv": table(50), "large.csv": table(400) });
  const page = await open(await browserFor(t), deployment.invite());
  await shows(page, "forgetful", "This browser may forget that you took part");
  await contribute(page, deployment);
  await shows(page, "sent", "1 of");
  const epsilon = await page.locator("#epsilon").textContent();
  await press(page, "Leave");
  assert.equal(await page.locator("#first td").count(), 0);
  await choose(page, "Choose files", deployment.path("large.csv"));
  await shows(page, "guarantee-for", "with 50 examples, as few as you have contributed with before");
  assert.equal(await page.locator("#epsilon").textContent(), epsilon);
});

test("the release's record of the spent budget still binds", async (t) => {
  const record = readFileSync(new URL("../../tests/released/browser-ledger.json", import.meta.url), "utf8").trim();
  const { sent } = JSON.parse(record);
  const deployment = await deploy(t, tableTask({ rounds: 1, more: `max_submissions = ${sent}` }), FILES);
  const page = await open(await browserFor(t), deployment.invite());
  await shows(page, "digest", /[0-9a-f]{64}/);
  await page.evaluate(
    ([key, value]) =>
      new Promise((stored) => {
        const opening = indexedDB.open("camel", 1);
        opening.onupgradeneeded = () => opening.result.createObjectStore("ledger");
        opening.onsuccess = () => {
          const transaction = opening.result.transaction("ledger", "readwrite");
          transaction.objectStore("ledger").put(value, key);
          transaction.oncomplete = () => stored();
        };
      }),
    [await page.locator("#digest").textContent(), record],
  );
  await page.reload();
  await shows(page, "activity", "Your privacy budget for this training is spent");
  assert.equal(await number(page, "sent"), sent);
});

test("a damaged invitation and a missing file are explained on the page", async (t) => {
  const deployment = await deploy(t, tableTask(), FILES);
  const page = await open(await browserFor(t), deployment.invite().slice(0, -2));
  await contribute(page, deployment);
  await shows(page, "problem", "the invitation is damaged or incomplete");
  for (const name of ["deployment.toml", "worker.js"]) {
    rmSync(deployment.path(`site/${name}`));
    await page.reload();
    await shows(page, "problem", /(deployment.toml|worker.js) could not be loaded/);
  }
});
