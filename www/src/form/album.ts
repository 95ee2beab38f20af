// A picker for each class of pictures. Later picks add to earlier ones.

import { element, make, part, show } from "../dom";
import { type Key, say } from "../locales/words";
import type { Picked } from "../workers/messages";

function csv(path: string, rows: string[][]): Picked {
  const line = (cells: string[]): string => cells.map((cell) => `"${cell.replaceAll('"', '""')}"`).join(",");
  return { path, file: new Blob([rows.map(line).join("\n")]) };
}

export class Album {
  private pictures: { label: string; file: File }[] = [];

  /** `changed` is called whenever pictures come or go. */
  constructor(
    classes: string[],
    private readonly changed: () => void,
  ) {
    element("classes").replaceChildren(...classes.map((label) => this.row(label)));
    element("clear").onclick = (): void => {
      this.forget();
      changed();
    };
  }

  private row(label: string): HTMLElement {
    const picker = (key: Key, camera: boolean): HTMLElement => {
      const input = Object.assign(make("input"), { type: "file", accept: "image/*", multiple: !camera });
      if (camera) input.setAttribute("capture", "environment");
      input.onchange = (): void => {
        this.add(label, [...(input.files ?? [])]);
        input.value = "";
      };
      return part("label", "button plain", say(key), input);
    };
    return make("fieldset", make("legend", label), picker("takePhoto", true), picker("addPictures", false));
  }

  private add(label: string, files: File[]): void {
    // The same picture, picked again, is one example with its latest class.
    const same = (a: File, b: File): boolean =>
      a.name === b.name && a.size === b.size && a.lastModified === b.lastModified;
    const others = this.pictures.filter(({ file }) => !files.some((picked) => same(picked, file)));
    this.pictures = [...others, ...files.map((file) => ({ label, file }))];
    show("clear", this.pictures.length > 0);
    this.changed();
  }

  /** The pictures, and a table of their labels. A camera gives every photo one name, so each gets a number. */
  files(): Picked[] {
    const named = this.pictures.map(({ label, file }, index) => ({ path: `${index + 1}-${file.name}`, file, label }));
    const labels = csv("labels.csv", [["file", "label"], ...named.map(({ path, label }) => [path, label])]);
    return named.length === 0 ? [] : [...named, labels];
  }

  forget(): void {
    this.pictures = [];
    show("clear", false);
  }
}
