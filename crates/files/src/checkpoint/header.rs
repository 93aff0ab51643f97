//! The ten little-endian words that start a checkpoint, and the layout that follows from them.

use xxhash_rust::xxh3::xxh3_64;

use crate::fault::Fault;
use crate::positioned::ReadAt;
use crate::shape;

pub(super) const START_AFRESH: &str = "delete it to start afresh, or name another checkpoint file";

const MAGIC: [u8; 8] = *b"RMTRCKPT";
const VERSION: u64 = 1;
const HEADER_BYTES: u64 = 80;

/// What a checkpoint holds.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Header {
    /// Identifies the problem; see [`super::Fingerprint`].
    pub fingerprint: u64,
    /// The number of unknown fields, at least one.
    pub fields: usize,
    /// Nodes along each of one to three axes, none empty.
    pub nodes: Vec<usize>,
    /// Iterations done so far.
    pub iterations: u64,
}

impl Header {
    pub(super) fn read(source: &impl ReadAt) -> Result<Self, Fault> {
        let refuse = |cause: &str| Fault::new(format!("the checkpoint is {cause}"), START_AFRESH);
        let size = source.size().map_err(Fault::reading)?;
        let mut words = [[0; 8]; 10];
        let present = &mut words.as_flattened_mut()[..size.min(HEADER_BYTES) as usize];
        source.fill_at(0, present).map_err(Fault::reading)?;
        if present.iter().zip(MAGIC).any(|(&byte, magic)| byte != magic) {
            return Err(Fault::new("it is not an rmtr checkpoint", "name another checkpoint file"));
        }
        let [_, version, fingerprint, fields, axes, nodes @ .., iterations, _] =
            words.map(u64::from_le_bytes);
        if version > VERSION {
            return Err(Fault::new(
                format!("the checkpoint has version {version}, newer than this rmtr's {VERSION}"),
                format!("upgrade rmtr, or {START_AFRESH}"),
            ));
        }
        if size < HEADER_BYTES {
            return Err(refuse("truncated inside its header"));
        }
        let nodes = nodes.iter().take(axes as usize).map(|&length| length as usize).collect();
        let header = Self { fingerprint, fields: fields as usize, nodes, iterations };
        match header.file_size().filter(|_| header.to_bytes() == words.as_flattened()) {
            None => Err(refuse("damaged: its header fails its checksum")),
            Some(full) if size < full => {
                Err(refuse(&format!("truncated to {size} of {full} bytes")))
            }
            Some(full) if size > full => Err(refuse("damaged: it is longer than its header says")),
            Some(_) => Ok(header),
        }
    }

    pub(super) fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = self.checked_bytes();
        bytes.extend(self.checksum().to_le_bytes());
        bytes
    }

    pub(super) fn checksum(&self) -> u64 {
        xxh3_64(&self.checked_bytes())
    }

    fn checked_bytes(&self) -> Vec<u8> {
        let [x, y, z] = [0, 1, 2].map(|axis| self.nodes.get(axis).map_or(0, |&n| n as u64));
        let (fields, axes) = (self.fields as u64, self.nodes.len() as u64);
        let words = [VERSION, self.fingerprint, fields, axes, x, y, z, self.iterations];
        MAGIC.into_iter().chain(words.into_iter().flat_map(u64::to_le_bytes)).collect()
    }

    /// `None` if the shape is empty or overflows.
    fn file_size(&self) -> Option<u64> {
        let values = shape::count(&self.nodes)?.checked_mul(self.fields).filter(|&n| n > 0)?;
        let words = values.checked_add(*self.nodes.first()?)?;
        (words as u64).checked_mul(8)?.checked_add(HEADER_BYTES)
    }

    /// The values of one field in one slab.
    pub(super) fn slab_length(&self) -> usize {
        self.nodes[1..].iter().product()
    }

    /// The shape of the values on so many slabs.
    pub fn shape_of(&self, slabs: usize) -> Vec<usize> {
        let fields = (self.fields > 1).then_some(self.fields);
        fields.into_iter().chain([slabs]).chain(self.nodes[1..].iter().copied()).collect()
    }

    pub(super) fn checksum_offset(&self, slab: usize) -> u64 {
        HEADER_BYTES + 8 * slab as u64
    }

    pub(super) fn value_offset(&self, field: usize, slab: usize) -> u64 {
        let before = (field * self.nodes[0] + slab) * self.slab_length();
        self.checksum_offset(self.nodes[0]) + 8 * before as u64
    }
}
