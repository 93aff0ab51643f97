//! One rank's slab of a stack of pictures, and a way to the rest.

use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use super::stack::Stack;
use crate::fault::Fault;
use crate::input::found::Input;
use crate::input::samples::Samples;

/// Cells are shared out as their nodes are, and a cubic reads two planes to each side.
const MARGIN: usize = 2;
/// Coarse grids read planes of other slabs too. Each visit may decode every page, so it fetches a
/// block of planes.
const BLOCKS_TO_A_SLAB: usize = 4;
/// One for each side of the slab.
const BLOCKS_KEPT: usize = 2;

pub(in crate::input) struct Slab {
    stack: Stack,
    own: Arc<Block>,
    block_planes: usize,
    /// The one that was used last is at the end.
    visited: Mutex<Vec<Arc<Block>>>,
}

struct Block {
    along_x: Range<usize>,
    samples: Samples,
}

impl Slab {
    /// Decodes every page of a stack of several, so the notes and faults are a lone process's.
    pub fn read(stack: Stack, rank: usize, ranks: usize) -> Result<Input<Self>, Fault> {
        let planes = stack.shape()[stack.x_axis()];
        let [start, end] = [rank, rank + 1].map(|rank| rank * planes / ranks);
        let along_x = start.saturating_sub(MARGIN)..planes.min(end + MARGIN);
        Ok(stack.survey(along_x.clone())?.map(|samples| Self {
            stack,
            own: Arc::new(Block { along_x, samples }),
            block_planes: planes.div_ceil(BLOCKS_TO_A_SLAB * ranks),
            visited: Mutex::default(),
        }))
    }

    /// Reads values that are consecutive in C order, in the stack of this `shape`.
    pub fn read_run(
        &self,
        shape: &[usize],
        mut first: usize,
        mut run: &mut [f64],
    ) -> Result<(), Fault> {
        let x_axis = self.stack.x_axis();
        let (planes, length) = (shape[x_axis], shape[x_axis + 1..].iter().product::<usize>());
        while !run.is_empty() {
            let (field, x) = (first / length / planes, first / length % planes);
            let Block { along_x, samples } = &*self.block_with(x, planes)?;
            let plane = field * along_x.len() + x - along_x.start;
            let (now, later) = run.split_at_mut(run.len().min(length - first % length));
            samples.read_run(plane * length + first % length, now);
            (first, run) = (first + now.len(), later);
        }
        Ok(())
    }

    fn block_with(&self, x: usize, planes: usize) -> Result<Arc<Block>, Fault> {
        if self.own.along_x.contains(&x) {
            return Ok(Arc::clone(&self.own));
        }
        let mut visited = self.visited.lock().unwrap_or_else(PoisonError::into_inner);
        let block = match visited.iter().position(|block| block.along_x.contains(&x)) {
            Some(place) => visited.remove(place),
            None => {
                if visited.len() == BLOCKS_KEPT {
                    visited.remove(0);
                }
                let start = x - x % self.block_planes;
                let along_x = start..planes.min(start + self.block_planes);
                Arc::new(Block { samples: self.stack.planes(along_x.clone())?, along_x })
            }
        };
        visited.push(Arc::clone(&block));
        Ok(block)
    }
}
