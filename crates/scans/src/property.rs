//! What is measured, and what each label is made of.

use rmtr_files::internal::diagnostic::Diagnostic;

/// A property, with the meaning of the scan's values.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Property {
    /// The porosity over the conductivity of the pores, if they conduct with 1.
    Tortuosity {
        /// The labels of the pores. A boolean scan needs none.
        pores: Vec<f64>,
    },
    /// The mean flux over the mean gradient.
    Conductivity {
        /// Each label and its conductivity. Without any, the scan holds conductivities.
        phases: Vec<(f64, f64)>,
    },
    /// The mean stress over the mean strain. In 2D it is for plane strain.
    Stiffness {
        /// Each label and its solid, or `None` for a void. Without any, the scan holds Young's
        /// moduli.
        phases: Vec<(f64, Option<Solid>)>,
        /// Poisson's ratio, for whatever has none of its own.
        poisson: Option<f64>,
    },
    /// The mean velocity over the mean gradient of the pressure, at unit viscosity.
    Permeability {
        /// The labels of the pores. A boolean scan needs none.
        pores: Vec<f64>,
    },
}

/// An isotropic, linearly elastic material.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Solid {
    /// Young's modulus.
    pub young: f64,
    /// Poisson's ratio.
    pub poisson: Option<f64>,
}

impl Property {
    /// Its name in lower case, such as `tortuosity`.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Tortuosity { .. } => "tortuosity",
            Self::Conductivity { .. } => "conductivity",
            Self::Stiffness { .. } => "stiffness",
            Self::Permeability { .. } => "permeability",
        }
    }

    pub(crate) fn is_elastic(&self) -> bool {
        matches!(self, Self::Stiffness { .. })
    }

    /// Whether the scan holds labels, and not the coefficient itself.
    pub(crate) fn has_labels(&self) -> bool {
        match self {
            Self::Conductivity { phases } => !phases.is_empty(),
            Self::Stiffness { phases, .. } => !phases.is_empty(),
            Self::Tortuosity { .. } | Self::Permeability { .. } => true,
        }
    }

    pub(crate) fn validate(&self) -> Result<(), Diagnostic> {
        match self {
            Self::Tortuosity { .. } | Self::Permeability { .. } => Ok(()),
            Self::Conductivity { phases } => {
                refuse_repeats(phases)?;
                phases.iter().try_for_each(|&(label, k)| check_size("conductivity", label, k))
            }
            Self::Stiffness { phases, poisson } => {
                refuse_repeats(phases)?;
                if phases.is_empty() || poisson.is_some() {
                    check_poisson(*poisson, "the scan's Young's moduli")?;
                }
                for &(label, solid) in phases {
                    let Some(solid) = solid else { continue };
                    check_size("Young's modulus", label, solid.young)?;
                    if solid.young > 0.0 {
                        check_poisson(solid.poisson.or(*poisson), &format!("label {label}"))?;
                    }
                }
                Ok(())
            }
        }
    }
}

fn refuse_repeats<T>(phases: &[(f64, T)]) -> Result<(), Diagnostic> {
    let mut labels = Vec::from_iter(phases.iter().map(|phase| phase.0));
    labels.sort_by(f64::total_cmp);
    match labels.windows(2).find(|pair| pair[0] == pair[1]) {
        Some(pair) => Err(Diagnostic::new(format!("the phases give label {} twice", pair[0]))
            .help("keep one of them")),
        None => Ok(()),
    }
}

fn check_size(what: &str, label: f64, value: f64) -> Result<(), Diagnostic> {
    if value >= 0.0 && value.is_finite() {
        return Ok(());
    }
    Err(Diagnostic::new(format!("the {what} of label {label} is {value}"))
        .help("give a finite number that is zero or more"))
}

fn check_poisson(ratio: Option<f64>, owner: &str) -> Result<(), Diagnostic> {
    match ratio {
        Some(ratio) if ratio > -1.0 && ratio < 0.5 => Ok(()),
        Some(ratio) => Err(Diagnostic::new(format!("Poisson's ratio is {ratio}"))
            .help("give one above -1 and below 0.5")),
        None => Err(Diagnostic::new(format!("there is no Poisson's ratio for {owner}"))
            .help("give `poisson`, such as 0.3, or phases with a modulus and a ratio each")),
    }
}
