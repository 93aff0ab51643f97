//! `.npy`: little-endian float64 in C order.

use std::fs::File;
use std::io::{self, Write};

use ndarray::{ArrayView, Dimension};

use super::Answer;
use crate::positioned::write_at;

/// Where things go in a `.npy` file, for ranks that each write their own slabs.
#[derive(Debug, Clone)]
pub struct NpyLayout {
    header: Vec<u8>,
    slabs: usize,
    slab_bytes: u64,
}

impl NpyLayout {
    /// The layout for so many fields on a grid of one to three axes.
    pub fn new(fields: usize, nodes: &[usize]) -> Self {
        let lengths = (fields > 1).then_some(&fields).into_iter().chain(nodes);
        let tuple: String = lengths.map(|length| format!("{length}, ")).collect();
        let dictionary = format!(
            "{{'descr': '<f8', 'fortran_order': False, 'shape': ({}), }}",
            tuple.trim_end()
        );
        // The format asks for the values to start at a multiple of 64 bytes.
        let length = (10 + dictionary.len() + 1).next_multiple_of(64) - 10;
        let mut header = b"\x93NUMPY\x01\x00".to_vec();
        header.extend((length as u16).to_le_bytes());
        header.extend(format!("{dictionary:<0$}\n", length - 1).bytes());
        let slab_bytes = 8 * nodes[1..].iter().product::<usize>() as u64;
        Self { header, slabs: nodes[0], slab_bytes }
    }

    /// The bytes that start the file.
    pub fn header(&self) -> &[u8] {
        &self.header
    }

    /// Writes each field's values from index `first` of the first grid axis on. The writer of
    /// index zero writes the header too.
    pub fn write_slabs<'a>(
        &self,
        file: &File,
        first: usize,
        fields: impl Iterator<Item = &'a [f64]>,
    ) -> io::Result<()> {
        const BATCH: usize = 1 << 16;
        if first == 0 {
            write_at(file, 0, &self.header)?;
        }
        for (field, values) in fields.enumerate() {
            let before = (field * self.slabs + first) as u64 * self.slab_bytes;
            let offsets = (self.header.len() as u64 + before..).step_by(8 * BATCH);
            for (offset, batch) in offsets.zip(values.chunks(BATCH)) {
                let words = Vec::from_iter(batch.iter().map(|value| value.to_le_bytes()));
                write_at(file, offset, words.as_flattened())?;
            }
        }
        Ok(())
    }
}

pub(super) fn write(out: &mut impl Write, answer: &Answer) -> io::Result<()> {
    out.write_all(NpyLayout::new(answer.fields.len(), answer.nodes).header())?;
    write_little_endian(out, answer.values.view())
}

/// Writes the values with the last axis running fastest.
pub(super) fn write_little_endian<D: Dimension>(
    out: &mut impl Write,
    values: ArrayView<f64, D>,
) -> io::Result<()> {
    if let Some(contiguous) = values.as_slice().filter(|_| cfg!(target_endian = "little")) {
        return out.write_all(bytemuck::cast_slice(contiguous));
    }
    for row in values.rows() {
        row.iter().try_for_each(|value| out.write_all(&value.to_le_bytes()))?;
    }
    Ok(())
}
