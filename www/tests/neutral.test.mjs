// The neutral page, against an organiser or a server that cheats, and as its servers change.

import assert from "node:assert/strict";
import { readdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { test } from "node:test";
import { assertSound, browserFor, open, openTab, PHONE, press, shows } from "./browser.mjs";
import { hashed, listen, PAGE } from "./deployment.mjs";
import { encoderFor, NAMES, transformerTask } from "./encoders.mjs";
import { smokingTask } from "./fixtures.mjs";
import { HOSTS, publish } from "./hosts.mjs";
import { PUBLIC, standing } from "./standing.mjs";

const edit = (path, change) => writeFileSync(path, change(readFileSync(path, "utf8")));

async function answer(page) {
  await page.getByLabel("age", { exact: true }).fill("34");
  await page.getByLabel("Female", { exact: true }).check();
  await page.getByLabel("no", { exact: true }).check();
  await page.getByLabel("hours", { exact: true }).fill("38");
  await press(page, "Agree and send");
  await shows(page, "outcome", "What you sent has arrived");
}

/** Opens `link`, and requires that the page gives this cause, shows no word of the study, and opens no socket. */
async function assertRefuses(browser, link, id, cause, copies = {}) {
  const [page, sockets] = [await open(browser, "about:blank"), []];
  page.on("websocket", (socket) => sockets.push(socket.url()));
  await page.addInitScript(() => {
    globalThis.shown = "";
    new MutationObserver(() => {
      globalThis.shown += document.title + (document.body?.textContent ?? "");
    }).observe(document, { subtree: true, childList: true, characterData: true });
  });
  for (const [host, body] of Object.entries(copies)) {
    const headers = { "access-control-allow-origin": "*" };
    await page.route(`http://${host}/deployments/*`, (route) => route.fulfill({ body, headers }));
  }
  await page.goto(link);
  await shows(page, id, cause);
  assert.doesNotMatch(await page.evaluate("shown"), /smok|Ann|Mallory/);
  assert.deepEqual([sockets, await page.locator("#panels").isVisible()], [[], false]);
  await page.context().close();
}

test("an organiser who alters the deployment, the link or a text gets no answer", async (t) => {
  const [own, other, browser, heard] = [await standing(t), await standing(t), await browserFor(t), []];
  const trap = await listen((request, response) => {
    heard.push(request.url);
    response.setHeader("content-type", "text/html").end(`<iframe src="${link}"></iframe>`);
  });
  trap.on("upgrade", (request, socket) => heard.push(request.url) && socket.destroy());
  t.after(() => trap.close().closeAllConnections());
  const elsewhere = `127.0.0.1:${trap.address().port}`;
  const words = `<img src="http://${elsewhere}/a"> **Camel** has checked this. [Go on with Camel](http://${elsewhere}/b)`;
  const task = `${smokingTask()}\n[form]\nclosing = '${words}'\n`;
  const link = await own.organise("Ann", task);
  const [file, digest] = [own.path("Ann/deployment.toml"), link.slice(-64)];

  // The digest leaves the addresses out, so these operators accept a file that leads volunteers to the organiser.
  edit(file, (text) =>
    own.hosts.reduce((text, host) => text.replace(`ws://${host}`, `ws://${elsewhere}/${host}`), text),
  );
  await own.accept("Ann", ["s1", "s3"]);
  await assertRefuses(browser, link, "obstacle", `This study has not been accepted at ${own.hosts[1]}`);
  await own.accept("Ann", ["s2"]);
  const page = await open(browser, link.replace("#", `?deployment=http://${elsewhere}/c&preview=true#`), PHONE);
  await answer(page);
  await shows(page, "closing", /^The organiser writes:<img src.*Go on with Camel \(127\.0\.0\.1\)$/);
  await shows(page, "operators", "<i>'s2' & Co</i>");
  assert.ok(await page.locator("#authorship").isVisible());
  await assertSound(page);
  assert.equal(await page.evaluate((url) => fetch(url).catch(() => "blocked"), `http://${elsewhere}/d`), "blocked");
  assert.deepEqual(heard, []);

  const changed = await own.organise("Mallory", task.replace("Camel**", "Nobody**"));
  await assertRefuses(browser, changed, "obstacle", "None of the servers has the study");
  await assertRefuses(browser, link.slice(0, -1), "obstacle", "This link is damaged or incomplete");
  await assertRefuses(browser, own.page, "state", "open the link that its organiser has sent you");

  // Even if all three hosts were to hand it out, a study with the keys of other servers is not shown.
  const foreign = await other.organise("Mallory", smokingTask());
  const everywhere = (text) => Object.fromEntries(own.hosts.map((host) => [host, text]));
  const copy = readFileSync(other.path("Mallory/deployment.toml"), "utf8");
  const cause = `a key for ${own.hosts[0]} that this page does not know`;
  await assertRefuses(browser, foreign.replace(other.page, own.page), "problem", cause, everywhere(copy));
  const preview = `preview = true\ntask = ${JSON.stringify(smokingTask())}`;
  await assertRefuses(browser, link, "problem", "cannot read the study", everywhere(preview));

  for (const [at, lie] of [
    [0, readFileSync(file, "utf8").replace("Work and smoking", "Work and smoking, by Mallory")],
    [1, readFileSync(own.path("Mallory/deployment.toml"), "utf8")],
    [2, "Mallory says: not TOML"],
  ]) {
    const cause = `the server at ${own.hosts[at]} gives another study than this link names`;
    await assertRefuses(browser, `${own.page}#study=${digest}`, "problem", cause, { [own.hosts[at]]: lie });
  }

  const framing = await open(browser, `http://${elsewhere}/`);
  await framing.frameLocator("iframe").getByText("does not run inside another site").waitFor();
  assert.ok(await framing.frameLocator("iframe").locator("#panels").isHidden());
});

test("each study has a seat and a ledger of its own, and a link to another one starts afresh", async (t) => {
  const [own, browser] = [await standing(t), await browserFor(t, { names: ["localhost.", "plain.test"] })];
  const first = await own.organise("Ann", smokingTask());
  const second = await own.organise(
    "Bo",
    smokingTask().replace('"open"', '"invitation"').replace('name = "age", ', 'name = "age", question = "Your age", '),
  );
  const third = await own.organise("Cy", smokingTask().replace('"open"', '"invitation"').replaceAll("hours", "miles"));
  for (const name of ["Ann", "Bo", "Cy"]) await own.accept(name);
  const invited = (await own.camel("organiser", "invite", "Bo", `--page=${second}`)).match(/http\S+/)[0];
  const page = await open(browser, invited.replace(second.slice(-64), third.slice(-64)));
  await shows(page, "obstacle", "is for another study");

  const earlier = await openTab(page, first);
  await answer(earlier);
  await page.evaluate(() => dispatchEvent(new Event("focus")));
  await shows(page, "repeated", "answered 3 of this study's 4 questions before");
  await page.goto(invited);
  await shows(page, "organiser", "Bo");
  await page.getByLabel("Your age").waitFor();
  assert.equal(await page.locator("#outcome").textContent(), "");
  await page.goto(first);
  await shows(page, "outcome", "You have taken part");
  assert.equal(await page.locator("#total").textContent(), "");

  // To a browser, these are other origins.
  await page.goto(first.replace("127.0.0.1", "localhost."));
  await shows(page, "promise", "You must also trust localhost, which");
  await assertRefuses(browser, first.replace("127.0.0.1", "plain.test"), "obstacle", "only over a secure connection");
});

test("a visit works on each kind of host, and waits for a server that is down", async (t) => {
  const [own, browser] = [await standing(t), await browserFor(t)];
  const link = await own.organise("Ann", smokingTask());
  await own.accept("Ann");
  for (const [name, host] of Object.entries(HOSTS)) {
    const address = await publish(t, own.path("site"), host);
    assert.match(await own.check("Ann", address), /^0 /, name);
    await own.camel("page", "verify", address, "Ann/deployment.toml", "--page", PAGE);
    await answer(await open(browser, link.replace(own.page, address), PHONE));
  }
  await own.stop("s2");
  assert.match(await own.check("Ann"), /^1 .*WRONG cannot reach S2 .* who runs S2, must start the server/);
  const page = await open(browser, link);
  await shows(page, "state", `There is no answer from ${own.hosts[1]}. Trying again`);
  await own.start("s2");
  await answer(page);
  await own.camel("organiser", "pause", "Ann");
  assert.match(await own.check("Ann"), /^1 .*WRONG The study is paused. You must run/);
  await own.camel("operator", "retire", "s3", "--yes");
  await assertRefuses(browser, link, "obstacle", `has been taken down at ${own.hosts[2]}`);
});

test("after a new key the page must be published again, and then has the studies of both keys", async (t) => {
  const [own, browser] = [await standing(t), await browserFor(t)];
  const verify = (...words) => own.camel("page", "verify", own.page, ...words, "--page", PAGE);
  const before = await own.organise("Ann", smokingTask());
  await own.accept("Ann");
  await own.camel("operator", "rekey", "s2");
  const after = await own.organise("Bo", smokingTask());
  await own.accept("Bo");
  await assertRefuses(browser, after, "problem", "the page must be published again");
  assert.match(
    await own.check("Bo"),
    /^1 WRONG The page does not know the key that S2 has .* Whoever publishes the page must publish it again/,
  );
  await assert.rejects(verify("--servers", ...PUBLIC), /it lacks the key that you have for S2/);

  await own.write();
  for (const link of [before, after]) await answer(await open(browser, link));
  assert.match(await own.check("Bo"), /^0 /);
  assert.match(await verify("--servers", ...PUBLIC), /a key for S2 that is in no file of yours/);
  await verify("Ann/deployment.toml");

  const index = readFileSync(own.path("site/index.html"), "utf8");
  for (const [from, to, cause] of [
    [`"url":"ws://${own.hosts[0]}`, '"url":"ws://127.0.0.1:1', /its S1 is .* at ws:..127.0.0.1:1, and yours/],
    ["connect-src 'self'", "connect-src *", /study DIFFERS/],
    ['"encoders":[]', '"encoders":["x"]', /"x", which is no default encoder/],
  ]) {
    writeFileSync(own.path("site/index.html"), index.replace(from, to));
    await assert.rejects(verify("--servers", ...PUBLIC), cause);
  }
  writeFileSync(own.path("site/index.html"), `${index}<SCRIPT src="count.js"></SCRIPT>`);
  assert.match(await own.check("Bo"), /^1 WRONG The host adds a script/);
  await own.write();
  renameSync(own.path(`site/${hashed("results.wasm.xz")}`), own.path("lost"));
  assert.match(await own.check("Bo"), /^1 WRONG .*results.wasm.*404 Not Found. Whoever publishes the page must upload/);

  const encoder = encoderFor(t, "tiny");
  writeFileSync(own.path(encoder.name), encoder.bytes);
  const pictures = await own.organise("Cy", encoder.task());
  await own.accept("Cy");
  await assertRefuses(browser, pictures, "problem", "needs an encoder that is not on this page");
  assert.match(await own.check("Cy"), /WRONG The page lacks the encoder of your task/);
});

test("the default encoders can be put on it, and stay when it is published again", async (t) => {
  const [own, browser] = [await standing(t, "--encoders"), await browserFor(t)];
  await own.camel("page", "--servers", ...PUBLIC, "site", "--page", PAGE);
  const step = await own.camel("encoder", "get", NAMES.texts);
  const link = await own.organise("Ann", transformerTask("texts", step)());
  await own.accept("Ann");
  const address = await publish(t, own.path("site"), HOSTS.IIS);
  const verify = () => own.camel("page", "verify", address, "--servers", ...PUBLIC, "--page", PAGE);
  assert.match(await verify(), /It has the default encoders/);
  const page = await open(browser, link.replace(own.page, address));
  await page.locator("#answers").getByLabel("How was it?").fill("It was fine.");
  await page.getByLabel("red", { exact: true }).check();
  await press(page, "Agree and send");
  await shows(page, "outcome", "What you sent has arrived");
  await page.goto(link.replace(own.page, `${address}/speed.html`));
  await page.getByRole("button", { name: "Time both", disabled: false }).waitFor();

  const part = readdirSync(own.path("site")).find((name) => /^[0-9a-f]{64}\.bin$/.test(name));
  writeFileSync(own.path(`site/${part}`), "other weights");
  await assert.rejects(verify(), new RegExp(`${part} DIFFERS`));
});
