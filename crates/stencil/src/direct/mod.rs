//! Hessians that passes apply straight from the data, without making their rows.
//!
//! The graph of each term shows whether it has one of these forms. The rows remain what they were,
//! for coarsening and for passes within bounds.

mod conductances;
mod elements;
mod network;
mod network_energy;
mod network_rows;
mod scaled_element;

use crate::plane::{Relaxation, ordered};
use crate::program::Program;
pub use conductances::ConductanceReader;
use conductances::Conductances;
use elements::Elements;
pub(crate) use elements::Weights;
pub(crate) use network::Ground;
pub(crate) use network::Network;
use rmtr_grid::Level;
use rmtr_grid::internal::{Freedom, Tally};
use rmtr_simd::{LANES, Line, ModelSums};
use scaled_element::ScaledElement;
pub use scaled_element::{CellReader, ElementMatrix};
use std::cell::Cell;
use std::sync::Arc;

/// What the graphs show of a Hessian, for the levels that are made straight from its data.
pub(crate) struct Structure {
    conductances: Option<Conductances>,
    element: Option<ScaledElement>,
}

impl Structure {
    /// For the Hessians of all terms.
    pub(crate) fn find(hessians: &[Program], on: (&Level, usize), direct: Option<&Direct>) -> Self {
        Self {
            conductances: Conductances::find(hessians, on, direct.and_then(Direct::network)),
            element: ScaledElement::find(hessians, on.0, on.1),
        }
    }
}

pub(crate) enum Direct {
    Network(Arc<Network>),
    Elements(Elements),
}

impl Direct {
    /// For the Hessians of all terms.
    pub(crate) fn find(hessians: &[Program], level: &Level, fields: usize) -> Option<Self> {
        if level.nodes().len() == 1 || hessians.iter().any(|program| program.nonlinear) {
            return None;
        }
        Network::find(hessians, level, fields)
            .map(|network| Self::Network(Arc::new(network)))
            .or_else(|| Elements::find(hessians, level, fields).map(Self::Elements))
    }

    pub(crate) fn network(&self) -> Option<Arc<Network>> {
        if let Self::Network(network) = self { Some(network.clone()) } else { None }
    }

    /// Whether it can sweep a level, and in the order that the rows would be swept in.
    pub(crate) fn suits(&self, level: &Level, is_red_black: bool) -> bool {
        // Both neighbours around the ends of a periodic line need a place in its padding.
        let (shape, padding) = (level.line(), level.line().half() - level.line().count(0));
        match self {
            Self::Network(_) => is_red_black && (padding > 1 || !shape.is_periodic()),
            Self::Elements(_) => !is_red_black,
        }
    }

    /// One thread's state, for a pass that has so many planes in hand.
    pub(crate) fn sweeper<'a>(&'a self, freedom: &'a Freedom, keep: usize) -> Sweeper<'a> {
        let kind = match self {
            Self::Network(network) => Kind::Network(network.ground(freedom, keep)),
            Self::Elements(elements) => Kind::Elements(elements.weights(freedom.level(), keep)),
        };
        Sweeper { kind, free: FreeBits::new(freedom) }
    }
}

/// What a kernel reads of one plane.
#[derive(Clone, Copy)]
pub(crate) struct Around<'a> {
    pub(crate) index: isize,
    /// The step on the plane before it, on itself and on the plane after it.
    pub(crate) steps: [Option<Line<'a>>; 3],
    pub(crate) gradient: &'a [f64],
}

#[expect(clippy::large_enum_variant, reason = "there is one for each thread in a pass")]
enum Kind<'a> {
    Network(Ground<'a>),
    Elements(Weights<'a>),
}

pub(crate) struct Sweeper<'a> {
    kind: Kind<'a>,
    free: FreeBits<'a>,
}

impl Sweeper<'_> {
    /// Relaxes a plane, and returns the steepest slope along an axis that it had to skip.
    pub(crate) fn relax(&mut self, around: Around, how: &Relaxation, step: &[Cell<f64>]) -> f64 {
        let (freedom, mut skipped) = (self.free.freedom, 0.0_f64);
        let (level, fields) = (freedom.level(), freedom.fields());
        let plane = self.require(around.index);
        for row in ordered(0..level.dims()[1], how.backward) {
            let Some(free) = self.free.line(around.index, row) else { continue };
            let out = level.line().lines_mut(step, row * fields..(row + 1) * fields);
            let parity = (how.colour.unwrap_or(0) + plane + row) % 2;
            skipped = skipped.max(match &mut self.kind {
                Kind::Network(ground) => {
                    ground.with_line(around, row, free, |line| line.relax(parity, how.factor, out))
                }
                Kind::Elements(weights) => weights
                    .with_line(around, row, free, |line| line.relax(how.backward, how.factor, out)),
            });
        }
        skipped
    }

    /// Writes a plane of `g + Hs`, and tallies as [`PlaneView`](crate::plane::PlaneView) does.
    pub(crate) fn model_gradient(&mut self, around: Around, out: &[Cell<f64>]) -> Tally {
        let (freedom, mut total) = (self.free.freedom, Tally::default());
        let (level, fields) = (freedom.level(), freedom.fields());
        self.require(around.index);
        for row in 0..level.dims()[1] {
            let out = level.line().lines_mut(out, row * fields..(row + 1) * fields);
            let sums = match (self.free.line(around.index, row), &mut self.kind) {
                (Some(free), Kind::Network(ground)) => {
                    ground.with_line(around, row, free, |line| line.model_gradient(out))
                }
                (Some(free), Kind::Elements(weights)) => {
                    weights.with_line(around, row, free, |line| line.model_gradient(out))
                }
                (None, _) => {
                    out.iter().for_each(|value| value.set(0.0));
                    ModelSums::default()
                }
            };
            total.merge(&Tally {
                sums: [sums.slope, sums.final_slope, 0.0],
                maxima: [sums.residual, sums.step, 0.0],
            });
        }
        total
    }

    /// Returns the index, brought back into the level.
    fn require(&mut self, index: isize) -> usize {
        match &mut self.kind {
            Kind::Network(ground) => ground.require(index),
            Kind::Elements(weights) => weights.require(index),
        }
        self.free.freedom.level().wrap(0, index).expect("a plane of the level")
    }
}

/// A bit for each value that may move, whether or not there is a mask.
struct FreeBits<'a> {
    freedom: &'a Freedom,
    /// For each field, on a line that no face holds; and then room for those of one row.
    inside: Vec<u8>,
    row: Vec<u8>,
}

impl<'a> FreeBits<'a> {
    fn new(freedom: &'a Freedom) -> Self {
        let shape = freedom.level().line();
        let mut inside = vec![0; freedom.fields() * shape.stride() / LANES];
        for field in 0..freedom.fields() {
            for at in freedom.ranges(field)[2]
                .clone()
                .map(|node| field * shape.stride() + shape.position(node))
            {
                inside[at / LANES] |= 1 << (at % LANES);
            }
        }
        Self { freedom, row: inside.clone(), inside }
    }

    /// Those of all fields of a row, unless none is set.
    fn line(&mut self, plane: isize, row: usize) -> Option<&[u8]> {
        let (freedom, len) = (self.freedom, self.freedom.level().line().stride() / LANES);
        let wrapped = freedom.level().wrap(0, plane)?;
        for (field, out) in self.row.chunks_exact_mut(len).enumerate() {
            match freedom.bits() {
                Some(mask) => out.copy_from_slice(mask.bytes(plane, row, field)),
                None if freedom.line([wrapped, row], field).is_empty() => out.fill(0),
                None => out.copy_from_slice(&self.inside[field * len..][..len]),
            }
        }
        self.row.iter().any(|&bits| bits != 0).then_some(&self.row)
    }
}
