// The first script, which old browsers can run too. It starts the page, or says why this browser cannot.
// It stands in the HTML itself, so that it runs even where no other file is found.

import { unfit as ar } from "./locales/ar.json";
import { unfit as en } from "./locales/en.json";
import { unfit as es } from "./locales/es.json";
import { unfit as fr } from "./locales/fr.json";

const UNFIT: Partial<Record<string, string>> = { ar, en, es, fr };

/** From the build: the main script's file. That holds the reader of xz, so it is packed in a way that browsers know. */
declare const MAIN: string;

/** A module whose one type takes a SIMD vector. Safari has had those since 16.4. */
const SIMD = [0, 97, 115, 109, 1, 0, 0, 0, 1, 5, 1, 96, 1, 123, 0];

function isFit(): boolean {
  try {
    const needed: unknown[] = [
      Worker,
      DecompressionStream,
      OffscreenCanvas,
      indexedDB.open,
      WebAssembly.compileStreaming,
    ];
    return needed.every(Boolean) && WebAssembly.validate(new Uint8Array(SIMD)) && CSS.supports("selector(:has(a))");
  } catch {
    return false;
  }
}

function whenParsed(act: () => void): void {
  if (document.readyState === "loading") document.addEventListener("DOMContentLoaded", act);
  else act();
}

function tell(text: string, language: string): void {
  whenParsed(() => {
    const place = document.getElementById("problem");
    if (place) Object.assign(place, { textContent: text, lang: language, dir: "auto" });
    for (const id of ["title", "loading"]) document.getElementById(id)?.remove();
  });
}

function fail(): void {
  tell(`${MAIN} could not be loaded; check your connection, and reload.`, "en");
}

function run(script: ArrayBuffer): void {
  const src = URL.createObjectURL(new Blob([script], { type: "text/javascript" }));
  const main = Object.assign(document.createElement("script"), { type: "module", src, onerror: fail });
  whenParsed(() => document.head.appendChild(main));
}

// Some hosts serve a folder with no final slash, and some even take it off. Its files are inside it all the same.
if (!/(\/|\/index|\.html?)$/i.test(location.pathname)) {
  const href = `${location.origin}${location.pathname}/`;
  document.head.appendChild(Object.assign(document.createElement("base"), { href }));
}

if (isFit()) {
  fetch(MAIN, { cache: "no-cache" })
    .then(({ ok, body }) => (ok && body ? body.pipeThrough(new DecompressionStream("deflate")) : Promise.reject()))
    .then((script) => new Response(script).arrayBuffer())
    .then(run, fail);
} else {
  const language = navigator.languages.map((tag) => tag.slice(0, 2)).find((tag) => UNFIT[tag]) ?? "en";
  tell(UNFIT[language] ?? en, language);
}
