//! Shares a list of planes among threads. No sum depends on how they are shared.

use crate::policy::NODES_PER_THREAD;
use bytemuck::Pod;
use rmtr_grid::internal::{Buffer, Tally, charge, run_all, threads};
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut, Range};

/// How a list is cut into runs.
#[derive(Clone, Copy)]
pub(crate) struct Sharing {
    /// The nodes of all items together.
    pub(crate) nodes: usize,
    /// The fewest items that repay the start of a run.
    pub(crate) shortest: usize,
}

impl Sharing {
    pub(crate) fn of(nodes: usize) -> Self {
        Self { nodes, shortest: 1 }
    }

    /// Gives each thread a run of the items, with their places in the list and a tally for each.
    pub(crate) fn runs<Item: Send>(
        self,
        items: &mut [Item],
        work: impl Fn(Range<usize>, &mut [Item], &mut [Tally]) + Sync,
    ) -> Tally {
        self.runs_by(|index| index + 1, items, work)
    }

    /// The same for items that differ: `cost(index)` is that of all up to and including one.
    pub(crate) fn runs_by<Item: Send>(
        self,
        cost: impl Fn(usize) -> usize,
        mut items: &mut [Item],
        work: impl Fn(Range<usize>, &mut [Item], &mut [Tally]) + Sync,
    ) -> Tally {
        let count = items.len();
        let parts = (self.nodes / NODES_PER_THREAD).min(count / self.shortest).clamp(1, threads());
        let mut tallies = vec![Tally::default(); count];
        let mut rest = &mut tallies[..];
        let (total, mut first) = (count.checked_sub(1).map_or(0, &cost), 0);
        let jobs = (1..=parts).map(|part| {
            let end =
                (first..count).find(|&index| cost(index) * parts > total * part).unwrap_or(count);
            let run = std::mem::replace(&mut first, end)..end;
            let own = items.split_off_mut(..run.len()).zip(rest.split_off_mut(..run.len()));
            (run, own.expect("a part of the list"))
        });
        run_all(jobs.filter(|job| !job.0.is_empty()).collect(), |(run, (items, tallies)), _| {
            charge(self.nodes * run.len() / count.max(1));
            work(run, items, tallies);
        });
        Tally::total(&tallies)
    }

    /// Tallies every item.
    pub(crate) fn each<Item: Send>(
        self,
        items: impl IntoIterator<Item = Item>,
        work: impl Fn(usize, &mut Item) -> Tally + Sync,
    ) -> Tally {
        self.runs(&mut Vec::from_iter(items), |run, items, tallies| {
            for ((index, item), tally) in run.zip(items).zip(tallies) {
                *tally = work(index, item);
            }
        })
    }

    /// Makes `count` items, with one `State` for each thread.
    pub(crate) fn map<State, Item: Send>(
        self,
        count: usize,
        state: impl Fn() -> State + Sync,
        make: impl Fn(&mut State, usize) -> Item + Sync,
    ) -> Vec<Item> {
        let mut items = Vec::from_iter((0..count).map(|_| None));
        self.runs(&mut items, |run, items, _| {
            let mut state = state();
            run.zip(items).for_each(|(index, item)| *item = Some(make(&mut state, index)));
        });
        items.into_iter().flatten().collect()
    }
}

/// A [`Buffer`] of numbers of any width.
pub(crate) struct Numbers<T> {
    buffer: Buffer,
    len: usize,
    element: PhantomData<T>,
}

impl<T: Pod> Numbers<T> {
    pub(crate) fn zeros(len: usize) -> Self {
        let buffer = Buffer::zeros((len * size_of::<T>()).div_ceil(size_of::<f64>()));
        Self { buffer, len, element: PhantomData }
    }
}

impl<T: Pod> Deref for Numbers<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        &bytemuck::cast_slice(&self.buffer)[..self.len]
    }
}

impl<T: Pod> DerefMut for Numbers<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut bytemuck::cast_slice_mut(&mut self.buffer)[..self.len]
    }
}
