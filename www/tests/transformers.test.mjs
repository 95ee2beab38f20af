// The default encoders on the page: their features, their download, and WebGPU.

import assert from "node:assert/strict";
import { mkdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { PNG } from "pngjs";
import {
  assertSound,
  browserFor,
  choose,
  downloads,
  finish,
  inWorkers,
  open,
  press,
  QUICK_GPU,
  REAL_ADAPTER,
  shows,
} from "./browser.mjs";
import { deploy, hashed, PAGE } from "./deployment.mjs";
import { cosine, featuresOn, overhear, pngOf, transformerFor, VECTORS } from "./encoders.mjs";
import { CLASS, picture } from "./fixtures.mjs";

const CLOSE = "You can close this page now";
const pick = (page, group, files) =>
  page.getByRole("group", { name: group, exact: true }).getByLabel("Add pictures").setInputFiles(files);
const sizeOf = ({ path }, names) =>
  [...new Set(names)].reduce((sum, name) => sum + statSync(path(`site/${hashed(name)}`)).size, 0);
const PART = /[0-9a-f]{64}\.bin$/;
const partsAmong = (names) => names.filter((name) => name.endsWith(".bin"));

async function visit(browser, deployment, query = "", prepare = () => undefined) {
  const page = await open(browser, "about:blank");
  page.setDefaultTimeout(600_000);
  await page.addInitScript(overhear);
  await prepare(page);
  const asked = downloads(page);
  await page.goto(deployment.page + query);
  return { page, asked };
}

async function assertNear(page, expected, key = "features") {
  const cosines = (await featuresOn(page)).map((own, at) => cosine(own, expected[at][key]));
  assert.ok(cosines.length === expected.length && cosines.every((value) => value >= 0.99), `${cosines}`);
  return cosines;
}

/** A site whose WebGPU loses its device when told to, in the middle of its next piece of work. */
function loseOnCall({ path }) {
  const code = `const submit = GPUQueue.prototype.submit, create = GPUDevice.prototype.createCommandEncoder;
    let device, left = Infinity;
    new BroadcastChannel("lose").onmessage = () => { left = 2; };
    GPUDevice.prototype.createCommandEncoder = function (options) { device = this; return create.call(this, options); };
    GPUQueue.prototype.submit = function (work) { if (--left < 0) device.destroy(); submit.call(this, work); };`;
  writeFileSync(path(`site/${hashed("gpu.js")}`), `{${code}}${readFileSync(`${PAGE}/${hashed("gpu.js")}`)}`);
}

test("a drafted study of photographs runs on WebGPU, and goes on when the device is lost half way", async (t) => {
  const { folder, camel, site } = transformerFor(t, "pictures");
  for (let index = 0; index < 12; index++) {
    const [name, file] = [["house", "face"][index % 2], PNG.sync.read(pngOf(VECTORS.pictures[index % 2]).buffer)];
    file.data.fill(20 * index, 0, 4 * 32 * (1 + (index >> 1)));
    mkdirSync(join(folder, "sample", name), { recursive: true });
    writeFileSync(join(folder, "sample", name, `${index}.png`), PNG.sync.write(file));
  }
  // In software, one picture of the draft's size takes a minute. The benchmark runs that.
  const drafted = camel("task", "new", "sample", "--people", "2", "--epsilon", "50");
  const deployment = await deploy(t, drafted.replace("size = 224", "size = 56"), site);
  const [browser, [house, face]] = [await browserFor(t, { webgpu: true }), VECTORS.pictures.map(pngOf)];
  loseOnCall(deployment);

  const { page, asked } = await visit(browser, deployment, "?backend=webgpu");
  await pick(page, "house", house);
  await shows(page, "understood", "Read 1 example");
  t.diagnostic(`cosine on WebGPU: ${await assertNear(page, VECTORS.pictures.slice(0, 1), "at56")}`);
  await assertSound(page);
  await press(page, "Agree and send");
  await shows(page, "outcome", CLOSE);
  const onGpu = ["gpuStarting", "gpuEmulated"];
  assert.deepEqual(await page.evaluate(() => backends), { encoder: onGpu, contribute: onGpu });
  assert.ok(asked.includes("webgpu.wasm.xz") && sizeOf(deployment, asked) <= 28e6, `${sizeOf(deployment, asked)}`);
  t.diagnostic(`a first visit with WebGPU: ${sizeOf(deployment, asked)} bytes`);
  await page.context().close();

  const { page: second } = await visit(browser, deployment, "?backend=webgpu");
  await shows(second, "encoder-on", "WebGPU in software");
  await second.evaluate(() => new BroadcastChannel("lose").postMessage(""));
  await pick(second, "house", [house, face]);
  await shows(second, "understood", "Read 2 examples");
  await shows(second, "encoder-on", /^CPU \(/);
  await assertNear(second, VECTORS.pictures, "at56");
  await second.evaluate(() => setInterval(() => new BroadcastChannel("lose").postMessage(""), 20));
  await press(second, "Agree and send");
  await shows(second, "outcome", CLOSE);
  assert.equal(await second.evaluate(() => backends.contribute.at(-1)), "cpuBecause");
  await finish(second);
});

test("the page says what it will fetch, goes on after a break, keeps the parts, and encodes a picture once", async (t) => {
  const { site, task } = transformerFor(t, "pictures");
  const [deployment, browser] = [await deploy(t, task(), site), await browserFor(t)];
  let [allowed, letIn] = [2];
  const gate = new Promise((resolve) => {
    letIn = resolve;
  });
  const { page, asked } = await visit(browser, deployment, "", (page) =>
    page.route(PART, (route) => gate.then(() => (allowed-- > 0 ? route.continue() : route.abort()))),
  );
  await shows(page, "fetched-bytes", / of 24\.\d MB$/);
  letIn();
  const file = (shade) => ({ name: `${shade}.png`, mimeType: "image/png", buffer: picture(shade < 100, shade) });
  await pick(page, "red", file(1));
  await shows(page, "file-problem", /\.bin could not be loaded/);

  const before = partsAmong(asked.splice(0));
  allowed = Number.POSITIVE_INFINITY;
  await page.reload();
  for (const [at, shade] of [1, 2, 200].entries()) {
    await pick(page, shade < 100 ? "red" : CLASS, file(shade));
    await shows(page, "understood", `Read ${at + 1} example`);
  }
  assert.equal(await page.evaluate(() => encoded), 3);
  assert.equal(new Set([...before.slice(0, 2), ...partsAmong(asked)]).size, 2 + partsAmong(asked).length);
  assert.ok(partsAmong(asked).length === 4 && !asked.includes("webgpu.wasm.xz"), `${asked}`);
  await press(page, "Remove");
  await pick(page, "red", VECTORS.pictures.map(pngOf));
  await shows(page, "understood", "Read 2 examples");
  t.diagnostic(`cosines in WASM: ${await assertNear(page, VECTORS.pictures)}`);
  await press(page, "Agree and send");
  await finish(page);

  asked.length = 0;
  await page.reload();
  await choose(page, "Try a picture", file(9));
  await shows(page, "prediction", "The model says");
  assert.deepEqual(partsAmong(asked), []);
});

test("texts give the publisher's features, from a file and from the form, and all fetch the same", async (t) => {
  const { site, task } = transformerFor(t, "texts");
  const rows = VECTORS.texts.map(({ text }) => `"${text}",red`);
  const files = { ...site, "all.csv": ["story,kind", ...rows].join("\n"), "short.csv": `story,kind\n${rows[0]}` };
  const deployment = await deploy(t, task().replace("min_volunteers = 1", "min_volunteers = 3"), files);
  const browser = await browserFor(t, { webgpu: true });
  for (const [query, name, count] of [
    ["", "all.csv", 4],
    ["?backend=webgpu", "short.csv", 1],
  ]) {
    // The made-up text, which is of full length, would take long in software.
    const own = query ? await deploy(t, task().replace("tokens = 256", "tokens = 16"), files) : deployment;
    const { page, asked } = await visit(browser, own, query);
    await page.locator("#files-summary").waitFor();
    await page.locator("#files").setInputFiles(own.path(name));
    await shows(page, "understood", `Read ${count} example`);
    await shows(page, "encoder-on", query ? "WebGPU in software" : "CPU");
    t.diagnostic(
      `cosines${query}: ${await assertNear(page, VECTORS.texts.slice(0, count))}; ${sizeOf(own, asked)} bytes`,
    );
    assert.ok(sizeOf(own, asked) <= 38e6);
    const { digest } = JSON.parse(own.camel("data", "check", "task.toml", name, "--json"));
    assert.equal(await page.evaluate(() => inspected.preview.digest), digest);
    await page.context().close();
  }

  // Answers that are erased while the encoder is on its way are not sent.
  const held = [];
  const { page: slow } = await visit(browser, deployment, "", (page) => page.route(PART, (route) => held.push(route)));
  await slow.locator("#answers").getByLabel("How was it?").fill("private");
  await slow.getByLabel("red", { exact: true }).check();
  await press(slow, "Agree and send");
  await slow.locator("#erase").click();
  await slow.unrouteAll({ behavior: "ignoreErrors" });
  for (const route of held) await route.continue().catch(() => undefined);
  await slow.waitForFunction(() => encoded === 1);
  await slow.getByLabel("red", { exact: true }).check();
  const agree = () => document.getElementById("agree").click() ?? globalThis.given;
  assert.ok(
    (await (await slow.waitForFunction(agree, null, { polling: 500 })).jsonValue()).every((value) => value === 0),
  );

  const visits = [];
  for (const story of [VECTORS.texts[0].text, ""]) {
    const { page, asked } = await visit(browser, deployment);
    await page.locator("#answers").getByLabel("How was it?").fill(story);
    await page.getByLabel("red", { exact: true }).check();
    await press(page, "Agree and send");
    await shows(page, "outcome", CLOSE);
    visits.push({ page, asked: asked.toSorted(), encoded: await page.evaluate(() => encoded) });
  }
  assert.deepEqual([visits[0].encoded, visits[1].encoded, visits[0].asked], [1, 1, visits[1].asked]);
  const { page } = visits[1];
  await finish(page);
  await page.locator("#fields").getByLabel("How was it?").fill("fine");
  await press(page, "Predict");
  await shows(page, "prediction", "The model says");
});

test("the encoder goes where a made-up picture is faster, and a page times both", async (t) => {
  const { site, task } = transformerFor(t, "pictures", 1);
  const deployment = await deploy(t, task("").replaceAll("= 32\n", "= 14\n"), site);
  const browser = await browserFor(t, { webgpu: true });
  for (const [clock, choice] of [
    [QUICK_GPU, /^WebGPU$/],
    [QUICK_GPU.replace("- 1e6", "+ 1e6"), "CPU (it is faster here"],
  ]) {
    const { page } = await visit(browser, deployment, "", (page) => inWorkers(page, REAL_ADAPTER + clock));
    await shows(page, "encoder-on", choice);
    assert.equal(await page.evaluate(() => encoded), 0);
    await page.context().close();
  }
  const { page } = await visit(browser, deployment, "speed.html");
  await press(page, "Time both");
  await shows(page, "state", "Done");
  const figures = (await page.locator("#times dd").allTextContents()).slice(-2);
  for (const figure of figures) assert.match(figure, /^CPU \d+\.\d ms; WebGPU \d+\.\d ms$/);
  t.diagnostic(figures.join(" | "));
  await assertSound(page);
});
