//! Tiny transformers with random weights, in the files that a publisher has.

use std::path::Path;

use camel_protocol::{Seed, Weights};
use safetensors::Dtype;
use safetensors::tensor::TensorView;
use serde_json::json;

const WIDTH: usize = 64;
const HIDDEN: usize = 96;

/// The names and sizes of the tensors of one `family`.
fn tensors(family: &str) -> Vec<(String, Vec<usize>)> {
    let mut all = Vec::new();
    let mut layer = |name: &str, sizes: &[usize]| {
        all.extend([(format!("{name}.weight"), sizes.to_vec()), (format!("{name}.bias"), sizes[..1].to_vec())]);
    };
    let [attention, first, up, down, second] = match family {
        "dinov2" => ["attention", "norm1", "mlp.fc1", "mlp.fc2", "norm2"],
        "vit" => ["attention", "layernorm_before", "intermediate.dense", "output.dense", "layernorm_after"],
        _ => ["self", "attention.output.LayerNorm", "intermediate.dense", "output.dense", "output.LayerNorm"],
    };
    for block in ["encoder.layer.0", "encoder.layer.1"] {
        for part in ["query", "key", "value"]
            .map(|part| format!("{attention}.{part}"))
            .iter()
            .map(|own| &own[..])
            .chain(["output.dense"])
        {
            layer(&format!("{block}.attention.{part}"), &[WIDTH, WIDTH]);
        }
        for (part, sizes) in
            [(first, &[WIDTH][..]), (second, &[WIDTH]), (up, &[HIDDEN, WIDTH]), (down, &[WIDTH, HIDDEN])]
        {
            layer(&format!("{block}.{part}"), sizes);
        }
    }
    layer("layernorm", &[WIDTH]);
    layer("embeddings.LayerNorm", &[WIDTH]);
    layer("embeddings.patch_embeddings.projection", &[WIDTH, 3, 4, 4]);
    let others = [
        ("embeddings.cls_token", vec![1, 1, WIDTH]),
        ("embeddings.position_embeddings", vec![1, 26, WIDTH]),
        ("embeddings.word_embeddings.weight", vec![60, WIDTH]),
        ("embeddings.position_embeddings.weight", vec![40, WIDTH]),
        ("embeddings.token_type_embeddings.weight", vec![2, WIDTH]),
    ];
    let scales = (0..4).map(|at| (format!("encoder.layer.{}.layer_scale{}.lambda1", at / 2, 1 + at % 2), vec![WIDTH]));
    all.into_iter().chain(others.map(|(name, sizes)| (name.to_owned(), sizes))).chain(scales).collect()
}

/// Writes a model of the `family` "dinov2", "vit" or "bert" to `folder`. A ViT has 5 × 5 patches of 4 pixels, and a BERT
/// knows the small letters.
pub fn write(folder: &Path, family: &str) {
    let mut generator = Seed::public("publisher", 0).generator();
    let filled = |(name, sizes): (String, Vec<usize>)| {
        let is_gain = sizes.len() == 1 && !name.ends_with("bias");
        let values: Vec<_> =
            (0..sizes.iter().product()).map(|_| f32::from(is_gain) + 0.2 * generator.symmetric()).collect();
        // A classifier's file has its family before each name.
        (if family == "vit" { format!("vit.{name}") } else { name }, sizes, Weights::new(&values))
    };
    let all: Vec<_> = tensors(family).into_iter().map(filled).collect();
    let views = all
        .iter()
        .map(|(name, sizes, values)| (name, TensorView::new(Dtype::F32, sizes.clone(), values.bytes()).unwrap()));
    let config = json!({
        "model_type": family, "hidden_size": WIDTH, "intermediate_size": HIDDEN, "mlp_ratio": 1.5, "num_attention_heads": 4,
        "num_hidden_layers": 2, "image_size": 20, "patch_size": 4, "vocab_size": 60, "max_position_embeddings": 40,
    });
    let letters: String = ('a'..='z').map(|letter| format!("{letter}\n##{letter}\n")).collect();
    let files = [
        ("model.safetensors", safetensors::serialize(views, None).unwrap()),
        ("config.json", config.to_string().into()),
        (
            "preprocessor_config.json",
            json!({ "image_mean": [0.4, 0.5, 0.6], "image_std": [0.2, 0.3, 0.25] }).to_string().into(),
        ),
        ("vocab.txt", format!("[PAD]\n[UNK]\n[CLS]\n[SEP]\n[MASK]\n{letters}").into()),
    ];
    std::fs::create_dir_all(folder).unwrap();
    files.iter().for_each(|(name, bytes)| std::fs::write(folder.join(name), bytes).unwrap());
}
