// Drawing the charts that `camel results` writes. All words and places come from Rust.

import { make, part } from "../dom";
import type { Bar, BarGroup, Chart, ChartSection, Charts, CrossTable } from "../pkg/camel_wasm_results";

type Tag = keyof HTMLElementTagNameMap;

/** A task's own text, which may run from right to left. */
function named<Name extends Tag>(tag: Name, text: string): HTMLElementTagNameMap[Name] {
  return Object.assign(make(tag, text), { dir: "auto" });
}

/** What only repeats figures that are given in words. */
function drawn(className: string, ...children: Node[]): HTMLElement {
  const drawing = part("span", className, ...children);
  drawing.setAttribute("aria-hidden", "true");
  return drawing;
}

/** The part of a scale between two places. The page's policy forbids `style` attributes, but not this. */
function mark(className: string, one: number, other: number, ...children: Node[]): HTMLElement {
  const span = part("span", className, ...children);
  span.style.left = `${100 * Math.min(one, other)}%`;
  span.style.width = `${100 * Math.abs(one - other)}%`;
  return span;
}

function bar({ label, value, interval, from, at, low, high, drowned }: Bar): HTMLElement {
  const figure = part("span", "figure", make("b", value), " ", make("small", `(${interval})`));
  const track = drawn("track", mark("fill", from, at), mark("whisker", low, high), mark("dot", at, at));
  return part("li", drowned ? "bar drowned" : "bar", named("span", label), " ", figure, track);
}

function group({ label, bars }: BarGroup): HTMLElement[] {
  return [...(label ? [named("h5", label)] : []), make("ul", ...bars.map(bar))];
}

function cell(text: string): HTMLElement {
  const at = text.indexOf(" (");
  return at < 0 ? make("td", text) : make("td", text.slice(0, at + 1), make("small", text.slice(at + 1)));
}

function crossTable({ caption, header, rows }: CrossTable, title: string): HTMLElement {
  const heading = (scope: string, text: string): HTMLElement => Object.assign(named("th", text), { scope });
  const head = make("thead", make("tr", ...header.map((text) => heading("col", text))));
  const body = rows.map(([first = "", ...cells]) => make("tr", heading("row", first), ...cells.map(cell)));
  const table = part("div", "cross", make("table", make("caption", caption), head, make("tbody", ...body)));
  // A wide table scrolls, by keyboard too.
  table.tabIndex = 0;
  table.setAttribute("role", "group");
  table.setAttribute("aria-label", title);
  return table;
}

function chart({ title, note, ticks, groups, table }: Chart): HTMLElement {
  const scale = drawn("ticks", ...ticks.map(({ at, label }) => mark("", at, at, make("small", label))));
  const whole = part("div", "bars", named("h4", title), part("p", "quiet", note), ...groups.flatMap(group), scale);
  whole.style.setProperty("--steps", String(ticks.length - 1));
  if (table) whole.append(crossTable(table, title));
  return whole;
}

function prose(texts: string[]): HTMLElement[] {
  return texts.map((text) => make("p", text));
}

function section({ title, paragraphs, items, charts }: ChartSection): HTMLElement[] {
  const list = items.length > 0 ? [make("ul", ...items.map((item) => make("li", item)))] : [];
  return [make("h3", title), ...prose(paragraphs), ...list, part("div", "gallery", ...charts.map(chart))];
}

export function drawCharts({ lead, sections }: Charts): HTMLElement[] {
  return [...prose(lead), ...sections.flatMap(section)];
}
