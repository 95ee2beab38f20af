// The default encoder beside onnxruntime, and on a phone's photographs in Chromium. `cargo xtask bench` runs this.

import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { launch, open, shows } from "./browser.mjs";
import { deploy } from "./deployment.mjs";
import { bothFeatures, encoderFor, largestGap, overhear, peer } from "./encoders.mjs";

const cleanups = [];
const run = { after: (cleanup) => cleanups.unshift(cleanup) };
const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

/** Gradients under grain, which makes the files as large as a phone's. Runs in the page. */
async function photograph(seed) {
  const [width, height] = [4032, 3024];
  const [canvas, image] = [new OffscreenCanvas(width, height), new ImageData(width, height)];
  const waves = (count, period) => Float32Array.from({ length: count }, (_, at) => Math.sin(at / period + seed));
  const [along, down] = [[90, 130, 170].map((period) => waves(width, period)), waves(height, 70 + 9 * seed)];
  image.data.fill(255);
  for (let at = 0; at < width * height; at++) {
    const [x, swing, base] = [at % width, 90 * down[Math.floor(at / width)], 110 + 26 * Math.random()];
    for (let colour = 0; colour < 3; colour++) image.data[4 * at + colour] = base + swing * along[colour][x];
  }
  canvas.getContext("2d").putImageData(image, 0, 0);
  const reader = new FileReader();
  reader.readAsDataURL(await canvas.convertToBlob({ type: "image/jpeg", quality: 0.92 }));
  await new Promise((resolve) => reader.addEventListener("load", resolve));
  return reader.result.split(",")[1];
}

/** Each has a browser of its own, in which nothing is compiled yet. */
async function visit(work) {
  const browser = await launch();
  return work(await open(browser, "about:blank")).finally(() => browser.close());
}

try {
  const encoder = encoderFor(run, "default");
  const deployment = await deploy(run, encoder.task(), { [`site/${encoder.name}`]: encoder.bytes });
  const paths = Array.from({ length: 10 }, (_, index) => deployment.path(`${index}.jpg`));
  await visit(async (page) => {
    for (const [seed, path] of paths.entries()) writeFileSync(path, await page.evaluate(photograph, seed), "base64");
  });
  const contribute = async (page) => {
    await page.addInitScript(overhear);
    await page.goto(deployment.page);
    await shows(page, "promise", "Only noisy hints");
    const start = performance.now();
    await page.getByLabel("Add pictures").first().setInputFiles(paths);
    await shows(page, "understood", "Read 10 examples");
    return { wait: (performance.now() - start) / 1000, ...(await bothFeatures(page, encoder)) };
  };
  const visits = [];
  while (visits.length < 5) visits.push(await visit(contribute));
  const [{ own, theirs, pixels }, waits] = [visits.at(-1), visits.map(({ wait }) => wait)];
  const native = () => {
    const options = { env: { RTEN_NUM_THREADS: "1" }, maxBuffer: 2 ** 28 };
    return JSON.parse(execFileSync(process.env.CAMEL_TRIAL, ["encoder", dirname(encoder.path), pixels], options));
  };
  // A shared processor changes its pace within seconds, so the two take many short turns.
  const pairs = Array.from({ length: 61 }, () => [native(), peer("features", encoder.path, pixels)]);
  const [camel, runtime] = [0, 1].map((side) => 1000 * median(pairs.map((pair) => pair[side].seconds)));
  const megabytes = paths.reduce((sum, path) => sum + readFileSync(path).length, 0) / 1e6;
  const gaps = [pairs[0][0].features.flat(), own].map((features) => largestGap(features, theirs).toExponential(1));
  console.log(`| the default encoder | |
|---|---|
| one picture on one core, natively | ${camel.toFixed(1)} ms |
| the same in onnxruntime ${pairs[0][1].version} | ${runtime.toFixed(1)} ms |
| ten 12-megapixel JPEGs (${megabytes.toFixed(0)} MB) in Chromium, on five first visits | ${waits.map((wait) => wait.toFixed(1)).join(", ")} s |
| largest difference from onnxruntime's features, natively and in Chromium | ${gaps.join(" and ")} |`);
} finally {
  for (const cleanup of cleanups) await cleanup();
}
