//! The finest level of a resistor network, as one field with a quadratic energy on edges is.
//!
//! It keeps a byte for each voxel, and makes the links' weights again where they are used. The red
//! voxels of a chessboard are eliminated, so its vectors have half the length, and all but the
//! answer are `f32`.

mod block;
mod cells;
mod coarsen;
mod halo;
mod kernels;
mod layout;
mod load;
mod loose;
mod network;
mod ring;
mod search;
mod slab;
mod sparse;
mod stencil;
mod survey;
#[cfg(test)]
mod tests;
mod transfer;
mod weights;

use crate::floating::Floating;
use crate::operator::Hessian;
use crate::pieces::Hierarchy;
use crate::policy::VOXEL_ROUNDING;
use crate::work::LevelKind;
use coarsen::Coarsening;
use network::Network;
use transfer::Transfer;

/// The voxels, and the levels below them.
pub(crate) struct Voxels {
    network: Network,
    /// For each slab.
    transfers: Vec<Transfer>,
    below: Hierarchy,
    pub(crate) floating: Option<Floating>,
}

impl Voxels {
    /// `None` unless the Hessian is a network whose contrasts suit this level.
    pub(crate) fn of(hessian: &Hessian) -> Option<Self> {
        let rows = hessian.rows().streamed()?;
        let network = Network::of(rows)?;
        let Coarsening { pieces, transfers, draft } = network.coarsen(rows);
        let below = Hierarchy::new(draft, network.layout.all_voxels())?;
        for size in below.sizes() {
            hessian.ledger().record_aggregates(hessian.level(), size, |work| work.hessians += 1);
        }
        let floating = loose::loose_pieces((rows.level(), &network.layout), &pieces, &below);
        let is_resolved = f64::EPSILON * below.cancellation < VOXEL_ROUNDING;
        is_resolved.then_some(Self { network, transfers, below, floating })
    }

    /// How many times the rounding of the residual is magnified in the softest direction.
    pub(crate) fn cancellation(&self) -> f64 {
        self.below.cancellation
    }

    /// Counts the work of the cycles of a [solve](Self::solve).
    pub(crate) fn count(&self, hessian: &Hessian, cycles: &[u64]) {
        hessian.ledger().record(hessian.level(), |work| {
            work.kind = LevelKind::Voxels;
            work.sweeps += 2 * cycles[0];
            work.products += 2 * cycles[0];
        });
        for (size, visits) in self.below.sizes().zip(&cycles[1..]) {
            hessian.ledger().record_aggregates(hessian.level(), size, |work| {
                work.sweeps += 2 * visits;
                work.products += visits;
            });
        }
    }
}
