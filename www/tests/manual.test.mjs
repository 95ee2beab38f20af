// From three empty folders to results, by the manual's own commands.

import assert from "node:assert/strict";
import { copyFileSync, readFileSync } from "node:fs";
import { test } from "node:test";
import jsQR from "jsqr";
import { PNG } from "pngjs";
import { authority } from "./authority.mjs";
import { assertSound, browserFor, open, openTab, PHONE, shows } from "./browser.mjs";
import { freePorts, ROLES } from "./deployment.mjs";
import { publish } from "./hosts.mjs";
import { block, command, personIn } from "./manual.mjs";
import { placeFor } from "./place.mjs";
import { LONG_WAY, WORKBOOK, walk } from "./questionnaire.mjs";

const EXAMPLE = "https://example.org/camel/";

/** An operator who has typed the manual's two commands. */
async function operator(place, role, seconds) {
  const [port, link, admin] = await freePorts(3);
  const pebble = await authority(place, port, seconds);
  const local = Object.entries({ listen: port, "link-listen": link, "admin-listen": admin });
  const LOCAL = [`--acme=${pebble.directory}`, ...local.map(([flag, own]) => `--${flag}=127.0.0.1:${own}`)].join(" ");
  const own = { ROLE: role, NAME: `Operator of ${role}`, HOST: `localhost:${port}`, CONTACT: "ops@example.org" };
  const person = personIn(place, role, { ...own, LOCAL });
  const commands = block("operating.md", "camel serve server").split("\n");
  assert.equal(commands.length, 2);
  await person.type(commands[0]);
  await person.leave(commands[1], "got a certificate");
  return { ...person, pebble, get: async (route) => (await fetch(`http://127.0.0.1:${admin}/${route}`)).text() };
}

function handFiles(operators, person) {
  for (const [at, { path }] of operators.entries())
    copyFileSync(path("server/public.toml"), person.path(`${ROLES[at]}.toml`));
}

/** An organiser who has gone from the workbook to a link in three commands, and whose study has been accepted. */
async function organiser(place, name, operators, page) {
  const person = personIn(place, name);
  const follow = (words, more = "") =>
    person.type(
      command("organising.md", `camel ${words}`).replace(EXAMPLE, page).replace("Our research group", name) + more,
    );
  handFiles(operators, person);
  copyFileSync(WORKBOOK, person.path("questionnaire.xlsx"));
  await follow("task new");
  await follow("organiser init");
  const [link, ...code] = (await follow("organiser link", " -o link.png")).split("\n");
  const { data, width, height } = PNG.sync.read(readFileSync(person.path("link.png")));
  assert.equal(jsQR(new Uint8ClampedArray(data), width, height).data, link);
  assert.match(code.join(""), /█▀▀▀▀▀█/);

  await assert.rejects(follow("organiser check"), ({ stdout }) => /Operator of s3, who runs S3, must run/.test(stdout));
  for (const { path, type } of operators) {
    copyFileSync(person.path("training/deployment.toml"), path("deployment.toml"));
    await type(block("operating.md", "camel operator accept"));
  }
  assert.match(await follow("organiser check"), /The link can go out/);
  return { link, follow };
}

async function answer(page) {
  await walk(page, LONG_WAY);
  await page.locator("#agree").click();
  await shows(page, "outcome", "What you sent has arrived");
}

test("two studies run on a neutral page, with a total, while a certificate is renewed", async (t) => {
  const place = placeFor(t);
  const operators = [];
  // S1 renews every 40 s.
  for (const role of ROLES) operators.push(await operator(place, role, role === "s1" ? 60 : undefined));
  const page = await publish(t, place.path("library/site"));
  const library = personIn(place, "library", { PAGE: page });
  handFiles(operators, library);
  await library.type(block("publishing.md", "camel page --servers"));
  assert.match(await library.type(block("publishing.md", "camel page verify")), /give exactly the page/);
  const [first, second] = [
    await organiser(place, "Ann", operators, page),
    await organiser(place, "Bo", operators, page),
  ];

  const browser = await browserFor(t, { authorities: operators.map(({ pebble }) => pebble.pin) });
  const [one, sockets] = [await open(browser, "about:blank", { ...PHONE, locale: "en-GB" }), []];
  one.context().on("page", (tab) => tab.on("websocket", (socket) => sockets.push(socket)));
  await one.goto(first.link);
  await shows(one, "organiser", "Ann");
  await shows(one, "state", "This study is open");
  await answer(one);
  assert.equal(await one.locator("#total").textContent(), "");

  const two = await openTab(one, second.link);
  await shows(two, "organiser", "Bo");
  await shows(two, "total", /in 1 other study here. With this one, your total comes to .ε\s=\s1\.4[5-7]/);
  await shows(two, "repeated", "asks the same questions as you have answered");
  await shows(two, "state", "This study is open");
  await assertSound(two);
  await two.setViewportSize(PHONE.viewport);

  const expiry = async () => (await operators[0].get("metrics")).match(/^camel_certificate_expiry\S+ (\d+)/m)[1];
  const before = await expiry();
  await place.until(async () => (await expiry()) > before);
  assert.deepEqual(
    sockets.map((socket) => socket.isClosed()),
    [false, false, false],
  );
  assert.equal(await operators[0].get("health"), "ok\n");
  await answer(two);

  for (const [{ follow }, tab] of [
    [first, one],
    [second, two],
  ]) {
    await follow("organiser close");
    assert.match(await follow("results"), /1 person/);
    await shows(tab, "findings", "1 person");
  }
});
