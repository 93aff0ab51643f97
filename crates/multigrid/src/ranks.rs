//! Messages of any plain numbers, among the ranks that share a level.

use bytemuck::{Pod, cast_slice, cast_slice_mut};
use rmtr_grid::Level;
use rmtr_grid::internal::{Link, Tally};
use std::sync::Arc;

/// Every method that moves values is collective.
#[derive(Clone)]
pub(crate) struct Ranks {
    pub(crate) link: Arc<dyn Link>,
    periodic: bool,
}

/// A link carries words of `f64`, whose bits it keeps. These have room for `len` values.
fn words<T: Pod>(values: &[T], len: usize) -> Vec<f64> {
    let mut words = vec![0.0; (len * size_of::<T>()).div_ceil(size_of::<f64>())];
    cast_slice_mut::<_, u8>(&mut words)[..size_of_val(values)].copy_from_slice(cast_slice(values));
    words
}

fn read<T: Pod>(words: &[f64], out: &mut [T]) {
    let bytes = &cast_slice::<_, u8>(words)[..size_of_val(out)];
    cast_slice_mut(out).copy_from_slice(bytes);
}

impl Ranks {
    /// `None` if this process has the whole level.
    pub(crate) fn of(level: &Level) -> Option<Self> {
        level.link().map(|link| Self { link: link.clone(), periodic: level.periodic()[0] })
    }

    /// The ranks below and above this one.
    pub(crate) fn neighbours(&self) -> [Option<usize>; 2] {
        self.link.neighbours(self.periodic)
    }

    /// Sends to the ranks below and above, and receives from them, or else zeros.
    pub(crate) fn exchange<T: Pod>(&self, sent: [&[T]; 2], [low, high]: [&mut [T]; 2]) {
        let [down, up] = sent.map(|values| words(values, values.len()));
        let [mut below, mut above] = [low.len(), high.len()].map(|len| words::<T>(&[], len));
        self.link.exchange(self.periodic, [&down, &up], [&mut below, &mut above]);
        read(&below, low);
        read(&above, high);
    }

    /// Joins a run from each rank, given the lengths of all.
    pub(crate) fn join<T: Pod>(&self, (mine, lens): (&[T], &[usize]), mut out: &mut [T]) {
        let mine = words(mine, lens.iter().copied().fold(1, usize::max));
        for (words, &len) in self.link.gather(&mine).chunks(mine.len()).zip(lens) {
            read(words, out.split_off_mut(..len).expect("room for every run"));
        }
    }

    /// The value of each rank.
    pub(crate) fn each<T: Pod>(&self, mine: T) -> Vec<T> {
        let mut all = vec![mine; self.link.ranks()];
        self.join((&[mine], &vec![1; all.len()]), &mut all);
        all
    }

    /// The sum of a count over the ranks before this one.
    pub(crate) fn before(&self, count: usize) -> usize {
        self.each(count)[..self.link.rank()].iter().sum()
    }
}

/// The tally of all ranks, if there are several. Each gets the same bits.
pub(crate) fn total(ranks: Option<&Ranks>, mine: Tally) -> Tally {
    ranks.map_or(mine, |ranks| Tally::total(&ranks.each(mine)))
}
