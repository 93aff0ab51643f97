//! Builds the stored levels, one below the other, until no node has a neighbour to join.

use super::coarsen::{Coarse, Fine};
use super::floating::Floating;
use super::matrix::Matrix;
use super::patches::{self, Patch};
use super::shape::{Blocks, Halving, Hats, Shape};
use super::source::Source;
use super::stage::Stage;
use crate::policy::STRONG_AXIS;

/// A node whose links are less than this share of its diagonal is settled by a sweep.
const LOOSELY_LINKED: f64 = 0.1;
/// Visits double on a level that is this many times smaller than the last where they did.
const DOUBLING_RATIO: f64 = 2.8;
/// A level that keeps more than this share of the nodes gains too little.
const LEAST_SHRINKAGE: f64 = 0.9;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Functions {
    Blocks,
    Hats,
}

impl Functions {
    fn coarsen(self, fine: &Fine) -> Coarse {
        match self {
            Self::Blocks => fine.coarsen::<Blocks>(),
            Self::Hats => fine.coarsen::<Hats>(),
        }
    }

    fn halvable(self, dims: [usize; 3]) -> [bool; 3] {
        dims.map(|count| count > if self == Self::Hats { Hats::SHORTEST } else { Blocks::SHORTEST })
    }
}

/// `strong_axes` are those along which the sweeps on `hessian` smooth.
pub(super) fn stages(
    hessian: &rmtr_stencil::Hessian,
    mut functions: Functions,
    strong_axes: [bool; 3],
) -> (Vec<Stage>, Option<Floating>) {
    let (fields, dims) = (hessian.freedom().fields(), hessian.level().dims());
    let halving =
        Halving([0, 1, 2].map(|axis| strong_axes[axis] && functions.halvable(dims)[axis]));
    let (source, left_out, whole) = (Source::Grid(hessian), Vec::new(), Vec::new());
    let mut next = functions.coarsen(&Fine {
        source,
        fields,
        dims,
        halving,
        left_out,
        whole,
        must_join: false,
    });
    let (mut stages, mut last_doubled) = (Vec::new(), (hessian.unknowns() / fields) as f64);
    let mut floating = None;
    loop {
        let Coarse { prolongation, share, dims } = next;
        let matrix = Matrix::new(share, fields);
        if stages.is_empty() {
            floating = Floating::find(&matrix);
        }
        // Each halving leaves about four times the rounding in an entry, relative to its size.
        let noise = 4.0_f64.powi(stages.len() as i32 + 1);
        let (patches, must_join) = match functions {
            Functions::Hats => patches::find(&matrix, noise),
            Functions::Blocks => (Vec::new(), false),
        };
        if functions.halvable(dims) == [false; 3] {
            functions = Functions::Blocks;
        }
        let fine = Fine { must_join, ..prepare(&matrix, &patches, functions, dims) };
        let goes_on = !fine.whole.is_empty() || fine.left_out.contains(&false);
        let is_last = matrix.total([f64::from(goes_on)]) == [0.0];
        let can_halve = fine.halving.0 != [false; 3];
        let coarser = (!is_last).then(|| functions.coarsen(&fine)).filter(|coarser| {
            can_halve
                || (coarser.share.all_nodes() as f64) < LEAST_SHRINKAGE * matrix.all_nodes as f64
        });
        let doubles = DOUBLING_RATIO * matrix.all_nodes as f64 <= last_doubled;
        last_doubled = if doubles { matrix.all_nodes as f64 } else { last_doubled };
        stages.push(Stage::new(prolongation, matrix, patches, doubles));
        match coarser {
            Some(coarser) => next = coarser,
            None => return (stages, floating),
        }
    }
}

fn prepare<'a>(
    matrix: &'a Matrix,
    patches: &'a [Patch],
    functions: Functions,
    dims: [usize; 3],
) -> Fine<'a> {
    let planes = matrix.each_plane(|plane| measure_links(matrix, plane));
    let strength =
        matrix.total([0, 1, 2].map(|axis| planes.iter().map(|plane| plane.1[axis]).sum()));
    let mut left_out = Vec::from_iter(planes.into_iter().flat_map(|plane| plane.0));
    patches.iter().flat_map(|patch| &patch.nodes).for_each(|&node| left_out[node as usize] = true);
    let halvable = functions.halvable(dims);
    let strongest =
        (0..3).filter(|&axis| halvable[axis]).map(|axis| strength[axis]).fold(0.0, f64::max);
    let is_weak = |axis: usize| strongest > 0.0 && strength[axis] < STRONG_AXIS * strongest;
    Fine {
        source: Source::Stored(matrix),
        fields: matrix.fields,
        dims,
        halving: Halving([0, 1, 2].map(|axis| halvable[axis] && !is_weak(axis))),
        left_out,
        must_join: false,
        whole: patches.iter().map(|patch| (patch.position(matrix), &patch.nodes[..])).collect(),
    }
}

/// Which nodes of a plane need no coarser level, and from a sample of them, the curvature that an
/// oscillation along each axis adds.
fn measure_links(matrix: &Matrix, plane: usize) -> (Vec<bool>, [f64; 3]) {
    let (rows, fields) = (&matrix.planes[plane], matrix.fields);
    let entry = |link: usize, f: usize| rows.links[(link * fields + f) * fields + f];
    let is_settled = |node: usize| {
        (0..fields).all(|f| {
            let links: f64 = rows.span(node).map(|link| entry(link, f).abs()).sum();
            links <= LOOSELY_LINKED * rows.diagonal[node * fields + f].abs()
        })
    };
    let mut strength = [0.0; 3];
    for node in (0..rows.cells.len()).step_by((matrix.all_nodes / 2000) | 1) {
        let trace: f64 = rows.diagonal[node * fields..][..fields].iter().sum();
        for link in rows.span(node).filter(|_| trace > 0.0) {
            // Another rank's node lies across the planes, if anywhere.
            let other = Some(rows.columns[link]).filter(|&other| (other as usize) < matrix.nodes);
            let (here, other) = (rows.cells[node], other.map(|other| matrix.locate(other)));
            let there = other.map_or(here, |(plane, node)| matrix.planes[plane].cells[node]);
            let share = -(0..fields).map(|f| entry(link, f)).sum::<f64>() / trace;
            let crosses = [
                other.is_none_or(|other| other.0 != plane),
                here[0] != there[0],
                here[1] != there[1],
            ];
            (0..3).filter(|&axis| crosses[axis]).for_each(|axis| strength[axis] += share);
        }
    }
    ((0..rows.cells.len()).map(is_settled).collect(), strength)
}
