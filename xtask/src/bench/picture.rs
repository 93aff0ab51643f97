//! A stand-in for a photograph, and a mask for it: the same bytes on every run.

use anyhow::Result;
use std::fs::File;
use std::io::BufWriter;
use std::path::Path;

/// Shading, discs and stripes, under uniform noise of up to a tenth of the grey scale.
pub fn write_photograph(path: &Path, side: usize) -> Result<()> {
    write(path, side, |[x, y], random| {
        let disc = ((5.0 * x).fract() - 0.5).hypot((4.0 * y).fract() - 0.5) < 0.1 + 0.3 * x;
        let stripe = y > 0.6 && (40.0 * (x + 0.5 * y)).sin() > 0.5;
        let shading = 0.25 + 0.1 * (7.0 * x).sin() * (5.0 * y).cos();
        shading + 0.35 * f64::from(disc) + 0.15 * f64::from(stripe) + 0.2 * (random - 0.5)
    })
}

/// White on nine pixels in ten, chosen at random.
pub fn write_mask(path: &Path, side: usize) -> Result<()> {
    // The low digits, so that the known pixels are not those with the brightest noise.
    write(path, side, |_, random| f64::from((1e6 * random).fract() < 0.9))
}

/// `grey` gets a point of the unit square and a random number below one.
fn write(path: &Path, side: usize, grey: impl Fn([f64; 2], f64) -> f64) -> Result<()> {
    let mut state = 1_u64;
    let pixels = Vec::from_iter((0..side * side).map(|index| {
        // Knuth's linear congruential generator for MMIX.
        state =
            state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        let point = [index % side, index / side].map(|place| place as f64 / side as f64);
        (255.0 * grey(point, state as f64 / 2_f64.powi(64))).round() as u8
    }));
    let mut encoder =
        png::Encoder::new(BufWriter::new(File::create(path)?), side as u32, side as u32);
    encoder.set_color(png::ColorType::Grayscale);
    encoder.set_compression(png::Compression::Fast);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(&pixels)?;
    Ok(writer.finish()?)
}
