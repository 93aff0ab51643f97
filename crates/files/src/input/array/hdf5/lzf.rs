//! LZF, the fast compression that h5py brings along.

/// Its number among HDF5's filters.
pub(super) const FILTER: u16 = 32000;

/// `None` if it is damaged, or gives more than `most` bytes.
pub(super) fn unpack(mut packed: &[u8], most: usize) -> Option<Vec<u8>> {
    let mut bytes = Vec::new();
    while let Some(&control) = packed.split_off_first() {
        let mut next = || packed.split_off_first().map(|&byte| usize::from(byte));
        let (count, low) = (usize::from(control >> 5), usize::from(control & 31));
        if count == 0 {
            bytes.extend(packed.split_off(..low + 1)?);
        } else {
            let length = 2 + count + if count == 7 { next()? } else { 0 };
            let first = bytes.len().checked_sub((low << 8) + next()? + 1)?;
            // A repeat may reach into what it adds.
            (first..first + length).for_each(|at| bytes.push(bytes[at]));
        }
        if bytes.len() > most {
            return None;
        }
    }
    Some(bytes)
}
