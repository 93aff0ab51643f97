//! Several sweeps in one pass over planes of unequal size.
//!
//! A stage runs on a plane once the stage before it is done there and on both sides, and while
//! those are in cache. Each thread takes a trapezoid of planes and stages, and the wedges that are
//! left at the cuts follow. The seam of a period is one more cut.

use std::array::from_fn;

use rmtr_grid::internal::{run_all, threads};

use super::storage::ByPlane;

const MOST_STAGES: usize = 5;
/// The wedges at the ends of a part must not meet.
const FEWEST_PLANES: usize = 2 * MOST_STAGES + 4;
/// A thread is worth its start for this many nodes.
const FEWEST_NODES: usize = 10_000;

pub(super) struct Wavefront {
    planes: usize,
    wraps: bool,
    /// The first plane of each part, and the end. They are even, so an even stage meets the two
    /// planes of a coarse one in turn, whatever the threads.
    cuts: Vec<usize>,
}

impl Wavefront {
    pub fn new(planes: usize, wraps: bool, nodes: usize) -> Self {
        let parts = threads().min(planes / FEWEST_PLANES).min(nodes / FEWEST_NODES).max(1);
        let cuts = (0..parts).map(|part| (planes * part / parts) & !1).chain([planes]).collect();
        Self { planes, wraps, cuts }
    }

    /// The planes before, at and after one.
    pub fn around(&self, plane: usize) -> [Option<usize>; 3] {
        let before = plane.checked_sub(1).or(self.wraps.then_some(self.planes - 1));
        let after = if plane + 1 < self.planes { Some(plane + 1) } else { self.wraps.then_some(0) };
        [before, Some(plane), after]
    }

    /// A period that is too short for a wedge goes stage by stage.
    fn is_short_period(&self) -> bool {
        self.wraps && self.planes < FEWEST_PLANES
    }

    fn wedges(&self) -> &[usize] {
        &self.cuts[usize::from(!self.wraps)..self.cuts.len() - 1]
    }

    /// Calls `work(stage, plane)` for each of both.
    pub fn pass(&self, stages: usize, work: &(dyn Fn(usize, usize) + Sync)) {
        assert!(stages <= MOST_STAGES);
        if self.is_short_period() {
            return (0..stages).for_each(|stage| (0..self.planes).for_each(|at| work(stage, at)));
        }
        run_all(self.cuts.windows(2).collect(), |part, _| {
            let [low, high] = [part[0], part[1]]
                .map(|cut| usize::from(self.wraps || (1..self.planes).contains(&cut)));
            for time in part[0]..part[1] + stages {
                for stage in 0..stages.min(time + 1) {
                    let plane = time - stage;
                    if plane >= part[0] + low * stage && plane + high * stage < part[1] {
                        work(stage, plane);
                    }
                }
            }
        });
        run_all(self.wedges().iter().filter(|_| stages > 1).collect(), |&cut, _| {
            for stage in 1..stages {
                let planes = self.planes + cut - stage..self.planes + cut + stage;
                planes.for_each(|plane| work(stage, plane % self.planes));
            }
        });
    }

    /// A pass that adds up what the calls return, in the order of the planes.
    pub fn sum<const N: usize>(
        &self,
        stages: usize,
        work: impl Fn(usize, usize) -> [f64; N] + Sync,
    ) -> [f64; N] {
        let add = |a: [f64; N], b: [f64; N]| from_fn(|k| a[k] + b[k]);
        let sums = ByPlane::from_iter((0..self.planes).map(|_| [0.0; N]));
        self.pass(stages, &|stage, plane| {
            let (found, mut sum) = (work(stage, plane), sums.at(plane));
            *sum = add(*sum, found);
        });
        (0..self.planes).map(|plane| *sums.at(plane)).fold([0.0; N], add)
    }

    /// Where to keep each plane of what lives for one pass: in a short ring for each part, or near
    /// a cut in a slot of its own.
    pub fn slots(&self) -> Vec<usize> {
        const RING: usize = MOST_STAGES + 1;
        if self.is_short_period() {
            return Vec::from_iter(0..self.planes);
        }
        let mut next = RING * (self.cuts.len() - 1);
        let slot = |plane: usize| {
            let past = |cut| (self.planes + plane + MOST_STAGES - cut) % self.planes;
            if self.wedges().iter().any(|&cut| past(cut) < 2 * MOST_STAGES) {
                next += 1;
                return next - 1;
            }
            RING * (self.cuts.partition_point(|&cut| cut <= plane) - 1) + plane % RING
        };
        (0..self.planes).map(slot).collect()
    }
}
