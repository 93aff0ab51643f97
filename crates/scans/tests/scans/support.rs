//! Short ways to state a measurement, and seeded scans.

use ndarray::{ArrayD, Axis};
use rmtr::Status;
use rmtr_scans::{Boundary, Measurement, Property, Scan, Settings};

pub const TORTUOSITY: Property = Property::Tortuosity { pores: Vec::new() };
pub const CONDUCTIVITY: Property = Property::Conductivity { phases: Vec::new() };
pub const STIFFNESS: Property = Property::Stiffness { phases: Vec::new(), poisson: Some(0.3) };
pub const PERMEABILITY: Property = Property::Permeability { pores: Vec::new() };

pub fn with(boundary: Boundary, change: impl FnOnce(&mut Settings)) -> Settings {
    let mut settings = Settings::default();
    settings.boundary = boundary;
    change(&mut settings);
    settings
}

pub fn along(axis: usize, boundary: Boundary) -> Settings {
    with(boundary, |settings| settings.axes = Some(vec![axis]))
}

#[track_caller]
pub fn converged(scan: impl Into<Scan>, property: &Property, settings: &Settings) -> Measurement {
    let found = rmtr_scans::measure(scan.into(), property, settings).unwrap();
    assert_eq!(found.status, Status::Converged, "{found}");
    found
}

#[track_caller]
pub fn assert_close(found: f64, expected: f64, relative: f64) {
    assert!((found - expected).abs() <= relative * expected.abs(), "{found} is not {expected}");
}

/// Steele, Lea and Flood's SplitMix64.
pub struct Random(pub u64);

impl Random {
    pub fn unit(&mut self) -> f64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((mixed ^ (mixed >> 31)) >> 11) as f64 / (1_u64 << 53) as f64
    }

    pub fn below(&mut self, count: usize) -> usize {
        (self.unit() * count as f64) as usize
    }

    /// Two or three axes, of 1 to `most[0]` or `most[1]` voxels.
    pub fn shape(&mut self, most: [usize; 2]) -> Vec<usize> {
        let extra = self.below(2);
        Vec::from_iter((0..2 + extra).map(|_| 1 + self.below(most[extra])))
    }

    /// Smooth, periodic pores, a few voxels wide.
    pub fn rock(&mut self, shape: &[usize], porosity: f64) -> ArrayD<bool> {
        let mut field = ArrayD::from_shape_simple_fn(shape, || self.unit());
        for axis in (0..shape.len()).cycle().take(5 * shape.len()) {
            for mut line in field.lanes_mut(Axis(axis)) {
                let (old, len) = (line.to_vec(), line.len());
                for at in 0..len {
                    line[at] = old[(at + len - 1) % len] + old[at] + old[(at + 1) % len];
                }
            }
        }
        let mut sorted = Vec::from_iter(field.iter().copied());
        let place = (porosity * sorted.len() as f64) as usize;
        let level = *sorted.select_nth_unstable_by(place, f64::total_cmp).1;
        field.mapv(|value| value < level)
    }
}
