"""onnx and onnxruntime, for the tests to compare Camel with. Each command prints JSON.

    onnx_peer.py make FILE SIDE OPSET    write a tiny encoder with 12 features; from opset 20, with every operator
    onnx_peer.py predict MODEL DATA [VOCABULARY]
                                         apply an exported model to a plain CSV, or to an IDX file of images
    onnx_peer.py features ENCODER FILE   apply EfficientNet to planes of bytes, and time it on one core
"""

import csv
import datetime
import functools
import json
import pathlib
import re
import statistics
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import onnx
import onnxruntime
import tokenizers
from onnx import helper, numpy_helper


def every_operator(random: np.random.Generator) -> list[onnx.NodeProto]:
    """From "f" to "last", both of 12 planes, through the operators that the rest of the tiny encoder lacks."""

    def floats(*shape: int) -> np.ndarray:
        return random.uniform(0.5, 1.5, shape).astype("f")

    steps: list[tuple[str, list[Any], dict[str, Any]]] = [
        ("BatchNormalization", [floats(12), floats(12) - 1, floats(12) - 1, floats(12)], {}),
        ("Pad", [[0, 0, 1, 0, 0, 0, 0, 1]], {}),
        ("MaxPool", [], {"kernel_shape": [2, 2]}),
        ("AveragePool", [], {"kernel_shape": [2, 2], "strides": [2, 2]}),
        ("HardSwish", [], {}),
        ("Reshape", [[0, 12, -1]], {}),
        ("Transpose", [], {"perm": [0, 2, 1]}),
        ("LayerNormalization", [floats(12), floats(12) - 1], {}),
        ("MatMul", [floats(12, 12) - 1], {}),
        ("Gelu", [], {}),
        ("Concat", [None], {"axis": 2}),
        ("Slice", [[3], [2**63 - 1], [2]], {}),
        ("Gather", [list(range(12))], {"axis": 2}),
        ("ReduceMean", [[1]], {}),
        ("Squeeze", [[1]], {}),
        ("Flatten", [], {}),
        ("Gemm", [4 * floats(12, 12) - 4, floats(12)], {"transB": 1}),
        *[(name, [], {}) for name in ["LeakyRelu", "Softmax", "Sqrt", "Erf", "Identity"]],
        *[(name, [floats(12)], {}) for name in ["Pow", "Mul", "Sub", "Div"]],
        ("Clip", [np.float32(-2), np.float32(2)], {}),
        *[(name, [], {}) for name in ["Sigmoid", "HardSigmoid"]],
        ("Sub", [np.float32(0.5)], {}),
        ("Mul", [np.float32(20)], {}),
        ("Unsqueeze", [[2, 3]], {}),
    ]
    names, nodes = ["f", *(f"step {index}" for index in range(1, len(steps))), "last"], []
    for (operator, constants, settings), source, result in zip(steps, names, names[1:]):
        inputs = [source if value is None else f"{result} {place}" for place, value in enumerate(constants)]
        for name, value in zip(inputs, constants):
            if value is not None:
                nodes.append(helper.make_node("Constant", [], [name], value=numpy_helper.from_array(np.array(value))))
        nodes.append(helper.make_node(operator, [source, *inputs], [result], **settings))
    return nodes


def make(path: str, side: str, opset: str) -> None:
    random = np.random.default_rng(0)
    shapes = {"stem": (6, 3, 3, 3), "each": (6, 1, 3, 3), "bias": (6,), "head": (12, 6, 1, 1)}
    weights = [numpy_helper.from_array(random.normal(0, 0.4, shape).astype("f"), name) for name, shape in shapes.items()]
    nodes = [
        helper.make_node("Conv", ["pixels", "stem"], ["a"], strides=[2, 2], kernel_shape=[3, 3]),
        helper.make_node("Relu", ["a"], ["b"]),
        helper.make_node("Conv", ["b", "each", "bias"], ["c"], group=6, pads=[1, 1, 1, 1], kernel_shape=[3, 3]),
        helper.make_node("Add", ["c", "a"], ["d"]),
        helper.make_node("Conv", ["d", "head"], ["e"], kernel_shape=[1, 1]),
        helper.make_node("Tanh", ["e"], ["f"]),
        *(every_operator(random) if int(opset) >= 20 else [helper.make_node("Identity", ["f"], ["last"])]),
        helper.make_node("GlobalAveragePool", ["last"], ["probabilities"]),
    ]
    pixels = helper.make_tensor_value_info("pixels", onnx.TensorProto.FLOAT, ["n", 3, int(side), int(side)])
    output = helper.make_tensor_value_info("probabilities", onnx.TensorProto.FLOAT, ["n", 12, 1, 1])
    graph = helper.make_graph(nodes, "tiny", [pixels], [output], weights)
    onnx.save(helper.make_model(graph, opset_imports=[helper.make_opsetid("", int(opset))], ir_version=9), path)


def documented(name: str) -> Callable[..., Any]:
    """The function in the manual, so that the manual is what is tested."""
    manual = (pathlib.Path(__file__).parent.parent / "docs/models.md").read_text(encoding="utf-8")
    scope: dict[str, Any] = {}
    exec(next(code for code in re.findall(r"```python\n(.*?)```", manual, re.S) if f"def {name}" in code), scope)
    return scope[name]


def column_input(column: dict[str, Any], cells: list[str], spelt: Callable[..., str]) -> np.ndarray:
    values = column.get("values", [])
    cells = [spelt(cell, values=values) for cell in cells]
    if column["type"] == "text":
        hashed = documented("hashed")
        return np.array([hashed(cell, column["inputs"]) for cell in cells], np.float32)
    if column.get("several"):
        return np.array([[spelt(part, values=values) for part in (cell.split("; ") + [""] * 3)[:3]] for cell in cells])
    if column["type"] == "category":
        return np.array(cells)
    number = {
        "date": lambda cell: (datetime.date.fromisoformat(cell) - datetime.date(1970, 1, 1)).days,
        "time": lambda cell: 60 * int(cell[:2]) + int(cell[3:]),
    }.get(column["type"], float)
    return np.array([number(cell) if cell else np.nan for cell in cells], np.float64)


def predict(model: str, data: str, vocabulary: str = "") -> list[list[float | None]]:
    onnx.checker.check_model(model, full_check=True)
    session = onnxruntime.InferenceSession(model)
    metadata = session.get_modelmeta().custom_metadata_map
    preprocessing = json.loads(metadata["preprocessing"])
    kind = preprocessing["input"]
    if kind["kind"] == "image":
        pixels = np.fromfile(data, np.uint8, offset=20).reshape(-1, kind["height"], kind["width"], kind["channels"])
        inputs = {"pixels": pixels.transpose(0, 3, 1, 2).astype(np.float32) / 255}
    else:
        with open(data, newline="", encoding="utf-8") as file:
            rows = list(csv.DictReader(file))
        columns = [column for column in kind["columns"] if column["type"] != "ignore"]
        no_value = json.loads(metadata["no_value"]) if "no_value" in metadata else kind["missing"]
        spelt = functools.partial(documented("spelt"), no_value=no_value)
        inputs = {column["name"]: column_input(column, [row[column["name"]] for row in rows], spelt) for column in columns}
        for name in (column["name"] for column in columns if vocabulary and column["type"] == "text"):
            step, tokenizer = preprocessing["features"][0], tokenizers.BertWordPieceTokenizer(vocabulary)
            cells, prefix = [spelt(row[name]) for row in rows], step.get("prefix", "")
            inputs[name] = documented("tokens")(cells, lambda text: tokenizer.encode(text).ids, prefix, step["tokens"])
    return [[None if np.isnan(value) else float(value) for value in row] for row in session.run(None, inputs)[0]]


def features(encoder: str, path: str) -> dict[str, Any]:
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    session, results, seconds = onnxruntime.InferenceSession(encoder, options), [], []
    for picture in np.fromfile(path, np.uint8).reshape(-1, 1, 3, 224, 224):
        start = time.perf_counter()
        results.append(session.run(None, {"pixels": (picture.astype(np.float32) - 127) / 128})[0][0].tolist())
        seconds.append(time.perf_counter() - start)
    return {"features": results, "seconds": statistics.median(seconds), "version": onnxruntime.__version__}


print(json.dumps({"make": make, "predict": predict, "features": features}[sys.argv[1]](*sys.argv[2:])))
