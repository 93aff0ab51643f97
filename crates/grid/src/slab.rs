//! A level's planes, shared out among processes.

use std::ops::Range;
use std::sync::Arc;

/// All that processes must do together. Every method is collective.
pub trait Link: Send + Sync {
    /// This process, from zero.
    fn rank(&self) -> usize;
    /// The number of processes.
    fn ranks(&self) -> usize;
    /// Sends to one rank while it receives from another.
    fn shift(&self, send: Option<(usize, &[f64])>, receive: Option<(usize, &mut [f64])>);
    /// Joins one run from each rank, all of one length, in the order of the ranks.
    fn gather(&self, mine: &[f64]) -> Vec<f64>;
    /// Replaces each value by its sum over the ranks.
    fn sum(&self, values: &mut [f64]);
}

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

    /// The ranks below and above this one.
    pub(crate) fn neighbours(&self, periodic: bool) -> [Option<usize>; 2] {
        let (rank, ranks) = (self.link.rank(), self.link.ranks());
        [
            (periodic || rank > 0).then_some((rank + ranks - 1) % ranks),
            (periodic || rank + 1 < ranks).then_some((rank + 1) % ranks),
        ]
    }

    /// Refreshes the innermost `depth` planes of both halos.
    pub(crate) fn exchange(&self, values: &mut [f64], plane: usize, depth: usize, periodic: bool) {
        let (halo, sent) = (self.halo * plane, depth * plane);
        let (low, rest) = values.split_at_mut(halo);
        let (owned, high) = rest.split_at_mut(rest.len() - halo);
        let [below, above] = self.neighbours(periodic);
        let top = &owned[owned.len() - sent..];
        self.link.shift(above.zip(Some(top)), below.zip(Some(&mut low[halo - sent..])));
        self.link.shift(below.zip(Some(&owned[..sent])), above.zip(Some(&mut high[..sent])));
    }
}
