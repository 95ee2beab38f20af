// The sample workbook's study, on a phone: branches, languages, and what can be seen from outside.

import assert from "node:assert/strict";
import { statSync } from "node:fs";
import { test } from "node:test";
import puppeteer from "puppeteer-core";
import { assertSound, browserFor, downloads, firefoxOptions, open, PHONE, shows } from "./browser.mjs";
import { deploy, drafted, hashed } from "./deployment.mjs";
import { click, type } from "./puppeteer.mjs";
import { LONG_WAY, SHORT_WAY, walk } from "./questionnaire.mjs";

/** So little noise that two people's answers can be read from the results. */
const exact = (task) =>
  task
    .replace(/^epsilon = .*/m, "epsilon = 1e3")
    .replace(/^cover_per_cell = .*/m, "cover_per_cell = 1")
    .replace(/^random_answers = .*/m, "random_answers = 0.01");

/** A visit from its first request to its receipts, and all that it sent. */
async function visit(browser, deployment, locale, screens, look) {
  const page = await open(browser, "about:blank", { ...PHONE, locale });
  const [asked, frames, foreign] = [downloads(page), new Set(), []];
  page.on("request", (request) => request.url().includes(deployment.page) || foreign.push(request.url()));
  page.on("websocket", (socket) => {
    socket.on("framesent", ({ payload }) => frames.add(`${socket.url()} ${payload.length}`));
  });
  await page.goto(deployment.page);
  await shows(page, "answered", /\p{N}/u);
  await look?.(page);
  await walk(page, screens, () => look?.(page));
  await look?.(page);
  await page.locator("#agree").click();
  await page.locator("#outcome.done").waitFor();
  const closing = await page.locator("#closing a").getAttribute("href");
  return { page, seen: { asked: asked.toSorted(), frames: [...frames].sort(), foreign, closing } };
}

test("two people take different branches in two languages, look alike from outside, and are counted", async (t) => {
  const [deployment, browser] = [await deploy(t, drafted("--people", "800")), await browserFor(t)];
  const sound = async (page) => {
    await assertSound(page);
    await page.setViewportSize(PHONE.viewport);
  };
  const [long, short] = [
    await visit(browser, deployment, "en-GB", LONG_WAY, sound),
    await visit(browser, deployment, "ar", SHORT_WAY, sound),
  ];
  assert.equal(long.seen.frames.filter((frame) => frame.split(" ")[1] >= 150).length, 2, "both halves were seen");
  assert.deepEqual(long.seen, short.seen);
  assert.deepEqual([long.seen.foreign, long.seen.closing], [[], "https://example.org/done?code=SLEEP42"]);
  const bytes = long.seen.asked.reduce((sum, name) => sum + statSync(deployment.path(`site/${hashed(name)}`)).size, 0);
  assert.ok(bytes <= 450_000, `${long.seen.asked}: ${bytes} bytes`);
  assert.equal(await short.page.locator("html").getAttribute("dir"), "rtl");

  deployment.camel("organiser", "close", "organiser", "--yes");
  assert.match(deployment.camel("results", "organiser"), /2 people took part.*Do you work at night\?.*not asked/s);
  await shows(short.page, "findings", "هل تعمل ليلًا؟");
  await sound(short.page);
  await short.page.locator("#language").selectOption("es");
  await shows(short.page, "findings", /2 personas.*¿Trabaja de noche\?/s);
});

test("what people enter reaches its cells in the results", async (t) => {
  const [deployment, browser] = [await deploy(t, exact(drafted("--only", "nights"))), await browserFor(t)];
  const ways = {
    "en-GB": [
      ["Part 1", "Yes"],
      ["Part 2", "Yes"],
    ],
    es: [["Parte 1", "No"]],
  };
  // Each cell has one row of cover on average, which may all fall in one: 4 rows cannot outweigh 6 people.
  for (const locale of [...Array(6).fill("en-GB"), ...Array(12).fill("es")]) {
    await (await visit(browser, deployment, locale, ways[locale])).page.context().close();
  }
  deployment.camel("organiser", "close", "organiser", "--yes");
  const [{ cells }] = JSON.parse(deployment.camel("results", "organiser", "--json")).tallies;
  const share = (value) => cells.find(({ values }) => values[0] === value).share;
  assert.ok(share("yes") > 0.15 && share("(not asked)") > 0.45, JSON.stringify(cells));
});

test("the title and the organiser's texts show before the WASM has arrived", async (t) => {
  const deployment = await deploy(t, drafted());
  const page = await open(await browserFor(t), "about:blank", { ...PHONE, locale: "es-MX" });
  const held = new Promise((resolve) => page.route(`**/${hashed("tally.wasm.xz")}`, resolve));
  await page.goto(deployment.page);
  await shows(page, "title", "¿Cómo duerme?");
  await shows(page, "information", "Son dos minutos.");
  await shows(page, "agreement", "acepto participar");
  assert.ok(await page.locator("#start").isHidden());
  await (await held).continue();
  await page.locator("#start").waitFor();
});

test("Firefox takes the branching form in French, with the form's first language for its labels", async (t) => {
  const deployment = await deploy(t, drafted());
  const options = firefoxOptions({ "intl.accept_languages": "fr-FR" });
  const browser = await puppeteer.launch({ ...options, defaultViewport: PHONE.viewport });
  t.after(() => browser.close());
  const page = await browser.newPage();
  page.setDefaultTimeout(180_000);
  const says = (text) => page.waitForSelector(`::-p-text(${text})`, { visible: true });
  const next = async (title) => {
    await click(page, "#turning [type=submit]");
    await says(title);
  };
  await page.goto(deployment.page);
  await says("Commencer");
  await click(page, "#start");
  for (const value of ["city", "no"]) await click(page, `#sheet input[value=${value}]`);
  await next("Your sleep");
  await type(page, "#sheet input[type=text]", "6,5");
  await says("6,5");
  await next("In the last week");
  await next("I agree to take part");
  await click(page, "#agree");
  await says("SLEEP42");
  deployment.camel("organiser", "close", "organiser", "--yes");
  assert.equal(JSON.parse(deployment.camel("results", "organiser", "--json")).people, 1);
});
