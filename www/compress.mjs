// Writes a Brotli copy of the WASM module, for hosts that serve files compressed in advance.

import { readFileSync, writeFileSync } from "node:fs";
import { brotliCompressSync, constants } from "node:zlib";

const params = { [constants.BROTLI_PARAM_QUALITY]: 10, [constants.BROTLI_PARAM_LGWIN]: 24 };
writeFileSync("dist/camel.wasm.br", brotliCompressSync(readFileSync("dist/camel.wasm"), { params }));
