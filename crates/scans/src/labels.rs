//! A segmented scan at a byte a voxel, and the labels that it has.

use ndarray::ArrayD;
use rmtr_files::Voxels;
use rmtr_files::internal::diagnostic::Diagnostic;

use crate::mask::Mask;

pub(crate) const MOST_LABELS: usize = 256;
/// An error lists no more labels than this, the commonest.
const LONGEST_LIST: usize = 12;

/// Something for each of the bytes that stand for labels.
pub(crate) type ByLabel<T> = [T; MOST_LABELS];

pub(crate) struct Labels {
    /// For each voxel, the byte of its label.
    pub bytes: Vec<u8>,
    pub is_boolean: bool,
    dims: [usize; 3],
    /// The value that each byte stands for.
    values: Vec<f64>,
    is_single_precision: bool,
}

impl Labels {
    pub fn of(voxels: Voxels, dims: [usize; 3]) -> Result<Self, Diagnostic> {
        let is_boolean = matches!(voxels, Voxels::Bool(_));
        let is_single_precision = matches!(voxels, Voxels::F32(_));
        let every_byte = || Vec::from_iter((0..=u8::MAX).map(f64::from));
        let (bytes, values) = match voxels {
            Voxels::Bool(array) => (owned(array).into_iter().map(u8::from).collect(), every_byte()),
            Voxels::U8(array) => (owned(array), every_byte()),
            Voxels::U16(array) => number(&owned(array))?,
            Voxels::F32(array) => number(&owned(array))?,
            Voxels::F64(array) => number(&owned(array))?,
        };
        Ok(Self { bytes, is_boolean, dims, values, is_single_precision })
    }

    /// The byte that stands for a label, if any does.
    pub fn byte_of(&self, label: f64) -> Option<usize> {
        self.values.iter().position(|&value| is_label(value, label, self.is_single_precision))
    }

    pub fn select(&self, is_chosen: &ByLabel<bool>) -> Mask {
        Mask::from_rows(self.dims, |row, flags| {
            for (flag, &byte) in flags.iter_mut().zip(&self.bytes[row * self.dims[2]..]) {
                *flag = is_chosen[usize::from(byte)].into();
            }
        })
    }

    /// How many voxels of the sample have each label.
    pub fn counts(&self, outside: Option<&Mask>) -> ByLabel<usize> {
        // Neighbours mostly have one label, and would wait for each other on a single counter.
        let mut counts = [[0; MOST_LABELS]; 4];
        let (fours, rest) = self.bytes.as_chunks::<4>();
        for four in fours {
            (0..4).for_each(|lane| counts[lane][usize::from(four[lane])] += 1);
        }
        rest.iter().for_each(|&byte| counts[0][usize::from(byte)] += 1);
        let mut counts: ByLabel<usize> =
            std::array::from_fn(|byte| counts.iter().map(|lane| lane[byte]).sum());
        if let Some(outside) = outside {
            for (row, bytes) in self.bytes.chunks_exact(self.dims[2]).enumerate() {
                for (column, &byte) in bytes.iter().enumerate() {
                    counts[usize::from(byte)] -= usize::from(outside.contains(row, column));
                }
            }
        }
        counts
    }

    pub fn value(&self, byte: usize) -> f64 {
        self.values[byte]
    }

    pub fn describe(&self, counts: &ByLabel<usize>) -> String {
        describe(self.values.iter().copied().zip(*counts).filter(|&(_, count)| count > 0).collect())
    }
}

/// Labels and their counts, as in `0 (40.0%), 85 (60.0%)`.
pub(crate) fn describe(mut found: Vec<(f64, usize)>) -> String {
    let total = found.iter().map(|&(_, count)| count).sum::<usize>() as f64;
    let others = found.len().saturating_sub(LONGEST_LIST);
    found.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
    found.truncate(LONGEST_LIST);
    found.sort_by(|a, b| a.0.total_cmp(&b.0));
    let entry = |&(label, count): &(f64, usize)| match 100.0 * count as f64 / total {
        ..0.1 => format!("{label} (under 0.1%)"),
        share => format!("{label} ({share:.1}%)"),
    };
    let list = Vec::from_iter(found.iter().map(entry)).join(", ");
    if others == 0 { list } else { format!("{list} and {others} more") }
}

/// Whether a stored value is this label, as nearly as its type can say.
pub(crate) fn is_label(value: f64, label: f64, is_single_precision: bool) -> bool {
    let label = if is_single_precision { f64::from(label as f32) } else { label };
    value == label || value.is_nan() && label.is_nan()
}

fn owned<T>(array: ArrayD<T>) -> Vec<T> {
    let len = array.len();
    let (mut values, first) = array.into_raw_vec_and_offset();
    values.drain(..first.unwrap_or(0));
    values.truncate(len);
    values
}

/// Gives each distinct value a byte, in the order of their appearance.
fn number<T: Copy + Into<f64>>(stored: &[T]) -> Result<(Vec<u8>, Vec<f64>), Diagnostic> {
    let (mut bytes, mut values, mut last) = (Vec::with_capacity(stored.len()), Vec::new(), 0);
    for value in stored.iter().map(|&value| value.into()) {
        if values.get(last) != Some(&value) {
            let known = values.iter().position(|&known| is_label(known, value, false));
            last = known.unwrap_or(values.len());
            if last == MOST_LABELS {
                let cause = "the scan has more than 256 different values, so it is not segmented";
                return Err(Diagnostic::new(cause).help("segment it first, as by a threshold"));
            }
            values.extend(known.is_none().then_some(value));
        }
        bytes.push(last as u8);
    }
    Ok((bytes, values))
}
