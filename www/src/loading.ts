// Handing files to the reader, in a worker. It loads only the parts that it needs.

import type { Picked } from "./messages";
import type { Files } from "./pkg/camel_wasm";

/** Workers have this, and the page's types do not. */
declare const FileReaderSync: new () => { readAsArrayBuffer(blob: Blob): ArrayBuffer };

/** A phone's canvas is limited, and no task takes pictures of a quarter this size. */
const LONGEST_SIDE = 2048;

/** A picture that the reader lacks a decoder for, upright, if this browser has one. */
async function decode(bytes: Uint8Array): Promise<ImageData | undefined> {
  const bitmap = await createImageBitmap(new Blob([new Uint8Array(bytes)]));
  const shrink = Math.min(1, LONGEST_SIDE / Math.max(bitmap.width, bitmap.height));
  const [width, height] = [Math.ceil(bitmap.width * shrink), Math.ceil(bitmap.height * shrink)];
  const canvas = new OffscreenCanvas(width, height).getContext("2d", { willReadFrequently: true });
  if (canvas) canvas.imageSmoothingQuality = "high";
  canvas?.drawImage(bitmap, 0, 0, width, height);
  bitmap.close();
  return canvas?.getImageData(0, 0, width, height);
}

/** Reads `picked` into `files`, and tells `progress` the share of their bytes that is done. */
export async function load(files: Files, picked: Picked[], progress: (done: number) => void): Promise<Files> {
  const [reader, total] = [new FileReaderSync(), picked.reduce((sum, { file }) => sum + file.size, 0)];
  let [loaded, told] = [0, 0];
  for (const { path, file } of picked) {
    files.open(path, file.size, (start: number, end: number): ArrayBuffer => {
      loaded += end - start;
      if (loaded > told + total / 100) {
        told = loaded;
        progress(Math.min(1, loaded / total));
      }
      return reader.readAsArrayBuffer(file.slice(start, end));
    });
    for (let foreign = files.proceed(); foreign; foreign = files.proceed()) {
      const image = await decode(foreign).catch(() => undefined);
      files.decoded(image?.width ?? 0, image && new Uint8Array(image.data.buffer));
    }
  }
  return files;
}
