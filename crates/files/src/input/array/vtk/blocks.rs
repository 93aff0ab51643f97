//! The binary form of an array in VTK's XML: its length, or a table of compressed blocks, and then
//! its bytes.

use std::io::Read;

use flate2::bufread::ZlibDecoder;

use crate::fault::{Fault, excerpt};
use crate::input::element::Dtype;
use crate::input::limits::COPY_AGAIN;
use crate::input::streams::{Stream, damaged, discard, in_pieces};
use crate::memory;

#[derive(Clone, Copy)]
pub(super) enum Compressor {
    Zlib,
    Lz4,
}

impl Compressor {
    pub fn named(name: &str) -> Result<Option<Self>, Fault> {
        match name {
            "" => Ok(None),
            "vtkZLibDataCompressor" => Ok(Some(Self::Zlib)),
            "vtkLZ4DataCompressor" => Ok(Some(Self::Lz4)),
            _ => Err(Fault::new(
                format!("its compressor {} is not read", excerpt(name)),
                "save it with zlib, LZ4 or no compression",
            )),
        }
    }

    fn unpack(self, packed: &[u8], block: &mut [u8]) -> Result<(), Fault> {
        match self {
            Self::Zlib => {
                let mut stream = ZlibDecoder::new(packed);
                stream.read_exact(block).map_err(damaged)?;
                discard(&mut stream, 1)
            }
            Self::Lz4 => match lz4_flex::block::decompress_into(packed, block) {
                Ok(length) if length == block.len() => Ok(()),
                _ => Err(Fault::new("it is damaged: a block is not in LZ4", COPY_AGAIN)),
            },
        }
    }
}

/// What is known before the first byte is read.
#[derive(Clone, Copy)]
pub(super) struct Blocks {
    /// That of the lengths.
    pub word: Dtype,
    /// The bytes of the samples.
    pub length: u64,
    /// The most that the file can hold for them.
    pub room: u64,
}

fn misfit() -> Fault {
    Fault::new("the stored length of its array does not fit its extent and type", COPY_AGAIN)
}

impl Blocks {
    fn read_word(self, stream: &mut impl Read) -> Result<u64, Fault> {
        let word = &mut [0; 8][..self.word.element.size];
        stream.read_exact(word).map_err(damaged)?;
        Ok(self.word.value_of(word) as u64)
    }

    /// Reads up to the first of samples that are not compressed.
    pub fn check_length(self, stream: &mut impl Read) -> Result<(), Fault> {
        if self.read_word(stream)? == self.length { Ok(()) } else { Err(misfit()) }
    }

    /// The samples from byte `from` of them on.
    pub fn unpack(
        self,
        mut stream: Stream,
        compressor: Compressor,
        from: u64,
    ) -> Result<Stream, Fault> {
        let mut word = || self.read_word(&mut stream);
        let (count, full, _last) = (word()?, word()?, word()?);
        if full == 0 || count != self.length.div_ceil(full) || count > self.room {
            return Err(misfit());
        }
        let sizes = (0..count).map(|_| word()).collect::<Result<Vec<_>, _>>()?;
        if sizes.iter().fold(0, |sum, &size| size.saturating_add(sum)) > self.room {
            return Err(Fault::new("it is truncated: its blocks end past its end", COPY_AGAIN));
        }
        let first = (from / full) as usize;
        discard(&mut stream, sizes[..first].iter().sum())?;
        let mut blocks = sizes.into_iter().zip(0u64..).skip(first);
        let mut samples = in_pieces(move |piece| {
            let Some((size, index)) = blocks.next() else { return Ok(()) };
            let mut packed = memory::zeroed(size as usize)?;
            stream.read_exact(&mut packed).map_err(damaged)?;
            *piece = memory::zeroed(full.min(self.length - index * full) as usize)?;
            compressor.unpack(&packed, piece)
        });
        discard(&mut samples, from % full).map(|()| samples)
    }
}
