//! A point that lies in slabs on the ranks: written to one file together, or gathered.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::path::Path;

use ndarray::ArrayD;

use rmtr_files::internal::diagnostic::Diagnostic;
use rmtr_files::internal::fault::{Fault, FileError};
use rmtr_files::internal::memory::Need;
use rmtr_files::internal::safe_file::{self, Replacement};

use super::{LEADER, Ranks};

/// One rank's part of a point.
pub struct Slab {
    /// In standard layout, with the field as an extra first axis if there are several.
    pub values: ArrayD<f64>,
    /// Its indices along x.
    pub planes: Range<usize>,
    /// Of the whole grid.
    pub nodes: Vec<usize>,
}

impl Slab {
    /// Then it is so on every rank: there is one process, or the grid could not be split.
    pub fn is_whole(&self) -> bool {
        self.planes.len() == self.nodes[0]
    }

    /// The values of each field.
    pub fn fields(&self) -> impl ExactSizeIterator<Item = &[f64]> {
        let values = self.values.as_slice().expect("the standard layout");
        values.chunks_exact(self.planes.len() * self.plane_length())
    }

    fn plane_length(&self) -> usize {
        self.nodes[1..].iter().product()
    }
}

impl Ranks {
    /// Replaces a regular file with what the ranks write of their slabs, unless that fails on any.
    pub fn replace(
        &self,
        path: &Path,
        slab: &Slab,
        write: impl FnOnce(&File) -> io::Result<()>,
    ) -> Result<(), Diagnostic> {
        let is_needed = self.is_leader() || !slab.is_whole();
        let replacement = self.stage(path, |file| if is_needed { write(file) } else { Ok(()) })?;
        self.agree(replacement.map_or(Ok(()), Replacement::commit))
    }

    /// Checks that [`Self::replace`] could work now. Touches no existing file.
    pub fn check_shared(&self, path: &Path) -> Result<(), Diagnostic> {
        self.stage(path, |_| Ok(())).map(drop)
    }

    fn stage(
        &self,
        path: &Path,
        write: impl FnOnce(&File) -> io::Result<()>,
    ) -> Result<Option<Replacement>, Diagnostic> {
        let begun = self.lead(|| Replacement::begin_shared(path))?;
        let (replacement, name) = begun.unzip();
        let name = self.broadcast(LEADER, &name.unwrap_or_default());
        self.agree(safe_file::contribute(path, &name, write))?;
        Ok(replacement)
    }

    /// The whole point, on the leader. `path` is the output that needs it.
    pub fn gather(&self, slab: Slab, path: &Path) -> Result<Option<ArrayD<f64>>, Diagnostic> {
        let Some(connection) = self.0.as_ref().filter(|_| !slab.is_whole()) else {
            return Ok(self.is_leader().then_some(slab.values));
        };
        let (plane, fields) = (slab.plane_length(), slab.fields().len());
        let ends = self.each(slab.planes.end as u64);
        let need = Need::of::<f64>("gathering", fields * slab.nodes[0] * plane, 1);
        let Some(mut whole) = self.lead(|| need.zeroed().map_err(|fault| in_slabs(fault, path)))?
        else {
            slab.fields().for_each(|values| connection.link.shift(Some((LEADER, values)), None));
            return Ok(None);
        };
        for (field, mine) in whole.chunks_exact_mut(slab.nodes[0] * plane).zip(slab.fields()) {
            field[..mine.len()].copy_from_slice(mine);
            for (from, pair) in (1..).zip(ends.windows(2)) {
                let theirs = &mut field[pair[0] as usize * plane..pair[1] as usize * plane];
                connection.link.shift(None, Some((from, theirs)));
            }
        }
        let shape = (fields > 1).then_some(fields).into_iter().chain(slab.nodes);
        Ok(Some(ArrayD::from_shape_vec(Vec::from_iter(shape), whole).expect("counted above")))
    }

    /// Checks, before solving, that the leader has room to [`gather`](Self::gather) so many values.
    pub fn check_gather(&self, values: usize, path: &Path) -> Result<(), Diagnostic> {
        // The ranks on its machine still hold their slabs by then.
        let values = values.saturating_add(values / self.size() * self.on_machine());
        let need = Need::of::<f64>("gathering", values, 1);
        self.lead(|| need.check().map_err(|fault| in_slabs(fault, path))).map(drop)
    }
}

fn in_slabs(fault: Fault, path: &Path) -> FileError {
    Fault::new(fault.cause, "write .npy, which each rank does for its own slab").in_file(path)
}
