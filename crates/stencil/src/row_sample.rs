//! Measures a Hessian on a sample of its rows, and chooses the axes to coarsen.

use crate::Hessian;
use crate::hessian::Reader;
use crate::pattern::Coupling;
use rmtr_grid::Transfer;
use rmtr_grid::internal::{Freedom, Tally};

/// Samples along planes, rows and lines.
const SAMPLES: [usize; 3] = [7, 5, 15];

/// A sweep smooths only along axes at least this strong, relative to the strongest. Halving one
/// axis changes the ratio about fourfold, so cells end up within a factor of 1.6 of square.
const STRONG: f64 = 0.38;

/// Coarsening diffusion leaves smaller positive entries than this share of the diagonal.
const REPELLING: f64 = 0.05;

/// What a sample of rows shows.
#[derive(Clone, Debug, Default)]
pub struct RowSample {
    /// For each inner axis, the curvature that oscillation along it adds, relative to the diagonal.
    pub strength: [f64; 3],
    /// For each field, an estimate of the sum of its diagonal's magnitudes.
    pub traces: Vec<f64>,
    /// The share of the diagonal that positive entries beside it amount to.
    pub repulsion: f64,
}

fn spread(nodes: usize, samples: usize) -> impl Iterator<Item = usize> + Clone {
    let count = samples.min(nodes);
    (0..count).map(move |n| (2 * n + 1) * nodes / (2 * count))
}

#[doc(hidden)]
impl Hessian<'_> {
    /// Samples the rows.
    pub fn sample_rows(&self) -> RowSample {
        let (level, radius) = (self.level(), self.pattern.radius()[0] as isize);
        let mut reader = self.reader(1);
        let mut sample = RowSample::default();
        let mut tallies = vec![[Tally::default(); 2]; self.freedom.fields()];
        let [planes, rows, nodes] = [0, 1, 2].map(|axis| spread(level.dims()[axis], SAMPLES[axis]));
        for i in planes.clone().filter(|i| level.owned().contains(i)).map(|i| i as isize) {
            reader.require(i - radius..i + 1);
            for (j, k) in rows.clone().flat_map(|j| nodes.clone().map(move |k| (j, k))) {
                for (field, [strength, trace]) in tallies.iter_mut().enumerate() {
                    let row = self.pattern.row(field);
                    let value =
                        |coupling| self.coefficient(&reader, [i, j as isize, k as isize], coupling);
                    let diagonal = value(&row[0]);
                    if diagonal != 0.0 && self.freedom.is_free(i, [j, k], field) {
                        trace.sums[0] += diagonal.abs();
                        trace.sums[1] += 1.0;
                        for coupling in row.iter().filter(|c| c.entry.column == field) {
                            let share = -value(coupling) / diagonal.abs();
                            trace.sums[2] += if coupling.entry.offset == [0; 3] {
                                0.0
                            } else {
                                (-share).max(0.0)
                            };
                            let odd = (0..3).filter(|&axis| coupling.entry.offset[axis] % 2 != 0);
                            odd.for_each(|axis| strength.sums[axis] += share);
                        }
                    }
                }
            }
        }
        let samples = planes.count() * rows.count() * nodes.count();
        for [strength, trace] in tallies {
            let strength = level.total(&[strength]).sums;
            (0..3).for_each(|axis| sample.strength[axis] += strength[axis]);
            let [trace, rows, positive] = level.total(&[trace]).sums;
            sample.traces.push(trace * level.size() as f64 / samples as f64);
            sample.repulsion = sample.repulsion.max(positive / rows.max(1.0));
        }
        sample
    }

    /// Coarsens the strong axes among those that still can be.
    pub fn transfer_for(&self, sample: &RowSample) -> Option<Transfer> {
        sample.transfer(&self.freedom, self.pattern.radius())
    }
}

impl RowSample {
    /// Whether its smooth errors need not be constant along its links, as under skewed anisotropy.
    pub fn has_repelling_links(&self) -> bool {
        self.repulsion > REPELLING
    }

    /// The axes along which a sweep smooths.
    pub fn strong_axes(&self) -> [bool; 3] {
        let strongest = self.strength.into_iter().fold(0.0, f64::max);
        self.strength.map(|strength| strongest == 0.0 || strength >= STRONG * strongest)
    }

    /// The transfer for a stencil of this radius whose rows are like these.
    pub fn transfer(&self, freedom: &Freedom, radius: [usize; 3]) -> Option<Transfer> {
        let level = freedom.level();
        let keeps_a_field = |transfer: &Transfer| freedom.coarsened(transfer).off_faces() > 0;
        let all = Transfer::choosing(level, [true; 3], radius);
        let possible = [0, 1, 2].map(|axis| {
            let free =
                |field| !all.axis(axis).coarse_range(&freedom.ranges(field)[axis]).is_empty();
            level.dims()[axis] > 1 && (0..freedom.fields()).any(free)
        });
        let axes = || (0..3).filter(|&axis| possible[axis]);
        let strongest = axes().max_by(|&a, &b| self.strength[a].total_cmp(&self.strength[b]))?;
        let weak = |axis: usize| {
            self.strength[strongest] > 0.0
                && self.strength[axis] < STRONG * self.strength[strongest]
        };
        let choices =
            [[0, 1, 2].map(|a| possible[a] && !weak(a)), [0, 1, 2].map(|a| a == strongest)];
        choices
            .into_iter()
            .map(|chosen| Transfer::choosing(level, chosen, radius))
            .find(keeps_a_field)
    }
}

impl Hessian<'_> {
    pub(crate) fn coefficient(
        &self,
        reader: &Reader,
        node: [isize; 3],
        coupling: &Coupling,
    ) -> f64 {
        let (level, shape) = (self.level(), self.level().line());
        let inside = |by: [isize; 3]| {
            let along = |axis: usize| level.wrap(axis, node[axis] + by[axis]);
            along(0).and(along(1).zip(along(2)))
        };
        inside(coupling.entry.offset).and(inside(coupling.holder)).map_or(0.0, |(j, k)| {
            let line = reader.row(j) * self.pattern.slots().len() + coupling.slot;
            shape.get(shape.line(reader.plane(node[0] + coupling.holder[0]), line), k)
        })
    }
}
