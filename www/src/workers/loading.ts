// Handing files to the reader, in a worker. It loads only the parts that it needs, and the whole
// reader's module only for a file that is not plain text.

import type { Inspection, Training } from "../pkg/camel_wasm";
import { want } from "./asking";
import { collect } from "./memory";
import type { Answer, Examples, Features, Pending, Picked } from "./messages";

type Progress = (done: number) => void;

/** Workers have this, and the page's types do not. */
declare const FileReaderSync: new () => { readAsArrayBuffer(blob: Blob): ArrayBuffer };

/** A phone's canvas is limited, and no task takes pictures of a quarter this size. */
const LONGEST_SIDE = 2048;

const MOST_UNUSED_BYTES = 8e6;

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

/** Makes what loads a part of a file, and tells `progress` the share of all bytes that is done. */
function slicer(picked: Picked[], progress: Progress): (file: Blob) => (start: number, end: number) => ArrayBuffer {
  const [reader, total] = [new FileReaderSync(), picked.reduce((sum, { file }) => sum + file.size, 0)];
  let [loaded, told, collected] = [0, 0, 0];
  return (file) => (start, end) => {
    loaded += end - start;
    if (loaded > told + total / 100) {
      told = loaded;
      progress(Math.min(1, loaded / total));
    }
    if (loaded > collected + MOST_UNUSED_BYTES) {
      collected = loaded;
      collect();
    }
    return reader.readAsArrayBuffer(file.slice(start, end));
  };
}

/** Files to read, to learn from if they are `labelled`, and what their owner has said of them. */
export interface Load {
  picked: Picked[];
  labelled: boolean;
  answers: Answer[];
}

/** `encode` is given what waits for the task's encoder, but for the last of it. */
async function read(
  training: Training,
  deployment: string,
  { picked, labelled, answers }: Load,
  [progress, encode]: [Progress, (pending: Pending[]) => Promise<void>],
): Promise<Inspection> {
  const [plain, plainSlices] = [training.files(labelled, JSON.stringify(answers)), slicer(picked, progress)];
  if (plain && picked.every(({ path, file }) => plain.add(path, file.size, plainSlices(file)))) return plain.finish();
  plain?.free();

  const formats = await want("formats");
  // A page that was built without the module has no bindings for it either.
  const { default: initFormats, Files } = await import("../pkg/camel_wasm_formats");
  await initFormats({ module_or_path: formats });
  const [files, slices] = [new Files(deployment, labelled, JSON.stringify(answers)), slicer(picked, progress)];
  for (const { path, file } of picked) {
    files.open(path, file.size, slices(file));
    for (let pause = files.proceed(); pause; pause = files.proceed()) {
      if (Array.isArray(pause)) {
        await encode(pause);
      } else {
        const image = await decode(pause).catch(() => undefined);
        files.decoded(image?.width ?? 0, image && new Uint8Array(image.data.buffer));
      }
    }
  }
  return files.finish();
}

export async function load(
  training: Training,
  deployment: string,
  files: Load,
  progress: Progress,
): Promise<[Inspection, Examples]> {
  const features: Features = new Map();
  // One at a time, so that the encoder is not left with work when this worker is ended.
  const encode = async (all: Pending[], tell?: Progress): Promise<void> => {
    for (const [done, pending] of all.entries()) {
      tell?.(done / all.length);
      for (const entry of (await want("features", [pending])) ?? []) features.set(...entry);
    }
  };
  const inspection = await read(training, deployment, files, [progress, encode]);
  await encode(inspection.pending, progress);
  const hasEncoder = (await want("features")) !== undefined;
  return [inspection, { values: inspection.values, labels: inspection.labels, ...(hasEncoder && { features }) }];
}
