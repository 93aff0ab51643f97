//! The clusters of values that nothing holds. A constant on any of them costs no energy.

use crate::ranks::{Ranks, total};
use crate::runs::Sharing;
use rmtr_grid::Vector;
use rmtr_grid::internal::Tally;

/// Consecutive places in a plane of a vector, all of one cluster.
struct Run {
    first: u32,
    len: u32,
    cluster: u32,
}

impl Run {
    fn places(&self) -> std::ops::Range<usize> {
        self.first as usize..(self.first + self.len) as usize
    }
}

/// The floating values of one plane.
#[derive(Default)]
pub(crate) struct Runs(Vec<Run>);

impl Runs {
    #[inline]
    pub(crate) fn push(&mut self, place: usize, cluster: u32) {
        match self.0.last_mut() {
            Some(run) if (run.first + run.len, run.cluster) == (place as u32, cluster) => {
                run.len += 1
            }
            _ => self.0.push(Run { first: place as u32, len: 1, cluster }),
        }
    }
}

/// How the clusters of a rank are numbered: first those that every rank knows, then its own, and
/// then those of the rank above, which may reach into this one's planes.
pub(crate) struct Spanning {
    pub(crate) ranks: Ranks,
    pub(crate) common: usize,
    pub(crate) own: usize,
    pub(crate) above: usize,
}

impl Spanning {
    /// Makes each cluster's sum that of all ranks.
    fn complete(&self, sums: &mut [f64]) {
        let (common, rest) = sums.split_at_mut(self.common);
        let ((own, above), link) = (rest.split_at_mut(self.own), &self.ranks.link);
        let ([lower, upper], mut theirs) = (link.neighbours(false), vec![0.0; own.len()]);
        link.sum(common);
        link.shift(upper.zip(Some(&*above)), lower.zip(Some(&mut theirs[..])));
        own.iter_mut().zip(theirs).for_each(|(sum, term)| *sum += term);
        link.shift(lower.zip(Some(&*own)), upper.zip(Some(above)));
    }
}

pub(crate) struct Floating {
    /// Those that this process owns.
    planes: Vec<Runs>,
    spanning: Option<Spanning>,
    /// The values of each cluster.
    sizes: Vec<f64>,
}

impl Floating {
    /// `None` if everything is held.
    pub(crate) fn new(mut planes: Vec<Runs>, spanning: Option<Spanning>) -> Option<Self> {
        planes.iter_mut().for_each(|runs| runs.0.shrink_to_fit());
        let runs = || planes.iter().flat_map(|runs| &runs.0);
        let last = runs().map(|run| run.cluster as usize).max();
        is_anywhere(spanning.as_ref(), last.is_some()).then_some(())?;
        let count = spanning.as_ref().map(|all| all.common + all.own + all.above);
        let mut sizes = vec![0.0; count.or(last.map(|last| last + 1))?];
        runs().for_each(|run| sizes[run.cluster as usize] += f64::from(run.len));
        spanning.iter().for_each(|spanning| spanning.complete(&mut sizes));
        Some(Self { planes, spanning, sizes })
    }

    /// The sum of `term(value)` over each cluster, unless all are zero.
    fn sums(&self, vector: &Vector, term: impl Fn(f64) -> f64 + Sync) -> Option<Vec<f64>> {
        let sums = |(): &mut (), plane: usize| {
            let values = vector.plane((vector.level().owned().start + plane) as isize);
            let sum =
                |run: &Run| values[run.places()].iter().map(|&value| term(value)).sum::<f64>();
            let clusters = self.planes[plane].0.chunk_by(|a, b| a.cluster == b.cluster);
            let sums = clusters.map(|runs| (runs[0].cluster, runs.iter().map(sum).sum::<f64>()));
            Vec::from_iter(sums.filter(|sum| sum.1 != 0.0))
        };
        let planes = Sharing::of(vector.level().size()).map(self.planes.len(), || (), sums);
        let has_sums = planes.iter().any(|sums| !sums.is_empty());
        is_anywhere(self.spanning.as_ref(), has_sums).then_some(())?;
        let mut sums = vec![0.0; self.sizes.len()];
        planes.iter().flatten().for_each(|&(cluster, sum)| sums[cluster as usize] += sum);
        self.spanning.iter().for_each(|spanning| spanning.complete(&mut sums));
        Some(sums)
    }

    /// Replaces each floating value by `rule(value, its cluster)`.
    fn update(&self, vector: &mut Vector, rule: impl Fn(f64, usize) -> f64 + Sync) {
        let start = vector.level().owned().start;
        vector.fill_planes(
            || (),
            |(), plane, values| {
                for run in &self.planes[plane - start].0 {
                    values[run.places()]
                        .iter_mut()
                        .for_each(|v| *v = rule(*v, run.cluster as usize));
                }
            },
        );
    }

    /// The vector that has each cluster's mean on it, unless all are zero.
    pub(crate) fn means(&self, of: &Vector) -> Option<Vector> {
        let (sums, mut means) = (self.sums(of, |value| value)?, of.zeros_like());
        self.update(&mut means, |_, cluster| sums[cluster] / self.sizes[cluster]);
        Some(means)
    }

    pub(crate) fn remove_means(&self, of: &mut Vector) {
        if let Some(sums) = self.sums(of, |value| value) {
            self.update(of, |value, cluster| value - sums[cluster] / self.sizes[cluster]);
        }
    }

    /// Makes the forces on each cluster cancel, and says whether they did not. What they lack is
    /// their rounding, so each gives in proportion to its size: an even share could move soft
    /// matter far.
    pub(crate) fn balance(&self, forces: &mut Vector) -> bool {
        let Some(sums) = self.sums(forces, |force| force) else { return false };
        let sizes = self.sums(forces, f64::abs).expect("forces that have a sum");
        let share = |cluster: usize| sums[cluster] / sizes[cluster].max(f64::MIN_POSITIVE);
        self.update(forces, |force, cluster| force - share(cluster) * force.abs());
        true
    }
}

fn is_anywhere(spanning: Option<&Spanning>, is_here: bool) -> bool {
    total(spanning.map(|all| &all.ranks), Tally::sum(is_here.into())).sums[0] > 0.0
}
