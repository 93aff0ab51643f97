//! Keeps the memory of dropped buffers for the next ones of the same length.
//!
//! Fresh memory costs a system call and a fault for each page, which a loop of solves would pay
//! each time round, and a worker in each pass.

use crate::allocation::Block;
use std::collections::VecDeque;

/// The spare memory of one solver.
///
/// Before anything fresh is allocated, as much that is spare is freed. So within one round, what
/// is in use and what is spare together never exceed the peak that there would have been anyway.
#[derive(Default)]
pub struct Recycler {
    /// The oldest first.
    spares: VecDeque<Spare>,
    /// The values that may be allocated before another spare must go.
    credit: usize,
}

struct Spare {
    block: Block,
    is_from_this_round: bool,
}

impl Recycler {
    /// Begins another round of much the same work, and frees what the last had no use for.
    ///
    /// It may add an answer and half of what is spare. Otherwise the answer, which left with the
    /// caller, and the buffers of the coarse grids would push out those that it is about to need.
    pub fn next_round(&mut self) {
        self.spares.retain_mut(|spare| std::mem::take(&mut spare.is_from_this_round));
        let lens = self.spares.iter().map(|spare| spare.block.len());
        self.credit = lens.clone().sum::<usize>() / 2 + lens.max().unwrap_or(0);
    }

    /// The latest spare of this length, which is the likeliest to be in a cache. If there is none,
    /// it makes room for a fresh one.
    pub(crate) fn take(&mut self, len: usize) -> Option<Block> {
        let Some(latest) = self.spares.iter().rposition(|spare| spare.block.len() == len) else {
            self.make_room(len);
            return None;
        };
        self.spares.remove(latest).map(|spare| spare.block)
    }

    pub(crate) fn make_room(&mut self, len: usize) {
        while self.credit < len
            && let Some(oldest) = self.spares.pop_front()
        {
            self.credit += oldest.block.len();
        }
        self.credit = self.credit.saturating_sub(len);
    }

    pub(crate) fn keep(&mut self, block: Block) {
        self.spares.push_back(Spare { block, is_from_this_round: true });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn spare(recycler: &Recycler) -> usize {
        recycler.spares.iter().map(|spare| spare.block.len()).sum()
    }

    #[test]
    fn spares_never_raise_the_peak() {
        let (mut recycler, mut live, mut peak) = (Recycler::default(), Vec::<Block>::new(), 0);
        let mut reused = 0;
        for step in 0..2_000_usize {
            let random = step.wrapping_mul(2_654_435_761) >> 7;
            if random % 8 < 4 && !live.is_empty() {
                recycler.keep(live.swap_remove(random % live.len()));
                continue;
            }
            let len = [10, 40, 70, 300, 1_000][random % 5];
            let old = recycler.take(len).inspect(|_| reused += 1);
            live.push(old.unwrap_or_else(|| Block::zeros(len).unwrap()));
            let used: usize = live.iter().map(Block::len).sum();
            peak = peak.max(used);
            assert!(used + spare(&recycler) <= peak);
        }
        assert!(reused > 100);
    }

    #[test]
    fn a_spare_that_a_whole_round_left_alone_is_freed() {
        let mut recycler = Recycler::default();
        [10, 20].into_iter().for_each(|len| recycler.keep(Block::zeros(len).unwrap()));
        recycler.next_round();
        let used = recycler.take(20).unwrap();
        recycler.keep(used);
        recycler.next_round();
        assert_eq!(spare(&recycler), 20);
    }
}
