// Small tasks with markup in every name, and files for them.

import { PNG } from "pngjs";

export const MARKUP = "<img src=x onerror=alert(1)>";
export const COLUMN = `${MARKUP} size`;
export const QUESTION = `${MARKUP} How tall?`;
export const CLASS = `${MARKUP} big`;

function task(data, { rounds = 10, floor = 1, hiding = "colluding_volunteers = 0", more = "" }) {
  return `
format = 1
name = "${MARKUP}"
model = { layers = [{ type = "dense", outputs = 2 }], initial = "zeros" }
optimiser = { learning_rate = 0.1 }
round = { deadline_seconds = 600 }
[data]
${data}
[privacy]
epsilon = 1e6
delta = 1e-5
epsilon0 = 4
clip = 1
rounds = ${rounds}
reports = 40
min_examples = 40
min_volunteers = ${floor}
${hiding}
${more}`;
}

export const tableTask = (options = {}) =>
  task(
    `kind = "table"
label = "kind"
classes = ["small", "${CLASS}"]
columns = [
  { name = "${COLUMN}", type = "number", range = [0, 10] },
  { name = "town", type = "category", values = ["Åre", "Öja"], optional = true },
]`,
    options,
  );

/** The same task as a drop-in study with open enrolment, where the unit is the person. */
export const dropIn = (text) =>
  text
    .replace("deadline_seconds = 600", 'mode = "drop-in"')
    .replace("min_examples = 40", 'unit = "person"\nmax_examples = 3\nenrolment = "open"')
    .replace("colluding_volunteers = 0", "cover = 90000")
    .replace('label = "kind"', 'label = "kind"\nquestion = "Which are you?"')
    .replace("range = [0, 10]", `range = [0, 10], question = "${QUESTION}"`);

/** As a European spreadsheet saves it: a title, semicolons, decimal commas and Windows-1252. */
export function table(count) {
  const row = (_, i) => `${["åre", "ÖJA", ""][i % 3]};${i % 2 ? 8 : 1},${i % 10};${i % 2 ? CLASS : "small"}`;
  return Buffer.from(["Sizes", `Town;${COLUMN};Kind`, ...Array.from({ length: count }, row)].join("\r\n"), "latin1");
}

export const pictureTask = (options = {}) =>
  task(`kind = "image"\nchannels = 3\nheight = 2\nwidth = 2\nclasses = ["red", "${CLASS}"]`, options);

export function picture(red, shade = 0) {
  const png = new PNG({ width: 9, height: 7 });
  png.data.fill(Buffer.from(red ? [250, shade, 20, 255] : [20, shade, 250, 255]));
  return PNG.sync.write(png);
}

/** A folder with one folder for each class, and what else folders hold. */
export function album(name, count) {
  const entry = (_, i) => [`${name}/${i % 2 ? CLASS : "Red"}/${i}.png`, picture(i % 2 === 0, i)];
  const strays = { [`${name}/.DS_Store`]: "x", [`${name}/Red/${MARKUP}.png`]: picture(true).subarray(0, 50) };
  return { ...Object.fromEntries(Array.from({ length: count }, entry)), ...strays };
}

/** Sixteen by sixteen red pixels, as AVIF. */
export const AVIF = Buffer.from(
  "AAAAIGZ0eXBhdmlmAAAAAGF2aWZtaWYxbWlhZk1BMUIAAADrbWV0YQAAAAAAAAAhaGRscgAAAAAAAAAAcGljdAAAAAAAAAAAAAAAAAAAAAAOcGl0bQAAAAAAAQAAAB5pbG9jAAAAAEQAAAEAAQAAAAEAAAETAAAANAAAAChpaW5mAAAAAAABAAAAGmluZmUCAAAAAAEAAGF2MDFDb2xvcgAAAABqaXBycAAAAEtpcGNvAAAAFGlzcGUAAAAAAAAAEAAAABAAAAAQcGl4aQAAAAADCAgIAAAADGF2MUOBAAwAAAAAE2NvbHJuY2x4AAEADQAGgAAAABdpcG1hAAAAAAAAAAEAAQQBAoMEAAAAPG1kYXQSAAoJGAz/2iAhoNCAMiUSB/f2qQCCCD5AAADQxSHl8ftjZE+4z5zDLGMbxSzBCqpRpWnA",
  "base64",
);

/** A column of every type. */
export const diaryTask = (options = {}) =>
  task(
    `kind = "table"
label = "kind"
classes = ["small", "${CLASS}"]
columns = [
  { name = "steps", type = "number", range = [0, 30000], unit = "m" },
  { name = "born", type = "date", range = ["1940-01-01", "2020-01-01"] },
  { name = "woke", type = "time" },
  { name = "slept", type = "duration", range = [0, 900] },
  { name = "pets", type = "category", values = ["Cat", "Dog, small"], several = true, other = true },
]`,
    options,
  );

/** A tally study with no label. `round` has more keys of its last table. */
export const smokingTask = (round = "") => `
format = 2
name = "Work and smoking"

[data]
kind = "table"
columns = [
  { name = "age", type = "number", range = [18, 90], bins = [30, 45, 60] },
  { name = "sex", type = "category", values = ["Female", "Male"] },
  { name = "smokes", type = "category", values = ["no", "yes"], optional = true },
  { name = "hours", type = "number", range = [0, 80] },
]

[tallies]
count = [["age"], ["smokes", "sex"]]
mean = [["hours", "sex"]]

[privacy]
unit = "person"
epsilon = 1.0
delta = 1e-5
cover_per_cell = 85
random_answers = 0.05
rounds = 1
enrolment = "open"

[round]
mode = "drop-in"
${round}`;

/** A tally study with a label, markup in every name, and so little noise that a few people make a model. */
export const labelledTallies = (people) => `
format = 2
name = "${MARKUP}"
round = { people = ${people} }
[data]
kind = "table"
label = "kind"
question = "Which are you?"
classes = ["small", "${CLASS}"]
columns = [
  { name = "${COLUMN}", question = "${QUESTION}", type = "number", range = [0, 10], bins = [5] },
  { name = "town", type = "category", values = ["Åre", "Öja"], optional = true },
]
[tallies]
count = [["${COLUMN}", "kind"], ["town", "kind"]]
mean = [["${COLUMN}", "kind"]]
[privacy]
epsilon = 1e3
delta = 1e-5
cover_per_cell = 1
random_answers = 0.01
rounds = 1
enrolment = "open"`;
