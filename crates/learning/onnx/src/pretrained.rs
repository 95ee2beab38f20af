//! An ONNX file that takes pictures. Its operators are not looked at here.

use std::ops::RangeInclusive;

use prost::Message;
use prost::encoding::{WireType, decode_key, decode_varint};

use crate::proto::{FLOAT, Graph, Model};

const OPSETS: RangeInclusive<i64> = 11..=22;
/// An empty message takes two bytes in a file, and a hundred times that in memory.
const MOST_FIELDS: usize = 500_000;
/// From the model down to a size of an input.
const DEPTH: usize = 7;

/// A graph with one input of pictures, and one output.
pub struct Pretrained {
    /// The graph. Its inputs leave out its constants.
    pub graph: Graph,
    /// The version of its operators.
    pub opset: i64,
    /// The input's pictures, channels, height and width, where the file fixes them.
    pub sizes: [Option<usize>; 4],
}

/// The fields in `bytes`, and in whatever among them reads as a message.
fn fields(mut bytes: &[u8], depth: usize) -> usize {
    let mut count = 0;
    while let Ok((_, kind)) = decode_key(&mut bytes) {
        let length = match kind {
            WireType::Varint => decode_varint(&mut bytes).map(|_| 0).ok(),
            WireType::ThirtyTwoBit => Some(4),
            WireType::SixtyFourBit => Some(8),
            WireType::LengthDelimited => decode_varint(&mut bytes).ok().and_then(|length| length.try_into().ok()),
            WireType::StartGroup | WireType::EndGroup => Some(0),
        };
        let Some((field, rest)) = length.and_then(|length| bytes.split_at_checked(length)) else { break };
        count += 1 + if kind == WireType::LengthDelimited && depth > 1 { fields(field, depth - 1) } else { 0 };
        bytes = rest;
    }
    count
}

impl Pretrained {
    /// Reads a file, or says what is wrong with it.
    pub fn parse(bytes: &[u8]) -> Result<Self, String> {
        if fields(bytes, DEPTH) > MOST_FIELDS {
            return Err(format!("it has more than the limit of {MOST_FIELDS} entries"));
        }
        let damaged = || "it is not an ONNX file, or is cut short".to_owned();
        let Model { mut graph, opset_import, .. } = Model::decode(bytes).map_err(|_| damaged())?;
        let own = opset_import.iter().find(|set| matches!(set.domain.as_str(), "" | "ai.onnx"));
        let opset = own.ok_or_else(damaged)?.version;
        if !OPSETS.contains(&opset) {
            return Err(format!(
                "its opset is {opset}; export it with one from {} to {}",
                OPSETS.start(),
                OPSETS.end()
            ));
        }
        if graph.initializer.iter().any(|tensor| tensor.data_location != 0) {
            return Err("its weights are in another file; save it as one file".to_owned());
        }
        let constants: std::collections::HashSet<_> = graph.initializer.iter().map(|tensor| &tensor.name).collect();
        graph.input.retain(|input| !constants.contains(&input.name));
        let ([input], [_]) = (&graph.input[..], &graph.output[..]) else {
            let (inputs, outputs) = (graph.input.len(), graph.output.len());
            return Err(format!("it has {inputs} inputs and {outputs} outputs; an encoder has one of each"));
        };
        let kind = input.r#type.as_ref().map(|kind| &kind.tensor_type).filter(|kind| kind.elem_type == FLOAT);
        let dimensions = kind.into_iter().flat_map(|kind| &kind.shape.dim);
        let fixed = |size: i64| usize::try_from(size).ok().filter(|&size| size > 0);
        let sizes: Vec<_> = dimensions.map(|dimension| dimension.dim_value.and_then(fixed)).collect();
        match <[_; 4]>::try_from(sizes) {
            Ok(sizes @ [None | Some(1), None | Some(1 | 3), _, _]) => Ok(Self { graph, opset, sizes }),
            _ => Err("its input must be floats of shape (1, channels, height, width), with 1 or 3 channels".to_owned()),
        }
    }
}
