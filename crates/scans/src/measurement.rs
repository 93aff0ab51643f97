//! What a measurement has found, and its fields on their way to a file.

use std::fmt;
use std::path::Path;

use ndarray::{Array2, ArrayD, ArrayViewD, Axis};
use rmtr::Status;
use rmtr_files::internal::diagnostic::Diagnostic;
use rmtr_files::internal::output::{self, Answer, Format};
use rmtr_files::{Axes, Error, Unit};

use crate::fields::Field;
use crate::moduli::Moduli;
use crate::settings::Boundary;

/// Where the voxel size came from. It displays as `given`, `file` or `default`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum VoxelSizeSource {
    /// The settings.
    Given,
    /// The scan's file.
    File,
    /// Neither has one, so it is 1.
    Default,
}

impl fmt::Display for VoxelSizeSource {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Given => "given",
            Self::File => "file",
            Self::Default => "default",
        })
    }
}

/// A property of a scan. It displays as a short table.
///
/// Each list has an entry for each of the [`axes`](Self::axes). A value is NaN if the run ended
/// before its turn.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Measurement {
    /// The name of the property.
    pub property: &'static str,
    /// The axes that were asked for.
    pub axes: Vec<usize>,
    /// The property. Without a path, tortuosity is infinite and the others are 0.
    pub value: Vec<f64>,
    /// If periodic, the whole tensor, unless this is a tortuosity. Voigt's order is 00, 11, 22, 12,
    /// 02, 01, with engineering shear strains.
    pub tensor: Option<Array2<f64>>,
    /// The share of the sample that takes part: its pores, conductors or solids.
    pub volume_fraction: f64,
    /// The share of the sample that is joined to both faces, or if periodic, that goes on for ever.
    pub connected_fraction: Vec<f64>,
    /// Whether that is above 0.
    pub percolates: Vec<bool>,
    /// For tortuosity: the conductivity of the sample, if that of its pores is 1.
    pub relative_diffusivity: Option<Vec<f64>>,
    /// For tortuosity: the reciprocal of that.
    pub formation_factor: Option<Vec<f64>>,
    /// For permeability, if the unit is known.
    pub millidarcy: Option<Vec<f64>>,
    /// For stiffness between plates. In 2D it is for a unit thickness.
    pub force_per_displacement: Option<Vec<f64>>,
    /// For a periodic stiffness.
    pub moduli: Option<Moduli>,
    /// Why the run ended. Look at it before you trust the values.
    pub status: Status,
    /// For every status but [`Status::Converged`], what happened and what may help.
    pub reason: Option<String>,
    /// The largest estimated relative error of any value, if each has one.
    pub error_estimate: Option<f64>,
    /// The iterations of all solves.
    pub iterations: usize,
    /// The time from the scan to the values, with reading.
    pub seconds: f64,
    /// The most memory that the process has held, if the system says.
    pub peak_memory_bytes: Option<u64>,
    /// The voxels along each axis, after the crop.
    pub shape: Vec<usize>,
    /// A letter for each axis of the scan, such as `zyx`, if its format names them.
    pub axis_letters: Option<String>,
    /// The length of a voxel along each axis of the scan.
    pub voxel_size: Vec<f64>,
    /// Where that came from.
    pub voxel_size_source: VoxelSizeSource,
    /// The unit of the voxel size.
    pub unit: Option<Unit>,
    /// The conditions at the faces and the sides.
    pub boundary: Boundary,
    /// If they were asked for: potential and flux; displacement, von Mises stress and energy
    /// density; or pressure and velocity.
    pub fields: Vec<Field>,
    /// How the scan was understood, where a user should hear of it.
    pub notes: Vec<String>,
}

impl Measurement {
    /// Writes the fields as `.vti`, `.npy`, `.tif`, `.png` or `.csv`, whole or not at all.
    ///
    /// All are at the voxels' centres, and each component of a vector is a field of its own.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let fields = self.fields.iter().map(|field| (&field.name[..], field.values.view()));
        let letters = self.axis_letters.as_deref();
        save_fields(path.as_ref(), fields, (&self.shape, &self.voxel_size, letters))
    }
}

/// [`Measurement::save`] for fields that are held elsewhere, with the scan's shape, voxel size and
/// letters.
pub fn save_fields<'a>(
    path: &Path,
    fields: impl Iterator<Item = (&'a str, ArrayViewD<'a, f64>)>,
    (shape, voxel_size, letters): (&[usize], &[f64], Option<&str>),
) -> Result<(), Error> {
    let (mut names, mut samples) = (Vec::new(), Vec::new());
    for (name, values) in fields {
        if values.ndim() == shape.len() {
            names.push(name.to_owned());
            samples.extend(values);
            continue;
        }
        for (axis, component) in values.outer_iter().enumerate() {
            names.push(format!("{name}_{axis}"));
            samples.extend(&at_centres(component, shape));
        }
    }
    let stacked = ArrayD::from_shape_vec([&[names.len()], shape].concat(), samples);
    let Some(mut values) = stacked.ok().filter(|_| names.len() > 1) else {
        let cure = "ask for the fields when you measure";
        return Err(Diagnostic::new("there are no fields to save").help(cure).into());
    };
    let mut spacing = voxel_size.to_vec();
    // A `.vti` has axes of its own, which are to be those that the scan's file named.
    if Format::of(path)? == Format::Vti && letters.is_some_and(|letters| letters.ends_with('x')) {
        values.swap_axes(1, shape.len());
        spacing.reverse();
    }
    let answer = Answer {
        fields: &names,
        nodes: &values.shape()[1..],
        origin: &Vec::from_iter(spacing.iter().map(|length| length / 2.0)),
        spacing: &spacing,
        values: values.view(),
        is_picture: false,
        axes: Some(Axes::Array),
    };
    Ok(output::write(path, &answer)?)
}

/// The mean over each voxel's corners, if that is where the values are.
fn at_centres(values: ArrayViewD<f64>, shape: &[usize]) -> ArrayD<f64> {
    let mut values = values.to_owned();
    for (axis, &voxels) in shape.iter().enumerate() {
        if values.len_of(Axis(axis)) > voxels {
            let [low, high] = [0..voxels, 1..voxels + 1];
            let [low, high] = [low, high].map(|part| values.slice_axis(Axis(axis), part.into()));
            values = (&low + &high) / 2.0;
        }
    }
    values
}
