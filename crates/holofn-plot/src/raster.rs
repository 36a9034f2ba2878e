//! Pixels as a PNG inside an SVG.

use std::ops::Range;

use anyhow::Result;
use base64::Engine;
use base64::engine::general_purpose::STANDARD;

/// An `<image>` that stretches `pixels`, which index the palette row by row, over an area.
pub(super) fn image(
    (x, y): &(Range<i32>, Range<i32>),
    columns: usize,
    pixels: &[u8],
    palette: &[[u8; 3]],
) -> Result<String> {
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, columns as u32, (pixels.len() / columns) as u32);
    encoder.set_color(png::ColorType::Indexed);
    encoder.set_palette(palette.as_flattened());
    let mut writer = encoder.write_header()?;
    writer.write_image_data(pixels)?;
    writer.finish()?;
    // Browsers take the CSS `pixelated` as the request for sharp pixels, and other viewers the
    // attribute `optimizeSpeed`.
    Ok(format!(
        "<image x=\"{}\" y=\"{}\" width=\"{}\" height=\"{}\" preserveAspectRatio=\"none\" \
         image-rendering=\"optimizeSpeed\" style=\"image-rendering:pixelated\" \
         href=\"data:image/png;base64,{}\"/>\n",
        x.start,
        y.start,
        x.len(),
        y.len(),
        STANDARD.encode(file)
    ))
}
