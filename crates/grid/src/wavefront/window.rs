//! One thread's share of a vector, by plane index.

use rmtr_simd::{Line, cells};
use std::cell::Cell;

/// The planes that a stage may read and write.
pub struct Window<'a> {
    /// Runs of planes in memory, each with its first index. A seam has two, and a slab with its
    /// halos three.
    runs: [(isize, Line<'a>); 3],
    plane_len: usize,
    /// The number of planes, if the window is a whole periodic axis.
    period: Option<isize>,
}

impl<'a> Window<'a> {
    pub(super) fn new(first: isize, values: Line<'a>, plane_len: usize) -> Self {
        let none = (isize::MAX, Line::Plain(&[]));
        Self { runs: [(first, values), none, none], plane_len, period: None }
    }

    /// The planes on both sides of a seam, of which `seam` is the first after it.
    pub(super) fn across(
        seam: isize,
        [before, after]: [&'a mut [f64]; 2],
        plane_len: usize,
    ) -> Self {
        let first = seam - (before.len() / plane_len) as isize;
        let mut window = Self::new(first, Line::Shared(cells(before)), plane_len);
        window.runs[1] = (seam, Line::Shared(cells(after)));
        window
    }

    /// The same planes between two halos. Those above begin at `end`.
    pub(super) fn between(self, [low, high]: [&'a [f64]; 2], end: isize) -> Self {
        let first = self.runs[0].0 - (low.len() / self.plane_len) as isize;
        Self { runs: [(first, Line::Plain(low)), self.runs[0], (end, Line::Plain(high))], ..self }
    }

    /// The same planes as a whole axis of this period, if it has one.
    pub(super) fn around(self, period: Option<isize>) -> Self {
        Self { period, ..self }
    }

    /// A plane that the stage writes.
    #[inline]
    pub fn plane(&self, index: isize) -> &'a [Cell<f64>] {
        &self.planes_from(index)[..self.plane_len]
    }

    /// The same, and those that follow it in memory.
    #[inline]
    pub fn planes_from(&self, index: isize) -> &'a [Cell<f64>] {
        match self.read(index) {
            Line::Shared(values) => values,
            Line::Plain(_) => panic!("plane {index} is only to be read"),
        }
    }

    /// A plane within the stage's reach, and those that follow it in memory. Empty past the end.
    #[inline]
    pub fn read(&self, index: isize) -> Line<'a> {
        let index = self.period.map_or(index, |n| index.rem_euclid(n));
        let run = usize::from(index >= self.runs[1].0) + usize::from(index >= self.runs[2].0);
        let (first, values) = self.runs[run];
        values.skip(((index - first) as usize * self.plane_len).min(values.extent()))
    }
}
