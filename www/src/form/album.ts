// A picker for each class of pictures. Later picks add to earlier ones.

import { element, make, show } from "../dom";
import type { Picked } from "../messages";
import { csv } from "./form";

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
    const picker = (text: string, camera: boolean): HTMLElement => {
      const input = Object.assign(make("input"), { type: "file", accept: "image/*", multiple: !camera });
      if (camera) input.setAttribute("capture", "environment");
      input.onchange = (): void => {
        this.add(label, [...(input.files ?? [])]);
        input.value = "";
      };
      return Object.assign(make("label", text, input), { className: "button plain" });
    };
    return make("fieldset", make("legend", label), picker("Take a photo", true), picker("Add pictures", false));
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
