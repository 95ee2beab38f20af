"""Checks that a model gives the same predictions in PyTorch as in `camel predict`.

    python pytorch.py MODEL DATA

DATA is an unpacked IDX file of grey images, or a plain CSV of numbers and categories.
Of the features, `standardise`, `bins`, `one-hot` and `whiten` are applied.
"""

import csv
import json
import re
import subprocess
import sys

import numpy as np
import torch
from safetensors import safe_open


def encode(column, cell):
    if column["type"] not in ("number", "category"):
        sys.exit(f"a {column['type']} column is not read here; `camel export --onnx` writes a file that takes it")
    missing = cell in ("", "?")
    if column["type"] == "number":
        low, high = column["range"]
        values = [0 if missing else 2 * (min(max(float(cell), low), high) - low) / (high - low) - 1]
    else:
        values = [cell == value for value in column["values"]]
        values += [not missing and not any(values)] * column.get("other", False)
    return values + [missing] * column["optional"]


def apply(feature, x):
    if feature["type"] == "bins":
        ramps = [(x[:, [i]] - e[:-1]) / np.diff(e) if e else None for i, e in enumerate(feature["edges"])]
        return np.hstack([x[:, [i]] if ramp is None else ramp.clip(0, 1) for i, ramp in enumerate(ramps)])
    if feature["type"] == "one-hot":
        bins = [(len(e), np.searchsorted(np.float32(e), x[:, i], "right")) for i, e in enumerate(feature["edges"]) if e]
        return np.hstack([x, *(np.eye(edges + 1)[place] for edges, place in bins)])
    if feature["type"] == "whiten":
        centred, directions = x - feature["mean"], np.reshape(feature["directions"], (-1, x.shape[1]))
        return feature["scale"] * (centred - centred @ directions.T @ directions)
    if feature["type"] == "standardise":
        return (x - feature["mean"]) / feature["deviation"]
    sys.exit(f"the step {feature['type']} is not applied here; `camel export --onnx` writes a file that has it")


def read(path, kind):
    if kind["kind"] == "image":
        return np.fromfile(path, np.uint8, offset=16).reshape(-1, 1, kind["height"], kind["width"]) / 255
    with open(path, newline="", encoding="utf-8") as file:
        rows = [row for row in csv.reader(file, skipinitialspace=True) if len(row) > 1]
    names = rows.pop(0) if kind["label"] in rows[0] else [column["name"] for column in kind["columns"]]
    used = [column for column in kind["columns"] if column["type"] != "ignore"]
    return [[x for column in used for x in encode(column, row[names.index(column["name"])])] for row in rows]


model_path, data_path = sys.argv[1:]
with safe_open(model_path, "np") as file:
    metadata, state = file.metadata(), {name: torch.tensor(file.get_tensor(name)) for name in file.keys()}
modules = re.findall(r"nn\.(\w+)\(([\d, ]*)\)", metadata["pytorch"])
model = torch.nn.Sequential(*(getattr(torch.nn, name)(*json.loads(f"[{sizes}]")) for name, sizes in modules))
model.load_state_dict(state)

preprocessing = json.loads(metadata["preprocessing"])
inputs = np.array(read(data_path, preprocessing["input"]), np.float32)
for feature in preprocessing["features"]:
    inputs = apply(feature, inputs)
probabilities, classes = model(torch.tensor(inputs, dtype=torch.float32)).softmax(1).max(1)

expected = json.loads(subprocess.check_output(["camel", "predict", model_path, data_path, "--json"]))["predictions"]
rows = list(zip(classes.tolist(), probabilities.tolist(), expected, strict=True))
same = sum(preprocessing["target"]["classes"][index] == row["prediction"] for index, _, row in rows)
gap = max(abs(probability - row["probability"]) for _, probability, row in rows)
print(f"{same} of {len(rows)} predictions are the same, and probabilities differ by at most {gap:.1e}")
sys.exit(same != len(rows) or gap > 1e-4)
