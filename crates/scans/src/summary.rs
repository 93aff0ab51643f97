//! A measurement as a short table.

use std::fmt::{self, Display, Formatter};

use rmtr_files::internal::shape;

use crate::measurement::{Measurement, VoxelSizeSource};
use crate::settings::Boundary;

impl Display for Measurement {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Self { property, status, seconds, boundary, .. } = self;
        write!(f, "{property} {status} in {seconds:.3} s")?;
        match self.error_estimate.filter(|&error| error > 0.0) {
            Some(error) => writeln!(f, ", with a relative error of about {error:.0e}")?,
            None => writeln!(f)?,
        }
        if let Some(reason) = &self.reason {
            writeln!(f, "reason           {reason}")?;
        }
        writeln!(f, "voxels           {}, {}", shape::display(&self.shape), self.voxels())?;
        writeln!(f, "boundary         {boundary}: {}", self.conditions())?;
        writeln!(f, "volume fraction  {}\n", figure(self.volume_fraction))?;
        write!(f, "{}", table(&self.rows()))?;
        if let Some(tensor) = &self.tensor {
            let rows =
                tensor.rows().into_iter().map(|row| row.iter().copied().map(figure).collect());
            write!(f, "\n\ntensor\n{}", table(&Vec::from_iter(rows)))?;
        }
        if let Some(moduli) = &self.moduli {
            writeln!(f)?;
            let titles = ["Young's moduli", "shear moduli", "Poisson's ratios"];
            for (title, all) in titles.iter().zip([&moduli.young, &moduli.shear, &moduli.poisson]) {
                let entries = all.iter().map(|(axes, value)| format!("{axes}: {}", figure(*value)));
                write!(f, "\n{title:16} {}", Vec::from_iter(entries).join("  "))?;
            }
        }
        Ok(())
    }
}

impl Measurement {
    /// The values on one line, to stand beside those of other scans.
    #[doc(hidden)]
    pub fn one_line(&self) -> String {
        let entry = |(&axis, &value)| format!("{}: {:11}", self.axis_name(axis), figure(value));
        let values = Vec::from_iter(self.axes.iter().zip(&self.value).map(entry)).join(" ");
        let (title, fraction) = (self.title(), figure(self.volume_fraction));
        let (boundary, status) = (self.boundary, self.status);
        format!("{title} along {values} volume fraction {fraction}  {boundary}  {status}")
    }

    fn voxels(&self) -> String {
        let is_cube = self.voxel_size.iter().all(|&length| length == self.voxel_size[0]);
        let lengths = &self.voxel_size[..if is_cube { 1 } else { self.voxel_size.len() }];
        let lengths = Vec::from_iter(lengths.iter().map(|&length| (length as f32).to_string()));
        let unit = self.unit.map_or(String::new(), |unit| format!(" {unit}"));
        let source = match self.voxel_size_source {
            VoxelSizeSource::Given => "as given",
            VoxelSizeSource::File => "from the file",
            VoxelSizeSource::Default => "by default",
        };
        format!("of size {}{unit} {source}", lengths.join(" x "))
    }

    fn conditions(&self) -> &'static str {
        match (self.boundary, self.property) {
            (Boundary::Periodic, _) => "every axis wraps",
            (Boundary::Frictionless, _) => "plates without friction, free sides",
            (Boundary::PeriodicSides, "stiffness") => "bonded plates, sides that wrap",
            (Boundary::PeriodicSides, _) => "two held faces, sides that wrap",
            (Boundary::Faces, "stiffness") => "bonded plates, free sides",
            (Boundary::Faces, "permeability") => "two held faces, sides without slip",
            (Boundary::Faces, _) => "two held faces, insulated sides",
        }
    }

    /// The property, with its unit.
    fn title(&self) -> String {
        match (self.property, self.unit, self.voxel_size_source) {
            ("tortuosity", ..) => self.property.to_owned(),
            ("permeability", Some(unit), _) => format!("permeability ({unit}^2)"),
            ("permeability", None, VoxelSizeSource::Default) => "permeability (voxel^2)".to_owned(),
            ("permeability", None, _) => "permeability (unit of size^2)".to_owned(),
            (name, ..) => format!("{name} (unit of the phases)"),
        }
    }

    fn axis_name(&self, axis: usize) -> String {
        let letter = self.axis_letters.as_ref().and_then(|letters| letters.chars().nth(axis));
        letter.map_or(axis.to_string(), |letter| format!("{axis} ({letter})"))
    }

    fn rows(&self) -> Vec<Vec<String>> {
        let title = self.title();
        let columns = [
            (&title[..], Some(&self.value)),
            ("relative diffusivity", self.relative_diffusivity.as_ref()),
            ("formation factor", self.formation_factor.as_ref()),
            ("millidarcy", self.millidarcy.as_ref()),
            ("force per displacement", self.force_per_displacement.as_ref()),
            ("connected fraction", Some(&self.connected_fraction)),
        ];
        let mut rows = vec![vec!["axis".to_owned()]];
        rows.extend(self.axes.iter().map(|&axis| vec![self.axis_name(axis)]));
        for (title, values) in columns.into_iter().filter_map(|(title, all)| Some((title, all?))) {
            let cells = [title.to_owned()].into_iter().chain(values.iter().copied().map(figure));
            rows.iter_mut().zip(cells).for_each(|(row, cell)| row.push(cell));
        }
        rows
    }
}

/// Seven significant digits.
fn figure(value: f64) -> String {
    match value.abs() {
        0.0 => "0".to_owned(),
        size @ 1e-3..1e7 => format!("{value:.*}", (6.0 - size.log10().floor()) as usize),
        _ => format!("{value:.6e}"),
    }
}

fn table(rows: &[Vec<String>]) -> String {
    let width = |column: usize| rows.iter().map(|row| row[column].len()).max().unwrap_or(0);
    let line = |row: &Vec<String>| {
        let cells = row.iter().enumerate().map(|(at, cell)| format!("{cell:>0$}", width(at)));
        Vec::from_iter(cells).join("  ")
    };
    Vec::from_iter(rows.iter().map(line)).join("\n")
}
