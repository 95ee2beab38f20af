// What Playwright cannot reach: a Firefox from the system, and a worker's heap.

import assert from "node:assert/strict";
import { test } from "node:test";
import puppeteer from "puppeteer-core";
import { beginWorkers, chromiumOptions, firefoxOptions } from "./browser.mjs";
import { deploy } from "./deployment.mjs";
import { CLASS, dropIn, table, tableTask } from "./fixtures.mjs";
import { click, shows, type } from "./puppeteer.mjs";

/** Lets a test see the memory that the worker otherwise keeps to itself. */
const PROBE = `
  const instantiate = WebAssembly.instantiate;
  WebAssembly.instantiate = async (...given) => {
    const instance = await instantiate(...given);
    globalThis.wasmMemory = instance.exports.memory;
    return instance;
  };`;

async function contribute(t, options, rounds) {
  const deployment = await deploy(t, tableTask({ rounds }), { "t.csv": table(40), test: table(50) });
  const browser = await puppeteer.launch({ protocolTimeout: 600_000, ...options });
  t.after(() => browser.close());
  const page = await browser.newPage();
  page.setDefaultTimeout(600_000);
  await page.evaluateOnNewDocument(beginWorkers, PROBE);
  await page.goto(deployment.invite());
  await shows(page, "state", "Waiting");
  await (await page.$("#files")).uploadFile(deployment.path("t.csv"));
  await click(page, "#agree");
  return page;
}

test("Firefox fills in the form at phone size, and its submission outlives the browser and the servers", async (t) => {
  const deployment = await deploy(t, dropIn(tableTask({ rounds: 1, floor: 2 })), { "t.csv": table(1) });
  const browser = await puppeteer.launch({ ...firefoxOptions(), defaultViewport: { width: 390, height: 750 } });
  t.after(() => browser.close());
  const page = await browser.newPage();
  page.setDefaultTimeout(600_000);
  await page.goto(deployment.page);
  await shows(page, "state", "This study is open");
  await type(page, "#answers input", "7.5");
  await click(page, "#answers input[value=small]");
  await click(page, "#agree");
  await shows(page, "outcome", "You can close this page now");
  await page.close();
  await deployment.restart();
  const flags = ["--data", "t.csv", "--ledger", "ledger.sqlite"];
  deployment.camel("volunteer", "organiser/deployment.toml", ...flags);

  const again = await browser.newPage();
  again.setDefaultTimeout(600_000);
  await again.goto(deployment.page);
  await shows(again, "model-round", "after round 1");
  assert.equal(JSON.parse(deployment.camel("verify", "s1", "--json")).reports, 80);
});

test("Firefox trains on the CPU, and predicts", async (t) => {
  const page = await contribute(t, firefoxOptions(), 10);
  await page.waitForSelector("body[data-finished], #problem:not(:empty)");
  const texts = await page.$$eval("#problem, #accuracy, #computing, #reports", (all) =>
    all.map((one) => one.textContent),
  );
  assert.deepEqual(texts, ["", "CPU (this task is too light to gain from WebGPU)", "400", "100.0%"]);
  await type(page, "#fields input", "9");
  await click(page, "#try-row button");
  await shows(page, "prediction", CLASS);
});

/** Bytes in use after a collection: the page's heap and nodes, the worker's heap, and its WASM memory. */
async function memory(page) {
  const [{ client }, session] = [page.workers().at(-1), await page.createCDPSession()];
  const heaps = [];
  for (const target of [session, client]) {
    // Training goes on meanwhile, and its garbage can only add to a reading, so the least of several counts.
    const readings = [];
    while (readings.length < 8) {
      await target.send("HeapProfiler.collectGarbage");
      const usage = await target.send("Runtime.getHeapUsage");
      readings.push(usage.usedSize + usage.embedderHeapUsedSize + usage.backingStorageSize);
    }
    heaps.push(Math.min(...readings));
  }
  return [...heaps, await page.workers().at(-1).evaluate("wasmMemory.buffer.byteLength")];
}

test("memory stays flat over 1,000 rounds", async (t) => {
  const { executablePath, chromiumSandbox, args } = chromiumOptions();
  const page = await contribute(
    t,
    { executablePath, args: chromiumSandbox ? args : [...args, "--no-sandbox"] },
    20_000,
  );
  const after = async (round) => {
    const reached = (round) =>
      Number.parseInt(document.getElementById("round").textContent.replace(",", ""), 10) >= round;
    await page.waitForFunction(reached, { polling: 100 }, round);
    return memory(page);
  };
  const [early, late] = [await after(200), await after(1200)];
  t.diagnostic(`page, worker and WASM bytes: ${early.join(", ")} and then ${late.join(", ")}`);
  // A leak of one submission a round would be 1.6 MB.
  for (const [index, bytes] of late.entries()) assert.ok(bytes - early[index] < 500_000, `${early} and then ${late}`);
});
