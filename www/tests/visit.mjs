// Joins a demo as a visitor, stays to the end, and prints how many of its reports were admitted.

import { finish, joinWithSample, launch, number, open } from "./browser.mjs";

const browser = await launch();
try {
  const page = await open(browser, process.argv[2]);
  await joinWithSample(page);
  await finish(page, { timeout: 0 });
  console.log(await number(page, "reports"));
} finally {
  await browser.close();
}
