//! The one place where sums and maxima are taken over a level.

use bytemuck::{Pod, Zeroable};

/// A few sums and maxima of one plane, or of a whole level.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Tally {
    /// They start at zero.
    pub sums: [f64; 3],
    /// They start at minus infinity.
    pub maxima: [f64; 3],
}

impl Default for Tally {
    fn default() -> Self {
        Self { sums: [0.0; 3], maxima: [f64::NEG_INFINITY; 3] }
    }
}

impl Tally {
    /// A tally of one sum.
    pub fn sum(value: f64) -> Self {
        Self { sums: [value, 0.0, 0.0], ..Self::default() }
    }

    /// A tally of one maximum.
    pub fn max(value: f64) -> Self {
        Self { maxima: [value; 3], ..Self::default() }
    }

    /// Takes in another tally.
    #[inline]
    pub fn merge(&mut self, other: &Self) {
        for i in 0..3 {
            self.sums[i] += other.sums[i];
            self.maxima[i] = self.maxima[i].max(other.maxima[i]);
        }
    }

    /// Adds pairwise, in an order that depends only on the number of parts. So the rounding error
    /// stays small, and the result is the same for any number of threads.
    pub fn total(parts: &[Self]) -> Self {
        match parts {
            [] => Self::default(),
            [only] => *only,
            _ => {
                let (left, right) = parts.split_at(parts.len() / 2);
                let mut total = Self::total(left);
                total.merge(&Self::total(right));
                total
            }
        }
    }
}
