// The default encoders beside onnxruntime, and on a phone's photographs in Chromium. `cargo xtask bench` runs this.

import { execFileSync } from "node:child_process";
import { readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import puppeteer from "puppeteer-core";
import sirv from "sirv";
import { chromiumOptions, launch, open } from "./browser.mjs";
import { deploy, listen } from "./deployment.mjs";
import { cosine, featuresOn, NAMES, overhear, pngOf, published, python, transformerFor, VECTORS } from "./encoders.mjs";
import { shows, textOf } from "./puppeteer.mjs";

const FORMS = ["32-bit floats", "8 bits, with a scale for each tensor's values", "8 bits, in blocks of 128"];
/** A shared processor changes its pace within seconds, so the runtimes take many short turns. */
const TURNS = 7;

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

/** Gives a function that ends the watch, with the most megabytes that a page's process and the GPU's have held.
 * Chromium resets the kernel's record of that now and then, so it is read all along. */
async function watchMemory(browser) {
  const [session, most] = [await browser.target().createCDPSession(), {}];
  const look = async () => {
    for (const { id, type } of (await session.send("SystemInfo.getProcessInfo")).processInfo) {
      const status = await readFile(`/proc/${id}/status`, "utf8").catch(() => "");
      most[type] = Math.max(most[type] ?? 0, Math.round(1.024e-3 * (status.match(/VmHWM:\s*(\d+)/)?.[1] ?? 0)));
    }
  };
  const timer = setInterval(look, 500).unref();
  return async () => {
    clearInterval(timer);
    await look();
    return { peak: most.renderer, device: most.GPU };
  };
}

/** A first visit in which `paths` are picked. Playwright would keep a copy of every download in the page's memory. */
async function pick(deployment, query, paths) {
  const { executablePath, chromiumSandbox, args } = chromiumOptions({ webgpu: query !== "" });
  const flags = chromiumSandbox ? args : [...args, "--no-sandbox"];
  const browser = await puppeteer.launch({ executablePath, args: flags, networkEnabled: false, protocolTimeout: 0 });
  try {
    const [page, peaks] = [await browser.newPage(), await watchMemory(browser)];
    page.setDefaultTimeout(3_600_000);
    await page.evaluateOnNewDocument(overhear);
    await page.goto(deployment.page + query);
    await shows(page, "encoder-on", query ? "WebGPU in software" : "CPU");
    const start = performance.now();
    await (await page.$("#classes input[multiple]")).uploadFile(...paths);
    await shows(page, "understood", `Read ${paths.length} example`);
    const wait = ((performance.now() - start) / 1000).toFixed(1);
    return { wait, ...(await peaks()), on: await textOf(page, "encoder-on"), features: await featuresOn(page) };
  } finally {
    await browser.close();
  }
}

/** Camel and then each form, turn by turn: the features of all examples, and the seconds for the last. Runs in the page. */
async function inBrowser({ encoding, description, examples, forms, inputs, turns }) {
  const bytes = async (name) => new Uint8Array(await (await fetch(name)).arrayBuffer());
  const [ort, camel] = [await import("/ort/ort.wasm.min.mjs"), await import("/pkg/camel_wasm_transformer.js")];
  ort.env.wasm.numThreads = 1;
  await camel.default();
  const file = await bytes(description);
  const parts = JSON.parse(new TextDecoder().decode(file)).parts.map(({ sha256 }) => bytes(`${sha256}.bin`));
  const own = new camel.Transformer(encoding, file, await Promise.all(parts));
  const runners = [(at) => own.encode(Uint8Array.from(examples[at]))];
  const floats = await Promise.all(inputs.map(async (name) => new Float32Array((await bytes(name)).buffer)));
  for (const form of forms) {
    const session = await ort.InferenceSession.create(await bytes(form));
    const tokens = (at) => new ort.Tensor(floats[at], [1, floats[at].length / 384, 384]);
    runners.push(async (at) => Object.values(await session.run({ tokens: tokens(at) }))[0].data);
  }
  const results = runners.map(() => ({ features: [], times: [], version: ort.env.versions.web }));
  for (const [index, runner] of runners.entries()) {
    for (const at of inputs.keys()) results[index].features.push([...(await runner(at))]);
  }
  for (let turn = 0; turn < turns * runners.length; turn++) {
    const start = performance.now();
    await runners[turn % runners.length](inputs.length - 1);
    results[turn % runners.length].times.push((performance.now() - start) / 1000);
  }
  return results;
}

/** Camel's figures and each form's, natively and then in Chromium. */
async function compare(kind) {
  const { folder, task } = transformerFor(run, kind);
  const [shelf, text] = [join(folder, "encoders"), task()];
  const { forms, inputs } = python("onnx_forms.py", "make", kind, published(NAMES[kind]), shelf);
  const examples = VECTORS[kind].map(({ planes, text }) => (planes ? Buffer.from(planes, "hex") : Buffer.from(text)));
  const timed = [...examples, ...Array(8).fill(examples.at(-1))].map((bytes) => bytes.toString("hex"));
  writeFileSync(join(shelf, "task.toml"), text);
  writeFileSync(join(shelf, "examples"), JSON.stringify(timed));
  const options = { cwd: shelf, env: { RAYON_NUM_THREADS: "1" } };
  const turn = () => [
    JSON.parse(execFileSync(process.env.CAMEL_TRIAL, ["encoder", "task.toml", "examples"], options)),
    ...forms.map((form) => python("onnx_forms.py", "run", ...[form, ...inputs].map((name) => join(shelf, name)))),
  ];
  const turns = Array.from({ length: TURNS }, turn);
  const native = turns[0].map((first, at) => ({ ...first, times: turns.map((all) => all[at].seconds) }));

  symlinkSync(process.env.CAMEL_ORT_WEB, join(shelf, "ort"));
  symlinkSync(join(import.meta.dirname, "../src/pkg"), join(shelf, "pkg"));
  writeFileSync(join(shelf, "index.html"), "");
  const host = await listen(sirv(shelf, { dev: true }));
  run.after(() => host.close().closeAllConnections());
  const [sha256, square] = [text.match(/[0-9a-f]{64}/)[0], (side) => ({ channels: 3, height: side, width: side })];
  const feed = { pictures: { picture: square(32), given: square(224) }, texts: { tokens: 256, prefix: "query: " } };
  const web = await visit(async (page) => {
    await page.goto(`http://127.0.0.1:${host.address().port}/`);
    const [encoding, description] = [JSON.stringify([sha256, 384, { [kind]: feed[kind] }]), `${sha256}.json`];
    const given = examples.map((bytes) => [...bytes]);
    return page.evaluate(inBrowser, { encoding, description, examples: given, forms, inputs, turns: TURNS });
  });
  const cell = ({ features, times }) => {
    const least = Math.min(...VECTORS[kind].map((right, at) => cosine(features[at], right.features)));
    return `${(1000 * median(times)).toFixed(0)} ms (${least.toFixed(4)})`;
  };
  return { cells: [native.map(cell), web.map(cell)], versions: [native[1].version, web[1].version] };
}

async function firstVisits() {
  const { site, task } = transformerFor(run, "pictures");
  const cropped = (side) =>
    task("").replace("height = 32\nwidth = 32", `height = ${side}\nwidth = ${side}\nfit = "crop"`);
  const [large, small] = [await deploy(run, cropped(224), site), await deploy(run, task(), site)];
  // In software, each picture of full size takes minutes.
  const coarse = await deploy(run, cropped(28), site);
  const paths = Array.from({ length: 10 }, (_, index) => large.path(`${index}.jpg`));
  await visit(async (page) => {
    for (const [seed, path] of paths.entries()) writeFileSync(path, await page.evaluate(photograph, seed), "base64");
  });
  writeFileSync(small.path("house.png"), pngOf(VECTORS.pictures[0]).buffer);
  const visits = [];
  while (visits.length < 3) visits.push(await pick(large, "", paths));
  const gpu = await pick(small, "?backend=webgpu", [small.path("house.png")]);
  const many = await pick(coarse, "?backend=webgpu", paths);
  const megabytes = paths.reduce((sum, path) => sum + readFileSync(path).length, 0) / 1e6;
  const all = (key) => visits.map((one) => one[key]).join(", ");
  const near = cosine(gpu.features[0], VECTORS.pictures[0].features).toFixed(4);
  return `| a first visit | from the pick to the preview | peak memory of the page's process | of the GPU's |
|---|---|---|---|
| ten 12-megapixel JPEGs (${megabytes.toFixed(0)} MB) on the CPU, three times | ${all("wait")} s | ${all("peak")} MB | ${all("device")} MB |
| the same on ${many.on}, at 28 pixels a side | ${many.wait} s | ${many.peak} MB | ${many.device} MB |
| one picture on ${gpu.on} (cosine ${near}) | ${gpu.wait} s | ${gpu.peak} MB | ${gpu.device} MB |`;
}

try {
  const both = [await compare("pictures"), await compare("texts")];
  const [columns, [native, web]] = [both.flatMap(({ cells }) => cells), both[0].versions];
  const row = (name, at) => `| ${name} | ${columns.map((cells) => cells[at]).join(" | ")} |`;
  console.log(`onnxruntime ${native}, and onnxruntime-web ${web}.

| one example on one core (least cosine) | a picture, natively | in Chromium | a text, natively | in Chromium |
|---|---|---|---|---|
${["Camel", ...FORMS.map((form) => `onnxruntime, ${form}`)].map(row).join("\n")}
`);
  console.log(await firstVisits());
} finally {
  for (const cleanup of cleanups) await cleanup();
}
