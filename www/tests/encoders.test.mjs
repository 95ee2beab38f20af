// Photographs through an ONNX encoder, and free text through the form.

import assert from "node:assert/strict";
import { rmSync, writeFileSync } from "node:fs";
import { test } from "node:test";
import { assertSound, browserFor, choose, finish, open, press, shows, unhashed } from "./browser.mjs";
import { deploy } from "./deployment.mjs";
import { bothFeatures, encoderFor, largestGap, overhear } from "./encoders.mjs";
import { CLASS, dropIn, picture, tableTask } from "./fixtures.mjs";

const CLOSE = "You can close this page now";
const file = (red, shade) => ({ name: `${shade}.png`, mimeType: "image/png", buffer: picture(red, shade) });
const pick = (page, group, files) =>
  page.getByRole("group", { name: group, exact: true }).getByLabel("Add pictures").setInputFiles(files);

/** Loads the page again, and lists the modules and encoders that it then asks for. */
async function reload(page) {
  const asked = [];
  page.on("request", (request) => asked.push(...(unhashed(request.url()).match(/[^/]*\.(wasm\.xz|onnx)$/g) ?? [])));
  await page.reload();
  await shows(page, "promise", "Only noisy hints");
  return asked;
}

test("pictures go through an encoder that is pinned by its hash and fetched once, and the model learns", async (t) => {
  const encoder = encoderFor(t, "tiny");
  const task = encoder
    .task({ rounds: 1 })
    .replace("reports = 40", "reports = 2000")
    .replace("cover = 90000", "cover = 1");
  const deployment = await deploy(t, task);
  const [page, published] = [await open(await browserFor(t), deployment.page), deployment.path(`site/${encoder.name}`)];
  await pick(page, "red", file(true, 1));
  await shows(page, "file-problem", `${encoder.name} could not be loaded`);

  writeFileSync(published, Buffer.concat([encoder.bytes, Buffer.from([0x28, 1])]));
  await pick(page, "red", file(true, 2));
  await shows(page, "file-problem", /onnx is the wrong file, with the SHA-256 [0-9a-f]{64}/);

  writeFileSync(published, encoder.bytes);
  const first = await reload(page);
  await pick(page, "red", file(true, 1));
  await shows(page, "counts", "red: 1");
  assert.deepEqual(first.sort(), [encoder.name, "camel.wasm.xz"].sort());

  rmSync(published);
  const second = await reload(page);
  await pick(page, "red", file(true, 1));
  await pick(page, CLASS, file(false, 2));
  await shows(page, "understood", "Read 2 examples");
  assert.deepEqual(second, ["camel.wasm.xz"]);
  const corner = (canvas) => [...canvas.getContext("2d").getImageData(0, 0, 1, 1).data];
  assert.deepEqual(await page.locator("#first canvas").first().evaluate(corner), [250, 1, 20, 255]);
  await assertSound(page);
  await press(page, "Agree and send");
  await shows(page, "outcome", CLOSE);
  await finish(page);
  await choose(page, "Try a picture", file(false, 9));
  await shows(page, "prediction", CLASS);
  await choose(page, "Try a picture", file(true, 9));
  await shows(page, "prediction", "The model says: red");
});

test("EfficientNet gives onnxruntime's features", async (t) => {
  const encoder = encoderFor(t, "default");
  const deployment = await deploy(t, encoder.task(), { [`site/${encoder.name}`]: encoder.bytes });
  const page = await open(await browserFor(t), "about:blank");
  await page.addInitScript(overhear);
  await page.goto(deployment.page);
  await pick(page, "red", [file(true, 1), file(false, 200)]);
  await shows(page, "counts", "red: 2");
  assert.match(await page.locator("#fetched-bytes").textContent(), /: (1\d\.\d) of \1 MB$/);
  const { own, theirs } = await bothFeatures(page, encoder);
  assert.equal(own.length, 2 * 1280);
  assert.ok(largestGap(own, theirs) < 1e-3 && largestGap(own, own.slice(1280)) > 0.1);
});

test("the form takes free text, as the command reads it, and no runtime is fetched", async (t) => {
  const column = '{ name = "story", type = "text", inputs = 64, question = "How was it?" }';
  const task = dropIn(tableTask({ rounds: 1 })).replace(/columns = \[.*?\n\]/s, `columns = [${column}]`);
  const story = 'It was "fine", <i>mostly</i>;\nsmall, really.\n楽しい';
  const deployment = await deploy(t, task, { "t.csv": `story,kind\n"${story.replaceAll('"', '""')}",small` });
  const page = await open(await browserFor(t), "about:blank");
  await page.addInitScript(overhear);
  await page.goto(deployment.page);
  await page.locator("#files-summary").waitFor();
  await page.locator("#files").setInputFiles(deployment.path("t.csv"));
  await shows(page, "understood", "Read 1 example");
  const { digest } = JSON.parse(deployment.camel("data", "check", "task.toml", "t.csv", "--json"));
  assert.equal(await page.evaluate(() => inspected.preview.digest), digest);
  const read = await page.evaluate(() => [...inspected.examples.values]);
  const asked = await reload(page);
  await page.getByLabel("small", { exact: true }).check();
  await press(page, "Agree and send");
  await page.locator("#answers textarea[aria-invalid=true]").waitFor();
  await page.locator("#answers").getByLabel("How was it?").fill(story);
  await assertSound(page);
  await press(page, "Agree and send");
  await shows(page, "outcome", CLOSE);
  assert.deepEqual(await page.evaluate(() => given), read);
  await finish(page);
  await page.locator("#fields").getByLabel("How was it?").fill("fine");
  await press(page, "Predict");
  await shows(page, "prediction", "The model says");
  assert.deepEqual(asked, ["camel.wasm.xz"]);
});
