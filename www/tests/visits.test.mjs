// A drop-in study, on a phone: a form or pictures, two receipts, and coming back.

import assert from "node:assert/strict";
import { test } from "node:test";
import { assertSound, browserFor, finish, loseHalves, open, openTab, PHONE, press, shows } from "./browser.mjs";
import { deploy } from "./deployment.mjs";
import { CLASS, diaryTask, dropIn, picture, pictureTask, QUESTION, table, tableTask } from "./fixtures.mjs";

const CLOSE = "You can close this page now";

async function answer(page) {
  await page.getByLabel(QUESTION).fill("8.125");
  await page.getByRole("group", { name: "Which are you?" }).getByLabel(CLASS).check();
  await press(page, "Agree and send");
}

/** Another person comes, from the command line. */
function visit({ camel }, name) {
  camel("volunteer", "organiser/deployment.toml", "--data", "t.csv", "--ledger", `${name}.sqlite`);
}

test("a form is filled in and sent, and is in the next round after every server was killed", async (t) => {
  const deployment = await deploy(t, dropIn(tableTask({ rounds: 2, floor: 2 })), { "t.csv": table(1), test: table(9) });
  const page = await open(await browserFor(t), deployment.page, PHONE);
  await shows(page, "promise", /^Only noisy hints leave this device.* at most \d\d(\.\d)?% of the time.* unless two/);
  await shows(page, "operators", "<i>Operator s3</i> 127.0.0.1");
  assert.ok((await page.locator("#epsilon").isHidden()) && (await page.locator("#answers :checked").count()) === 0);
  await page.getByText("The figures", { exact: true }).tap();
  await shows(page, "delta", "Each bound covers all that you give");
  await page.getByLabel(QUESTION).fill("3");
  await press(page, "Agree and send");
  await page.getByRole("group", { name: "Which are you?" }).getByText("Please answer this question.").waitFor();
  assert.ok(await page.locator("#outcome").isHidden());
  await assertSound(page);
  await page.setViewportSize(PHONE.viewport);

  await answer(page);
  await shows(page, "outcome", CLOSE);
  assert.equal(await page.getByLabel(QUESTION).inputValue(), "");
  await assertSound(page);
  const back = await openTab(page, "about:blank");
  await page.close();
  await deployment.restart();
  visit(deployment, "second");

  await back.goto(deployment.page);
  await shows(back, "outcome", "You have taken part");
  await shows(back, "visits", "2 of 4");
  await shows(back, "model-round", "after round 1");
  assert.equal(JSON.parse(deployment.camel("verify", "s2", "--json")).reports, 80);
  assert.ok(await back.getByRole("button", { name: "Agree and send" }).isHidden());
  for (const name of ["third", "fourth"]) visit(deployment, name);
  await finish(back);
  await shows(back, "model-round", "after round 2");
  await assertSound(back);

  const late = await open(back.context().browser(), deployment.page, PHONE);
  await shows(late, "outcome", "This study has ended");
});

test("a visit that was closed too soon is completed on return, with no answers asked again", async (t) => {
  const deployment = await deploy(t, dropIn(tableTask({ rounds: 1 })));
  const page = await open(await browserFor(t), "about:blank", PHONE);
  await loseHalves(page);
  await page.goto(deployment.page);
  await shows(page, "state", "This study is open");
  await answer(page);
  await shows(page, "outcome", "lost");
  const back = await openTab(page, "about:blank");
  await page.close();
  await back.goto(deployment.page);
  await shows(back, "outcome", CLOSE);
  await finish(back);
  assert.equal(JSON.parse(deployment.camel("verify", "s1", "--json")).reports, 40);
});

test("the form asks for dates, times, durations and several answers", async (t) => {
  const deployment = await deploy(t, dropIn(diaryTask({ rounds: 1 })));
  const page = await open(await browserFor(t), deployment.page, PHONE);
  const answers = { "steps (m)": "1.250", born: "1990-02-01", woke: "07:15", minutes: "45" };
  for (const [label, value] of Object.entries(answers)) await page.getByLabel(label).first().fill(value);
  await page.getByLabel("small", { exact: true }).check();
  await press(page, "Agree and send");
  await page.getByRole("group", { name: "pets" }).getByText("Please answer this question.").waitFor();
  assert.equal(await page.locator("#answers .amiss").count(), 1);
  for (const label of ["Dog, small", "Something else"]) await page.getByLabel(label).first().check();
  await assertSound(page);
  await press(page, "Agree and send");
  await shows(page, "outcome", CLOSE);
});

test("each class has a picker with the camera, and later picks add to earlier ones", async (t) => {
  const deployment = await deploy(t, dropIn(pictureTask({ rounds: 1 })));
  const page = await open(await browserFor(t), deployment.page, PHONE);
  const picker = (group, label) => page.getByRole("group", { name: group, exact: true }).getByLabel(label);
  const file = (name, red, shade) => ({ name, mimeType: "image/png", buffer: picture(red, shade) });
  assert.equal(await picker("red", "Take a photo").getAttribute("capture"), "environment");
  // A camera gives every photo the same name.
  for (const shade of [1, 2]) await picker("red", "Take a photo").setInputFiles(file("image.png", true, shade));
  await shows(page, "counts", "red: 2");
  await picker(CLASS, "Add pictures").setInputFiles([file('a,"b".png', false, 1), file("c.png", false, 2)]);
  await shows(page, "understood", "Read 4 examples, and skipped 0. 3 will be used, at random.");
  assert.deepEqual(await page.locator("#counts li").allTextContents(), ["red: 2", `${CLASS}: 2`]);
  await assertSound(page);

  await press(page, "Remove these pictures");
  assert.ok(await page.getByRole("button", { name: "Agree and send" }).isDisabled());
  await picker(CLASS, "Add pictures").setInputFiles(file("c.png", false, 2));
  await shows(page, "understood", "Read 1 example,");
  await press(page, "Agree and send");
  await shows(page, "outcome", CLOSE);
  await finish(page);
});
