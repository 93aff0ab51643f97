//! A scan after its crop, with its voxels' size and matter.

use std::ops::Range;

use rmtr_files::internal::diagnostic::Diagnostic;
use rmtr_files::internal::shape;
use rmtr_files::{Error, Unit};

use crate::mask::Mask;
use crate::matter::{Excluded, Matter};
use crate::measurement::VoxelSizeSource;
use crate::property::Property;
use crate::scan::{Scan, widen};
use crate::settings::{Outside, Settings};

/// Files round their voxel sizes, so lengths this close are the same.
const SAME_LENGTH: f64 = 1e-4;

pub(crate) struct Sample {
    pub shape: Vec<usize>,
    pub voxel_size: Vec<f64>,
    pub voxel_size_source: VoxelSizeSource,
    pub unit: Option<Unit>,
    pub axis_letters: Option<String>,
    pub matter: Matter,
    pub notes: Vec<String>,
}

/// Planes, rows and columns.
pub(crate) fn dims_of(shape: &[usize]) -> [usize; 3] {
    [shape[0], if shape.len() == 3 { shape[1] } else { 1 }, shape[shape.len() - 1]]
}

impl Sample {
    pub fn of(scan: Scan, property: &Property, settings: &Settings) -> Result<Self, Error> {
        let window = scan.window(settings.crop.as_deref())?;
        let shape = Vec::from_iter(window.iter().map(Range::len));
        let mut notes = Vec::new();
        let (voxel_size, voxel_size_source, unit) = voxel_size(&scan, settings, &mut notes)?;
        if matches!(property, Property::Permeability { .. }) {
            require_cubes(&voxel_size)?;
        }
        let excluded = match &settings.outside {
            None => Excluded::Nothing,
            Some(Outside::Label(label)) => Excluded::Label(*label),
            Some(Outside::Mask(mask)) => Excluded::Voxels(marked(mask, scan.shape(), &window)?),
        };
        let axis_letters = scan.axis_letters.clone();
        let (voxels, remarks) = scan.load(&window, property.has_labels())?;
        notes.extend(remarks);
        let matter = Matter::of(voxels, dims_of(&shape), property, excluded)?;
        if settings.outside.is_some() && matter.outside == 0 {
            notes.push("`outside` matches no voxel, so the whole scan is the sample".to_owned());
        }
        Ok(Self { shape, voxel_size, voxel_size_source, unit, axis_letters, matter, notes })
    }

    pub fn axes(&self) -> usize {
        self.shape.len()
    }

    /// Which of planes, rows and columns an axis runs along.
    pub fn direction(&self, axis: usize) -> usize {
        if axis + 1 == self.axes() { 2 } else { axis }
    }

    /// The voxels that are not outside.
    pub fn inside(&self) -> f64 {
        (self.shape.iter().product::<usize>() - self.matter.outside) as f64
    }

    pub fn length(&self, axis: usize) -> f64 {
        self.shape[axis] as f64 * self.voxel_size[axis]
    }
}

fn voxel_size(
    scan: &Scan,
    settings: &Settings,
    notes: &mut Vec<String>,
) -> Result<(Vec<f64>, VoxelSizeSource, Option<Unit>), Diagnostic> {
    let (axes, unit) = (scan.shape().len(), settings.unit);
    match (settings.voxel_size.as_deref(), &scan.voxel_size) {
        (Some(&[length]), _) => Ok((vec![length; axes], VoxelSizeSource::Given, unit)),
        (Some(all), _) if all.len() == axes => Ok((all.to_vec(), VoxelSizeSource::Given, unit)),
        (Some(all), _) => {
            let cause = format!("the scan has {axes} axes, but the voxel size has {}", all.len());
            Err(Diagnostic::new(cause).help("give one length, or one for each axis"))
        }
        (None, Some(stated)) => {
            if let Some((given, own)) = unit.zip(stated.unit).filter(|(given, own)| given != own) {
                notes.push(format!("the file's voxel size is taken in {given}, not in its {own}"));
            }
            Ok((stated.lengths.clone(), VoxelSizeSource::File, unit.or(stated.unit)))
        }
        (None, None) => Ok((vec![1.0; axes], VoxelSizeSource::Default, unit)),
    }
}

fn require_cubes(size: &[f64]) -> Result<(), Diagnostic> {
    if size.iter().all(|length| (length / size[0] - 1.0).abs() <= SAME_LENGTH) {
        return Ok(());
    }
    Err(Diagnostic::new(format!("permeability needs cubic voxels, but their size is {size:?}"))
        .help("resample the scan, or give one voxel size if they are cubes"))
}

fn marked(mask: &Scan, shape: &[usize], window: &[Range<usize>]) -> Result<Mask, Error> {
    if mask.shape() != shape {
        let [found, wanted] = [mask.shape(), shape].map(shape::display);
        let cause = format!("`outside` has {found} voxels, but the scan has {wanted}");
        return Err(Diagnostic::new(cause)
            .help("give it the scan's shape, before any crop")
            .into());
    }
    let (voxels, _) = mask.clone().load(window, true)?;
    let dims = dims_of(&Vec::from_iter(window.iter().map(Range::len)));
    let mut values = vec![0.0; dims[2]];
    Ok(Mask::from_rows(dims, |row, flags| {
        widen(&voxels, row * dims[2], &mut values);
        flags.iter_mut().zip(&values).for_each(|(flag, &value)| *flag = u8::from(value != 0.0));
    }))
}
