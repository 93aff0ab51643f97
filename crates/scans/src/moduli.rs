//! The engineering constants of a stiffness tensor.

use ndarray::Array2;

use crate::experiment::voigt_pairs;

/// A pivot that is this small a share of its entry is a motion that costs nothing.
const FREE: f64 = 1e-9;

/// The response to one stress at a time, with the other strains left free. Each entry is named by
/// its axes, such as `0` or `12`. In 2D they are for plane strain.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Moduli {
    /// Young's moduli.
    pub young: Vec<(String, f64)>,
    /// The shear moduli.
    pub shear: Vec<(String, f64)>,
    /// Poisson's ratios: `01` is the contraction along axis 1 under a stress along axis 0.
    pub poisson: Vec<(String, f64)>,
}

impl Moduli {
    pub(crate) fn of(tensor: &Array2<f64>, axes: usize) -> Self {
        let mut moduli = Self::default();
        for (load, &[i, j]) in voigt_pairs(axes).iter().enumerate() {
            let (modulus, strains) = relaxed(tensor, load);
            if i != j {
                moduli.shear.push((format!("{i}{j}"), modulus));
                continue;
            }
            moduli.young.push((i.to_string(), modulus));
            let across = (0..axes).filter(|&other| other != i);
            moduli
                .poisson
                .extend(across.map(|other| (format!("{i}{other}"), 0.0 - strains[other])));
        }
        moduli
    }
}

/// The stress of a unit strain when all others have relaxed, and those strains. The tensor of a
/// sample that falls apart has no inverse, so the others are eliminated one by one.
fn relaxed(tensor: &Array2<f64>, load: usize) -> (f64, Vec<f64>) {
    let (size, mut rows) = (tensor.nrows(), tensor.clone());
    let mut pivots = Vec::new();
    for pivot in (0..size).filter(|&pivot| pivot != load) {
        if rows[[pivot, pivot]] <= FREE * tensor[[pivot, pivot]] {
            continue;
        }
        let unit = &rows.row(pivot) / rows[[pivot, pivot]];
        for mut row in rows.rows_mut() {
            let factor = row[pivot];
            row.scaled_add(-factor, &unit);
        }
        rows.row_mut(pivot).assign(&unit);
        pivots.push(pivot);
    }
    let mut strains = vec![0.0; size];
    pivots.into_iter().for_each(|pivot| strains[pivot] = -rows[[pivot, load]]);
    let is_free = rows[[load, load]] <= FREE * tensor[[load, load]];
    (if is_free { 0.0 } else { rows[[load, load]] }, strains)
}
