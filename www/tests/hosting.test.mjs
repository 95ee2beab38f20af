// Where the page and the model come from: checking a hosted page, and a model by HTTP.

import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { createHash } from "node:crypto";
import { readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { test } from "node:test";
import { promisify } from "node:util";
import sirv from "sirv";
import { browserFor, choose, finish, number, open, press, shows } from "./browser.mjs";
import { deploy, listen, PAGE } from "./deployment.mjs";
import { encoderFor } from "./encoders.mjs";
import { album, pictureTask, table, tableTask } from "./fixtures.mjs";
import { camelPath } from "./place.mjs";

test("`camel page verify` notices one changed byte in any file, and a missing one", async (t) => {
  const encoder = encoderFor(t, "tiny");
  const deployment = await deploy(t, encoder.task({ rounds: 1 }));
  writeFileSync(deployment.path(`organiser/${encoder.name}`), encoder.bytes);
  rmSync(deployment.path("site"), { recursive: true });
  deployment.camel("page", "organiser/deployment.toml", "site", "--page", PAGE);
  // The host is in this process, so the command must not block it.
  const verify = (url = `${deployment.page}#camel1-secret`) =>
    promisify(execFile)(camelPath(), [
      "page",
      "verify",
      url,
      deployment.path("organiser/deployment.toml"),
      "--page",
      PAGE,
    ]);
  const refuses = (cause, url) =>
    assert.rejects(verify(url), ({ stderr }) => stderr.includes(cause) && !stderr.includes("secret"));
  assert.match((await verify()).stdout, /give exactly the page of Camel/);

  const names = readdirSync(deployment.path("site"));
  assert.deepEqual(names.toSorted(), [...readdirSync(PAGE), "deployment.toml", encoder.name].toSorted());
  for (const name of names) {
    const [path, bytes] = [deployment.path(`site/${name}`), readFileSync(deployment.path(`site/${name}`))];
    const changed = Buffer.from(bytes);
    changed[bytes.length >> 1] ^= 1;
    writeFileSync(path, changed);
    await refuses(`/${name} DIFFERS`);
    rmSync(path);
    await refuses(`/${name}: the host answers 404`);
    writeFileSync(path, bytes);
  }
  writeFileSync(deployment.path("site/other.html"), "<p>Another page");
  await refuses("/other.html DIFFERS", `${deployment.page}other.html`);
  await verify(`${deployment.page}index.html`);

  const files = sirv(deployment.path("site"), { dev: true });
  const host = await listen((request, response) => {
    if (request.url === "/study") return response.writeHead(301, { location: "/study/" }).end();
    response.setHeader("refresh", "0; url=/other.html");
    files(request, response);
  });
  t.after(() => host.close());
  const origin = `http://127.0.0.1:${host.address().port}`;
  await refuses("elsewhere, with a Refresh header", `${origin}/`);
  await assert.rejects(verify(`${origin}/study`), ({ stderr }) => /:\n.*301 Moved.*last slash\n$/.test(stderr));
});

test("a model of some size comes by HTTP, and over the socket where that fails", async (t) => {
  const wide = 'model = { layers = [{ type = "dense", outputs = 900 }, { type = "dense", outputs = 2 }] }';
  const browser = await browserFor(t);
  for (const [isBlocked, requests] of [
    [false, 4],
    [true, 2],
  ]) {
    const deployment = await deploy(t, tableTask({ rounds: 3 }).replace(/model = .*/, wide), { "t.csv": table(40) });
    const page = await open(browser, deployment.invite());
    let asked = 0;
    await page.context().route("**/models/**", (route) => {
      asked += 1;
      return isBlocked ? route.abort() : route.continue();
    });
    await choose(page, "Choose files", deployment.path("t.csv"));
    await press(page, "Agree and contribute");
    await finish(page);
    assert.deepEqual([await number(page, "reports"), asked], [120, requests]);
  }
});

test("a module that another page of the origin has planted in the browser's store is not run", async (t) => {
  const deployment = await deploy(t, pictureTask(), album("a", 40));
  const page = await open(await browserFor(t), `${deployment.page}style.css`);
  const sha256 = createHash("sha256")
    .update(readFileSync(`${PAGE}/formats.wasm.xz`))
    .digest("hex");
  const plant = async ([key, from]) => (await caches.open("camel")).put(key, await fetch(from));
  await page.evaluate(plant, [`/sha256/${sha256}`, "cpu.wasm.xz"]);
  await page.goto(deployment.invite());
  await choose(page, "Choose a folder", deployment.path("a"));
  await shows(page, "understood", "Read 40 examples");
});
