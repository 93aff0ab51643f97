//! A set of voxels, at a bit each.

use std::ops::Range;

/// Voxels are indexed by plane, row and column. A scan of two axes has one row a plane.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Mask {
    dims: [usize; 3],
    /// Each row starts a new word, and the bits past its end are clear.
    words: Vec<u64>,
}

impl Mask {
    pub fn empty(dims: [usize; 3]) -> Self {
        Self { dims, words: vec![0; dims[0] * dims[1] * dims[2].div_ceil(64)] }
    }

    /// `fill` gets the number of a row, and marks its members with 1 and the rest with 0.
    pub fn from_rows(dims: [usize; 3], mut fill: impl FnMut(usize, &mut [u8])) -> Self {
        /// Multiplying by it gathers the lowest bits of eight bytes in the highest byte.
        const GATHER: u64 = 0x0102_0408_1020_4080;
        let mut mask = Self::empty(dims);
        let mut flags = vec![0; dims[2].next_multiple_of(64)];
        for (row, words) in mask.words.chunks_exact_mut(flags.len() / 64).enumerate() {
            fill(row, &mut flags[..dims[2]]);
            for (word, flags) in words.iter_mut().zip(flags.as_chunks::<8>().0.as_chunks().0) {
                let byte = |eight| (u64::from_le_bytes(eight).wrapping_mul(GATHER) >> 56) as u8;
                *word = u64::from_le_bytes(<[[u8; 8]; 8]>::map(*flags, byte));
            }
        }
        mask
    }

    pub fn dims(&self) -> [usize; 3] {
        self.dims
    }

    pub fn rows(&self) -> usize {
        self.dims[0] * self.dims[1]
    }

    pub fn row(&self, row: usize) -> &[u64] {
        let len = self.dims[2].div_ceil(64);
        &self.words[row * len..][..len]
    }

    pub fn contains(&self, row: usize, column: usize) -> bool {
        self.row(row)[column / 64] >> (column % 64) & 1 == 1
    }

    pub fn count(&self) -> usize {
        self.words.iter().map(|word| word.count_ones() as usize).sum()
    }

    pub fn insert(&mut self, row: usize, columns: Range<usize>) {
        let first = row * self.dims[2].div_ceil(64);
        for word in columns.start / 64..columns.end.div_ceil(64) {
            let low = columns.start.saturating_sub(64 * word);
            let high = (columns.end - 64 * word).min(64);
            self.words[first + word] |= (u64::MAX << low) & (u64::MAX >> (64 - high));
        }
    }

    pub fn remove_all(&mut self, other: &Self) {
        self.words.iter_mut().zip(&other.words).for_each(|(word, other)| *word &= !other);
    }

    /// Appends where each run of members starts and ends in a row.
    pub fn push_run_ends(&self, row: usize, ends: &mut Vec<u32>) {
        let mut carry = 0;
        for (index, &word) in self.row(row).iter().enumerate() {
            let changes = word ^ (word << 1 | carry);
            ends.extend(set_bits(changes).map(|bit| (64 * index + bit) as u32));
            carry = word >> 63;
        }
        ends.extend((carry == 1).then_some(self.dims[2] as u32));
    }
}

/// The places of the bits that are set, from the lowest.
pub(crate) fn set_bits(mut word: u64) -> impl Iterator<Item = usize> {
    (0..word.count_ones()).map(move |_| {
        let bit = word.trailing_zeros() as usize;
        word &= word - 1;
        bit
    })
}
