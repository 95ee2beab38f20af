//! From a picture's file to pixels of the task's size (`docs/data.md`, "Pictures").

use std::io::Cursor;

use camel_task::{Fit, Picture};
use image::imageops::FilterType;
use image::{DynamicImage, GrayImage, ImageDecoder, ImageError, ImageFormat, ImageReader, RgbImage};
use tiff::TiffError;

use super::tiffs;
use crate::{Fault, limits};

/// A picture with more pixels is shrunk as soon as it can be, so that a phone has the memory.
const LARGE: u64 = 64_000_000;
const SHRUNK_SIDE: u32 = 2048;

fn damaged(error: ImageError) -> Fault {
    match error {
        ImageError::Unsupported(_) => {
            "this kind of picture is not read, for its colours or its compression; save it as JPEG or PNG".into()
        }
        _ => format!("the picture is damaged or cut short ({error})").into(),
    }
}

/// The decoder paints the rest of a JPEG that is cut short grey, and says nothing.
fn is_cut_jpeg(bytes: &[u8]) -> bool {
    let mut rest = bytes.strip_prefix(&[0xff, 0xd8]).unwrap_or_default();
    // Segments are stepped over, since a thumbnail in one has an end of its own.
    while let [0xff, marker, high, low, ..] = *rest {
        match marker {
            0xda => return !rest.windows(2).any(|pair| pair == [0xff, 0xd9]),
            0xff => rest = &rest[1..],
            _ => rest = rest.get(2 + usize::from(u16::from_be_bytes([high, low]))..).unwrap_or_default(),
        }
    }
    false
}

/// A grey or colour JPEG at an eighth of its size, which never exists in full.
fn eighth(bytes: &[u8]) -> Option<DynamicImage> {
    let mut decoder = jpeg_decoder::Decoder::new(bytes);
    let (width, height) = decoder.scale(1, 1).ok()?;
    let (width, height, pixels) = (width.into(), height.into(), decoder.decode().ok()?);
    match decoder.info()?.pixel_format {
        jpeg_decoder::PixelFormat::L8 => GrayImage::from_raw(width, height, pixels).map(Into::into),
        jpeg_decoder::PixelFormat::RGB24 => RgbImage::from_raw(width, height, pixels).map(Into::into),
        _ => None,
    }
}

/// The picture as a viewer shows it: upright, and on white where it is transparent. It may be smaller
/// than in its file, but not than what is `wanted`.
pub(crate) fn decode(bytes: &[u8], wanted: Option<Picture>) -> Result<RgbImage, Fault> {
    let reader = ImageReader::new(Cursor::new(bytes)).with_guessed_format().map_err(|error| error.to_string())?;
    let [is_jpeg, is_tiff] = [ImageFormat::Jpeg, ImageFormat::Tiff].map(|format| reader.format() == Some(format));
    let mut decoder = match reader.into_decoder() {
        Err(refusal @ ImageError::Unsupported(_)) if is_tiff => {
            return match tiffs::decode(bytes) {
                Ok(Some(image)) => Ok(on_white(image)),
                Ok(None) | Err(TiffError::UnsupportedError(_)) => Err(damaged(refusal)),
                Err(error) => Err(damaged(std::io::Error::other(error).into())),
            };
        }
        decoder => decoder.map_err(damaged)?,
    };
    let (width, height) = decoder.dimensions();
    let pixels = u64::from(width) * u64::from(height);
    if pixels > limits::PIXELS || width.max(height) > 1 << 16 {
        let most = limits::PIXELS / 1_000_000;
        return Err(format!("its {width}×{height} pixels are over the limit of {most} million, or 65536 a side").into());
    }
    if decoder.total_bytes() > limits::PICTURE_BYTES {
        return Err(
            format!("its pixels are over the limit of {} MiB; save it as JPEG", limits::PICTURE_BYTES >> 20).into()
        );
    }
    if pixels == 0 || is_cut_jpeg(bytes) {
        return Err("the picture is cut short".into());
    }
    let orientation = decoder.orientation().map_err(damaged)?;
    // It is several times as fast, and gives slightly other pixels than stretching tasks have always had.
    let is_ample = wanted.is_some_and(|Picture { shape, fit }| {
        fit == Fit::Crop && width.min(height) as usize >= 8 * shape.height.max(shape.width)
    });
    let mut image = match pixels {
        _ if let Some(small) = (is_jpeg && is_ample).then(|| eighth(bytes)).flatten() => small,
        ..=LARGE => DynamicImage::from_decoder(decoder).map_err(damaged)?,
        _ if is_jpeg => eighth(bytes).ok_or("the picture is damaged, or is too large for its kind of JPEG")?,
        _ => DynamicImage::from_decoder(decoder).map_err(damaged)?.thumbnail(SHRUNK_SIDE, SHRUNK_SIDE),
    };
    image.apply_orientation(orientation);
    Ok(on_white(image))
}

pub(crate) fn on_white(image: DynamicImage) -> RgbImage {
    if !image.color().has_alpha() {
        return image.into_rgb8();
    }
    let layered = image.into_rgba8();
    RgbImage::from_fn(layered.width(), layered.height(), |x, y| {
        let [red, green, blue, alpha] = layered[(x, y)].0.map(u32::from);
        [red, green, blue].map(|colour| ((colour * alpha + 255 * (255 - alpha) + 127) / 255) as u8).into()
    })
}

/// The largest part in the middle of `image` with the proportions of `width` and `height`.
fn middle(image: &RgbImage, width: u32, height: u32) -> RgbImage {
    let part = |side: u32, other: u32, wanted: u32, by: u32| ((other * wanted + by / 2) / by).clamp(1, side);
    let (across, down) = image.dimensions();
    let (columns, rows) = (part(across, down, width, height), part(down, across, height, width));
    image::imageops::crop_imm(image, (across - columns) / 2, (down - rows) / 2, columns, rows).to_image()
}

/// `image` at the size that is wanted, one plane after another.
pub(crate) fn planes(image: &RgbImage, Picture { shape, fit }: Picture) -> Vec<u8> {
    let (width, height) = (shape.width as u32, shape.height as u32);
    let cropped = (fit == Fit::Crop).then(|| middle(image, width, height));
    let image = image::imageops::resize(cropped.as_ref().unwrap_or(image), width, height, FilterType::Triangle);
    if shape.channels == 3 {
        return (0..3).flat_map(|channel| image.pixels().map(move |pixel| pixel[channel])).collect();
    }
    // Rec. 601 luma, which leaves a grey pixel as it is.
    let luma = |[red, green, blue]: [u32; 3]| ((299 * red + 587 * green + 114 * blue + 500) / 1000) as u8;
    image.pixels().map(|pixel| luma(pixel.0.map(u32::from))).collect()
}

pub(crate) fn intensity(pixel: u8) -> f32 {
    f32::from(pixel) / 255.0
}
