//! The copies that a rank keeps of its neighbours' planes.
//!
//! They follow its own in memory: first those above it, and then those below.

use super::layout::{HALO, Layout};
use super::sparse::Sparse;
use crate::ranks::total;
use bytemuck::Pod;
use rmtr_grid::internal::Tally;
use rmtr_simd::LANES;

impl Layout {
    /// The tally of all ranks.
    pub(crate) fn total(&self, mine: Tally) -> Tally {
        total(self.ranks.as_ref(), mine)
    }

    /// Renews so many copies on each side, in a vector whose planes have this length.
    pub(crate) fn fetch<T: Pod>(&self, vector: &mut [T], len: usize, depth: usize) {
        let (own, halos) = vector.split_at_mut(self.dims[0] * len);
        if self.ranks.is_some() {
            self.trade([&own[..depth * len], &own[own.len() - depth * len..]], len, halos);
        }
    }

    /// Copies of planes that no vector holds. Each rank makes those that its neighbours need.
    pub(crate) fn borrow<T: Pod>(
        &self,
        [len, depth]: [usize; 2],
        mut make: impl FnMut(usize, &mut [T]),
    ) -> Vec<T> {
        if self.ranks.is_none() {
            return Vec::new();
        }
        let [down, up] = [0, self.dims[0] - depth].map(|first| {
            let mut planes = vec![T::zeroed(); depth * len];
            (first..).zip(planes.chunks_mut(len)).for_each(|(plane, out)| make(plane, out));
            planes
        });
        let mut halos = vec![T::zeroed(); 2 * HALO * len];
        self.trade([&down, &up], len, &mut halos);
        halos
    }

    /// A plane among those that were borrowed, if it is one.
    #[inline]
    pub(crate) fn borrowed<'v, T>(&self, halos: &'v [T], plane: isize) -> Option<&'v [T]> {
        let (place, len) = (self.wrap(plane)?.checked_sub(self.dims[0])?, halos.len() / (2 * HALO));
        (len > 0).then(|| &halos[place * len..][..len])
    }

    /// Appends the copies to a rank's own planes.
    pub(crate) fn append_halos(&self, planes: &mut Vec<[Sparse; 2]>) {
        let halos = self.borrow([2 * self.chunks, HALO], |plane, out: &mut [[f64; LANES]]| {
            for (side, out) in planes[plane].iter().zip(out.chunks_mut(self.chunks)) {
                for (chunk, out) in out.iter_mut().enumerate() {
                    *out = side.chunk(chunk).copied().unwrap_or_default();
                }
            }
        });
        planes.extend(halos.chunks(2 * self.chunks).map(|sides| {
            [0, 1].map(|side| {
                let mut sparse = Sparse::default();
                for (chunk, &values) in
                    sides[side * self.chunks..][..self.chunks].iter().enumerate()
                {
                    sparse.set((chunk, self.chunks), values);
                }
                sparse.finish()
            })
        }));
    }

    fn trade<T: Pod>(&self, sent: [&[T]; 2], len: usize, halos: &mut [T]) {
        let (above, below) = halos[..2 * HALO * len].split_at_mut(HALO * len);
        let received = [&mut below[HALO * len - sent[0].len()..], &mut above[..sent[0].len()]];
        self.ranks.as_ref().expect("a level that is shared").exchange(sent, received);
    }
}
