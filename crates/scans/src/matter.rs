//! What each voxel is made of: from the scan's values and the table of phases to coefficients.

use std::sync::Arc;

use rmtr_files::Voxels;
use rmtr_files::internal::diagnostic::Diagnostic;

use crate::labels::{ByLabel, Labels, is_label};
use crate::mask::Mask;
use crate::property::{Property, Solid};
use crate::scan::widen;

/// A number for each voxel, in no more memory than the scan took.
#[derive(Clone)]
pub(crate) enum Coefficient {
    One,
    ByLabel(Arc<Vec<u8>>, Box<ByLabel<f64>>),
    /// The scan's own values over this number.
    Stored(Arc<Voxels>, f64),
}

impl Coefficient {
    /// Fills `run` from voxel number `first` on. A void may get any value.
    pub fn fill(&self, first: usize, run: &mut [f64]) {
        match self {
            Self::One => run.fill(1.0),
            Self::ByLabel(bytes, table) => {
                for (value, &byte) in run.iter_mut().zip(&bytes[first..]) {
                    *value = table[usize::from(byte)];
                }
            }
            Self::Stored(voxels, divisor) => {
                widen(voxels, first, run);
                run.iter_mut().for_each(|value| *value /= divisor);
            }
        }
    }
}

/// Poisson's ratio, if all solids have the same; else Lamé's μ and λ, on the scale of the moduli.
pub(crate) enum Elasticity {
    Ratio(f64),
    Lame([Coefficient; 2]),
}

pub(crate) struct Matter {
    /// The voxels that take part: pores, conductors or solids.
    pub live: Mask,
    /// The conductivity or Young's modulus, as a share of the greatest.
    pub coefficient: Coefficient,
    pub greatest: f64,
    /// The least that any live voxel has, as a share of the greatest.
    pub least: f64,
    pub elasticity: Elasticity,
    /// The voxels that are not the sample.
    pub outside: usize,
}

/// What is not the sample.
pub(crate) enum Excluded {
    Nothing,
    Label(f64),
    Voxels(Mask),
}

/// Lamé's μ and λ for a unit Young's modulus.
pub(crate) fn lame(poisson: f64) -> [f64; 2] {
    [0.5 / (1.0 + poisson), poisson / ((1.0 + poisson) * (1.0 - 2.0 * poisson))]
}

impl Matter {
    pub fn of(
        voxels: Voxels,
        dims: [usize; 3],
        property: &Property,
        excluded: Excluded,
    ) -> Result<Self, Diagnostic> {
        match property.has_labels() {
            true => Self::of_labels(Labels::of(voxels, dims)?, property, excluded),
            false => Self::of_values(voxels, dims, property, excluded),
        }
    }

    fn of_labels(
        labels: Labels,
        property: &Property,
        excluded: Excluded,
    ) -> Result<Self, Diagnostic> {
        let outside = match excluded {
            Excluded::Nothing => None,
            Excluded::Label(label) => {
                labels.byte_of(label).map(|byte| labels.select(&std::array::from_fn(|b| b == byte)))
            }
            Excluded::Voxels(mask) => Some(mask),
        };
        let counts = labels.counts(outside.as_ref());
        if counts.iter().all(|&count| count == 0) {
            return Err(no_sample());
        }
        let table = phase_table(&labels, &counts, property)?;
        let mut live = labels.select(&table.map(|phase| phase.strength > 0.0));
        outside.iter().for_each(|outside| live.remove_all(outside));

        let present = || table.iter().filter(|phase| phase.strength > 0.0);
        let greatest = present().map(|phase| phase.strength).fold(0.0, f64::max);
        let least = present().map(|phase| phase.strength / greatest).fold(1.0, f64::min);
        let bytes = Arc::new(labels.bytes);
        let by_label = |factor: &dyn Fn(f64) -> f64| {
            let values = table.map(|phase| phase.strength / greatest * factor(phase.poisson));
            Coefficient::ByLabel(bytes.clone(), Box::new(values))
        };
        let coefficient = if least == 1.0 { Coefficient::One } else { by_label(&|_| 1.0) };
        let ratio = present().next().map_or(0.0, |phase| phase.poisson);
        let elasticity = match present().all(|phase| phase.poisson == ratio) {
            true => Elasticity::Ratio(ratio),
            false => Elasticity::Lame([0, 1].map(|which| by_label(&|ratio| lame(ratio)[which]))),
        };
        let outside = outside.map_or(0, |outside| outside.count());
        Ok(Self { live, coefficient, greatest, least, elasticity, outside })
    }

    fn of_values(
        voxels: Voxels,
        dims: [usize; 3],
        property: &Property,
        excluded: Excluded,
    ) -> Result<Self, Diagnostic> {
        let is_single = matches!(voxels, Voxels::F32(_));
        let (mut values, mut outside, mut invalid) = (vec![0.0; dims[2]], 0, None);
        let (mut least, mut greatest) = (f64::INFINITY, 0.0_f64);
        let live = Mask::from_rows(dims, |row, flags| {
            widen(&voxels, row * dims[2], &mut values);
            for (column, (flag, &value)) in flags.iter_mut().zip(&values).enumerate() {
                let is_outside = match &excluded {
                    Excluded::Nothing => false,
                    Excluded::Label(label) => is_label(value, *label, is_single),
                    Excluded::Voxels(mask) => mask.contains(row, column),
                };
                outside += usize::from(is_outside);
                *flag = u8::from(!is_outside && value > 0.0);
                if !(is_outside || value >= 0.0 && value.is_finite()) {
                    invalid.get_or_insert(value);
                } else if *flag == 1 {
                    (least, greatest) = (least.min(value), greatest.max(value));
                }
            }
        });
        if let Some(value) = invalid {
            let what = if property.is_elastic() { "Young's modulus" } else { "conductivity" };
            return Err(Diagnostic::new(format!("the scan holds {value}, which is no {what}"))
                .help("give finite values of zero or more, or name that one as `outside`"));
        }
        if outside == dims.iter().product() {
            return Err(no_sample());
        }
        let least = (least / greatest).min(1.0);
        let coefficient = match least == 1.0 {
            true => Coefficient::One,
            false => Coefficient::Stored(Arc::new(voxels), greatest),
        };
        let ratio =
            if let Property::Stiffness { poisson, .. } = property { *poisson } else { None };
        let elasticity = Elasticity::Ratio(ratio.unwrap_or(0.0));
        Ok(Self { live, coefficient, greatest, least, elasticity, outside })
    }
}

fn no_sample() -> Diagnostic {
    Diagnostic::new("every voxel is outside the sample")
        .help("`outside` marks what is not the sample: check it, and the crop")
}

#[derive(Clone, Copy, Default)]
struct Phase {
    /// The conductivity or Young's modulus.
    strength: f64,
    poisson: f64,
}

/// The phase of each label. One that the sample lacks is void.
fn phase_table(
    labels: &Labels,
    counts: &ByLabel<usize>,
    property: &Property,
) -> Result<ByLabel<Phase>, Diagnostic> {
    let conductor = |strength| Phase { strength, poisson: 0.0 };
    let present = |label| labels.byte_of(label).filter(|&byte| counts[byte] > 0);
    let refuse = |cause: String, cure: &str| {
        let found = labels.describe(counts);
        Err(Diagnostic::new(format!("{cause}: its labels are {found}")).help(cure))
    };
    let (mut table, mut is_given) = ([Phase::default(); 256], [false; 256]);
    let entries = match property {
        Property::Tortuosity { pores } | Property::Permeability { pores } => {
            const CURE: &str = "give the label of the pores, or a boolean array";
            if let Some(label) = pores.iter().find(|&&label| present(label).is_none()) {
                return refuse(format!("the sample has no label {label}"), CURE);
            }
            if pores.is_empty() && !labels.is_boolean {
                return refuse("the scan does not say which voxels are pores".into(), CURE);
            }
            is_given.fill(true);
            let pores = if pores.is_empty() { &[1.0][..] } else { pores };
            Vec::from_iter(pores.iter().map(|&label| (label, conductor(1.0))))
        }
        Property::Conductivity { phases } => {
            Vec::from_iter(phases.iter().map(|&(label, k)| (label, conductor(k))))
        }
        Property::Stiffness { phases, poisson } => {
            let phase = |solid: Solid| Phase {
                strength: solid.young,
                poisson: solid.poisson.or(*poisson).unwrap_or(0.0),
            };
            let entry = |&(label, solid): &(f64, Option<Solid>)| {
                (label, solid.map(phase).unwrap_or_default())
            };
            Vec::from_iter(phases.iter().map(entry))
        }
    };
    for (label, phase) in entries {
        if let Some(byte) = present(label) {
            (table[byte], is_given[byte]) = (phase, true);
        }
    }
    match (0..table.len()).find(|&byte| counts[byte] > 0 && !is_given[byte]) {
        Some(byte) => refuse(
            format!("the scan has label {}, which the phases lack", labels.value(byte)),
            "give a phase for each label; a void has 0",
        ),
        None => Ok(table),
    }
}
