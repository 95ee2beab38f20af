// Running the manual's own commands, as they are printed.

import assert from "node:assert/strict";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { PAGE } from "./deployment.mjs";
import { camelPath } from "./place.mjs";

const read = (page) => readFileSync(join(import.meta.dirname, "../../docs", page), "utf8");

/** The fenced block of that `page` which holds `words`. */
export function block(page, words) {
  const found = read(page)
    .split("```")
    .find((text, at) => at % 2 === 1 && text.includes(words));
  assert.ok(found, `${page} has no block with ${words}`);
  return found.replace(/^.*\n/, "").trim();
}

/** The first command in an indented block that begins with `words`. */
export function command(page, words) {
  const found = read(page).match(new RegExp(`^ {4}(?:\\$ )?(${words}.*)`, "m"));
  assert.ok(found, `${page} has no command ${words}`);
  return found[1];
}

/** Someone with an empty folder, and these `variables`. Their `camel` has the page, and adds $LOCAL to `operator init`. */
export function personIn(place, name, variables = {}) {
  const wrapper = `#!/bin/sh
    [ "$1" = page ] && [ -z "$CAMEL_HAS_PAGE" ] && set -- "$@" --page '${PAGE}'
    [ "$1 $2" = "operator init" ] && set -- "$@" $LOCAL
    exec '${camelPath()}' "$@"`;
  for (const folder of ["bin", name]) mkdirSync(place.path(folder), { recursive: true });
  if (!existsSync(place.path("bin/camel"))) writeFileSync(place.path("bin/camel"), wrapper, { mode: 0o755 });
  const env = { ...variables, PATH: place.path("bin") + delimiter + process.env.PATH };
  return {
    path: (file) => place.path(`${name}/${file}`),
    /** It says yes to any question. */
    type: async (line) => (await place.run("sh", ["-ec", `cd ${name}; echo y | ${line}`], env)).stdout,
    leave: (line, ready) => place.start(name, "sh", ["-ec", `cd ${name}; exec ${line}`], ready, env),
  };
}
