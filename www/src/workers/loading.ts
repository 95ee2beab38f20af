// Handing files to the reader, in a worker. It loads only the parts that it needs, and the whole
// reader's module only for a file that is not plain text.

import type { Inspection, Training } from "../pkg/camel_wasm";
import type { Runtime } from "../pkg/camel_wasm_formats";
import { want } from "./asking";
import { type Answer, type Picked, reasonOf } from "./messages";

type Progress = (done: number) => void;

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

/** Makes what loads a part of a file, and tells `progress` the share of all bytes that is done. */
function slicer(picked: Picked[], progress: Progress): (file: Blob) => (start: number, end: number) => ArrayBuffer {
  const [reader, total] = [new FileReaderSync(), picked.reduce((sum, { file }) => sum + file.size, 0)];
  let [loaded, told] = [0, 0];
  return (file) => (start, end) => {
    loaded += end - start;
    if (loaded > told + total / 100) {
      told = loaded;
      progress(Math.min(1, loaded / total));
    }
    return reader.readAsArrayBuffer(file.slice(start, end));
  };
}

/** The task's encoder, checked and ready to run. */
async function runtimeFor(training: Training): Promise<Runtime | undefined> {
  const sha256 = training.encoder_sha256();
  if (!sha256) return undefined;
  const { file, runtime } = await want("encoder", sha256);
  const bytes = new Uint8Array(await file.arrayBuffer());
  const bindings = await import("../pkg/camel_wasm_runtime");
  await bindings.default({ module_or_path: runtime });
  try {
    return new bindings.Runtime(training.encoder(), bytes);
  } catch (error) {
    throw new Error(`the task's encoder cannot be used, so tell the organiser: ${reasonOf(error)}`);
  }
}

/** Files to read, to learn from if they are `labelled`, and what their owner has said of them. */
export interface Load {
  picked: Picked[];
  labelled: boolean;
  answers: Answer[];
}

export async function load(
  training: Training,
  deployment: string,
  { picked, labelled, answers }: Load,
  progress: Progress,
): Promise<Inspection> {
  const [plain, plainSlices] = [training.files(labelled, JSON.stringify(answers)), slicer(picked, progress)];
  if (plain && picked.every(({ path, file }) => plain.add(path, file.size, plainSlices(file)))) return plain.finish();
  plain?.free();

  const [formats, runtime] = await Promise.all([want("formats"), runtimeFor(training)]);
  // A page that was built without the module has no bindings for it either.
  const { default: initFormats, Files } = await import("../pkg/camel_wasm_formats");
  await initFormats({ module_or_path: formats });
  const [files, slices] = [new Files(deployment, labelled, JSON.stringify(answers), runtime), slicer(picked, progress)];
  for (const { path, file } of picked) {
    files.open(path, file.size, slices(file));
    for (let foreign = files.proceed(); foreign; foreign = files.proceed()) {
      const image = await decode(foreign).catch(() => undefined);
      files.decoded(image?.width ?? 0, image && new Uint8Array(image.data.buffer));
    }
  }
  return files.finish();
}
