//! The clusters of values that nothing holds. A constant on any of them costs no energy.

use crate::runs::Sharing;
use rmtr_grid::Vector;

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

pub(crate) struct Floating {
    planes: Vec<Runs>,
    /// The values of each cluster.
    sizes: Vec<f64>,
}

impl Floating {
    /// `None` if everything is held.
    pub(crate) fn new(mut planes: Vec<Runs>) -> Option<Self> {
        planes.iter_mut().for_each(|runs| runs.0.shrink_to_fit());
        let runs = || planes.iter().flat_map(|runs| &runs.0);
        let mut sizes = vec![0.0; runs().map(|run| run.cluster).max()? as usize + 1];
        runs().for_each(|run| sizes[run.cluster as usize] += f64::from(run.len));
        Some(Self { planes, sizes })
    }

    /// The sum of `term(value)` over each cluster, unless all are zero.
    fn sums(&self, vector: &Vector, term: impl Fn(f64) -> f64 + Sync) -> Option<Vec<f64>> {
        let sums = |(): &mut (), plane: usize| {
            let values = vector.plane(plane as isize);
            let sum =
                |run: &Run| values[run.places()].iter().map(|&value| term(value)).sum::<f64>();
            let clusters = self.planes[plane].0.chunk_by(|a, b| a.cluster == b.cluster);
            let sums = clusters.map(|runs| (runs[0].cluster, runs.iter().map(sum).sum::<f64>()));
            Vec::from_iter(sums.filter(|sum| sum.1 != 0.0))
        };
        let planes = Sharing::of(vector.level().size()).map(self.planes.len(), || (), sums);
        planes.iter().any(|sums| !sums.is_empty()).then_some(())?;
        let mut sums = vec![0.0; self.sizes.len()];
        planes.iter().flatten().for_each(|&(cluster, sum)| sums[cluster as usize] += sum);
        Some(sums)
    }

    /// Replaces each floating value by `rule(value, its cluster)`.
    fn update(&self, vector: &mut Vector, rule: impl Fn(f64, usize) -> f64 + Sync) {
        vector.fill_planes(
            || (),
            |(), plane, values| {
                for run in &self.planes[plane].0 {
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

    /// Makes the forces on each cluster cancel, and says whether they did not. What they lack is their
    /// rounding, so each gives in proportion to its size: an even share could move soft matter far.
    pub(crate) fn balance(&self, forces: &mut Vector) -> bool {
        let Some(sums) = self.sums(forces, |force| force) else { return false };
        let sizes = self.sums(forces, f64::abs).expect("forces that have a sum");
        let share = |cluster: usize| sums[cluster] / sizes[cluster].max(f64::MIN_POSITIVE);
        self.update(forces, |force, cluster| force - share(cluster) * force.abs());
        true
    }
}
