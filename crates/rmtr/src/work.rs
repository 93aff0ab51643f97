//! Counts the work on each level.

use crate::LevelWork;
use rmtr_grid::Level;
use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;

/// A level's place in the report: by size, then by shape.
type Key = (usize, [usize; 3]);

/// The counts of one run. Its clones share them.
#[derive(Clone, Default)]
pub(crate) struct Ledger(Rc<RefCell<BTreeMap<Key, LevelWork>>>);

impl Ledger {
    pub(crate) fn record(&self, level: &Level, add: impl FnOnce(&mut LevelWork)) {
        let blank = || LevelWork { nodes: level.nodes().to_vec(), ..LevelWork::default() };
        add(self.0.borrow_mut().entry((level.size(), level.dims())).or_insert_with(blank));
    }

    /// A level of aggregates has no shape, so it counts as one row of nodes. Its size is rounded up
    /// to three digits of binary, or each new set of aggregates would add its own levels.
    pub(crate) fn record_aggregates(
        &self,
        finest: &Level,
        count: usize,
        add: impl FnOnce(&mut LevelWork),
    ) {
        let count = count.max(1).next_multiple_of(1 << count.max(8).ilog2().saturating_sub(3));
        let count = count.min(finest.size() - 1);
        let blank = || {
            let mut nodes = vec![1; finest.nodes().len()];
            nodes[0] = count;
            LevelWork { nodes, ..LevelWork::default() }
        };
        add(self.0.borrow_mut().entry((count, [0; 3])).or_insert_with(blank));
    }

    pub(crate) fn levels(&self) -> Vec<LevelWork> {
        self.0.borrow().values().cloned().collect()
    }
}
