//! One side of a plane of values that are mostly zero, as loads and links to ground are.

use rmtr_simd::LANES;

#[derive(Default)]
pub(crate) struct Sparse {
    /// Where each chunk lies in the pool, whose first is zeros. Both are empty if all are zero.
    index: Vec<u32>,
    pool: Vec<[f64; LANES]>,
}

/// No values at all.
pub(crate) static ZEROS: Sparse = Sparse { index: Vec::new(), pool: Vec::new() };

impl Sparse {
    /// Sets one of so many chunks, which must not have been set before.
    #[inline(always)]
    pub(crate) fn set(&mut self, (chunk, chunks): (usize, usize), values: [f64; LANES]) {
        if values.iter().fold(false, |any, &value| any | (value != 0.0)) {
            if self.pool.is_empty() {
                (self.index, self.pool) = (vec![0; chunks], vec![[0.0; LANES]]);
            }
            self.index[chunk] = self.pool.len() as u32;
            self.pool.push(values);
        }
    }

    pub(crate) fn finish(mut self) -> Self {
        self.pool.shrink_to_fit();
        self
    }

    /// `None` if all chunks are zero.
    #[inline(always)]
    pub(crate) fn chunk(&self, chunk: usize) -> Option<&[f64; LANES]> {
        self.index.get(chunk).map(|&at| &self.pool[at as usize])
    }

    pub(crate) fn is_zero(&self) -> bool {
        self.index.is_empty()
    }

    /// Every value that is not zero, and some that are.
    pub(crate) fn values(&self) -> &[f64] {
        self.pool.as_flattened()
    }
}
