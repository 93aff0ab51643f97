//! Thins a long curve to what a picture can show.

use ndarray::{ArrayView1, Axis};

/// The runs of finite points, as `(index, value)`. Each of `buckets` stretches keeps only its
/// ends and its extremes, so no spike is lost; a gap shows where a whole stretch is missing.
pub(super) fn strokes(values: ArrayView1<f64>, buckets: usize) -> Vec<Vec<(usize, f64)>> {
    let length = values.len().div_ceil(buckets).max(1);
    let mut strokes = vec![Vec::new()];
    for (number, stretch) in values.axis_chunks_iter(Axis(0), length).enumerate() {
        let finite = || {
            (number * length..).zip(stretch.iter().copied()).filter(|(_, value)| value.is_finite())
        };
        let lowest = finite().min_by(|a, b| a.1.total_cmp(&b.1));
        let highest = finite().max_by(|a, b| a.1.total_cmp(&b.1));
        let kept = [finite().next(), lowest, highest, finite().last()];
        let mut kept: Vec<_> = kept.into_iter().flatten().collect();
        kept.sort_by_key(|point| point.0);
        kept.dedup_by_key(|point| point.0);
        match strokes.last_mut() {
            Some(stroke) if !kept.is_empty() => stroke.append(&mut kept),
            _ => strokes.push(Vec::new()),
        }
    }
    strokes.retain(|stroke| !stroke.is_empty());
    strokes
}
