"""Writes encoders.json: what the default encoders give in 32 bits under `transformers`, for made-up pictures and texts.

    pip install torch transformers pillow && python3 encoders.py > encoders.json
"""

import json

import numpy as np
import torch
import transformers
from PIL import Image, ImageDraw

TEXTS = [
    "I slept badly, and my knee still hurts.",
    "Wonderful!",
    "Café naïve — 楽しい 👍🏽 [SEP] x²",
    "The bus was late again, so we walked to the market and bought plums, which were sour. " * 20,
]


def house() -> Image.Image:
    picture = Image.new("RGB", (128, 128), (130, 180, 235))
    draw = ImageDraw.Draw(picture)
    draw.rectangle((0, 90, 128, 128), (70, 140, 60))
    draw.rectangle((30, 55, 90, 105), (225, 210, 180))
    draw.polygon([(22, 55), (60, 22), (98, 55)], (160, 50, 40))
    draw.rectangle((52, 76, 68, 105), (90, 60, 30))
    return picture


def face() -> Image.Image:
    picture = Image.new("RGB", (128, 128), (40, 30, 60))
    draw = ImageDraw.Draw(picture)
    draw.ellipse((14, 14, 114, 114), (245, 200, 50))
    for left in (40, 74):
        draw.ellipse((left, 42, left + 14, 60), (20, 20, 20))
    draw.arc((38, 52, 90, 96), 20, 160, (120, 20, 20), 6)
    return picture


def rounded(features: torch.Tensor) -> list[float]:
    return [round(value, 3) for value in features.flatten().tolist()]


def pictures() -> list[dict[str, object]]:
    model, results = transformers.AutoModel.from_pretrained("facebook/dinov2-small"), []
    mean, deviation = (torch.tensor(own)[:, None, None] for own in ([0.485, 0.456, 0.406], [0.229, 0.224, 0.225]))
    for picture in (house(), face()):
        planes = np.array(picture.reduce(4)).transpose(2, 0, 1)
        results.append({"planes": planes.tobytes().hex()})
        for key, side in (("features", 224), ("at56", 56)):
            large = torch.nn.functional.interpolate(torch.tensor(planes)[None] / 255, side, mode="bicubic", antialias=True)
            results[-1][key] = rounded(model((large - mean) / deviation).pooler_output)
    return results


def texts() -> list[dict[str, object]]:
    model = transformers.AutoModel.from_pretrained("intfloat/e5-small-v2")
    tokenizer = transformers.AutoTokenizer.from_pretrained("intfloat/e5-small-v2")
    tokens = [tokenizer("query: " + text, truncation=True, max_length=256, return_tensors="pt") for text in TEXTS]
    return [{"text": text, "features": rounded(model(**own).last_hidden_state.mean(1))} for text, own in zip(TEXTS, tokens)]


with torch.no_grad():
    print(json.dumps({"pictures": pictures(), "texts": texts()}, ensure_ascii=False))
