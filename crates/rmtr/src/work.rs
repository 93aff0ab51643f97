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

    pub(crate) fn levels(&self) -> Vec<LevelWork> {
        self.0.borrow().values().cloned().collect()
    }
}
