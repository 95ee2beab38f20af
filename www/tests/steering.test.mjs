// What a visitor sees of a pause, and of a network that has given its total.

import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { connect } from "node:net";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { assertSound, browserFor, loseHalves, open, openTab, PHONE, press, shows } from "./browser.mjs";
import { deploy, listen } from "./deployment.mjs";
import { smokingTask } from "./fixtures.mjs";

const RECEIPT = "What you sent has arrived";
const ROW = { "t.csv": "age,sex,smokes,hours\n52,Male,yes,45\n" };

async function fillIn(page) {
  await page.getByLabel("age", { exact: true }).fill("34");
  await page.getByLabel("Female", { exact: true }).check();
  await page.getByLabel("hours", { exact: true }).fill("38");
}

/** A study whose every visitor comes from one campus, through proxies that its servers name. */
async function onCampus(t, task = smokingTask()) {
  const front = async (port) => {
    const proxy = await listen();
    proxy.on("upgrade", (request, near) => {
      const far = connect(port, "127.0.0.1");
      const headers = Object.entries({ ...request.headers, "x-forwarded-for": "203.0.113.7" });
      far.write(`GET ${request.url} HTTP/1.1\r\n${headers.map((pair) => `${pair.join(": ")}\r\n`).join("")}\r\n`);
      for (const [from, to] of [
        [near, far],
        [far, near],
      ]) {
        from.on("error", () => to.destroy()).pipe(to);
      }
    });
    t.after(() => proxy.close());
    return proxy.address().port;
  };
  const deployment = await deploy(t, task, ROW, front);
  for (const role of ["s1", "s2"]) {
    const settings = deployment.path(`${role}/server.toml`);
    writeFileSync(settings, readFileSync(settings, "utf8").replace("# proxies", "proxies"));
  }
  await deployment.restart();
  // The proxies are in this process, so a command that waits for its answer must go round them.
  const file = deployment.path("organiser/deployment.toml");
  let text = readFileSync(file, "utf8");
  for (const role of ["s1", "s2", "s3"]) {
    const read = (name, key) => readFileSync(deployment.path(`${role}/${name}`), "utf8").match(key)[1];
    text = text.replace(read("public.toml", /^url = "ws:..(.*)"/m), read("server.toml", /^listen = "(.*)"/m));
  }
  writeFileSync(file, text);
  return deployment;
}

test("a pause hides the form and keeps its answers, and a submission that it catches is sent afterwards", async (t) => {
  const [{ camel, page: link }, browser] = [await deploy(t, smokingTask(), ROW), await browserFor(t)];
  const page = await open(browser, "about:blank", PHONE);
  await loseHalves(page);
  await page.goto(link);
  await shows(page, "state", "This study is open");
  await fillIn(page);
  camel("organiser", "pause", "organiser");
  await shows(page, "outcome", /paused this study.*Nothing is lost while this page stays open/);
  assert.ok(await page.locator("#agree").isHidden());
  await assertSound(page);
  camel("organiser", "resume", "organiser");
  await press(page, "Agree and send");
  await shows(page, "outcome", "sealed and kept on this device");
  const again = await openTab(page, "about:blank");
  await page.close();

  camel("organiser", "pause", "organiser");
  await again.goto(link);
  await shows(again, "outcome", /paused this study.*sealed and kept on this device/);
  camel("organiser", "resume", "organiser");
  await shows(again, "outcome", RECEIPT);
});

test("a visitor from a network that has given its total is told before the form, until the total is raised", async (t) => {
  const [{ camel, page: link }, browser] = [await onCampus(t), await browserFor(t)];
  const first = await open(browser, link, PHONE);
  await shows(first, "state", "This study is open");
  camel("organiser", "limit", "organiser", "--per-network", "1");
  await fillIn(first);
  await press(first, "Agree and send");
  await shows(first, "outcome", RECEIPT);

  const second = await open(browser, link, PHONE);
  await shows(second, "outcome", "all the people that it takes from your network");
  assert.ok(await second.locator("#agree").isHidden());
  await first.reload();
  await shows(first, "outcome", "You have taken part");
  await shows(first, "state", "This study is open");
  assert.equal(JSON.parse(camel("organiser", "status", "organiser", "--json")).turned_away, 1);

  camel("organiser", "limit", "organiser", "--per-network", "2");
  await fillIn(second);
  await press(second, "Agree and send");
  await shows(second, "outcome", RECEIPT);
});

test("someone who may come twice is let in again after a pause, though their network has given its total", async (t) => {
  const twice = smokingTask().replace("rounds = 1", "rounds = 2\nmin_volunteers = 1\nmax_submissions = 2");
  const task = twice.replace("epsilon = 1.0", "epsilon = 2.0");
  const [{ camel, page: link }, browser] = [await onCampus(t, task), await browserFor(t)];
  camel("organiser", "limit", "organiser", "--per-network", "1");
  const page = await open(browser, link, PHONE);
  await fillIn(page);
  await press(page, "Agree and send");
  await shows(page, "outcome", RECEIPT);
  for (let tries = 0; JSON.parse(camel("organiser", "status", "organiser", "--json")).round < 1; tries++) {
    assert.ok(tries < 300, "the first round does not come");
    await sleep(200);
  }

  await page.reload();
  await shows(page, "outcome", "You have taken part");
  await fillIn(page);
  camel("organiser", "pause", "organiser");
  await page.locator("#agree").waitFor({ state: "hidden" });
  // As if it were pressed just before the page heard of the pause.
  await page.locator("#agree").dispatchEvent("click");
  await page.locator("#outcome.choosing:focus").waitFor();
  await shows(page, "outcome", "paused this study");
  camel("organiser", "resume", "organiser");
  await press(page, "Agree and send");
  await shows(page, "outcome", RECEIPT);
});
