//! Linear interpolation along one axis: a Kronecker factor of the prolongation.
//!
//! Coarse node `K` lies on fine node `2K`. Only the last coarse interval may differ: it spans one,
//! two or three fine ones, chosen so that it stays within half and 1.5 times the others.

use smallvec::SmallVec;
use std::ops::Range;

/// Nodes with their weights. On a periodic axis the indices may run past the ends.
pub type Weighted = SmallVec<[(isize, f64); 6]>;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    Keep,
    Halve,
    /// One coarse node stands for the whole axis, which is too short to halve.
    Collapse,
}

/// The interpolation from a coarse axis to a fine one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct AxisTransfer {
    kind: Kind,
    fine: usize,
    coarse: usize,
    periodic: bool,
    /// The length of the last fine interval, where the others are 1.
    last: f64,
}

impl AxisTransfer {
    pub(crate) fn keep(fine: usize, periodic: bool, last: f64) -> Self {
        Self { kind: Kind::Keep, fine, coarse: fine, periodic, last }
    }

    /// A periodic axis must stay longer than `radius`, or a node would be its own neighbour.
    pub(crate) fn coarsen(fine: usize, periodic: bool, last: f64, radius: usize) -> Self {
        let intervals = fine - usize::from(!periodic);
        let halved = if last >= 1.0 { intervals.div_ceil(2) } else { intervals / 2 };
        let (kind, coarse) = if fine == 1 {
            (Kind::Keep, 1)
        } else if intervals == 1 || (periodic && halved <= radius.max(1)) {
            (Kind::Collapse, 1)
        } else {
            (Kind::Halve, halved + usize::from(!periodic))
        };
        Self { kind, fine, coarse, periodic, last }
    }

    /// The same interpolation on a shorter axis, whose length differs by an even number.
    pub(crate) fn shortened(&self, fine: usize) -> Self {
        let dropped = (self.fine - fine) / if self.is_kept() { 1 } else { 2 };
        Self { fine, coarse: self.coarse - dropped, ..*self }
    }

    /// Whether the axis is not coarsened.
    #[inline]
    pub fn is_kept(&self) -> bool {
        self.kind == Kind::Keep
    }

    /// Whether about every second node is kept.
    #[inline]
    pub fn is_halved(&self) -> bool {
        self.kind == Kind::Halve
    }

    /// The nodes of the fine axis.
    pub fn fine(&self) -> usize {
        self.fine
    }

    /// The nodes of the coarse axis.
    pub fn coarse(&self) -> usize {
        self.coarse
    }

    /// The last coarse interval: its index, and the fine intervals in it.
    #[inline]
    fn tail(&self) -> (usize, usize) {
        let closed = usize::from(!self.periodic);
        let index = self.coarse - closed - 1;
        (index, self.fine - closed - 2 * index)
    }

    /// The length of the last coarse interval, where the others are 1.
    pub(crate) fn coarse_last(&self) -> f64 {
        match self.kind {
            Kind::Halve => (self.tail().1 as f64 - 1.0 + self.last) / 2.0,
            _ => self.last,
        }
    }

    /// The leading coarse intervals that have a fine node in their middle and do not wrap.
    #[inline]
    pub fn regular_intervals(&self) -> usize {
        if self.kind != Kind::Halve {
            return 0;
        }
        let (index, span) = self.tail();
        index + usize::from(span == 2 && self.last == 1.0 && !self.periodic)
    }

    /// The coarse nodes near which, within `margin` more, the weights are not plainly ½, 1, ½.
    pub fn irregular(&self, margin: usize) -> impl Iterator<Item = usize> + use<> {
        let regular = self.regular_intervals();
        let plain = self.is_halved() && !self.periodic && regular + 1 == self.coarse;
        let tail = if plain { self.coarse } else { regular.saturating_sub(margin) };
        (0..if self.periodic { tail.min(margin + 1) } else { 0 }).chain(tail..self.coarse)
    }

    /// The fine node that a coarse node lies on.
    #[inline]
    pub fn anchor(&self, coarse: usize) -> usize {
        match self.kind {
            Kind::Halve if !self.periodic && coarse + 1 == self.coarse => self.fine - 1,
            Kind::Halve => 2 * coarse,
            _ => coarse,
        }
    }

    /// The first coarse node that lies on this fine node or after it.
    #[inline]
    pub fn first_from(&self, fine: usize) -> usize {
        let guess = if self.is_kept() { fine } else { fine.div_ceil(2).min(self.coarse - 1) };
        guess + usize::from(guess < self.coarse && self.anchor(guess) < fine)
    }

    /// The farthest that a coarse node moves a fine one.
    pub fn spread(&self) -> usize {
        match self.kind {
            Kind::Keep => 0,
            Kind::Halve => (self.tail().1 - 1).max(1),
            Kind::Collapse => self.fine - 1,
        }
    }

    /// The two coarse nodes that a fine node is interpolated from. A weight may be zero.
    #[inline]
    pub fn parents(&self, fine: isize) -> [(isize, f64); 2] {
        let inside = (0..self.fine as isize).contains(&fine);
        if !inside && !self.periodic {
            return [(0, 0.0); 2];
        }
        let (left, right_weight) = match self.kind {
            Kind::Keep => (fine, 0.0),
            Kind::Collapse => (0, 0.0),
            Kind::Halve => {
                let turns = if inside { 0 } else { fine.div_euclid(self.fine as isize) };
                let (node, (tail, span)) =
                    ((fine - turns * self.fine as isize) as usize, self.tail());
                let (left, weight) = match node.checked_sub(2 * tail) {
                    None => (node / 2, 0.5 * (node % 2) as f64),
                    Some(step) if step == span => (tail + 1, 0.0),
                    Some(step) => (tail, step as f64 / (span as f64 - 1.0 + self.last)),
                };
                (left as isize + turns * self.coarse as isize, weight)
            }
        };
        [(left, 1.0 - right_weight), (left + 1, right_weight)]
    }

    /// The fine nodes that a coarse node moves.
    pub fn children(&self, coarse: usize) -> Weighted {
        let anchor = self.anchor(coarse) as isize;
        if (1..self.regular_intervals()).contains(&coarse) {
            return Weighted::from_slice(&[(anchor - 1, 0.5), (anchor, 1.0), (anchor + 1, 0.5)]);
        }
        let spread = self.spread() as isize;
        let first = if self.kind == Kind::Collapse { 0 } else { anchor - spread };
        let mut children = Weighted::new();
        for fine in first..=anchor + spread {
            for (parent, weight) in self.parents(fine) {
                if parent == coarse as isize && weight != 0.0 {
                    children.push((fine, weight));
                }
            }
        }
        children
    }

    /// The coarse nodes that are free when these fine nodes are.
    pub fn coarse_range(&self, free: &Range<usize>) -> Range<usize> {
        let end = self.coarse.saturating_sub(self.fine - free.end);
        if free.is_empty() || free.start >= end { 0..0 } else { free.start..end }
    }

    /// The distances between coarse nodes whose children lie `offset` apart.
    pub fn coarse_offsets(&self, offset: isize) -> Vec<isize> {
        // Even one longer than the axis: rows along a kept axis are copied slot for slot.
        if self.is_kept() {
            return vec![offset];
        }
        let (fine, ends) = (self.fine as isize, offset.abs() + 6);
        let mut offsets = Vec::new();
        for node in (0..ends.min(fine)).chain((fine - ends).max(0)..fine) {
            for (from, a) in self.parents(node) {
                let targets = self.parents(node + offset).into_iter();
                offsets.extend(targets.filter(|&(_, b)| a * b != 0.0).map(|(to, _)| to - from));
            }
        }
        offsets.sort_unstable();
        offsets.dedup();
        offsets
    }
}
