// Fetching the page's own files.

/** The most that is taken of one file. It is the limit on an encoder. */
const MOST_BYTES = 128 * 2 ** 20;

export async function fetched(name: string): Promise<Response> {
  const response = await fetch(name, { cache: "no-cache" }).catch(() => undefined);
  if (!response?.ok) throw new Error(`${name} could not be loaded; check your connection, or tell the organiser`);
  return response;
}

/** The body of `response`. `progress` hears the length of each part that arrives. */
export function counted(response: Response, progress: (bytes: number) => void): ReadableStream | undefined {
  let loaded = 0;
  const counter = new TransformStream<Uint8Array, Uint8Array>({
    transform(chunk: Uint8Array, stream: TransformStreamDefaultController<Uint8Array>): void {
      loaded += chunk.length;
      if (loaded > MOST_BYTES) throw new Error(`it is larger than the limit of ${MOST_BYTES / 2 ** 20} MiB`);
      progress(chunk.length);
      stream.enqueue(chunk);
    },
  });
  return response.body?.pipeThrough(counter);
}
