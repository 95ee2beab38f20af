// From an invitation to a downloaded model, with the volunteer's own files.

import assert from "node:assert/strict";
import { truncateSync } from "node:fs";
import { test } from "node:test";
import { assertSound, browserFor, choose, finish, number, open, press, shows } from "./browser.mjs";
import { deploy, hashed } from "./deployment.mjs";
import { AVIF, album, CLASS, COLUMN, diaryTask, picture, pictureTask, table, tableTask } from "./fixtures.mjs";

async function assertSameAsCommand(page, { camel }, path, ...flags) {
  const { digest } = JSON.parse(camel("data", "check", "task.toml", path, "--json", ...flags));
  assert.equal(await page.locator("#preview").getAttribute("data-digest"), digest);
}

/** Downloads the model, and returns its accuracy on `path` by the command line. */
async function download(page, deployment, path) {
  const [file] = await Promise.all([page.waitForEvent("download"), press(page, "Download the model")]);
  await file.saveAs(deployment.path(file.suggestedFilename()));
  return JSON.parse(deployment.camel("evaluate", "model.safetensors", path, "--json")).accuracy;
}

test("a table: invitation, files, consent, training, prediction and download", async (t) => {
  const mine = Buffer.concat([table(80), Buffer.from("\r\nOslo;1;small")]);
  const deployment = await deploy(t, tableTask(), {
    "<b>mine.csv": mine,
    test: table(50),
    "few.csv": table(39),
    "x.csv": "a,b\n1,2",
  });
  const page = await open(await browserFor(t), "about:blank");
  const [requests, frames] = [[], []];
  page.context().on("request", (request) => requests.push(request));
  page.on("websocket", (socket) => socket.on("framesent", ({ payload }) => frames.push(payload.length)));
  await page.goto(deployment.invite());
  await shows(page, "organiser", "<i>Organiser</i>");
  await shows(page, "operators", "<i>Operator s3</i>");
  const pick = (name) => choose(page, "Choose files", deployment.path(name));

  await pick("x.csv");
  await shows(page, "skips", "x.csv: it has no header row");
  await pick("few.csv");
  await shows(page, "file-problem", "needs at least 40 examples from each volunteer, and there are 39");
  assert.ok(await page.getByRole("button", { name: "Agree and contribute" }).isDisabled());
  await pick("<b>mine.csv");
  await shows(page, "guarantee-for", "with 80 examples");
  await shows(page, "skips", '<b>mine.csv, row 83: "town" is "Oslo"');
  assert.deepEqual(await page.locator("#first tr").nth(2).locator("td").allTextContents(), [CLASS, "8.1", "Öja"]);
  await assertSameAsCommand(page, deployment, "<b>mine.csv");
  await assertSound(page);

  // Until consent, each server has been sent only the five bytes that ask to watch.
  await shows(page, "state", "Waiting");
  assert.deepEqual(new Set(frames.splice(0)), new Set([5]));
  await page.getByRole("button", { name: "Agree and contribute" }).press("Enter");
  await finish(page);
  assert.equal(
    await number(page, "bytes"),
    frames.reduce((sum, size) => sum + size),
  );
  assert.equal(await number(page, "reports"), 400);

  await page.getByLabel(COLUMN).fill("9.5");
  await page.getByLabel("town").selectOption("(no answer)");
  await press(page, "Predict");
  await shows(page, "prediction", `The model says: ${CLASS}`);
  assert.equal(await download(page, deployment, "test"), 1);
  await assertSound(page);
  const foreign = (request) =>
    request.method() !== "GET" || !request.url().replace("blob:", "").startsWith(deployment.page);
  assert.deepEqual(
    requests.filter(foreign).map((request) => request.url()),
    [],
  );
});

test("a folder of pictures, picked or dropped: the same way", async (t) => {
  const files = { ...album("mine", 40), ...album("more", 42), "new.png": picture(true, 7) };
  const deployment = await deploy(t, pictureTask(), files);
  const page = await open(await browserFor(t), deployment.page);
  await shows(page, "uninvited", "open this page from your invitation link");
  await page.goto(deployment.invite());
  await choose(page, "Choose a folder", deployment.path("mine"));
  await shows(page, "understood", "Read 40 examples, and skipped 1.");
  await shows(page, "skips", "mine/Red/<img src=x onerror=alert(1)>.png: the picture is damaged");
  await shows(page, "counts", `${CLASS}: 20`);
  await assertSameAsCommand(page, deployment, "mine");
  await assertSound(page);

  const session = await page.context().newCDPSession(page);
  const data = { items: [], files: [deployment.path("more")], dragOperationsMask: 1 };
  for (const type of ["dragEnter", "dragOver", "drop"])
    await session.send("Input.dispatchDragEvent", { type, x: 300, y: 300, data });
  await shows(page, "guarantee-for", "with 42 examples");
  await assertSameAsCommand(page, deployment, "more");

  await press(page, "Agree and contribute");
  await finish(page);
  await choose(page, "Try a picture", deployment.path("task.toml"));
  await shows(page, "model-problem", "it is not a picture");
  await choose(page, "Try a picture", deployment.path("new.png"));
  await shows(page, "prediction", "The model says: red");
  assert.equal(await download(page, deployment, "mine"), 1);
  await assertSound(page);
});

test("a file with two readings is a question, and one click answers it", async (t) => {
  const rows = ["8.432", "950"].map((steps) => `${steps}\t13 Jan 1990\t7am\t7h 30min\tCat, Rat\tsmall`);
  const deployment = await deploy(t, diaryTask(), {
    "t.tsv": `steps\tborn\twoke\tslept\tpets\tkind\n${rows.join("\n")}`,
  });
  const page = await open(await browserFor(t), deployment.invite());
  await choose(page, "Choose files", deployment.path("t.tsv"));
  await shows(page, "question", "its decimal mark could be a point or a comma");
  assert.ok(await page.getByRole("button", { name: "Agree and contribute" }).isDisabled());
  await assertSound(page);
  await press(page, '"8.432" is 8432');
  await shows(page, "understood", "Read 2 examples");
  const cells = await page.locator("#first tr").nth(1).locator("td").allTextContents();
  assert.deepEqual(cells, ["small", "8432", "1990-01-13", "07:00", "7:30:00", "Cat, (other)"]);
  await assertSameAsCommand(page, deployment, "t.tsv", "--decimal", "comma");
  await choose(page, "Choose files", deployment.path("t.tsv"));
  await shows(page, "question", "Which is right?");
});

test("the browser decodes AVIF, and a video of any size is passed over", async (t) => {
  const start = (brand) => Buffer.from(`\0\0\0\x18ftyp${brand}`, "latin1");
  const files = { "mine/red/a.avif": AVIF, "mine/red/b.heic": start("heic"), "mine/red/c.mp4": start("mp42") };
  const deployment = await deploy(t, pictureTask(), files);
  truncateSync(deployment.path("mine/red/c.mp4"), 5 * 2 ** 30);
  const page = await open(await browserFor(t), deployment.invite());
  await choose(page, "Choose a folder", deployment.path("mine"));
  await shows(page, "understood", "Read 1 example, and skipped 2.");
  await shows(page, "skips", /b.heic: it is a HEIC picture.*c.mp4: it is a video/s);
  const pixel = (canvas) => [...canvas.getContext("2d").getImageData(0, 0, 1, 1).data];
  const [red, green, blue] = await page.locator("#first canvas").evaluate(pixel);
  assert.ok(red > 220 && green < 30 && blue < 30, `${red} ${green} ${blue}`);
});

test("before the WASM arrives, the page says who is asking and takes files", async (t) => {
  const deployment = await deploy(t, tableTask(), { "t.csv": table(44) });
  const page = await open(await browserFor(t), "about:blank");
  const held = new Promise((resolve) => page.route(`**/${hashed("camel.wasm.xz")}`, resolve));
  await page.goto(deployment.invite());
  await shows(page, "organiser", "<i>Organiser</i>");
  await shows(page, "wanted", `at least 40 rows, with the columns ${COLUMN}, town and kind`);
  await choose(page, "Choose files", deployment.path("t.csv"));
  assert.ok(await page.getByRole("progressbar", { name: "Loading" }).isVisible());
  await assertSound(page);
  await (await held).continue();
  await shows(page, "guarantee-for", "with 44 examples");
  await press(page, "Agree and contribute");
  await finish(page);
});

test("the worker that holds the examples can reach only the page's host and the three servers", async (t) => {
  const [deployment, stranger] = [
    await deploy(t, tableTask({ floor: 2 }), { "t.csv": table(40) }),
    await deploy(t, tableTask()),
  ];
  const page = await open(await browserFor(t), deployment.invite());
  await choose(page, "Choose files", deployment.path("t.csv"));
  await press(page, "Agree and contribute");
  await shows(page, "sent", "1 of");
  const violation = (url) =>
    new Promise((resolve) => {
      addEventListener("securitypolicyviolation", (event) => resolve(event.effectiveDirective));
      new WebSocket(url).onerror = () => setTimeout(resolve, 5000, "it was let through");
    });
  assert.equal(await page.workers().at(-1).evaluate(violation, stranger.page.replace("http", "ws")), "connect-src");
});

test("one lone volunteer trains under open enrolment, with the guarantee that cover gives", async (t) => {
  const task = tableTask({ rounds: 120, hiding: "cover = 200", more: 'enrolment = "open"' });
  const deployment = await deploy(t, task, { "mine.csv": table(40), test: table(50) });
  const page = await open(await browserFor(t), deployment.page);
  await choose(page, "Choose files", deployment.path("mine.csv"));
  await shows(page, "epsilon-meaning", "at most one server cheats, whoever else takes part");
  const promised = JSON.parse(deployment.camel("privacy", "task.toml", "--json"));
  assert.ok(promised.epsilon < promised.epsilon_collusion / 10);
  for (const [id, proved] of [
    ["epsilon", promised.epsilon],
    ["collusion", promised.epsilon_collusion],
  ]) {
    const shown = Number((await page.locator(`#${id}`).innerText()).replace("ε = ", ""));
    assert.ok(proved <= shown && shown < 1.001 * proved, `${id}: ${shown} against ${proved}`);
  }
  assert.ok(await page.getByText("Only the second figure holds").isVisible());
  assert.ok(await page.getByText("Invented volunteers hide nobody").isHidden());

  await press(page, "Agree and contribute");
  await finish(page);
  assert.deepEqual([await number(page, "turnout"), await number(page, "reports")], [1, 120 * 40]);
  assert.ok((await download(page, deployment, "test")) > 0.9);
  const { rounds, reports, cover } = JSON.parse(deployment.camel("verify", "s1", "--json"));
  assert.deepEqual([rounds, reports, cover], [120, 120 * 40, 120 * 200]);
  await assertSound(page);
});
