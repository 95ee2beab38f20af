// Reading a response up to a limit.

/** Hears the bytes of a file that have come, and how many its host says there are. */
export type Progress = (loaded: number, total: number) => void;

/** The body of `response`, if it has at most `most` bytes. */
export function bodyOf(response: Response, most: number, progress?: Progress): Promise<ArrayBuffer> {
  const total = Number(response.headers.get("content-length") ?? Number.NaN);
  let loaded = 0;
  const counter = new TransformStream<Uint8Array, Uint8Array>({
    transform(chunk: Uint8Array, stream: TransformStreamDefaultController<Uint8Array>): void {
      loaded += chunk.length;
      if (loaded > most) throw new Error("it is too long");
      progress?.(loaded, total);
      stream.enqueue(chunk);
    },
  });
  return new Response(response.body?.pipeThrough(counter)).arrayBuffer();
}
