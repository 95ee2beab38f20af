// Moving over to WebGPU, and every way back to the CPU.

import assert from "node:assert/strict";
import { readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { test } from "node:test";
import {
  browserFor,
  choose,
  downloads,
  goesOn,
  inWorkers,
  open,
  press,
  QUICK_GPU,
  REAL_ADAPTER,
  shows,
} from "./browser.mjs";
import { deploy, hashed, PAGE } from "./deployment.mjs";
import { table, tableTask } from "./fixtures.mjs";

/** A hidden layer, and rounds enough to outlast the start of WebGPU. */
const DEEP = tableTask({ rounds: 20_000 }).replace(
  /model = .*/,
  'model = { layers = [{ type = "dense", outputs = 300 }, { type = "tanh" }, { type = "dense", outputs = 2 }] }',
);

/** Runs `code` before the script of WebGPU's worker, and nothing that an earlier call put there. */
function prepend({ path }, code) {
  writeFileSync(path(`site/${hashed("gpu.js")}`), `{${code}}${readFileSync(`${PAGE}/${hashed("gpu.js")}`)}`);
}

async function contribute(browser, deployment, { query = "", adapter = "" }) {
  const page = await open(browser, "about:blank");
  await inWorkers(page, adapter);
  const asked = downloads(page);
  await page.goto(deployment.invite().replace("#", `${query}#`));
  await choose(page, "Choose files", deployment.path("t.csv"));
  await press(page, "Agree and contribute");
  return { page, asked };
}

test("a volunteer starts on the CPU, moves over to WebGPU, and goes back when the device is lost", async (t) => {
  const deployment = await deploy(t, DEEP, { "t.csv": table(40) });
  const lose = `const create = GPUDevice.prototype.createCommandEncoder;
    let isDoomed = false;
    new BroadcastChannel("lose").onmessage = () => { isDoomed = true; };
    GPUDevice.prototype.createCommandEncoder = function (options) { if (isDoomed) this.destroy(); return create.call(this, options); };`;
  prepend(deployment, lose);
  const browser = await browserFor(t, { webgpu: true });
  const page = await open(browser, "about:blank");
  await inWorkers(page, REAL_ADAPTER + QUICK_GPU);
  const [asked, held] = [
    downloads(page),
    new Promise((resolve) => page.route(`**/${hashed("webgpu.wasm.xz")}`, resolve)),
  ];
  await page.goto(deployment.invite());
  await choose(page, "Choose files", deployment.path("t.csv"));
  await press(page, "Agree and contribute");
  await goesOn(page);
  await shows(page, "computing", "CPU, while WebGPU starts");

  await (await held).continue();
  await shows(page, "computing", /^WebGPU$/);
  await goesOn(page);
  await shows(page, "computing", /^WebGPU$/);
  // A task with pictures needs the whole reader too.
  const bytes = [...asked, "formats.wasm.xz"].reduce(
    (sum, name) => sum + statSync(deployment.path(`site/${hashed(name)}`)).size,
    0,
  );
  assert.ok(asked.includes("webgpu.wasm.xz") && bytes < 5e6, `${asked}: ${bytes} bytes`);

  await page.evaluate(() => new BroadcastChannel("lose").postMessage(""));
  await shows(page, "computing", /^CPU \(/);
  await goesOn(page);
});

test("a volunteer carries on when a shader is refused or wrong, and when the module is missing", async (t) => {
  const deployment = await deploy(t, DEEP, { "t.csv": table(40) });
  const browser = await browserFor(t, { webgpu: true });
  const shaders = (change) => `const create = GPUDevice.prototype.createShaderModule;
    GPUDevice.prototype.createShaderModule = function (shader) { return create.call(this, { ...shader, code: shader.code${change} }); };`;
  for (const [sabotage, reason] of [
    [() => prepend(deployment, shaders(' + " not WGSL"')), /^CPU \(WebGPU (failed|refused a step)\)/],
    [() => prepend(deployment, shaders('.replaceAll("tanh(", "sin(")')), "CPU (WebGPU's results differ"],
    [
      () => rmSync(deployment.path(`site/${hashed("webgpu.wasm.xz")}`)),
      `CPU (${hashed("webgpu.wasm.xz")} could not be loaded`,
    ],
  ]) {
    sabotage();
    const { page } = await contribute(browser, deployment, { query: "?backend=webgpu" });
    await shows(page, "computing", /^CPU/);
    assert.equal(
      await page.locator("#computing", { hasText: reason }).count(),
      1,
      await page.locator("#computing").textContent(),
    );
    await goesOn(page);
    assert.equal(await page.locator("#problem").textContent(), "");
    await page.context().close();
  }
});

test("a volunteer stays on the CPU if that is faster on a made-up batch", async (t) => {
  const deployment = await deploy(t, DEEP, { "t.csv": table(40) });
  const adapter = REAL_ADAPTER + QUICK_GPU.replace("- 1e6", "+ 1e6");
  const { page } = await contribute(await browserFor(t, { webgpu: true }), deployment, { adapter });
  await shows(page, "computing", "CPU (it is faster here than WebGPU)");
  await goesOn(page);
});

test("an adapter in software is not chosen unasked", async (t) => {
  const deployment = await deploy(t, DEEP, { "t.csv": table(40) });
  const adapter = REAL_ADAPTER.replace("false", "true");
  const { page, asked } = await contribute(await browserFor(t, { webgpu: true }), deployment, { adapter });
  await goesOn(page);
  await shows(page, "computing", "CPU (WebGPU is only emulated");
  assert.ok(asked.includes("cpu.wasm.xz") && !asked.includes("webgpu.wasm.xz"));
});

test("a single layer downloads neither Burn nor the whole reader, even with a real adapter", async (t) => {
  const deployment = await deploy(t, tableTask({ rounds: 20_000 }), { "t.csv": table(40) });
  const { page, asked } = await contribute(await browserFor(t, { webgpu: true }), deployment, {
    adapter: REAL_ADAPTER,
  });
  await goesOn(page);
  await shows(page, "computing", "too light to gain from WebGPU");
  const bytes = asked.reduce((sum, name) => sum + statSync(deployment.path(`site/${hashed(name)}`)).size, 0);
  assert.deepEqual(
    asked.filter((name) => name.endsWith(".wasm.xz")),
    ["camel.wasm.xz"],
  );
  assert.ok(bytes < 1e6, `${asked}: ${bytes} bytes`);
});
