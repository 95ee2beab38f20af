// Who runs the servers. Unlike the name, the host beside it is vouched for by TLS.

import { element, make } from "../dom";

export function showOperators(servers: { operator: string; url: string }[]): void {
  const lines = servers.map(({ operator, url }) =>
    make("div", make("bdi", operator), " ", make("code", new URL(url).hostname)),
  );
  element("operators").replaceChildren(...lines);
}
