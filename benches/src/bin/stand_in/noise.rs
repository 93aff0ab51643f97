//! Smooth random fields, which are cut at a level to make a phase.

use crate::Shape;
use rayon::prelude::*;

/// Three moving sums in a row come close to a Gaussian blur.
const BLURS: usize = 3;

/// Periodic and nearly Gaussian, with variance 1 and features of about these widths in voxels.
pub fn smooth(shape: Shape, widths: [usize; 3], seed: u64) -> Vec<f32> {
    let voxels = shape.iter().product();
    let white = |at: usize| uniform((seed << 40) + at as u64);
    let mut field: Vec<_> = (0..voxels).into_par_iter().map(white).collect();
    let mut blurred = vec![0.0; voxels];
    for (axis, width) in widths.into_iter().enumerate() {
        let stride: usize = shape[axis + 1..].iter().product();
        let block = stride * shape[axis];
        for _ in 0..BLURS {
            let blocks = field.par_chunks(block).zip(blurred.par_chunks_mut(block));
            blocks.for_each(|(from, to)| moving_sum(from, to, stride, width));
            std::mem::swap(&mut field, &mut blurred);
        }
    }
    let squares: f64 = field.iter().map(|&value| f64::from(value).powi(2)).sum();
    let deviation = (squares / voxels as f64).sqrt() as f32;
    field.iter_mut().for_each(|value| *value /= deviation);
    field
}

/// The level below which this share of the values lies.
pub fn quantile(values: &[f32], share: f64) -> f32 {
    let rank = (share * values.len() as f64) as usize;
    *values.to_vec().select_nth_unstable_by(rank, f32::total_cmp).1
}

/// Sums `width` consecutive slices of `stride` values, and wraps at the end.
fn moving_sum(from: &[f32], to: &mut [f32], stride: usize, width: usize) {
    to.fill(0.0);
    for shift in (0..width).map(|slices| slices * stride % from.len()) {
        let (wrapped, ahead) = from.split_at(shift);
        let (front, back) = to.split_at_mut(ahead.len());
        front.iter_mut().zip(ahead).for_each(|(sum, value)| *sum += value);
        back.iter_mut().zip(wrapped).for_each(|(sum, value)| *sum += value);
    }
}

/// From −1/2 to 1/2, by SplitMix64.
fn uniform(counter: u64) -> f32 {
    let mut bits = counter.wrapping_mul(0x9e37_79b9_7f4a_7c15);
    bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    (bits >> 40) as f32 / (1 << 24) as f32 - 0.5
}
