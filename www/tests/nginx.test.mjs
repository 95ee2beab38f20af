// The manual's recipe for nginx, on the settings and the folders of its package.

import assert from "node:assert/strict";
import { chmodSync, existsSync, mkdirSync, readdirSync, readFileSync, realpathSync, writeFileSync } from "node:fs";
import { request } from "node:https";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { selfSigned } from "./authority.mjs";
import { find } from "./browser.mjs";
import { freePorts, ROLES } from "./deployment.mjs";
import { table, tableTask } from "./fixtures.mjs";
import { block } from "./manual.mjs";
import { camelPath, placeFor } from "./place.mjs";

/** nginx's own settings and folders, as its package has them, under `root`. */
function likeDebian(program, root) {
  const packaged = join(realpathSync(program), "../../..");
  const move = (text) => text.replace(/(?<=\s)\/(etc|var|run)\//g, `${root}$&`);
  for (const folder of ["etc/nginx/conf.d", "var/lib/nginx", "var/log/nginx", "var/cache/nginx", "run"]) {
    if (folder === "run" || existsSync(join(packaged, folder))) mkdirSync(join(root, folder), { recursive: true });
  }
  for (const name of ["etc/nginx/nginx.conf", "etc/nginx/mime.types"]) {
    // One worker, whatever this machine's cores.
    const text = readFileSync(join(packaged, name), "utf8").replace("worker_processes auto", "worker_processes 1");
    writeFileSync(join(root, name), move(text));
  }
  const temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map(
    (kind) => `${kind}_temp_path /var/lib/nginx/${kind};`,
  );
  writeFileSync(join(root, "etc/nginx/conf.d/built-in.conf"), move(temporary.join("\n")));
  return move;
}

test("the manual's nginx carries a study, and more volunteers than Debian's default", async (t) => {
  const [place, [front, ...ports], nginx] = [placeFor(t), await freePorts(7), find("CAMEL_NGINX", "nginx")];
  const [move, own] = [likeDebian(nginx, place.path("root")), `127.0.0.1:${ports[0]}`];
  // Its workers may be another user's.
  chmodSync(place.path("."), 0o755);
  const recipe = move(block("operating.md", "proxy_cache_path").replaceAll("camel.example.org", "localhost"))
    .replace("listen 443", `listen 127.0.0.1:${front}`)
    .replace("listen [::]:443", `listen 127.0.0.2:${front}`)
    .replaceAll("127.0.0.1:7400", own);
  writeFileSync(place.path("root/etc/nginx/conf.d/camel.conf"), recipe);
  const [, chain, key] = recipe.match(/ssl_certificate (.*);\n.*ssl_certificate_key (.*);/);
  mkdirSync(dirname(chain), { recursive: true });
  selfSigned(place, chain, key);
  const [raise, restart] = block("operating.md", "worker_connections")
    .replaceAll("sudo ", "")
    .split(/(?<!\\)\n/);
  await place.run("sh", ["-ec", move(raise)]);
  assert.equal(restart, "systemctl restart nginx");
  const words = [
    "-e",
    "stderr",
    "-c",
    place.path("root/etc/nginx/nginx.conf"),
    "-g",
    "daemon off; error_log stderr notice;",
  ];
  await place.start("nginx", nginx, words, "start worker process");

  for (const [at, role] of ROLES.entries()) {
    const [listen, link] = ports.slice(2 * at).map((port) => `127.0.0.1:${port}`);
    const address = role === "s1" ? `--host=localhost:${front}` : `--url=ws://${listen}`;
    const flags = [
      address,
      `--listen=${listen}`,
      `--link=${link}`,
      `--link-listen=${link}`,
      "--admin-listen=127.0.0.1:0",
    ];
    await place.camel("operator", "init", role, `--role=${role}`, `--name=${role}`, ...flags);
  }
  const settings = readFileSync(place.path("s1/server.toml"), "utf8").replace("# proxies", "proxies");
  writeFileSync(place.path("s1/server.toml"), `${settings}\n[limits]\nhandshake_seconds = 600\n`);
  const wide = 'model = { layers = [{ type = "dense", outputs = 900 }, { type = "dense", outputs = 2 }] }';
  writeFileSync(place.path("task.toml"), tableTask({ rounds: 2 }).replace(/model = .*/, wide));
  writeFileSync(place.path("t.csv"), table(40));
  const servers = ROLES.map((role) => `${role}/public.toml`);
  await place.camel("organiser", "init", "study", "--name=Us", "--task=task.toml", "--servers", ...servers);
  for (const role of ROLES) {
    await place.camel("operator", "accept", role, "study/deployment.toml", "--yes");
    await place.start(role, camelPath(), ["serve", role], "listening");
  }
  assert.doesNotMatch(await place.camel("organiser", "check", "study"), /For a neutral page/);

  const headers = {
    connection: "upgrade",
    upgrade: "websocket",
    "sec-websocket-version": 13,
    "sec-websocket-key": btoa("sixteen letters!"),
  };
  const [, digest] = (await place.camel("organiser", "link", "study", `--page=https://example.org/`)).match(
    /study=(\w+)/,
  );
  const options = {
    host: "127.0.0.1",
    port: front,
    path: `/?training=${digest}`,
    ca: readFileSync(chain),
    agent: false,
    headers,
  };
  const held = [];
  t.after(() => held.map((socket) => socket.destroy()));
  while (held.length < 500) {
    const socket = await new Promise((resolve, reject) => {
      request(options)
        .on("upgrade", (_, socket) => resolve(socket))
        .on("response", ({ statusCode }) => reject(new Error(statusCode)))
        .on("error", reject)
        .end();
    });
    held.push(socket.on("error", () => undefined));
  }
  // A seat takes its models from S1 or S2, by its first byte.
  const seats = await place.camel("organiser", "invite", "study", `--page=https://example.org/`, "--count=64");
  writeFileSync(place.path("invitation"), seats.match(/^.[02468ace]\w{62},(.*)/m)[1]);
  const flags = ["--data=t.csv", "--invitation=invitation", "--ledger=own.sqlite"];
  assert.match(await place.camel("volunteer", "study/deployment.toml", ...flags), /Training is finished/);
  const cached = readdirSync(place.path("root/var/lib/nginx/camel"));
  assert.equal(cached.length, 3);
});
