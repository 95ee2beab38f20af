// A deployment set up with the operators' and the organiser's own commands. The page is on a plain static host.

import { execFileSync } from "node:child_process";
import { randomInt } from "node:crypto";
import { once } from "node:events";
import { copyFileSync, cpSync, mkdirSync, readdirSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { dirname, join } from "node:path";
import sirv from "sirv";
import { unhashed } from "./browser.mjs";
import { camelPath, placeFor } from "./place.mjs";
import { WORKBOOK } from "./questionnaire.mjs";

export const ROLES = ["s1", "s2", "s3"];

export const PAGE = join(import.meta.dirname, "../dist");

/** The name that a file of the page has with its hash. Any other name stays. */
export const hashed = (name) => readdirSync(PAGE).find((own) => unhashed(own) === name) ?? name;

/** The task that the sample workbook gives, with these flags. */
export function drafted(...flags) {
  return execFileSync(camelPath(), ["task", "new", WORKBOOK, ...flags], { encoding: "utf8", stdio: "pipe" });
}

/** Listens below the ports of outgoing connections, so that a restarted server finds its port free. */
export async function listen(handler) {
  for (;;) {
    const server = createServer(handler).listen(randomInt(10_000, 32_000), "127.0.0.1");
    if (await once(server, "listening").catch(() => false)) return server;
  }
}

export async function freePorts(count) {
  const reserved = await Promise.all(Array.from({ length: count }, () => listen()));
  const ports = reserved.map((server) => server.address().port);
  await Promise.all(reserved.map((server) => once(server.close(), "close")));
  return ports;
}

/** Runs `task` for the length of test `t`. S1 measures on the file `test`, if there is one.
 * `front` gives the port that leads to a server's. */
export async function deploy(t, task, files = {}, front = (port) => port) {
  const place = placeFor(t);
  const { path } = place;
  const camel = (...words) => execFileSync(camelPath(), words, { cwd: path("."), encoding: "utf8" });
  for (const [name, content] of Object.entries({ ...files, "task.toml": task })) {
    mkdirSync(dirname(path(name)), { recursive: true });
    writeFileSync(path(name), content);
  }
  const site = await listen(sirv(path("site"), { dev: true }));
  const addresses = (await freePorts(6)).map((port) => `127.0.0.1:${port}`);
  for (const role of ROLES) {
    const [url, link] = addresses.splice(0, 2);
    const shown = `ws://127.0.0.1:${await front(Number(url.split(":")[1]))}`;
    const flags = ["--url", shown, "--listen", url, "--link", link, "--link-listen", link];
    camel("operator", "init", role, "--role", role, "--name", `<i>Operator ${role}</i>`, ...flags);
  }
  const servers = ROLES.map((role) => `${role}/public.toml`);
  camel("organiser", "init", "organiser", "--name", "<i>Organiser</i>", "--task", "task.toml", "--servers", ...servers);
  cpSync(PAGE, path("site"), { recursive: true });
  // S3 has the training in its own folder, as the first release had.
  for (const own of ["s3", "site"]) copyFileSync(path("organiser/deployment.toml"), path(`${own}/deployment.toml`));
  camel(
    "operator",
    "accept",
    "s1",
    "organiser/deployment.toml",
    "--yes",
    ...("test" in files ? ["--test-data", "test"] : []),
  );
  camel("operator", "accept", "s2", "organiser/deployment.toml", "--yes");

  const start = (role) => place.start(role, camelPath(), ["serve", role], "listening");
  const kill = (role) => place.stop(role);
  t.after(() => site.close().closeAllConnections());
  await Promise.all(ROLES.map(start));
  const page = `http://127.0.0.1:${site.address().port}/`;
  const invite = () => camel("organiser", "invite", "organiser", "--page", page).match(/http\S+/)[0];
  const restart = async () => {
    await Promise.all(ROLES.map(kill));
    await Promise.all(ROLES.map(start));
  };
  return { page, path, camel, invite, start, kill, restart };
}
