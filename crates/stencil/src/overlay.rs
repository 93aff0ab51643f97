//! A few varying entries on top of a wide constant stencil, as in deblurring.
//!
//! Passes make only those entries anew, and read the others from the constant table.

use crate::pattern::Pattern;
use crate::program::Program;
use rmtr_grid::Level;

pub(crate) struct Overlay {
    /// The slots that vary, and the diagonals, in order.
    slots: Vec<usize>,
    /// Where each slot of the pattern is among those.
    lines: Vec<Option<usize>>,
}

impl Overlay {
    /// `None` where it would save little, or where a band of several lines would have to step
    /// through both kinds of rows.
    pub(crate) fn new(varying: &[Program], pattern: &Pattern, level: &Level) -> Option<Self> {
        let fields = pattern.fields();
        if level.dims()[1] > 1 || (fields == 1 && pattern.radius()[2] <= 1) {
            return None;
        }
        let entries = varying.iter().flat_map(|program| program.pattern(level));
        let own = Pattern::new(fields, entries);
        let slots = Vec::from_iter(own.slots().iter().map(|entry| pattern.slot(entry)));
        let lines = (0..pattern.slots().len()).map(|slot| slots.binary_search(&slot).ok());
        (2 * slots.len() <= pattern.slots().len())
            .then(|| Self { lines: lines.collect(), slots: slots.clone() })
    }

    pub(crate) fn slots(&self) -> &[usize] {
        &self.slots
    }

    /// The line that holds a slot, unless the constant table does.
    #[inline]
    pub(crate) fn line(&self, slot: usize) -> Option<usize> {
        self.lines[slot]
    }
}
