// `camel task preview`, for the length of a test.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { PAGE } from "./deployment.mjs";
import { camelPath } from "./place.mjs";

/** Returns the page's address. */
export async function preview(t, task) {
  const folder = mkdtempSync(join(tmpdir(), "camel-page-"));
  writeFileSync(join(folder, "task.toml"), task);
  const words = ["task", "preview", "task.toml", "--page", PAGE];
  const child = spawn(camelPath(), words, { cwd: folder, stdio: ["ignore", "pipe", "inherit"] });
  const exit = once(child, "close");
  t.after(async () => {
    child.kill();
    await exit;
    rmSync(folder, { recursive: true });
  });
  return String(await Promise.race([once(child.stdout, "data"), exit])).match(/http:\S+/)[0];
}
