// The neutral page, which shows any study of its three servers. It takes the servers' copies of the one that the link
// names, and the WASM client checks them before anything of them is shown.

import { show, write } from "../dom";
import { joined, listed, type Phrase, say } from "../locales/words";
import { bodyOf } from "../workers/body";
import { showOperators } from "./operators";

interface Pins {
  servers: { operator: string; url: string }[];
}

/** The limit on a deployment file. */
const MOST_BYTES = 2 ** 20;

const [PATIENCE_MS, FIRST_PAUSE_MS, LONGEST_PAUSE_MS] = [30_000, 500, 8000];

const written = document.querySelector<HTMLMetaElement>("meta[name=camel-pins]")?.content;

/** `camel page --servers` has put them into the HTML. The page of one study has none. */
export const pins: Pins | undefined = written === undefined ? undefined : JSON.parse(written);

/** It stands after the #, so that the page's host does not learn which study someone opens. */
function inLink(): string | undefined {
  return location.hash.match(/study(?:=|%3d)([0-9a-f]{64})/i)?.[1]?.toLowerCase();
}

/** A copy, or the status that says why there is none. With neither, the server is asked again. */
async function copyAt(server: string, digest: string): Promise<string | 404 | 410 | undefined> {
  const { origin, pathname } = new URL(server.replace(/^ws/i, "http"));
  const options = { credentials: "omit", redirect: "error", signal: AbortSignal.timeout(PATIENCE_MS) } as const;
  try {
    const answer = await fetch(`${origin}${pathname.replace(/\/+$/, "")}/deployments/${digest}`, options);
    if (answer.status === 404 || answer.status === 410) return answer.status;
    return answer.ok ? new TextDecoder().decode(await bodyOf(answer, MOST_BYTES)) : undefined;
  } catch {
    return undefined;
  }
}

/** Shows the servers, and why there is no study. The page goes no further. */
function stop({ servers }: Pins, why: Phrase, id = "obstacle"): Promise<never> {
  showOperators(servers);
  write("title", "Camel");
  write("state", "");
  write(id, why);
  show("loading", false);
  show("people", true);
  return new Promise(() => undefined);
}

/** What the WASM client needs to open the link's study. */
export async function ask(pins: Pins): Promise<{ pins: Pins; digest: string; copies: string[] }> {
  const digest = inLink();
  addEventListener("hashchange", () => inLink() === digest || location.reload());
  // The page says that it is loading first.
  await Promise.resolve();
  // Another site could draw over a frame, and the browser would give the frame a ledger of its own.
  if (window.top !== window) return stop(pins, say("framed"));
  // A link can lead to the same page at another origin too, with a ledger of its own.
  if (!isSecureContext) return stop(pins, say("insecure"));
  if (location.hostname.endsWith(".")) {
    location.replace(Object.assign(new URL(location.href), { hostname: location.hostname.replace(/\.+$/, "") }));
    return new Promise(() => undefined);
  }
  if (!digest) return location.hash.length > 1 ? stop(pins, say("noStudy")) : stop(pins, say("welcome"), "state");
  let copies: Awaited<ReturnType<typeof copyAt>>[] = [];
  for (let pause = FIRST_PAUSE_MS; ; pause = Math.min(2 * pause, LONGEST_PAUSE_MS)) {
    copies = await Promise.all(pins.servers.map(({ url }, at) => copies[at] ?? copyAt(url, digest)));
    if (copies.every((copy) => typeof copy === "string")) return { pins, digest, copies };
    const hosts = (outcome: number | undefined): { host: Phrase } => ({
      host: listed(pins.servers.filter((_, at) => copies[at] === outcome).map(({ url }) => new URL(url).host)),
    });
    if (copies.includes(410)) return stop(pins, say("retired", hosts(410)));
    if (copies.every((copy) => copy === 404)) return stop(pins, say("unknownStudy"));
    if (copies.includes(404)) return stop(pins, say("notAccepted", hosts(404)));
    write("state", joined(say("unreachable", hosts(undefined)), say("tryingAgain")));
    await new Promise((resolve) => setTimeout(resolve, pause * (1 + Math.random()) * 0.7));
  }
}
