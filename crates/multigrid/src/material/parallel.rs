//! Work on the planes of an irregular level, shared among threads without changing a bit.

use rmtr_grid::internal::{charge, run_all, threads, with_room};
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};

/// Below this many entries, waking another thread costs more than it saves.
const ENTRIES_PER_THREAD: usize = 3_000;

/// Calls a function that is generic over the number of fields, for which [`MANY`] stands if it is large.
macro_rules! for_fields {
    ($fields:expr, $($function:ident).+ ($($argument:expr),*)) => {
        match $fields {
            1 => $($function).+::<1>($($argument),*),
            2 => $($function).+::<2>($($argument),*),
            3 => $($function).+::<3>($($argument),*),
            _ => $($function).+::<{ $crate::material::parallel::MANY }>($($argument),*),
        }
    };
}
pub(super) use for_fields;

pub(super) const MANY: usize = rmtr_stencil::Energy::MAX_FIELDS;

/// The number of fields, as a constant where [`for_fields`] made it one.
#[inline(always)]
pub(super) fn known<const F: usize>(fields: usize) -> usize {
    if F == MANY { fields } else { F }
}

/// The result for each index, which together touch about `entries` numbers. A thread takes
/// consecutive indices with one `State`.
pub(super) fn map<State, T: Send>(
    (indices, entries): (Range<usize>, usize),
    state: impl Fn() -> State + Sync,
    work: impl Fn(&mut State, usize) -> T + Sync,
) -> Vec<T> {
    let mut results = Vec::from_iter(indices.clone().map(|_| None));
    let parts = (entries / ENTRIES_PER_THREAD).clamp(1, threads());
    let each = entries / results.len().max(1);
    let (count, mut rest) = (results.len(), &mut results[..]);
    let (parts, edge) = (parts.min(count), |part: usize| part * count / parts.min(count));
    let job = |part| {
        (
            rest.split_off_mut(..edge(part + 1) - edge(part)).expect("a part"),
            indices.start + edge(part),
        )
    };
    let jobs = (0..parts).map(job).collect();
    run_all(jobs, |(mut rest, mut index): (&mut [Option<T>], usize), sharing| {
        let mut state = state();
        while let Some(result) = rest.split_off_first_mut() {
            *result = Some(work(&mut state, index));
            charge(each);
            index += 1;
            let kept = rest.len().div_ceil(2);
            if kept >= 3 && sharing.claim_idle_thread() {
                sharing.hand_over((rest.split_off_mut(kept..).expect("a part"), index + kept));
            }
        }
    });
    results.into_iter().flatten().collect()
}

/// Values that threads write in disjoint places while they read others. The accesses are plain moves.
pub(super) struct Values(Vec<AtomicU64>);

impl Values {
    pub(super) fn zeros(len: usize) -> Self {
        let mut values = with_room(len);
        values.resize_with(len, AtomicU64::default);
        Self(values)
    }

    pub(super) fn len(&self) -> usize {
        self.0.len()
    }

    #[inline(always)]
    pub(super) fn view(&self) -> ValuesView<'_> {
        ValuesView(&self.0)
    }

    #[inline(always)]
    pub(super) fn get(&self, at: usize) -> f64 {
        self.view().get(at)
    }

    #[inline(always)]
    pub(super) fn set(&self, at: usize, value: f64) {
        self.view().set(at, value);
    }

    #[inline(always)]
    pub(super) fn add(&self, at: usize, value: f64) {
        self.view().add(at, value);
    }

    /// Sets each value to `rule(its place)`.
    pub(super) fn fill(&self, rule: impl Fn(usize) -> f64 + Sync) {
        self.each_run(|places| places.for_each(|at| self.set(at, rule(at))));
    }

    /// Becomes `own` times itself, plus a multiple of another.
    pub(super) fn combine(&self, own: f64, (factor, other): (f64, &Self)) {
        let read = |value: &AtomicU64| f64::from_bits(value.load(Ordering::Relaxed));
        self.each_run(|places| {
            for (value, other) in self.0[places.clone()].iter().zip(&other.0[places]) {
                value
                    .store((own * read(value) + factor * read(other)).to_bits(), Ordering::Relaxed);
            }
        });
    }

    /// Shares the places among threads.
    pub(super) fn each_run(&self, work: impl Fn(Range<usize>) + Sync) {
        const RUN: usize = 4096;
        let run = |(): &mut (), run: usize| work(run * RUN..self.len().min((run + 1) * RUN));
        map((0..self.len().div_ceil(RUN), self.len()), || (), run);
    }
}

/// For loops: a store to a value might otherwise be taken to move the values.
#[derive(Clone, Copy)]
pub(super) struct ValuesView<'a>(&'a [AtomicU64]);

impl ValuesView<'_> {
    #[inline(always)]
    pub(super) fn get(self, at: usize) -> f64 {
        f64::from_bits(self.0[at].load(Ordering::Relaxed))
    }

    /// All fields of a node.
    #[inline(always)]
    pub(super) fn node<const F: usize>(self, node: usize, fields: usize) -> [f64; F] {
        let (own, mut values) = (Self(&self.0[node * fields..][..fields]), [0.0; F]);
        (0..fields).for_each(|f| values[f] = own.get(f));
        values
    }

    #[inline(always)]
    pub(super) fn set(self, at: usize, value: f64) {
        self.0[at].store(value.to_bits(), Ordering::Relaxed);
    }

    #[inline(always)]
    pub(super) fn add(self, at: usize, value: f64) {
        self.set(at, self.get(at) + value);
    }
}
