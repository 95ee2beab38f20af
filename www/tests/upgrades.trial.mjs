// Each release's own servers and page, upgraded by the manual's steps in the middle of a study.
// `cargo xtask release upgrades` builds them, and runs this.

import assert from "node:assert/strict";
import { copyFileSync, cpSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { browserFor, choose, finish, goesOn, loseHalves, number, open, openTab, press, shows } from "./browser.mjs";
import { freePorts, PAGE, ROLES } from "./deployment.mjs";
import { CLASS, dropIn, QUESTION, smokingTask, table, tableTask } from "./fixtures.mjs";
import { publish } from "./hosts.mjs";
import { camelPath, placeFor } from "./place.mjs";
import { PUBLIC } from "./standing.mjs";

/** A study that the release `commit` has set up and runs. */
async function released(t, commit, task) {
  const [place, ports, program] = [placeFor(t), await freePorts(6), join(process.env.CAMEL_RELEASES, commit, "camel")];
  const old = async (...words) => (await place.run(program, words)).stdout;
  writeFileSync(place.path("task.toml"), task);
  writeFileSync(place.path("t.csv"), table(40));
  for (const [at, role] of ROLES.entries()) {
    const [listen, link] = ports.slice(2 * at).map((port) => `127.0.0.1:${port}`);
    const flags = [`--url=ws://${listen}`, `--listen=${listen}`, `--link=${link}`, `--link-listen=${link}`];
    await old("operator", "init", role, `--role=${role}`, `--name=${role}`, ...flags);
  }
  await old("organiser", "init", "study", "--name=Us", "--task=task.toml", "--servers", ...PUBLIC);
  const file = place.path("study/deployment.toml");
  for (const role of ROLES) {
    if (commit === "fc3eb3d") copyFileSync(file, place.path(`${role}/deployment.toml`));
    else await old("operator", "accept", role, file, "--yes");
    await place.start(role, program, ["serve", role], "listen");
  }
  cpSync(join(program, "../page"), place.path("site"), { recursive: true });
  copyFileSync(file, place.path("site/deployment.toml"));
  const page = `${await publish(t, place.path("site"))}/`;
  const upgrade = async (role) => {
    await place.stop(role, "SIGTERM");
    await place.start(role, camelPath(), ["serve", role], "listening");
  };
  const upgradePage = async () => {
    await place.camel("page", file, "new", "--page", PAGE);
    cpSync(place.path("new"), place.path("site"), { recursive: true });
    await place.camel("page", "verify", page, file, "--page", PAGE);
    assert.match(await place.camel("organiser", "check", "study", `--page=${page}`), /The link can go out/);
  };
  const verify = async (role) => JSON.parse(await place.camel("verify", role, "--json"));
  return { ...place, program, old, page, upgrade, upgradePage, verify };
}

/** The upgraded servers get a neutral page at the old address, and a tally study on it. */
async function assertGoesNeutral(study, tab) {
  writeFileSync(study.path("tallies.toml"), smokingTask());
  await study.camel("organiser", "init", "next", "--name=Us", "--task=tallies.toml", "--servers", ...PUBLIC);
  for (const role of ROLES) await study.camel("operator", "accept", role, "next/deployment.toml", "--yes");
  await study.camel("page", "--servers", ...PUBLIC, "site/neutral", "--page", PAGE);
  const flags = ["next", `--page=${study.page}neutral/`];
  assert.match(await study.camel("organiser", "check", ...flags), /The link can go out/);
  await tab.goto((await study.camel("organiser", "link", ...flags)).split("\n")[0]);
  await shows(tab, "total", "has taken part in 1 other study here");
}

test("the first release is upgraded while volunteers stay, and no round is lost", async (t) => {
  const ROUNDS = 300;
  const study = await released(t, "fc3eb3d", tableTask({ rounds: ROUNDS, floor: 2 }));
  // The organiser has upgraded first.
  const invite = async (page) =>
    (await study.camel("organiser", "invite", "study", `--page=${page}`)).match(/http\S+/)[0];
  const links = [await invite(`${study.page}#study=`), await invite(study.page)];
  writeFileSync(study.path("invitation"), links[0]);
  const words = [
    "volunteer",
    "study/deployment.toml",
    "--data=t.csv",
    "--invitation=invitation",
    "--ledger=own.sqlite",
  ];
  await study.start("volunteer", study.program, words, "Connected");
  const page = await open(await browserFor(t), links[1]);
  const join = async () => {
    await choose(page, "Choose files", study.path("t.csv"));
    await press(page, "Agree and contribute");
    await goesOn(page);
  };
  await join();
  for (const role of ROLES) {
    await study.upgrade(role);
    await goesOn(page, 5);
  }
  await press(page, "Pause");
  await shows(page, "activity", "Paused");
  const sent = await number(page, "sent");
  await study.stop("volunteer", "SIGTERM");
  await study.upgradePage();
  await page.reload();
  await shows(page, "activity", "This browser has contributed before");
  assert.ok(sent >= 15 && (await number(page, "sent")) >= sent);
  await study.start("volunteer", camelPath(), words, "Connected");
  await join();
  await finish(page);
  const [first, second] = [await study.verify("s1"), await study.verify("s2")];
  assert.deepEqual([first.rounds, first.reports, first.checkpoint], [ROUNDS, ROUNDS * 80, second.checkpoint]);

  for (const role of ROLES) await study.camel("operator", "rekey", role);
  await assertGoesNeutral(study, page);
});

test("the second release is upgraded while visits wait, and everybody is counted once", async (t) => {
  const study = await released(t, "5f8fcc0", dropIn(tableTask({ rounds: 2, floor: 4 })));
  const browser = await browserFor(t);
  const visit = (program, name) =>
    study.run(program, ["volunteer", "study/deployment.toml", "--data=t.csv", `--ledger=${name}.sqlite`]);
  const fill = async (prepare = () => undefined) => {
    const page = await open(browser, "about:blank");
    await prepare(page);
    await page.goto(study.page);
    await page.getByLabel(QUESTION).fill("8");
    await page.getByRole("group", { name: "Which are you?" }).getByLabel(CLASS).check();
    return page;
  };
  const send = (page) => page.locator("#agree").click();
  const [done, unsent, slow] = [await fill(), await fill(loseHalves), await fill()];
  await send(done);
  await shows(done, "outcome", "You can close this page");
  await send(unsent);
  await unsent.getByText("lost").waitFor();
  const back = await openTab(unsent, "about:blank");
  await unsent.close();
  await visit(study.program, "before");
  for (const role of ROLES) {
    await study.upgrade(role);
    await visit(study.program, role);
  }
  await study.upgradePage();

  await send(slow);
  await shows(slow, "outcome", "You can close this page");
  // For ten minutes, the browser would take the old page from its cache.
  await back.goto(`${study.page}?anew`);
  await shows(back, "outcome", "What you sent has arrived");
  await done.reload();
  await shows(done, "outcome", "You have taken part");
  assert.match((await visit(camelPath(), "before")).stdout, /taken part already/);
  await visit(camelPath(), "after");
  await finish(done);
  const [first, second] = [await study.verify("s1"), await study.verify("s2")];
  assert.deepEqual([first.rounds, first.reports, first.checkpoint], [2, 8 * 40, second.checkpoint]);
  await assertGoesNeutral(study, done);
});
