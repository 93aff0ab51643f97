//! The tortuosity and the permeability of a cubic array of spheres.

use rmtr::ndarray::Array3;
use rmtr_scans::{Boundary, Error, Property, Scan, Settings, Unit};

fn main() -> Result<(), Error> {
    let from_middle = |index: usize| (index as f64 - 15.5).powi(2);
    let is_pore = |(i, j, k)| from_middle(i) + from_middle(j) + from_middle(k) > 12.0 * 12.0;
    let pores = Array3::from_shape_fn((32, 32, 32), is_pore);

    let mut settings = Settings::default();
    settings.boundary = Boundary::Periodic;
    (settings.voxel_size, settings.unit) = (Some(vec![2.5]), Some(Unit::Micrometre));
    let properties =
        [Property::Tortuosity { pores: Vec::new() }, Property::Permeability { pores: Vec::new() }];
    for property in properties {
        println!("{}\n", rmtr_scans::measure(Scan::from(pores.clone()), &property, &settings)?);
    }
    Ok(())
}
