// Showing what was understood of the volunteer's files, and what was not.

import { element, make, show, write } from "../dom";
import { figure, joined, say, type Words } from "../locales/words";
import { classesOf, type Data, type Preview, type Shape, type Summary, usedColumns } from "../workers/messages";

function thumbnail({ channels, height, width }: Shape, pixels: Uint8Array | undefined): HTMLCanvasElement {
  const [plane, image] = [height * width, new ImageData(width, height)];
  for (let i = 0; i < image.data.length; i++) {
    image.data[i] = i % 4 === 3 ? 255 : (pixels?.[((i % 4) % channels) * plane + (i >> 2)] ?? 128);
  }
  const canvas = Object.assign(make("canvas"), { width, height });
  canvas.getContext("2d")?.putImageData(image, 0, 0);
  return canvas;
}

function firstExamples({ input }: Data, preview: Preview, pictures: Uint8Array[]): HTMLElement[] {
  if (input.kind === "image") {
    return preview.first.map(({ origin, label }, index) => {
      const shown = make("figure", thumbnail(input, pictures[index]), make("figcaption", label));
      return Object.assign(shown, { title: origin });
    });
  }
  const names = usedColumns(input);
  const row = (tag: "th" | "td", cells: string[]): HTMLElement => make("tr", ...cells.map((cell) => make(tag, cell)));
  const body = preview.first.map(({ cells, label }) => row("td", [label, ...cells]));
  return [make("table", make("thead", row("th", [input.label ?? "", ...names])), make("tbody", ...body))];
}

function list(id: string, lines: Words[]): void {
  element(id).replaceChildren(...lines.map((line) => make("li", line)));
}

export function clearPreview(): void {
  for (const id of ["counts", "first", "notes", "skips"]) element(id).replaceChildren();
  delete element("preview").dataset.digest;
  show("preview", false);
}

export function showPreview(
  { data, maxExamples }: Summary,
  preview: Preview,
  pictures: Uint8Array[],
  fallsShort: boolean,
): void {
  const { skipped, skips, counts } = preview;
  const used = maxExamples !== null && preview.examples > maxExamples && say("someUsed", { most: maxExamples });
  write("understood", joined(say("read", { count: preview.examples, skipped }), used));
  element("preview").dataset.digest = preview.digest;
  list("counts", classesOf(data.target)?.map((name, index) => joined(`${name}:`, figure(counts[index] ?? 0))) ?? []);
  element("first").replaceChildren(...firstExamples(data, preview, pictures));
  show("first", preview.examples > 0);
  list("notes", preview.notes);
  list("skips", skipped > skips.length ? [...skips, say("andMore", { more: skipped - skips.length })] : skips);
  show("skipped", skipped > 0);
  element<HTMLDetailsElement>("skipped").open = skipped <= 5 || fallsShort;
  show("preview", true);
}
