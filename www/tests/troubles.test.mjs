// What befalls a volunteer on the way: pauses, reloads, restarts and a spent budget.

import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "node:test";
import sirv from "sirv";
import { browserFor, choose, finish, goesOn, number, open, openTab, press, shows } from "./browser.mjs";
import { deploy, freePorts, hashed, listen, PAGE } from "./deployment.mjs";
import { table, tableTask } from "./fixtures.mjs";
import { camelPath } from "./place.mjs";

const FILES = { "t.csv": table(40) };
const RELEASED = join(import.meta.dirname, "../../tests/released");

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
  await shows(page, "state", /Not connected to 127.0.0.1:\d+ \(S2/);
  await deployment.start("s2");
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

/** Opens the page for someone whose browser has `record` as its ledger of that training. */
async function returnWith(t, url, record) {
  const page = await open(await browserFor(t), url);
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
  return page;
}

test("the first release's record of the spent budget still binds", async (t) => {
  const record = readFileSync(join(RELEASED, "browser-ledger.json"), "utf8").trim();
  const { sent } = JSON.parse(record);
  const deployment = await deploy(t, tableTask({ rounds: 1, more: `max_submissions = ${sent}` }), FILES);
  const page = await returnWith(t, deployment.invite(), record);
  await shows(page, "activity", "Your privacy budget for this training is spent");
  assert.equal(await number(page, "sent"), sent);
});

/** The study of release 5f8fcc0 on free ports, with this page in front. It lacks one person for its last round. */
async function releasedStudy(t) {
  const folder = mkdtempSync(join(tmpdir(), "camel-released-"));
  cpSync(join(RELEASED, "5f8fcc0/study"), folder, { recursive: true });
  const site = await listen(sirv(join(folder, "site"), { dev: true }));
  const ports = await freePorts(9);
  for (const name of readdirSync(folder, { recursive: true }).filter((name) => name.endsWith(".toml"))) {
    const text = readFileSync(join(folder, name), "utf8")
      .replace(/127\.0\.0\.1:74(\d)(\d)/g, (_, role, kind) => `127.0.0.1:${ports[3 * (role - 1) + Number(kind)]}`)
      .replace("/srv/camel", folder);
    writeFileSync(join(folder, name), text);
  }
  cpSync(PAGE, join(folder, "site"), { recursive: true });
  cpSync(join(folder, "organiser/deployment.toml"), join(folder, "site/deployment.toml"));
  const serve = (role) => spawn(camelPath(), ["serve", role], { cwd: folder, stdio: "ignore" });
  const servers = ["S1", "S2", "S3"].map(serve);
  t.after(async () => {
    site.close().closeAllConnections();
    await Promise.all(servers.map((server) => server.kill("SIGKILL") && once(server, "exit")));
    rmSync(folder, { recursive: true });
  });
  const verify = () => JSON.parse(execFileSync(camelPath(), ["verify", "S1", "--json"], { cwd: folder }));
  return { page: `http://127.0.0.1:${site.address().port}/`, verify };
}

test("a submission that the released page could not send is sent on return, and completes its study", async (t) => {
  const study = await releasedStudy(t);
  const record = readFileSync(join(RELEASED, "5f8fcc0/browser-ledger.json"), "utf8").trim();
  await finish(await returnWith(t, study.page, record));
  const { rounds, reports } = study.verify();
  assert.deepEqual([rounds, reports], [2, 8 * 16]);
});

test("a damaged invitation and a missing file are explained on the page", async (t) => {
  const deployment = await deploy(t, tableTask(), FILES);
  const page = await open(await browserFor(t), deployment.invite().slice(0, -2));
  await shows(page, "obstacle", "The invitation in this link is damaged or incomplete");
  assert.ok(await page.getByLabel("Choose files").isHidden());
  for (const name of ["worker.js.xz", "deployment.toml", "main.js.zlib"]) {
    rmSync(deployment.path(`site/${hashed(name)}`));
    await page.reload();
    await shows(page, "problem", `${hashed(name)} could not be loaded`);
  }
});
