// An empty folder for one test, with the commands and the servers that run in it.

import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { closeSync, mkdtempSync, openSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";

/** Only so that a broken run ends. */
const GIVE_UP_MS = 180_000;

export function camelPath() {
  if (!process.env.CAMEL) throw new Error("run these tests with `cargo xtask test browser`");
  return process.env.CAMEL;
}

export function placeFor(t) {
  const [folder, running] = [mkdtempSync(join(tmpdir(), "camel-page-")), new Map()];
  const path = (name) => join(folder, name);
  /** The only authorities that its commands trust. */
  const roots = path("roots.pem");
  writeFileSync(roots, "");
  const own = {
    SSL_CERT_FILE: roots,
    SSL_CERT_DIR: "",
    CAMEL_CACHE: path("cache"),
    HF_HUB_CACHE: process.env.CAMEL_HUB,
  };
  const options = (env) => ({ cwd: folder, env: { ...process.env, ...own, ...env } });
  const log = (name) => readFileSync(path(`${name}.log`), "utf8");

  /** What `look` gives, once that is something. */
  const until = async (look) => {
    for (const began = Date.now(); Date.now() - began < GIVE_UP_MS; await sleep(20)) {
      const found = await look();
      if (found) return found;
    }
    throw new Error(`it never happened: ${look}\n${[...running.keys()].map(log).join("\n")}`);
  };
  /** Done once the program has said that it is `ready`. */
  const start = async (name, program, words, ready, env) => {
    const file = openSync(path(`${name}.log`), "w");
    const child = spawn(program, words, { ...options(env), stdio: ["ignore", file, file] });
    running.set(name, child);
    closeSync(file);
    await until(() => {
      if (child.exitCode !== null || child.signalCode) throw new Error(`${name} did not start: ${log(name)}`);
      return log(name).includes(ready);
    });
    return child;
  };
  const stop = async (name, signal = "SIGKILL") => {
    if (running.get(name).kill(signal)) await once(running.get(name), "exit");
  };
  /** It does not block, since a host may be in this process. */
  const run = (program, words, env) => promisify(execFile)(program, words, options(env));
  const camel = async (...words) => (await run(camelPath(), words)).stdout;
  t.after(async () => {
    // A killed nginx would leave its workers behind.
    await Promise.all([...running.keys()].map((name) => stop(name, name === "nginx" ? "SIGTERM" : "SIGKILL")));
    rmSync(folder, { recursive: true });
  });
  return { path, roots, log, until, start, stop, run, camel };
}
