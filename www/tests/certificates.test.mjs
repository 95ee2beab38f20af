// A server that gets its own certificate, when that goes wrong.

import assert from "node:assert/strict";
import { once } from "node:events";
import { readFileSync, statSync, writeFileSync } from "node:fs";
import { createServer } from "node:https";
import { test } from "node:test";
import { connect } from "node:tls";
import { authority } from "./authority.mjs";
import { freePorts } from "./deployment.mjs";
import { camelPath, placeFor } from "./place.mjs";

const DAY = 86_400;

/** A server whose authority calls the server's own port, or else one that nobody listens on. */
async function operate(t, isReached) {
  const [place, [port, link, admin, other]] = [placeFor(t), await freePorts(4)];
  const pebble = await authority(place, isReached ? port : other, DAY);
  const local = { listen: port, "link-listen": link, "admin-listen": admin };
  const flags = Object.entries(local).map(([flag, own]) => `--${flag}=127.0.0.1:${own}`);
  const own = [`--host=localhost:${port}`, "--contact=ops@example.org", `--acme=${pebble.directory}`];
  await place.camel("operator", "init", "server", "--role=s1", "--name=One", ...own, ...flags);
  const start = () => place.start("server", camelPath(), ["serve", "server"], "listening");
  const get = async (route) => {
    const answer = await fetch(`http://127.0.0.1:${admin}/${route}`);
    return `${answer.status} ${await answer.text()}`;
  };
  const says = (route, pattern) => place.until(async () => pattern.test(await get(route)));
  /** The serial number of the certificate that a volunteer is shown, and believes. */
  const serial = () =>
    new Promise((resolve, reject) => {
      const options = { host: "127.0.0.1", port, servername: "localhost", ca: readFileSync(place.roots) };
      const socket = connect(options, () => resolve(socket.end().getPeerCertificate().serialNumber));
      socket.on("error", reject);
    });
  return { place, pebble, start, says, serial };
}

test("a server keeps serving while it cannot renew, says so, and renews when it can", async (t) => {
  const { place, pebble, start, says, serial } = await operate(t, true);
  await start();
  await says("health", /^200 ok\n/);
  await says("metrics", /^camel_certificate_renewal_failing 0/m);
  const [first, file] = [await serial(), place.path("server/acme.json")];
  assert.equal(statSync(file).mode & 0o777, 0o600);

  /** Starts the server again, with a certificate that came so many days ago, and has one left. */
  const age = async (days) => {
    await place.stop("server");
    const record = JSON.parse(readFileSync(file));
    record.issued.obtained = Math.round(Date.now() / 1000 - days * DAY);
    writeFileSync(file, JSON.stringify(record));
    return start();
  };
  await pebble.stop();
  await age(1);
  await says("health", /^200 ok\n/);
  await age(3);
  await says(
    "health",
    /^200 ok, but the TLS certificate cannot be renewed: cannot reach the authority at 127.0.0.1: Connection refused/,
  );
  await says("metrics", /^camel_certificate_renewal_failing 1/m);
  const server = await age(9);
  await says("health", /^503 the TLS certificate expires soon, and cannot be renewed/);
  assert.equal(await serial(), first);

  await pebble.start();
  server.kill("SIGHUP");
  await says("health", /^200 ok\n/);
  await says("metrics", /^camel_certificate_renewal_failing 0/m);
  assert.notEqual(await serial(), first);

  await place.stop("server");
  writeFileSync(file, readFileSync(file, "utf8").replace('"obtained":', '"obtained":"'));
  await assert.rejects(start(), ({ message }) => /acme.json: it is damaged/.test(message) && !/PRIVATE/.test(message));
});

test("a name that does not lead to the server is given as the cause", async (t) => {
  const { start, says, serial } = await operate(t, false);
  await start();
  await says("health", /^503 .* has not come yet: localhost is not confirmed; .* port 443.*Failed to connect/);
  await assert.rejects(serial());
});

test("an authority whose answers are not ACME is a failure like any other", async (t) => {
  const { place, pebble, start, says } = await operate(t, true);
  await pebble.stop();
  const [cert, key] = ["pem", "key"].map((ending) => readFileSync(place.path(`pebble.${ending}`)));
  const directory = JSON.stringify({ newNonce: "not an address", newAccount: "", newOrder: "" });
  const mock = createServer({ cert, key }, (_, response) => response.end(directory));
  await once(mock.listen(new URL(pebble.directory).port, "127.0.0.1"), "listening");
  t.after(() => mock.close().closeAllConnections());
  await start();
  await says("health", /^503 .* has not come yet: the authority's answer is not ACME/);
});

test("`operator init` needs only a host and a contact, and refuses those that no authority takes", async (t) => {
  const place = placeFor(t);
  const init = (host, contact) =>
    place.camel("operator", "init", "server", "--role=s2", "--name=Two", `--host=${host}`, `--contact=${contact}`);
  for (const [host, contact, cause] of [
    ["https://camel.example.org", "ops@example.org", /give the name alone/],
    ["192.0.2.7", "ops@example.org", /"192.0.2.7" is not one/],
    ["camel", "ops@example.org", /"camel" is not one/],
    ["camel.example.org", "ops", /one email address/],
    ["camel.example.org", "a@example.org,b@example.org", /one email address/],
  ])
    await assert.rejects(init(host, contact), cause);
  assert.match(await init("Camel.Example.org", "ops@example.org"), /Open port 443 to everyone, and 7401/);
  const [settings, own] = ["server", "public"].map((name) => readFileSync(place.path(`server/${name}.toml`), "utf8"));
  assert.match(settings, /^listen = "(0.0.0.0|\[::\]):443"$.*^\[acme\]\nhost = "camel.example.org"/ms);
  assert.match(own, /^url = "wss:\/\/camel.example.org"\nlink = "camel.example.org:7401"$/m);
});
