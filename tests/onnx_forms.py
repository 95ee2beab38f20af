"""The default encoders in the forms that onnxruntime runs fastest, for the benchmark. Each command prints JSON.

    onnx_forms.py make KIND PUBLISHED OUT    write each form of the encoder of "pictures" or "texts", and its inputs
    onnx_forms.py run MODEL INPUT...         give a form's features of each input, and its time for the last on one core

A form starts from the tokens' vectors. Camel's times also have the step from a picture or a text to those.
"""

import json
import pathlib
import sys
import time
from typing import Any

import numpy as np
import onnx
import onnxruntime
import tokenizers
from onnx import helper, numpy_helper
from onnxruntime.quantization import quantize_dynamic
from safetensors.numpy import load_file

WIDTH, BLOCK = 384, 128
FUSED = {"Attention", "BiasGelu", "MatMulNBits", "MultiHeadAttention", "SkipLayerNormalization"}
VECTORS = json.loads((pathlib.Path(__file__).parent / "vectors/encoders.json").read_text(encoding="utf-8"))


def resampling(source: int, target: int, a: float, repeats_edge: bool) -> np.ndarray:
    centres = (np.arange(target) + 0.5) * source / target - 0.5
    d = np.abs(centres[:, None] - np.arange(-2, source + 2))
    weights = np.where(d < 1, ((a + 2) * d - a - 3) * d * d + 1, np.where(d < 2, a * (((d - 5) * d + 8) * d - 4), 0))
    inner = weights[:, 2:-2].copy()
    if repeats_edge:
        inner[:, [0, -1]] += np.stack([weights[:, :2].sum(1), weights[:, -2:].sum(1)], 1)
    return inner / inner.sum(1, keepdims=True)


def picture_tokens(own: dict[str, np.ndarray], planes: str) -> np.ndarray:
    larger, fewer = resampling(32, 224, -0.5, False), resampling(37, 16, -0.75, True)
    x = larger @ (np.frombuffer(bytes.fromhex(planes), np.uint8).reshape(3, 32, 32) / 255) @ larger.T
    x = (x - np.reshape([0.485, 0.456, 0.406], (3, 1, 1))) / np.reshape([0.229, 0.224, 0.225], (3, 1, 1))
    filters, biases = (own[f"embeddings.patch_embeddings.projection.{part}"] for part in ("weight", "bias"))
    x = np.einsum("cyixj,ocij->yxo", x.reshape(3, 16, 14, 16, 14), filters, optimize=True) + biases
    positions = own["embeddings.position_embeddings"][0]
    x += np.einsum("ya,xb,abo->yxo", fewer, fewer, positions[1:].reshape(37, 37, WIDTH), optimize=True)
    return np.concatenate([own["embeddings.cls_token"][0] + positions[:1], x.reshape(-1, WIDTH)])


def text_tokens(own: dict[str, np.ndarray], folder: pathlib.Path, text: str) -> np.ndarray:
    tokenizer = tokenizers.Tokenizer.from_file(str(folder / "tokenizer.json"))
    tokenizer.enable_truncation(256)
    ids = tokenizer.encode("query: " + text).ids
    words, positions, sentences = (own[f"embeddings.{part}_embeddings.weight"] for part in ("word", "position", "token_type"))
    return words[ids] + positions[: len(ids)] + sentences[0]


def network(own: dict[str, np.ndarray], is_text: bool, in_blocks: bool) -> onnx.ModelProto:
    nodes, constants, heads, epsilon = [], [], 12 if is_text else 6, 1e-12 if is_text else 1e-6

    def op(kind: str, *inputs: Any, outputs: int = 1, **settings: Any) -> Any:
        given = [value if isinstance(value, str) else f"c{len(nodes)} {at}" for at, value in enumerate(inputs)]
        constants.extend(numpy_helper.from_array(value, name) for name, value in zip(given, inputs) if name is not value)
        names = [f"v{len(nodes)} {at}" for at in range(outputs)]
        wanted = [names[0], "", "", names[1]] if kind == "SkipLayerNormalization" else names
        nodes.append(helper.make_node(kind, given, wanted, domain="com.microsoft" if kind in FUSED else "", **settings))
        return names[0] if outputs == 1 else names

    def times(x: str, matrix: np.ndarray) -> str:
        if not in_blocks:
            return op("MatMul", x, matrix.T.copy())
        blocks = matrix.reshape(len(matrix), -1, BLOCK)
        scales = np.maximum(np.abs(blocks).max(2, keepdims=True), 1e-20) / 127
        rounded, sizes = (np.rint(blocks / scales) + 128).astype(np.uint8), {"N": len(matrix), "K": matrix.shape[1]}
        return op("MatMulNBits", x, rounded, scales.ravel(), bits=8, block_size=BLOCK, accuracy_level=4, **sizes)

    def pair(name: str) -> list[np.ndarray]:
        return [own[f"{name}.weight"], own[f"{name}.bias"]]

    def join(x: str, rest: str, layer: str, scale: str, norm: str) -> list[str]:
        """The norm of the layer's outputs and the rest, and what the next step adds to."""
        (matrix, biases), factors = pair(layer), own.get(scale, np.ones(WIDTH, "f"))
        product = times(x, matrix * factors[:, None])
        normed, total = op("SkipLayerNormalization", product, rest, *pair(norm), biases * factors, outputs=2, epsilon=epsilon)
        return [normed, normed if is_text else total]

    x = op("LayerNormalization", "tokens", *pair("embeddings.LayerNorm" if is_text else "encoder.layer.0.norm1"), epsilon=epsilon)
    rest = x if is_text else "tokens"
    for index in range(12):
        at, following = f"encoder.layer.{index}.", f"encoder.layer.{index + 1}.norm1" if index < 11 else "layernorm"
        inner, first, up, down, second = (
            ("self", at + "attention.output.LayerNorm", "intermediate.dense", "output.dense", at + "output.LayerNorm")
            if is_text
            else ("attention", at + "norm2", "mlp.fc1", "mlp.fc2", following)
        )
        matrices, biases = zip(*(pair(f"{at}attention.{inner}.{part}") for part in ("query", "key", "value")))
        if in_blocks:
            parts = op("Split", times(x, np.concatenate(matrices)), outputs=3, axis=2)
            x = op("MultiHeadAttention", *parts, np.concatenate(biases), num_heads=heads)
        else:
            x = op("Attention", x, np.concatenate(matrices).T.copy(), np.concatenate(biases), num_heads=heads)
        x, rest = join(x, rest, at + "attention.output.dense", at + "layer_scale1.lambda1", first)
        x = op("BiasGelu", times(x, own[f"{at}{up}.weight"]), own[f"{at}{up}.bias"])
        x, rest = join(x, rest, at + down, at + "layer_scale2.lambda1", second)
    x = op("ReduceMean", x, axes=[1], keepdims=0) if is_text else op("Gather", x, np.array(0), axis=1)
    ends = [[helper.make_tensor_value_info(*end)] for end in (("tokens", 1, [1, None, WIDTH]), (x, 1, [1, WIDTH]))]
    opsets = [helper.make_opsetid("", 17), helper.make_opsetid("com.microsoft", 1)]
    return helper.make_model(helper.make_graph(nodes, "encoder", *ends, constants), opset_imports=opsets, ir_version=9)


def make(kind: str, published: str, out: str) -> dict[str, list[str]]:
    own, is_text = load_file(f"{published}/model.safetensors"), kind == "texts"
    forms, inputs = [f"{kind}-{form}.onnx" for form in ("floats", "bytes", "blocks")], []
    onnx.save(network(own, is_text, False), f"{out}/{forms[0]}")
    options = {"DefaultTensorType": onnx.TensorProto.FLOAT}
    quantize_dynamic(f"{out}/{forms[0]}", f"{out}/{forms[1]}", per_channel=True, extra_options=options)
    onnx.save(network(own, is_text, True), f"{out}/{forms[2]}")
    for index, case in enumerate(VECTORS[kind]):
        inputs.append(f"{kind}-{index}.floats")
        x = text_tokens(own, pathlib.Path(published), case["text"]) if is_text else picture_tokens(own, case["planes"])
        x.astype("<f4").tofile(f"{out}/{inputs[-1]}")
    return {"forms": forms, "inputs": inputs}


def run(model: str, *paths: str) -> dict[str, Any]:
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    session, seconds = onnxruntime.InferenceSession(model, options), []
    inputs = [{"tokens": np.fromfile(path, "<f4").reshape(1, -1, WIDTH)} for path in paths]
    features = [session.run(None, given)[0][0].tolist() for given in inputs]
    for _ in range(9):
        start = time.perf_counter()
        session.run(None, inputs[-1])
        seconds.append(time.perf_counter() - start)
    return {"features": features, "seconds": sorted(seconds)[4], "version": onnxruntime.__version__}


print(json.dumps({"make": make, "run": run}[sys.argv[1]](*sys.argv[2:])))
