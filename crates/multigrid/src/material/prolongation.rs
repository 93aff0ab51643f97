//! The prolongation from the split functions, and its transpose, a fine plane at a time.

use super::parallel::{self, Values, known};
use super::parents::{Member, NO_PARENT, Parents};
use super::split::Functions;
use rmtr_grid::internal::{Paired, filled};
use std::ops::Range;
use std::sync::{Arc, Mutex};

impl Parents {
    /// For the fine `nodes`, from the functions that may move them, each set with its first number.
    pub(super) fn of<'f>(
        nodes: Range<usize>,
        is_single: bool,
        functions: impl Iterator<Item = (usize, &'f Functions)> + Clone,
    ) -> Self {
        let each =
            |visit: &mut dyn FnMut(usize, Member)| each_member(&nodes, functions.clone(), visit);
        if is_single {
            let mut labels = filled(nodes.len(), NO_PARENT);
            each_member(&nodes, functions, |node, parent| labels[node] = parent.node);
            return Self::Single(labels);
        }
        let mut starts = filled(nodes.len() + 2, 0);
        each(&mut |node, _| starts[node + 2] += 1);
        (2..starts.len()).for_each(|node| starts[node] += starts[node - 1]);
        let mut parents = filled(starts[nodes.len() + 1] as usize, Member::default());
        each(&mut |node, parent| {
            parents[starts[node + 1] as usize] = parent;
            starts[node + 1] += 1;
        });
        starts.pop();
        Self::Many(starts, parents)
    }
}

#[inline(always)]
fn each_member<'f>(
    nodes: &Range<usize>,
    sets: impl Iterator<Item = (usize, &'f Functions)>,
    mut visit: impl FnMut(usize, Member),
) {
    for (first, functions) in sets {
        for function in 0..functions.cells.len() {
            for member in
                functions.members(function).iter().filter(|m| nodes.contains(&(m.node as usize)))
            {
                visit(
                    member.node as usize - nodes.start,
                    Member { node: (first + function) as u32, ..*member },
                );
            }
        }
    }
}

/// One fine plane's part.
struct Part {
    parents: Parents,
    /// The coarse nodes that move it, and its share of their restriction.
    reach: Range<usize>,
    sums: Mutex<Vec<f64>>,
}

pub(super) struct Prolongation {
    fields: usize,
    first_plane: usize,
    parts: Vec<Part>,
    /// How the ranks of the fine level come together on the coarse one.
    pairings: Vec<Arc<Paired>>,
}

impl Prolongation {
    pub(super) fn new(
        fields: usize,
        (first_plane, planes): (usize, Vec<Parents>),
        pairings: Vec<Arc<Paired>>,
    ) -> Self {
        let nodes = planes.iter().map(Parents::len).sum();
        let reaches =
            parallel::map((0..planes.len(), nodes), || (), |(), plane| planes[plane].reach());
        let part = |(parents, reach): (Parents, Range<usize>)| {
            // Nodes without a parent add to spare places, which spares a branch.
            let sums = Mutex::new(filled((reach.len() + SPARE_PLACES) * fields, 0.0));
            Part { parents, reach, sums }
        };
        Self {
            fields,
            first_plane,
            parts: planes.into_iter().zip(reaches).map(part).collect(),
            pairings,
        }
    }

    /// Calls `add(node, field, value)` with `P · coarse` at some nodes of a plane.
    #[inline(always)]
    pub(super) fn prolong<const F: usize>(
        &self,
        (plane, nodes): (usize, Range<usize>),
        coarse: &Values,
        mut add: impl FnMut(usize, usize, f64),
    ) {
        let (fields, last, coarse) =
            (known::<F>(self.fields), coarse.len() - self.fields, coarse.view());
        match &self.parts[plane - self.first_plane].parents {
            Parents::Single(labels) => {
                for (node, &label) in nodes.clone().zip(&labels[nodes]) {
                    // A coarse vector ends with a node of zeros.
                    let at = (label as usize * fields).min(last);
                    (0..fields).for_each(|f| add(node, f, coarse.get(at + f)));
                }
            }
            many => nodes.for_each(|node| {
                many.each(node, |parent, weight| {
                    (0..fields)
                        .for_each(|f| add(node, f, weight * coarse.get(parent * fields + f)));
                });
            }),
        }
    }

    /// Begins a plane's share of `Pᵀ · fine`. [`Self::finish_restriction`] adds up the shares.
    pub(super) fn restriction(&self, plane: usize) -> Restriction<'_> {
        let part = &self.parts[plane - self.first_plane];
        let mut sums = part.sums.lock().expect("one thread a plane");
        sums.fill(0.0);
        Restriction { fields: self.fields, part, sums }
    }

    pub(super) fn finish_restriction(&self, coarse: &Values) {
        let sums =
            Vec::from_iter(self.parts.iter().map(|part| part.sums.lock().expect("no writer")));
        let sums = Vec::from_iter(sums.iter().map(|sums| &sums[..]));
        coarse.each_run(|places| {
            let coarse = coarse.view();
            places.clone().for_each(|at| coarse.set(at, 0.0));
            for (Part { reach, .. }, sums) in self.parts.iter().zip(&sums) {
                let first = reach.start * self.fields;
                let shared = places.start.max(first)..places.end.min(reach.end * self.fields);
                shared.for_each(|at| coarse.add(at, sums[at - first]));
            }
        });
        if !self.pairings.is_empty() {
            let mut sums = Vec::from_iter((0..coarse.len()).map(|at| coarse.get(at)));
            self.pairings.iter().for_each(|pair| pair.pool(&mut sums));
            coarse.fill(|at| sums[at]);
        }
    }
}

const SPARE_PLACES: usize = 8;

pub(super) struct Restriction<'a> {
    fields: usize,
    part: &'a Part,
    sums: std::sync::MutexGuard<'a, Vec<f64>>,
}

impl Restriction<'_> {
    /// Takes in `value(node, field)` at some nodes.
    #[inline(always)]
    pub(super) fn add<const F: usize>(
        &mut self,
        nodes: Range<usize>,
        value: impl Fn(usize, usize) -> f64,
    ) {
        let (fields, sums, reach) = (known::<F>(self.fields), &mut self.sums[..], &self.part.reach);
        match &self.part.parents {
            Parents::Single(labels) => {
                for (node, &label) in nodes.clone().zip(&labels[nodes]) {
                    let at = (label as usize - reach.start).min(reach.len() + node % SPARE_PLACES);
                    (0..fields).for_each(|f| sums[at * fields + f] += value(node, f));
                }
            }
            many => nodes.for_each(|node| {
                many.each(node, |parent, weight| {
                    let at = (parent - reach.start) * fields;
                    (0..fields).for_each(|f| sums[at + f] += weight * value(node, f));
                });
            }),
        }
    }
}
