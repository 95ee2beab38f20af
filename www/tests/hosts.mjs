// Static hosts on loopback, each with the habits that its makers document. A folder is published under `/study/`.

import { existsSync, readFileSync, statSync } from "node:fs";
import { extname, join } from "node:path";
import { gzipSync } from "node:zlib";
import { listen } from "./deployment.mjs";

const TYPES = {
  ".html": "text/html",
  ".css": "text/css",
  ".js": "application/javascript",
  ".txt": "text/plain",
  ".bin": "application/octet-stream",
};

/** Each takes the path that is asked for, and what there is at any path. It gives a file, a redirect, or nothing. */
export const HOSTS = {
  // It adds a folder's slash, finds `x.html` for `x`, leaves out what Jekyll does, and lets browsers keep all for ten minutes.
  "GitHub Pages": (path, kind) => {
    if (/\/[_.]/.test(path)) return {};
    if (kind(path) === "folder" && !path.endsWith("/")) return { status: 301, to: `${path}/` };
    const file = [path, `${path}.html`, `${path}index.html`].find((own) => kind(own) === "file");
    return { file, headers: { "cache-control": "max-age=600" }, packs: true };
  },
  // It takes `.html` off, answers with the index for what is missing, and has no file over 25 MiB.
  "Cloudflare Pages": (path, kind) => {
    if (path.endsWith(".html") && kind(path)) return { status: 308, to: path.replace(/(index)?\.html$/, "") };
    if (kind(path) === "folder" && !path.endsWith("/")) return { status: 308, to: `${path}/` };
    const file = [path, `${path}.html`, `${path}index.html`, "/study/index.html"].find((own) => kind(own) === "file");
    const headers = { "cache-control": "public, max-age=0, must-revalidate", "x-content-type-options": "nosniff" };
    return { file, headers, packs: true, most: 25 * 2 ** 20 };
  },
  // It serves only the endings that it has a type for, and redirects to a full address.
  IIS: (path, kind, origin) => {
    if (kind(path) === "folder" && !path.endsWith("/")) return { status: 301, to: `${origin}${path}/` };
    return { file: [path, `${path}index.html`].find((own) => kind(own) === "file" && extname(own) in TYPES) };
  },
  "a host that takes the final slash off": (path, kind) => {
    if (path.endsWith("/")) return { status: 308, to: path.slice(0, -1) };
    return { file: [path, `${path}/index.html`].find((own) => kind(own) === "file") };
  },
};

/** Publishes `folder` for the length of test `t`. The address that it returns lacks the final slash. */
export async function publish(t, folder, host = HOSTS["GitHub Pages"]) {
  const place = (path) => (/^\/study(\/|$)/.test(path) ? join(folder, path.slice("/study".length)) : "");
  const kind = (path) => existsSync(place(path)) && (statSync(place(path)).isFile() ? "file" : "folder");
  const server = await listen((request, response) => {
    const { pathname, origin } = new URL(request.url, `http://${request.headers.host}`);
    const { status, to, file, headers, packs, most = Number.POSITIVE_INFINITY } = host(pathname, kind, origin);
    if (to) return response.writeHead(status, { location: to }).end();
    const bytes = file && readFileSync(place(file));
    if (!bytes || bytes.length > most) return response.writeHead(404, { "content-type": "text/html" }).end("<h1>404");
    const type = TYPES[extname(file)] ?? TYPES[".bin"];
    const isPacked = packs && type !== TYPES[".bin"] && /gzip/.test(request.headers["accept-encoding"]);
    response.writeHead(200, { ...headers, "content-type": type, ...(isPacked && { "content-encoding": "gzip" }) });
    response.end(isPacked ? gzipSync(bytes) : bytes);
  });
  t.after(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}/study`;
}
