//! `.tif`: one floating-point page for each z of each field.

use std::fs::File;
use std::io::{self, BufWriter, Seek};

use ndarray::{Axis, s};
use num_traits::AsPrimitive;
use tiff::encoder::colortype::{ColorType, Gray32Float, Gray64Float};
use tiff::encoder::{TiffEncoder, TiffKind, TiffKindBig, TiffKindStandard, TiffValue};
use tiff::{TiffError, TiffResult};

use super::Answer;
use super::colours::Span;

pub(super) fn write(out: &mut BufWriter<&File>, answer: &Answer) -> io::Result<()> {
    if out.get_ref().metadata()?.is_file() {
        return encode(out, answer);
    }
    // The encoder goes back to fill in offsets, which a pipe cannot do.
    let spool = tempfile::tempfile()?;
    let mut writer = BufWriter::new(&spool);
    encode(&mut writer, answer)?;
    writer.rewind()?;
    io::copy(&mut &spool, out).map(drop)
}

fn encode(out: &mut BufWriter<&File>, answer: &Answer) -> io::Result<()> {
    // Few viewers open float64, so it is used only where float32 would overflow or underflow.
    let fits_single = answer.volumes().all(|volume| {
        let span = Span::of(volume.iter().copied());
        let size = span.low.abs().max(span.high.abs());
        size == 0.0 || (1e-30..1e38).contains(&size)
    });
    let pages = answer.fields.len() * answer.nodes.get(2).unwrap_or(&1);
    let bytes = answer.values.len() as u64 * if fits_single { 4 } else { 8 } + 512 * pages as u64;
    let result = match (fits_single, bytes < 4_000_000_000) {
        (true, true) => encode_pages::<Gray32Float, TiffKindStandard>(out, answer),
        (true, false) => encode_pages::<Gray32Float, TiffKindBig>(out, answer),
        (false, true) => encode_pages::<Gray64Float, TiffKindStandard>(out, answer),
        (false, false) => encode_pages::<Gray64Float, TiffKindBig>(out, answer),
    };
    result.map_err(|error| match error {
        TiffError::IoError(error) => error,
        other => io::Error::other(other),
    })
}

fn encode_pages<C: ColorType, K: TiffKind>(
    out: &mut BufWriter<&File>,
    answer: &Answer,
) -> TiffResult<()>
where
    C::Inner: Copy + 'static,
    [C::Inner]: TiffValue,
    f64: AsPrimitive<C::Inner>,
{
    let mut encoder = TiffEncoder::<_, K>::new_generic(out)?;
    for volume in answer.volumes() {
        for page in volume.axis_iter(Axis(2)) {
            let (width, height) = page.dim();
            let mut image = encoder.new_image::<C>(width.try_into()?, height.try_into()?)?;
            let mut pixels = page.slice_move(s![.., ..;-1]).reversed_axes().into_iter();
            while let count @ 1.. = image.next_strip_sample_count() as usize {
                let strip: Vec<_> = pixels.by_ref().take(count).map(|value| value.as_()).collect();
                image.write_strip(&strip)?;
            }
            image.finish()?;
        }
    }
    Ok(())
}
