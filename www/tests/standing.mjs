// Three servers that stand ready on loopback, with a neutral page, for the length of a test.

import { writeFileSync } from "node:fs";
import { freePorts, PAGE, ROLES } from "./deployment.mjs";
import { publish } from "./hosts.mjs";
import { camelPath, placeFor } from "./place.mjs";

export const PUBLIC = ROLES.map((role) => `${role}/public.toml`);

export async function standing(t, ...flags) {
  const [place, ports] = [placeFor(t), await freePorts(6)];
  const hosts = ports.slice(0, 3).map((port) => `127.0.0.1:${port}`);
  const start = (role) => place.start(role, camelPath(), ["serve", role], "listening");
  for (const [at, role] of ROLES.entries()) {
    const link = `127.0.0.1:${ports[3 + at]}`;
    const own = [`--url=ws://${hosts[at]}`, `--listen=${hosts[at]}`, `--link=${link}`, `--link-listen=${link}`];
    await place.camel("operator", "init", role, `--role=${role}`, `--name=<i>'${role}' & Co</i>`, ...own);
    await start(role);
  }
  const write = () => place.camel("page", "--servers", ...PUBLIC, "site", "--page", PAGE, ...flags);
  await write();
  const page = await publish(t, place.path("site"));
  /** Makes the study `name`, and returns its link. */
  const organise = async (name, task, servers = PUBLIC) => {
    writeFileSync(place.path(`${name}.toml`), task);
    await place.camel("organiser", "init", name, `--name=${name}`, `--task=${name}.toml`, "--servers", ...servers);
    return (await place.camel("organiser", "link", name, `--page=${page}`)).split("\n")[0];
  };
  const accept = async (name, roles = ROLES) => {
    for (const role of roles) await place.camel("operator", "accept", role, `${name}/deployment.toml`, "--yes");
  };
  /** What `organiser check` prints, on one line, after its exit code. */
  const check = async (name, address = page) => {
    const run = place.run(camelPath(), ["organiser", "check", name, `--page=${address}`]);
    const { code = 0, stdout } = await run.catch((failure) => failure);
    return `${code} ${stdout.replace(/\s+/g, " ")}`;
  };
  return { ...place, hosts, page, start, write, organise, accept, check };
}
