// Pebble, the ACME authority for tests, on loopback. It checks a host on one port only, so each server has its own.

import { execFileSync } from "node:child_process";
import { createHash, X509Certificate } from "node:crypto";
import { appendFileSync, readFileSync, writeFileSync } from "node:fs";
import { get } from "node:https";
import { text } from "node:stream/consumers";
import { find } from "./browser.mjs";
import { freePorts } from "./deployment.mjs";

/** Writes a certificate for loopback and its key. The commands of `place` trust it. */
export function selfSigned(place, certificate, key) {
  const request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=tests -days 2".split(" ");
  const extensions = ["subjectAltName=IP:127.0.0.1,DNS:localhost", "basicConstraints=critical,CA:FALSE"];
  const words = [...request, "-keyout", key, "-out", certificate, ...extensions.flatMap((own) => ["-addext", own])];
  execFileSync(find("CAMEL_OPENSSL", "openssl"), words, { stdio: "pipe" });
  appendFileSync(place.roots, readFileSync(certificate));
}

/** What Pebble shows of itself, and a name server that leads every name to 127.0.0.1. */
async function prepare(place) {
  selfSigned(place, place.path("pebble.pem"), place.path("pebble.key"));
  const [names, management] = (await freePorts(2)).map((port) => `127.0.0.1:${port}`);
  const off = ["-http01=", "-https01=", "-tlsalpn01=", "-defaultIPv6="];
  const program = `${find("CAMEL_PEBBLE", "pebble")}-challtestsrv`;
  await place.start("names", program, [`-dns01=${names}`, `-management=${management}`, ...off], "Starting management");
  return names;
}

/** An authority that calls `port`, and whose certificates last `seconds`. The commands of `place` trust it. */
export async function authority(place, port, seconds = 86_400) {
  place.names ??= prepare(place);
  const [names, [own, management]] = [await place.names, await freePorts(2)];
  const pebble = {
    listenAddress: `127.0.0.1:${own}`,
    managementListenAddress: `127.0.0.1:${management}`,
    certificate: "pebble.pem",
    privateKey: "pebble.key",
    tlsPort: port,
    certificateValidityPeriod: seconds,
  };
  writeFileSync(place.path(`pebble-${own}.json`), JSON.stringify({ pebble }));
  const words = ["-config", `pebble-${own}.json`, "-dnsserver", names, "-strict"];
  // Every order is checked anew.
  const env = { PEBBLE_VA_NOSLEEP: "1", PEBBLE_WFE_NONCEREJECT: "0", PEBBLE_AUTHZREUSE: "0" };
  const fetchPem = (name) =>
    new Promise((resolve, reject) => {
      const ca = readFileSync(place.path("pebble.pem"));
      get(`https://127.0.0.1:${management}/${name}/0`, { ca }, (answer) => resolve(text(answer))).on("error", reject);
    });
  /** Pebble forgets everything when it ends, its accounts and its root too. */
  const start = async () => {
    await place.start(`pebble-${own}`, find("CAMEL_PEBBLE", "pebble"), words, "ACME directory available", env);
    appendFileSync(place.roots, await place.until(() => fetchPem("roots").catch(() => undefined)));
    const key = new X509Certificate(await fetchPem("intermediates")).publicKey.export({ type: "spki", format: "der" });
    return createHash("sha256").update(key).digest("base64");
  };
  return {
    directory: `https://127.0.0.1:${own}/dir`,
    pin: await start(),
    start,
    stop: () => place.stop(`pebble-${own}`),
  };
}
