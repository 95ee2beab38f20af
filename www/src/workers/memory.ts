// Keeping large buffers from piling up.

/** Has the browser free the buffers that are no longer used. It does that unasked only after about 100 MB of them, which a
 * phone may not have. This one counts towards that, and takes no memory, since it is never touched. */
export function collect(): ArrayBuffer | undefined {
  try {
    return new ArrayBuffer(2 ** 27);
  } catch {
    return undefined;
  }
}

/** What `use` makes of the bytes of the first of `files`, and of the rest. */
export async function withBytes<Value>(
  files: Blob[],
  use: (first: Uint8Array, rest: Uint8Array[]) => Value,
): Promise<Awaited<Value>> {
  const all = await Promise.all(files.map(async (file) => new Uint8Array(await file.arrayBuffer())));
  setTimeout(collect);
  return await use(all.shift() ?? new Uint8Array(), all);
}
