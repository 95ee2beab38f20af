// An ε as a chance.

import type { Summary } from "../messages";

/** How sure a 50:50 guess can become, in percent and rounded up. `undefined` if that says nothing. */
export function sureness(epsilon: string, delta = 0): number | undefined {
  const against = Math.exp(-Number(epsilon));
  return Number(epsilon) > 10 ? undefined : Math.ceil((1000 * (1 + delta * against)) / (1 + against)) / 10;
}

export function subject({ unit }: Summary): string {
  return unit === "person" ? "what you give" : "one of your examples";
}

/** What the servers would have to do for the main figure to fail. */
export function breach({ security }: Summary): string {
  return security === "malicious" ? "two of the three servers cheat" : "a server cheats";
}
