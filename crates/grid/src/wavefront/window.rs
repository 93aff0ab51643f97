//! One thread's share of a vector, by plane index.

use rmtr_simd::cells;
use std::cell::Cell;

/// The planes that a stage may read and write.
pub struct Window<'a> {
    /// Runs of planes in memory, each with its first index. A periodic seam has two.
    runs: [(isize, &'a [Cell<f64>]); 2],
    plane_len: usize,
    /// The number of planes, if the window is a whole periodic axis.
    period: Option<isize>,
}

impl<'a> Window<'a> {
    pub(super) fn new(first: isize, values: &'a mut [f64], plane_len: usize) -> Self {
        Self { runs: [(first, cells(values)), (isize::MAX, &[])], plane_len, period: None }
    }

    /// The planes on both sides of a seam, of which `seam` is the first after it.
    pub(super) fn across(
        seam: isize,
        [before, after]: [&'a mut [f64]; 2],
        plane_len: usize,
    ) -> Self {
        let first = seam - (before.len() / plane_len) as isize;
        Self { runs: [(first, cells(before)), (seam, cells(after))], plane_len, period: None }
    }

    /// A whole periodic axis.
    pub(super) fn around(values: &'a mut [f64], plane_len: usize) -> Self {
        Self {
            period: Some((values.len() / plane_len) as isize),
            ..Self::new(0, values, plane_len)
        }
    }

    /// A plane within the stage's reach.
    #[inline]
    pub fn plane(&self, index: isize) -> &'a [Cell<f64>] {
        &self.planes_from(index)[..self.plane_len]
    }

    /// A plane and those that follow it in memory. Empty past the window's end.
    #[inline]
    pub fn planes_from(&self, index: isize) -> &'a [Cell<f64>] {
        let index = self.period.map_or(index, |n| index.rem_euclid(n));
        let (first, values) = self.runs[usize::from(index >= self.runs[1].0)];
        values.get((index - first) as usize * self.plane_len..).unwrap_or(&[])
    }
}
