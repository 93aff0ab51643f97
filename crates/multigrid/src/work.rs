//! Counts the work on each level.

use rmtr_grid::Level;
use std::collections::BTreeMap;
use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// A level's place in the report: by size, then by shape.
type Key = (usize, [usize; 3]);

/// How a level keeps its unknowns and its Hessian.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum LevelKind {
    /// A grid of nodes with any stencil.
    #[default]
    Grid,
    /// The finest level of one field with a quadratic energy on edges, as in conduction.
    Voxels,
    /// A graph of the connected pieces of the level above.
    Pieces,
    /// The finest level of a linear elastic solid on multilinear elements.
    Bricks,
    /// Rigid bodies, each made of pieces of the level above.
    Bodies,
}

/// Its name in a report: `grid`, `voxels`, `pieces`, `bricks` or `bodies`.
impl fmt::Display for LevelKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Grid => "grid",
            Self::Voxels => "voxels",
            Self::Pieces => "pieces",
            Self::Bricks => "bricks",
            Self::Bodies => "bodies",
        })
    }
}

/// The work on levels of one size.
#[derive(Clone, Debug, Default)]
pub struct Work {
    pub nodes: Vec<usize>,
    pub kind: LevelKind,
    pub sweeps: u64,
    pub products: u64,
    pub values: u64,
    pub gradients: u64,
    pub hessians: u64,
}

/// The counts of one run. Its clones share them.
#[derive(Clone, Default)]
pub struct Ledger(Arc<Mutex<BTreeMap<Key, Work>>>);

impl Ledger {
    fn counts(&self) -> MutexGuard<'_, BTreeMap<Key, Work>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn record(&self, level: &Level, add: impl FnOnce(&mut Work)) {
        let blank = || Work { nodes: level.nodes().to_vec(), ..Work::default() };
        add(self.counts().entry((level.size(), level.dims())).or_insert_with(blank));
    }

    /// A level of aggregates has no shape, so it counts as one row of nodes. Its size is rounded up
    /// to three digits of binary, or each new set of aggregates would add its own levels.
    pub fn record_aggregates(&self, finest: &Level, count: usize, add: impl FnOnce(&mut Work)) {
        let count = count.max(1).next_multiple_of(1 << count.max(8).ilog2().saturating_sub(3));
        let count = count.min(finest.size() - 1);
        let blank = || {
            let mut nodes = vec![1; finest.nodes().len()];
            nodes[0] = count;
            Work { nodes, kind: LevelKind::Pieces, ..Work::default() }
        };
        add(self.counts().entry((count, [0; 3])).or_insert_with(blank));
    }

    pub fn levels(&self) -> Vec<Work> {
        self.counts().values().cloned().collect()
    }
}
