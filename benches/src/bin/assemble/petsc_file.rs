//! PETSc's binary format: big-endian, with 32-bit integers.

use crate::system::System;
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;

/// `MAT_FILE_CLASSID` and `VEC_FILE_CLASSID`.
const MATRIX: usize = 1_211_216;
const VECTOR: usize = 1_211_214;

/// The matrix, the load and the positions, in this order.
pub fn write(path: &Path, system: &System) -> io::Result<()> {
    let out = &mut BufWriter::with_capacity(1 << 20, File::create(path)?);
    let (size, entries) = (system.rows.len(), || system.rows.iter().flatten());
    integers(out, [MATRIX, size, size, system.entries()])?;
    integers(out, system.rows.iter().map(Vec::len))?;
    integers(out, entries().map(|&(column, _)| column as usize))?;
    reals(out, entries().map(|(_, entry)| entry))?;
    for vector in [&system.load, &system.positions] {
        integers(out, [VECTOR, vector.len()])?;
        reals(out, vector)?;
    }
    out.flush()
}

fn integers(out: &mut impl Write, values: impl IntoIterator<Item = usize>) -> io::Result<()> {
    values.into_iter().try_for_each(|value| match i32::try_from(value) {
        Ok(value) => out.write_all(&value.to_be_bytes()),
        Err(_) => Err(io::Error::other("the system is too large for PETSc's 32-bit indices")),
    })
}

fn reals<'a>(out: &mut impl Write, values: impl IntoIterator<Item = &'a f64>) -> io::Result<()> {
    values.into_iter().try_for_each(|value| out.write_all(&value.to_be_bytes()))
}
