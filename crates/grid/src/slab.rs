//! A level's planes, shared out among processes.

use crate::link::{Link, Paired};
use std::ops::Range;
use std::sync::Arc;

/// The planes that each rank owns, and the copies that it keeps of its neighbours' planes.
#[derive(Clone)]
pub(crate) struct Slab {
    pub(crate) link: Arc<dyn Link>,
    /// Rank `r` owns `starts[r]..starts[r + 1]`.
    pub(crate) starts: Vec<usize>,
    pub(crate) halo: usize,
}

impl Slab {
    /// `None` if a slab would be too thin, or too small to be worth its messages. Every rank then
    /// keeps the whole level.
    pub(crate) fn new(link: &Arc<dyn Link>, starts: Vec<usize>, halo: usize) -> Option<Self> {
        let thick = starts.windows(2).all(|pair| pair[1] - pair[0] >= halo);
        (thick && link.ranks() > 1).then(|| Self { link: link.clone(), starts, halo })
    }

    #[inline]
    pub(crate) fn owned(&self) -> Range<usize> {
        let rank = self.link.rank();
        self.starts[rank]..self.starts[rank + 1]
    }

    /// The slabs of a coarser level whose planes are shared by these `starts`, on at most `most`
    /// ranks, and the pairings that lead there.
    pub(crate) fn coarsened(
        &self,
        mut starts: Vec<usize>,
        most: usize,
    ) -> (Option<Self>, Vec<Arc<Paired>>) {
        let (mut link, mut pairings) = (self.link.clone(), Vec::new());
        loop {
            let slab = Self::new(&link, starts.clone(), self.halo).filter(|_| link.ranks() <= most);
            if slab.is_some() || link.ranks() == 1 {
                return (slab, pairings);
            }
            let (pairs, end) = (Paired::new(&link), starts[link.ranks()]);
            starts = (0..pairs.ranks()).map(|rank| starts[2 * rank]).chain([end]).collect();
            link = pairs.clone();
            pairings.push(pairs);
        }
    }

    /// Fills two runs with the neighbours' nearest values: those below `owned`, and those above.
    pub(crate) fn exchange(&self, owned: &[f64], halos: [&mut [f64]; 2], periodic: bool) {
        let len = halos[0].len();
        self.link.exchange(periodic, [&owned[..len], &owned[owned.len() - len..]], halos);
    }
}
