"""The `tokenizers` library, for the tests to compare Camel with.

    tokenizers_peer.py TOKENIZER_JSON COUNT MOST    print so many made-up texts as JSON, each with its first MOST tokens
"""

import json
import random
import sys

import tokenizers

PHRASES = [
    "It's a well-made film (10/10), isn't it? I'd pay $5.50...",
    "Café, naïve, ÅNGSTRÖM, e\u0301te\u0301, Straße, İstanbul, ﬁn, Ｆｕｌｌ, x², ǅ, ΟΔΟΣ ὈΔΥΣΣΕΎΣ",
    "Очень хороший фильм — «да», ёж, й",
    "这部电影很好看。とても面白い映画でした、がぎぐ 𠀀𫠠豈",
    "정말 좋은 영화 หนังเรื่องนี้ดีมาก यह फ़िल्म बहुत अच्छी है। فيلم رائع جدًّا שָׁלוֹם Tiếng Việt",
    "❤\ufe0f 👍🏽 👨\u200d👩\u200d👧 🇪🇸 🎬🎬 :-) ☺",
    "[CLS] [SEP][MASK] [PAD] [UNK] [cls] [SE[SEP]P] ## ##ing",
    "a\x00b\x0bc\x85d\xa0e\xadf\u200bg\u2028h\u3000i\ufeffj\ufffdk\ue000l\tm\r\nn",
    "a" * 99 + " " + "é" * 100 + " " + "b" * 101,
]
# Latin and its marks; all scripts with an alphabet; signs; the rest of the first plane; and the other planes.
BLOCKS = [(0, 0x370), (0x370, 0x2000), (0x2000, 0x3400), (0x3400, 0xD800), (0xE000, 0x10000), (0x10000, 0x31000)]


def made_up(generator: random.Random, words: list[str]) -> str:
    def piece() -> str:
        kind = generator.random()
        if kind < 0.3:
            phrase = generator.choice(PHRASES)
            start = generator.randrange(len(phrase)) if kind < 0.25 else 0
            return phrase[start : start + generator.choice([8, 30, 400])]
        if kind < 0.6:
            return "".join(chr(generator.randrange(*generator.choice(BLOCKS))) for _ in range(generator.randint(1, 5)))
        return generator.choice([str, str.title, str.upper])(generator.choice(words).removeprefix("##"))

    return "".join(piece() + generator.choice(["", " ", " ", "\n"]) for _ in range(generator.randrange(40)))


def main(path: str, count: str, most: str) -> None:
    tokenizer, generator = tokenizers.Tokenizer.from_file(path), random.Random(0)
    tokenizer.enable_truncation(int(most))
    words = sorted(tokenizer.get_vocab())
    texts = [made_up(generator, words) for _ in range(int(count))]
    print(json.dumps([[text, tokenizer.encode(text).ids] for text in texts]))


main(*sys.argv[1:])
