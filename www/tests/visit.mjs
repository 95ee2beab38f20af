// Joins a demo as a visitor, stays to the end, and prints how many of its reports were admitted.

import { finish, joinWithSample, launch, number, open } from "./browser.mjs";

const browser = await launch();
try {
  const page = await open(browser, process.argv[2]);
  await joinWithSample(page);
  await finish(page, { timeout: 0 });
  if (await page.locator("#results").isVisible()) await page.locator("#findings .bar").first().waitFor();
  // Someone who drops in gets receipts for one submission, and is not told of the roster.
  const received = (await page.locator("#outcome").textContent()).includes("has arrived");
  const [, each] = (await page.locator("#terms").textContent()).replaceAll(",", "").match(/(?:sends|picks) (\d+)/);
  console.log(received ? each : await number(page, "reports"));
} finally {
  await browser.close();
}
