// For `cargo xtask bench`: a first visit from Python's plain static host, and a volunteer's work in a round.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { readdirSync, readFileSync, statSync } from "node:fs";
import { connect, createServer } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { choose, launch, open, press, shows } from "./browser.mjs";
import { idx } from "./demo.mjs";
import { deploy, PAGE } from "./deployment.mjs";

const [ROUND_TRIP_MS, BYTES_A_MS, VISITS] = [50, 1250, 9];

const endings = [];
const t = { after: (ending) => endings.unshift(ending) };
const task = (name) => readFileSync(new URL(`../../tasks/${name}.toml`, import.meta.url), "utf8");
const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

/** One line for all connections, with each direction's next free moment, and the bytes that have come down. */
const line = { up: 0, down: 0, bytes: 0 };

/** Passes what `from` sends on to `to`, in order, at the line's rate and after its delay. */
function carry(from, to, direction, opened) {
  let last = opened;
  const later = (bytes, act) => {
    line[direction] = Math.max(line[direction], performance.now()) + bytes / BYTES_A_MS;
    const due = line[direction] + ROUND_TRIP_MS / 2;
    last = last.then(() => sleep(Math.max(0, due - performance.now()))).then(act);
  };
  from.on("data", (bytes) => {
    if (direction === "down") line.bytes += bytes.length;
    later(bytes.length, () => to.write(bytes));
  });
  from.on("error", () => undefined).on("close", () => later(0, () => to.end()));
}

/** A port that leads to `port` over the slow line. Opening a connection takes a round trip. */
async function slow(port) {
  const relay = createServer({ noDelay: true }, (near) => {
    const far = connect({ port, host: "127.0.0.1", noDelay: true });
    carry(near, far, "up", sleep(1.5 * ROUND_TRIP_MS));
    carry(far, near, "down", Promise.resolve());
  });
  await once(relay.listen(0, "127.0.0.1").unref(), "listening");
  return relay.address().port;
}

async function python(folder) {
  const words = ["-u", "-m", "http.server", "0", "--bind", "127.0.0.1", "--directory", folder];
  const host = spawn(process.env.CAMEL_PYTHON, words, { stdio: ["ignore", "pipe", "ignore"] });
  t.after(() => host.kill());
  return Number(String(await once(host.stdout, "data")).match(/port (\d+)/)[1]);
}

/** In the page: answers each screen as soon as it is there, and notes when the receipts are shown. */
function visit() {
  globalThis.done = new Promise((resolve) => {
    let answered;
    new MutationObserver(() => {
      if (document.getElementById("outcome")?.textContent.includes("has arrived")) resolve(performance.now());
      if (document.getElementById("agree")?.disabled !== false) return;
      const { step } = document.getElementById("own").dataset;
      const screen = step + document.getElementById("place").textContent;
      if (screen === answered || /^(whole|last)/.test(answered)) return;
      answered = screen;
      for (const box of document.querySelectorAll("#answers :is(input[type=text], select)")) {
        Object.assign(box, box.options ? { selectedIndex: 1 } : { value: "30" });
        box.dispatchEvent(new Event(box.options ? "change" : "input"));
      }
      for (const choice of document.querySelectorAll("#answers .choices > :first-child input")) choice.click();
      document.querySelector({ first: "#start", section: "#turning [type=submit]" }[step] ?? "#agree").click();
    }).observe(document, { subtree: true, childList: true, attributes: true });
  });
}

async function firstVisits(name) {
  const deployment = await deploy(t, task(name), {}, slow);
  const [port, times, sizes] = [await slow(await python(deployment.path("site"))), [], []];
  while (times.length < VISITS) {
    const browser = await launch();
    const page = await open(browser, "about:blank");
    await page.addInitScript(visit);
    // A person's browser has finished starting.
    await sleep(2000);
    line.bytes = 0;
    await page.goto(`http://127.0.0.1:${port}/`, { waitUntil: "commit" });
    await shows(page, "outcome", "has arrived");
    times.push((await page.evaluate("done")) / 1000);
    sizes.push(line.bytes);
    await browser.close();
  }
  console.log(`| a first visit to ${name}.toml | |\n|---|---|
| downloaded, with headers and sockets | ${(Math.max(...sizes) / 1e6).toFixed(3)} MB |
| from navigation to both receipts | ${times.map((seconds) => seconds.toFixed(2)).join(", ")} s |\n`);
}

/** In the page: the time from each new model to its submission's leaving. */
function timeRounds() {
  globalThis.times = [];
  let began;
  globalThis.Worker = class extends Worker {
    constructor(...words) {
      super(...words);
      this.addEventListener("message", ({ data }) => {
        if (data.event === "model") began = performance.now();
        if (data.event === "submitted") times.push(performance.now() - began);
      });
    }
  };
}

async function submission(name) {
  const alone = task(name)
    .replace(/^epsilon = .*/m, "epsilon = 1e6")
    .replace(/^min_volunteers = .*/m, "min_volunteers = 1");
  const files = { images: idx([600, 28, 28], (at) => (at * at) % 251), labels: idx([600], (at) => at % 10) };
  const [deployment, browser] = [await deploy(t, alone, files), await launch()];
  const page = await open(browser, "about:blank");
  await page.addInitScript(timeRounds);
  await page.goto(deployment.invite());
  await choose(page, "Choose files", Object.keys(files).map(deployment.path));
  await press(page, "Agree and contribute");
  await shows(page, "sent", /^\d{3} of/);
  const times = await page.evaluate("times");
  await browser.close();
  return `${median(times).toFixed(0)} ms`;
}

try {
  console.log("| file | kB |\n|---|---|");
  for (const name of readdirSync(PAGE))
    console.log(`| ${name} | ${Math.round(statSync(`${PAGE}/${name}`).size / 1e3)} |`);
  console.log();
  for (const name of ["adult-answers", "adult-visits"]) await firstVisits(name);
  const times = [await submission("paper-mnist"), await submission("paper-fashion")];
  console.log(`| 32 examples in Chromium, on the CPU | CNN | 2NN |\n|---|---|---|
| **from a new model to its submission's leaving** | ${times.join(" | ")} |`);
} finally {
  for (const ending of endings) await ending();
}
