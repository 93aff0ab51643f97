//! Which entries of a Hessian's rows exist. Only one of each symmetric pair is kept.

use crate::form::Offset;
use std::collections::BTreeSet;

/// The entry between field `row` at a node and field `column` at `offset` from it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Entry {
    pub(crate) row: usize,
    pub(crate) offset: Offset,
    pub(crate) column: usize,
}

impl Entry {
    pub(crate) fn diagonal(field: usize) -> Self {
        Self { row: field, offset: [0; 3], column: field }
    }

    /// Whether this one of a symmetric pair is the one kept.
    #[inline]
    pub(crate) fn is_kept(&self) -> bool {
        (self.offset, self.column) >= ([0; 3], self.row)
    }

    fn transposed(&self) -> Self {
        Self { row: self.column, offset: self.offset.map(|d| -d), column: self.row }
    }
}

/// An entry of a whole row, and the slot that holds it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Coupling {
    pub(crate) entry: Entry,
    pub(crate) slot: usize,
    /// Where the node that holds it lies: here, or at the other end.
    pub(crate) holder: Offset,
}

#[derive(Debug)]
pub(crate) struct Pattern {
    /// In order, so that they can be searched.
    slots: Vec<Entry>,
    /// For each field its whole row, the diagonal first.
    rows: Vec<Vec<Coupling>>,
    radius: [usize; 3],
}

impl Pattern {
    pub(crate) fn new(fields: usize, entries: impl IntoIterator<Item = Entry>) -> Self {
        let kept = |entry: Entry| if entry.is_kept() { entry } else { entry.transposed() };
        let all = (0..fields).map(Entry::diagonal).chain(entries.into_iter().map(kept));
        let slots: Vec<_> = all.collect::<BTreeSet<_>>().into_iter().collect();
        let mut rows = vec![Vec::new(); fields];
        for (slot, &entry) in slots.iter().enumerate() {
            let coupling = Coupling { entry, slot, holder: [0; 3] };
            if entry == Entry::diagonal(entry.row) {
                rows[entry.row].insert(0, coupling);
            } else {
                let other = entry.transposed();
                rows[entry.row].push(coupling);
                rows[other.row].push(Coupling { entry: other, slot, holder: other.offset });
            }
        }
        let radius = |axis: usize| slots.iter().map(|e| e.offset[axis].unsigned_abs()).max();
        Self { radius: [0, 1, 2].map(|axis| radius(axis).unwrap_or(0)), slots, rows }
    }

    /// The pattern in which an offset `d` along an axis becomes each of `images(axis, d)`.
    pub(crate) fn mapped(&self, images: impl Fn(usize, isize) -> Vec<isize>) -> Self {
        let tables = [0, 1, 2].map(|axis| {
            let radius = self.radius[axis] as isize;
            (-radius..=radius).map(|d| images(axis, d)).collect::<Vec<_>>()
        });
        let mut entries = BTreeSet::new();
        for entry in &self.slots {
            let [planes, rows, nodes] =
                [0, 1, 2].map(|a| &tables[a][(entry.offset[a] + self.radius[a] as isize) as usize]);
            for (&i, &j) in planes.iter().flat_map(|i| rows.iter().map(move |j| (i, j))) {
                entries.extend(nodes.iter().map(|&k| Entry { offset: [i, j, k], ..*entry }));
            }
        }
        Self::new(self.rows.len(), entries)
    }

    #[inline]
    pub(crate) fn slots(&self) -> &[Entry] {
        &self.slots
    }

    #[inline]
    pub(crate) fn slot(&self, entry: &Entry) -> usize {
        self.slots.binary_search(entry).expect("an entry of the pattern")
    }

    /// The slot of an entry or of its transpose.
    pub(crate) fn find(&self, entry: &Entry) -> Option<usize> {
        [*entry, entry.transposed()].iter().find_map(|entry| self.slots.binary_search(entry).ok())
    }

    pub(crate) fn fields(&self) -> usize {
        self.rows.len()
    }

    /// A field's whole row, the diagonal first.
    #[inline]
    pub(crate) fn row(&self, field: usize) -> &[Coupling] {
        &self.rows[field]
    }

    /// The whole rows of all fields.
    pub(crate) fn couplings(&self) -> impl Iterator<Item = &Coupling> {
        self.rows.iter().flatten()
    }

    #[inline]
    pub(crate) fn radius(&self) -> [usize; 3] {
        self.radius
    }

    /// Whether only nodes of different colour on a chessboard are coupled.
    pub(crate) fn is_red_black(&self) -> bool {
        let differ = |offset: Offset| offset == [0; 3] || offset.iter().sum::<isize>() % 2 != 0;
        self.slots.iter().all(|entry| differ(entry.offset))
    }
}
