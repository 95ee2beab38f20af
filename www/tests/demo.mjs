// `camel demo`, and a task of made-up pictures with every seat left to browsers.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { PAGE } from "./deployment.mjs";
import { camelPath } from "./place.mjs";

export const REPORTS = 64;

const task = (rounds) => `
format = 1
name = "Halves"
data = { kind = "image", channels = 1, height = 6, width = 6, classes = ["left", "right"] }
optimiser = { learning_rate = 0.4 }
round = { deadline_seconds = 600 }
[model]
layers = [
  { type = "convolution", filters = 2, size = 3 },
  { type = "max-pool", size = 2 },
  { type = "dense", outputs = 2 },
]
[privacy]
epsilon = 1e6
delta = 1e-5
epsilon0 = 5
clip = 1
rounds = ${rounds}
reports = ${REPORTS}
min_examples = 100
min_volunteers = 2
cover = 16
`;

export function idx(sizes, value) {
  const header = Buffer.alloc(4 + 4 * sizes.length, Buffer.from([0, 0, 8, sizes.length]));
  for (const [index, size] of sizes.entries()) header.writeUInt32BE(size, 4 + 4 * index);
  return Buffer.concat([header, Uint8Array.from({ length: sizes.reduce((a, b) => a * b) }, (_, i) => value(i))]);
}

/** The label says which half of the picture is bright. */
function pictures(count) {
  const bright = (i) => Math.floor((i % 6) / 3) === Math.floor(i / 36) % 2;
  return {
    images: idx([count, 6, 6], (i) => ((i * i) % 53) + (bright(i) ? 200 : 0)),
    labels: idx([count], (i) => i % 2),
  };
}

/** Runs the demo on `files` for the length of test `t`. `end` stops it, and gives all that it printed. */
export async function runDemo(t, files, flags) {
  const folder = mkdtempSync(join(tmpdir(), "camel-page-"));
  const path = (name) => join(folder, name);
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(path(name)), { recursive: true });
    writeFileSync(path(name), content);
  }
  const words = ["demo", "--task", "task.toml", "--page", PAGE, ...flags];
  const demo = spawn(camelPath(), words, { cwd: folder, stdio: ["ignore", "pipe", "inherit"] });
  const [exit, output, lines] = [once(demo, "close"), createInterface(demo.stdout), []];
  output.on("line", (line) => lines.push(line));
  const end = async () => {
    demo.kill();
    return { code: (await exit)[0], lines };
  };
  const prints = async (pattern) => {
    while (demo.exitCode === null && !lines.some((line) => pattern.test(line))) await sleep(50);
  };
  t.after(async () => {
    await end();
    rmSync(folder, { recursive: true });
  });
  const [greeting] = await Promise.race([once(output, "line"), exit]);
  return { page: String(greeting).match(/http:\S+/)[0], path, prints, end };
}

/** Starts the demo of the pictures, and returns the page's address. */
export async function startDemo(t, rounds) {
  const files = { "task.toml": task(rounds) };
  for (const [kind, bytes] of Object.entries(pictures(300))) {
    for (const split of ["train", "test"]) files[`data/${split}-${kind}`] = bytes;
  }
  return (await runDemo(t, files, ["--data", "data", "--wait-for", "2"])).page;
}
