// A headless Chromium that reaches loopback only, and the steps of a visit to the page.

import assert from "node:assert/strict";
import axe from "axe-core";
import { chromium } from "playwright-core";
import which from "which";

/** The program that the variable `setting` names, or else the first of `names` on PATH. */
export function find(setting, ...names) {
  const path = [process.env[setting], ...names]
    .map((name) => name && which.sync(name, { nothrow: true }))
    .find(Boolean);
  if (!path) throw new Error(`${names[0]} is not on PATH; install it, or set ${setting}`);
  return path;
}

/** `authorities` are the hashes of keys whose certificates it is to believe, and `names` lead to loopback. */
export function chromiumOptions({ webgpu = false, authorities = [], names = [] } = {}) {
  return {
    executablePath: find("CAMEL_CHROMIUM", "chromium", "chromium-browser", "google-chrome"),
    chromiumSandbox: process.getuid?.() !== 0,
    args: [
      `--host-resolver-rules=${names.map((name) => `MAP ${name} 127.0.0.1, `).join("")}MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost`,
      ...(webgpu ? ["--enable-unsafe-webgpu"] : []),
      ...(authorities.length > 0 ? [`--ignore-certificate-errors-spki-list=${authorities}`] : []),
    ],
  };
}

export function launch(options) {
  return chromium.launch(chromiumOptions(options));
}

/** A browser for the length of test `t`. */
export async function browserFor(t, options) {
  const browser = await launch(options);
  t.after(() => browser.close());
  return browser;
}

export const shows = (page, id, text) => page.locator(`#${id}`, { hasText: text }).waitFor();
/** Picks files as a person would, once the page offers to. */
export async function choose(page, label, path) {
  await page.getByLabel(label).waitFor();
  await page.getByLabel(label).setInputFiles(path);
}

export const PHONE = { viewport: { width: 390, height: 750 }, isMobile: true, hasTouch: true };

export const press = (page, name) => page.getByRole("button", { name }).click();

/** Opens the page as a new person would, with storage of its own. */
export async function open(browser, url, options) {
  const context = await browser.newContext(options);
  context.setDefaultTimeout(180_000);
  const page = await context.newPage();
  await page.goto(url);
  return page;
}

/** Opens the page in another tab of the same browser. */
export async function openTab(page, url) {
  const tab = await page.context().newPage();
  await tab.goto(url);
  return tab;
}

export function joinWithSample(page) {
  return press(page, "Join with sample data");
}

/** Waits for the end of training, and fails with the page's own words if it reports a problem. */
export async function finish(page, options) {
  await page.locator("body[data-finished], #problem:not(:empty)").first().waitFor(options);
  const problem = await page.locator("#problem").textContent();
  if (problem) throw new Error(problem);
}

export async function number(page, id) {
  return Number.parseFloat((await page.locator(`#${id}`).textContent()).replaceAll(",", ""));
}

/** Waits until some more submissions of 40 reports have been admitted. */
export async function goesOn(page, submissions = 3) {
  const enough = (await number(page, "reports")) + 40 * submissions;
  const reports = page.locator("#reports");
  while ((await number(page, "reports")) < enough)
    await reports.filter({ hasNotText: new RegExp(`^${await reports.textContent()}$`) }).waitFor();
}

/** Run in a page, this makes its workers begin with `code`. Its own script is a blob too, and skips that. */
export function beginWorkers(code) {
  const create = URL.createObjectURL;
  const changed = (script) => new Blob([`if (!globalThis.document) {${code}}`, script], { type: script.type });
  URL.createObjectURL = (blob) => create(blob.type === "text/javascript" ? changed(blob) : blob);
}

/** From now on, `page`'s workers begin with `code`. */
export const inWorkers = (page, code) => page.addInitScript(beginWorkers, code);

/** The adapter here is in software. In a page or a worker, this hides that. */
export const REAL_ADAPTER = `Object.defineProperty(GPUAdapterInfo.prototype, "isFallbackAdapter", { get: () => false });`;

/** In a worker, this makes each call to WebGPU's worker seem to take less than no time. */
export const QUICK_GPU = `const [now, post] = [performance.now.bind(performance), Worker.prototype.postMessage];
  let calls = 0;
  Worker.prototype.postMessage = function (...given) { calls += 1; post.apply(this, given); };
  performance.now = () => now() - 1e6 * calls;`;

/** From now on, `page`'s workers lose every half, and say so: those are their only long frames. */
export function loseHalves(page) {
  return inWorkers(
    page,
    `const send = WebSocket.prototype.send;
    WebSocket.prototype.send = function (frame) { if (frame.length < 150) send.call(this, frame); else postMessage({ event: "dropped", reason: "lost" }); };`,
  );
}

export const unhashed = (name) => name.replace(/\.[0-9a-f]{12}(\.bin$|(?=\.\w+$))/, "");

/** The names of the files that `page` asks its own host for, without their hashes, from now on. */
export function downloads(page) {
  const names = [];
  page.on("request", (request) => {
    const [, name] = request.url().match(/^http:\/\/[^/]*\/([^/?#]*)($|[?#])/) ?? [];
    if (name !== undefined && name !== "sample") names.push(unhashed(name) || "index.html");
  });
  return names;
}

/** In light and dark, on a desktop and a phone: nothing serious, no sideways scrolling, and no markup run. */
export async function assertSound(page) {
  await page.evaluate(axe.source);
  for (const [colorScheme, width] of [
    ["dark", 360],
    ["light", 1280],
  ]) {
    await page.emulateMedia({ colorScheme });
    await page.setViewportSize({ width, height: 800 });
    const { violations } = await page.evaluate(() => axe.run());
    const serious = violations.filter(({ impact }) => impact === "serious" || impact === "critical");
    assert.deepEqual(
      serious.map(({ id, nodes }) => [id, nodes.map((node) => node.html)]),
      [],
    );
    assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth));
  }
  assert.equal(await page.locator("main img, main i").count(), 0);
}

/** For Puppeteer, since Playwright cannot drive the system's Firefox. */
export const firefoxOptions = (preferences = {}) => ({
  browser: "firefox",
  executablePath: find("CAMEL_FIREFOX", "firefox", "firefox-esr"),
  extraPrefsFirefox: {
    "network.dns.forceResolve": "127.0.0.1",
    "network.proxy.type": 0,
    "dom.webgpu.enabled": false,
    ...preferences,
  },
});
