//! The sound TIFFs that `image` refuses: those with a palette, in YCbCr, in few shades of grey, or in grey with alpha.

use std::io::Cursor;

use image::metadata::Orientation;
use image::{DynamicImage, RgbaImage};
use tiff::decoder::{Decoder, DecodingResult};
use tiff::tags::Tag;
use tiff::{ColorType, TiffError};

const PHOTOMETRIC: u16 = 262;
const BLACK_IS_ZERO: u16 = 1;
const PALETTE: u16 = 3;
/// A larger one is not worth a phone's memory, since it cannot be shrunk as it is decoded.
const MOST_PIXELS: u64 = 64_000_000;

/// A copy that calls a palette's indices shades of grey, since `tiff` decodes no palette. `None` if it has none.
fn as_grey(bytes: &[u8]) -> Option<Vec<u8>> {
    let is_little = bytes.starts_with(b"II");
    let number = |at: usize, size: usize| {
        let digits = bytes.get(at..at.checked_add(size)?)?;
        let fold = |number: usize, &digit: &u8| number << 8 | usize::from(digit);
        Some(if is_little { digits.iter().rev().fold(0, fold) } else { digits.iter().fold(0, fold) })
    };
    let directory = number(4, 4)?;
    let mut entries = (0..number(directory, 2)?).map(|entry| directory + 2 + 12 * entry);
    let value = entries.find(|&entry| number(entry, 2) == Some(PHOTOMETRIC.into()))? + 8;
    (number(value, 2)? == usize::from(PALETTE)).then(|| {
        let grey = if is_little { BLACK_IS_ZERO.to_le_bytes() } else { BLACK_IS_ZERO.to_be_bytes() };
        [&bytes[..value], &grey, &bytes[value + 2..]].concat()
    })
}

/// As JPEG has it: full range, with the weights of Rec. 601.
fn from_ycbcr(&[luma, blue, red]: &[u8; 3]) -> [u8; 4] {
    let [luma, blue, red] = [f32::from(luma), f32::from(blue) - 128.0, f32::from(red) - 128.0];
    [luma + 1.402 * red, luma - 0.344_136 * blue - 0.714_136 * red, luma + 1.772 * blue, 255.0]
        .map(|part| part.round() as u8)
}

/// The upright picture. `None` if it is of yet another kind.
pub(super) fn decode(bytes: &[u8]) -> Result<Option<DynamicImage>, TiffError> {
    let grey = as_grey(bytes);
    let mut decoder = Decoder::new(Cursor::new(grey.as_deref().unwrap_or(bytes)))?;
    let ((width, height), colour) = (decoder.dimensions()?, decoder.colortype()?);
    let is_planar =
        decoder.find_tag_unsigned::<u16>(Tag::PlanarConfiguration)? == Some(2) && !matches!(colour, ColorType::Gray(_));
    if is_planar || !(1..=MOST_PIXELS).contains(&(u64::from(width) * u64::from(height))) {
        return Ok(None);
    }
    let turn = decoder.find_tag_unsigned::<u8>(Tag::Orientation)?.and_then(Orientation::from_exif);
    let map = grey.as_ref().map(|_| decoder.get_tag_u16_vec(Tag::ColorMap)).transpose()?;
    let DecodingResult::U8(samples) = decoder.read_image()? else { return Ok(None) };
    let pixels: Vec<u8> = match colour {
        ColorType::YCbCr(8) => samples.as_chunks().0.iter().flat_map(from_ycbcr).collect(),
        ColorType::Multiband { bit_depth: 8, num_samples: 2 } => {
            samples.as_chunks().0.iter().flat_map(|&[grey, alpha]| [grey, grey, grey, alpha]).collect()
        }
        ColorType::Gray(bits @ (1 | 2 | 4 | 8)) if map.as_ref().is_none_or(|map| map.len() == 3 << bits) => {
            let (bits, shades) = (usize::from(bits), 1_usize << bits);
            // Some programs write a palette in 8 bits, where 16 are due.
            let shift = if map.iter().flatten().any(|&part| part > 255) { 8 } else { 0 };
            let part = |index: usize, plane: usize| match &map {
                Some(map) => (map[plane * shades + index] >> shift) as u8,
                None => (255 * index / (shades - 1)) as u8,
            };
            let index = |row: &[u8], x: usize| usize::from(row[x * bits / 8] >> (8 - bits - x * bits % 8)) % shades;
            let rows = samples.chunks_exact((width as usize * bits).div_ceil(8));
            let indices = rows.flat_map(|row| (0..width as usize).map(move |x| index(row, x)));
            indices.flat_map(|index| [part(index, 0), part(index, 1), part(index, 2), 255]).collect()
        }
        _ => return Ok(None),
    };
    let mut image = RgbaImage::from_raw(width, height, pixels).map(DynamicImage::from);
    image.iter_mut().zip(turn).for_each(|(image, turn)| image.apply_orientation(turn));
    Ok(image)
}
