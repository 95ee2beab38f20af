// A tally study, on a phone: the form, the promise, being turned away, and the results.

import assert from "node:assert/strict";
import { readFileSync, statSync } from "node:fs";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { assertSound, browserFor, downloads, loseHalves, open, openTab, PHONE, press, shows } from "./browser.mjs";
import { runDemo } from "./demo.mjs";
import { deploy, hashed } from "./deployment.mjs";
import { CLASS, labelledTallies, MARKUP, QUESTION, smokingTask, table } from "./fixtures.mjs";

const RECEIPT = "What you sent has arrived";
const ROW = { "t.csv": "age,sex,smokes,hours\n52,Male,yes,45\n" };

async function answer(page, { age = "34", sex = "Female", smokes = "no", hours = "38" } = {}) {
  await page.getByLabel("age", { exact: true }).fill(age);
  await page.getByLabel(sex, { exact: true }).check();
  if (smokes) await page.getByLabel(smokes, { exact: true }).check();
  await page.getByLabel("hours", { exact: true }).fill(hours);
  await press(page, "Agree and send");
}

/** Another person comes, from the command line. */
function visit({ camel }, name) {
  camel("volunteer", "organiser/deployment.toml", "--data", "t.csv", "--ledger", `${name}.sqlite`);
}

const close = ({ camel }) => camel("organiser", "close", "organiser", "--yes");

/** Each chart's bars, as their figure and its interval in words, and the value on the scale where the dot is drawn. */
async function charts(page) {
  await page.locator("#findings .bar").first().waitFor();
  return page.locator("#findings .bars").evaluateAll((all) =>
    all.map((chart) => {
      const ticks = [...chart.querySelectorAll(".ticks small")].map((tick) => Number.parseFloat(tick.textContent));
      return [...chart.querySelectorAll(".bar")].map((bar) => {
        const [track, dot] = [".track", ".dot"].map((part) => bar.querySelector(part).getBoundingClientRect());
        const figures = bar.querySelector(".figure").textContent.match(/[\d.]+/g) ?? [];
        const place = ticks[0] + ((ticks.at(-1) - ticks[0]) * (dot.left - track.left)) / track.width;
        return { figures: figures.map(Number), place };
      });
    }),
  );
}

/** The bars give the figures of `cells`, to the digits shown. */
function assertShows(bars, cells, key, scale) {
  assert.equal(bars.length, cells.length);
  for (const [index, cell] of cells.entries()) {
    const expected = [cell[key], cell.low, cell.high].map((figure) => figure * scale);
    const isNear = expected.every((figure, at) => Math.abs(figure - bars[index].figures[at]) <= 0.101);
    assert.ok(isNear, `${bars[index].figures} for ${expected}`);
  }
}

/** A model file without its header, whose keys come in any order. */
function weightsIn(path) {
  const bytes = readFileSync(path);
  return bytes.subarray(8 + bytes.readUInt32LE());
}

test("a volunteer answers, the study is closed, and the volunteer returns to the organiser's figures", async (t) => {
  const [deployment, browser] = [await deploy(t, smokingTask(), ROW), await browserFor(t)];
  const page = await open(browser, "about:blank", PHONE);
  const asked = downloads(page);
  await page.goto(deployment.page);
  await shows(page, "promise", "5% chance of being replaced by a random one");
  await shows(page, "promise", /right at most 55\.\d% of the time, where a blind guess gets 50%/);
  await shows(
    page,
    "promise",
    "Two servers that work together could learn your answers. You must also trust 127.0.0.1",
  );
  assert.match(await page.locator("#alone").innerText(), /only person who is counted. The guarantee allows for that/);
  await page.getByText("The figures", { exact: true }).tap();
  await shows(page, "epsilon", "ε = 0.982");
  await shows(page, "answered", /^0$/);
  assert.doesNotMatch(await page.locator("main").innerText(), /model|\bround|gradient|comput|train|hint|example/i);
  await assertSound(page);
  await page.setViewportSize(PHONE.viewport);

  const age = page.locator("#answers .ask").first();
  await age.locator("input").fill("340");
  await age.getByText("goes from 18 to 90, so this counts as 90.").waitFor();
  await age.locator("input").fill("34");
  await age.locator(".word:empty").waitFor({ state: "attached" });
  await answer(page);
  await shows(page, "outcome", RECEIPT);
  await shows(page, "later", "when the organiser has closed the study");
  const bytes = asked.reduce((sum, name) => sum + statSync(deployment.path(`site/${hashed(name)}`)).size, 0);
  assert.ok(bytes < 500_000 && !asked.includes("results.wasm.xz"), `${asked}: ${bytes} bytes`);
  for (const name of ["second", "third"]) visit(deployment, name);
  await shows(page, "answered", /^3$/);
  assert.ok(await page.locator("#results").isHidden());
  const back = await openTab(page, "about:blank");
  await page.close();

  close(deployment);
  const results = JSON.parse(deployment.camel("results", "organiser", "--json"));
  await back.goto(deployment.page);
  await shows(back, "outcome", "You have taken part");
  const [ages] = await charts(back);
  assert.equal(results.people, 3);
  await shows(back, "findings", "3 people");
  await shows(back, "answered", /^3$/);
  assertShows(ages, results.tallies[0].cells, "share", 100);
  deployment.camel("results", "organiser", "-o", "results.html");
  const written = await open(browser, pathToFileURL(deployment.path("results.html")).href);
  for (const part of [".figure", ".cross td"]) {
    const [drawn, expected] = await Promise.all([back, written].map((one) => one.locator(part).allTextContents()));
    assert.ok(expected.length >= 6);
    assert.deepEqual(drawn, expected);
  }
  assert.ok((await back.locator("#model").isHidden()) && (await back.locator("#later").isHidden()));
  await assertSound(back);

  const stranger = await open(browser, deployment.page, PHONE);
  await shows(stranger, "outcome", "This study has ended");
  assert.ok(await stranger.locator("#answers").isHidden());
  assertShows((await charts(stranger))[0], results.tallies[0].cells, "share", 100);
});

test("when a study is closed, its form goes, and an answer that was under way is not counted", async (t) => {
  const [deployment, browser] = [await deploy(t, smokingTask(), ROW), await browserFor(t)];
  const [slow, late] = [await open(browser, deployment.page, PHONE), await open(browser, "about:blank", PHONE)];
  await slow.getByLabel("age", { exact: true }).fill("50");
  await loseHalves(late);
  await late.goto(deployment.page);
  await answer(late);
  await shows(late, "outcome", "lost");
  visit(deployment, "first");
  close(deployment);

  await shows(slow, "outcome", "so there is nothing to fill in");
  assert.ok(await slow.getByRole("button", { name: "Agree and send" }).isHidden());
  await shows(late, "outcome", "it was not counted");
  await shows(late, "findings", "1 person");
  await late.reload();
  await shows(late, "outcome", "it was not counted");
});

test("a full study hides its form, and has the answers still if it opens again", async (t) => {
  const deployment = await deploy(t, smokingTask("max_volunteers = 1"), ROW);
  const page = await open(await browserFor(t), "about:blank", PHONE);
  // Real servers are full only for the moment before their round, so the worker's word is played here.
  await page.addInitScript(() => {
    globalThis.Worker = class extends Worker {
      constructor(script, options) {
        super(script, options);
        if (options.name === "watch")
          globalThis.say = (data) => this.dispatchEvent(new MessageEvent("message", { data }));
      }
    };
  });
  const door = (door) => page.evaluate((door) => say({ event: "intake", door }), door);
  await page.goto(deployment.page);
  await shows(page, "answered", /^0$/);
  await page.getByLabel("age", { exact: true }).fill("50");
  await door("full");
  await shows(page, "outcome", "This study is full");
  assert.ok((await page.locator("#answers").isHidden()) && (await page.locator("#agree").isHidden()));
  await door("open");
  assert.ok((await page.locator("#outcome").isHidden()) && (await page.locator("#agree").isVisible()));
  assert.equal(await page.getByLabel("age", { exact: true }).inputValue(), "50");

  visit(deployment, "only");
  await shows(page, "outcome", "This study has ended");
  await shows(page, "findings", "1 person");
});

test("the demo waits for a visitor, who sees the charts with their names as text, and tries the model", async (t) => {
  const files = { "task.toml": labelledTallies(60), "t.csv": table(80) };
  const demo = await runDemo(t, files, ["--data", "t.csv", "--test", "t.csv", "--wait-for", "1", "--json"]);
  const page = await open(await browserFor(t), demo.page, PHONE);
  await shows(page, "answered", /^59$/);
  await page.getByLabel(QUESTION).fill("8");
  await page.getByRole("group", { name: "Which are you?" }).getByLabel(CLASS).check();
  await press(page, "Agree and send");
  await shows(page, "findings", "60 people");
  await shows(page, "findings", MARKUP);
  const [, , means] = await charts(page);
  await assertSound(page);

  for (const [size, kind] of [
    ["1", "small"],
    ["9", CLASS],
  ]) {
    await page.locator("#try-row").getByLabel(QUESTION).fill(size);
    await press(page, "Predict");
    await shows(page, "prediction", `The model says: ${kind}`);
  }
  const [download] = await Promise.all([page.waitForEvent("download"), press(page, "Download the model")]);
  const userAgent = "Mozilla/5.0 (Linux; Android 14; Pixel 8; wv) Version/4.0 Chrome/130.0 Mobile Safari/537.36";
  const inApp = await open(page.context().browser(), demo.page, { ...PHONE, userAgent });
  await shows(inApp, "no-download", "cannot save the model. Open the link in a real browser");
  assert.ok((await inApp.locator("#download").isHidden()) && (await page.locator("#no-download").isHidden()));
  await demo.prints(/^{/);
  const { code, lines } = await demo.end();
  const { accuracy, rounds, results } = JSON.parse(lines.at(-1));
  assert.deepEqual([code, accuracy, rounds, results.people], [0, 1, 1, 60]);
  assertShows(means, results.means[0].cells, "mean", 1);
  for (const [index, { mean }] of results.means[0].cells.entries()) {
    assert.ok(Math.abs(means[index].place - mean) < 0.15, `a dot at ${means[index].place} for ${mean}`);
  }
  assert.deepEqual(weightsIn(await download.path()), weightsIn(demo.path("camel-out/model.safetensors")));
  assert.match(readFileSync(demo.path("camel-out/results.html"), "utf8"), /60 people/);
});
