// A headless Chromium that reaches loopback only, and a visit to the demo's page.

import { chromium } from "playwright-core";
import which from "which";

export function launch({ webgpu = false } = {}) {
  const names = [process.env.CAMEL_CHROMIUM, "chromium", "chromium-browser", "google-chrome"];
  const executablePath = names.map((name) => name && which.sync(name, { nothrow: true })).find(Boolean);
  if (!executablePath) throw new Error("no Chromium is on PATH; install one, or set CAMEL_CHROMIUM");
  return chromium.launch({
    executablePath,
    chromiumSandbox: process.getuid?.() !== 0,
    args: [
      "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost",
      ...(webgpu ? ["--enable-unsafe-webgpu"] : []),
    ],
  });
}

/** Opens the page as a new person would, with storage of its own. */
export async function open(browser, url) {
  const page = await (await browser.newContext()).newPage();
  page.setDefaultTimeout(180_000);
  await page.goto(url);
  return page;
}

export function joinWithSample(page) {
  return page.getByRole("button", { name: "Join with sample data" }).click();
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
