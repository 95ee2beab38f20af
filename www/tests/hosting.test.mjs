// Where the page and the model come from: checking a hosted page, and a model by HTTP.

import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { createHash } from "node:crypto";
import { readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { test } from "node:test";
import { promisify } from "node:util";
import sirv from "sirv";
import { browserFor, choose, finish, number, open, press, shows } from "./browser.mjs";
import { deploy, hashed, listen, PAGE } from "./deployment.mjs";
import { encoderFor } from "./encoders.mjs";
import { album, picture, pictureTask, table, tableTask } from "./fixtures.mjs";
import { HOSTS, publish } from "./hosts.mjs";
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

  const [names, twinned] = [readdirSync(deployment.path("site")), ["deployment.toml", encoder.name]];
  assert.deepEqual(
    names.toSorted(),
    [...readdirSync(PAGE), ...twinned.flatMap((name) => [name, `${name}.bin`])].toSorted(),
  );
  for (const name of names) {
    const [path, bytes] = [deployment.path(`site/${name}`), readFileSync(deployment.path(`site/${name}`))];
    const changed = Buffer.from(bytes);
    changed[bytes.length >> 1] ^= 1;
    writeFileSync(path, changed);
    await refuses(`/${name} DIFFERS`);
    rmSync(path);
    // Either of two twins will do.
    if (twinned.includes(name.replace(/\.bin$/, ""))) await verify();
    else await refuses(`/${name.replace("index.html", "")}: the host answers 404`);
    writeFileSync(path, bytes);
  }
  for (const name of ["deployment.toml", "deployment.toml.bin"])
    renameSync(deployment.path(`site/${name}`), deployment.path(name));
  await refuses("/deployment.toml: the host answers 404");
  renameSync(deployment.path("deployment.toml"), deployment.path("site/deployment.toml"));
  writeFileSync(deployment.path("site/other.html"), "<p>Another page");
  await refuses("/other.html DIFFERS", `${deployment.page}other.html`);
  await verify(`${deployment.page}index.html`);

  const files = sirv(deployment.path("site"), { dev: true });
  const host = await listen((request, response) => {
    if (request.url === "/study") return response.writeHead(301, { location: "/other/" }).end();
    if (request.url === "/swap") return response.writeHead(301, { location: "/swap/?#study=another" }).end();
    response.setHeader("refresh", "0; url=/other.html");
    files(request, response);
  });
  t.after(() => host.close());
  const origin = `http://127.0.0.1:${host.address().port}`;
  await refuses("sends browsers elsewhere", `${origin}/swap`);
  const odd = await listen((request, response) => {
    if (request.url === "/deployment.toml") response.writeHead(203).end("another deployment");
    else files(request, response);
  });
  t.after(() => odd.close());
  renameSync(deployment.path("deployment.toml.bin"), deployment.path("site/deployment.toml.bin"));
  await refuses("/deployment.toml: the host answers 203", `http://127.0.0.1:${odd.address().port}/`);
  await refuses("elsewhere, with a Refresh header", `${origin}/`);
  await assert.rejects(verify(`${origin}/study`), ({ stderr }) =>
    /:\n.*301 Moved.* to \/other\/; give the address.*\n$/.test(stderr),
  );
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
  const page = await open(await browserFor(t), `${deployment.page}${hashed("style.css")}`);
  const sha256 = createHash("sha256")
    .update(readFileSync(`${PAGE}/${hashed("formats.wasm.xz")}`))
    .digest("hex");
  const plant = async ([key, from]) => (await caches.open("camel")).put(key, await fetch(from));
  await page.evaluate(plant, [`/sha256/${sha256}`, hashed("cpu.wasm.xz")]);
  await page.goto(deployment.invite());
  await choose(page, "Choose a folder", deployment.path("a"));
  await shows(page, "understood", "Read 40 examples");
});

test("a visit with an encoder works, and is verified, on hosts with other habits", async (t) => {
  const [encoder, browser] = [encoderFor(t, "tiny"), await browserFor(t)];
  const files = { [`organiser/${encoder.name}`]: encoder.bytes, "red.png": picture(true, 1) };
  const deployment = await deploy(t, encoder.task({ rounds: 9 }), files);
  deployment.camel("page", "organiser/deployment.toml", "hosted", "--page", PAGE);
  for (const [name, host] of Object.entries(HOSTS)) {
    const address = await publish(t, deployment.path("hosted"), host);
    const page = await open(browser, address);
    await page.getByRole("group", { name: "red" }).getByLabel("Add pictures").setInputFiles(deployment.path("red.png"));
    await shows(page, "understood", "Read 1 example");
    await press(page, "Agree and send");
    await shows(page, "outcome", "What you sent has arrived");
    assert.notEqual(await page.locator("main").evaluate((main) => getComputedStyle(main).maxWidth), "none", name);
    for (const url of [address, `${address}/`, `${address}/index.html`]) {
      const words = ["page", "verify", url, deployment.path("organiser/deployment.toml"), "--page", PAGE];
      assert.match((await promisify(execFile)(camelPath(), words)).stdout, /give exactly the page/, name);
    }
  }
});
