//! Algebraic multigrid as a peer: its configurations, and the assembled system that it needs.

use super::Bench;
use super::peer::{Drivers, Outcome};
use super::workload::Workload;
use crate::process::Run;
use anyhow::Result;
use serde::{Deserialize, Serialize};
use std::path::Path;
use std::process::Command;

/// CG's test is on the preconditioned residual, which like rmtr's estimates the error.
pub const STOPPING: &str = "-ksp_rtol 1e-7 -ksp_max_it 3000";
/// Sparse coarse levels, swept in the order of their rows.
const BOOMER: &str = "-pc_type hypre -pc_hypre_boomeramg_coarsen_type HMIS \
    -pc_hypre_boomeramg_interp_type ext+i -pc_hypre_boomeramg_P_max 4 -pc_hypre_boomeramg_no_CF";
/// The cheapest symmetric cycle: one sweep forward, and one back.
const SWEEPS: &str = "-pc_hypre_boomeramg_relax_type_down SOR/Jacobi \
    -pc_hypre_boomeramg_relax_type_up backward-SOR/Jacobi";
/// On elasticity the plain sweeps can diverge where the ranks meet. Where they do not, these take
/// as many iterations.
const L1_SWEEPS: &str = "-pc_hypre_boomeramg_relax_type_down l1-Gauss-Seidel \
    -pc_hypre_boomeramg_relax_type_up backward-l1-Gauss-Seidel";
const GAMG: &str = "-pc_type gamg -rigid_modes";

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Amg {
    Boomer,
    BoomerAggressive,
    BoomerSystems,
    Gamg,
    GamgThreshold,
}

/// What `assemble` says of the file that it wrote.
#[derive(Clone, Copy, Deserialize, Serialize)]
pub struct System {
    fields: usize,
    rows: usize,
    entries: usize,
    energy_at_start: f64,
}

impl System {
    pub fn assemble(bench: &Bench, workload: &Workload, path: &Path) -> Result<Self> {
        let mut command = Command::new(bench.tool("assemble")?);
        command.arg(&workload.file).args(&workload.flags).arg("--output").arg(path);
        Ok(serde_json::from_str(&command.read()?)?)
    }
}

impl Amg {
    pub fn name(self) -> &'static str {
        match self {
            Self::Boomer => "boomer",
            Self::BoomerAggressive => "boomer-aggressive",
            Self::BoomerSystems => "boomer-systems",
            Self::Gamg => "gamg",
            Self::GamgThreshold => "gamg-threshold",
        }
    }

    /// The configurations for the same kind of problem, diffusion or elasticity, itself included.
    pub fn rivals(self) -> &'static [Self] {
        match self {
            Self::Boomer | Self::BoomerAggressive => &[Self::Boomer, Self::BoomerAggressive],
            _ => &[Self::BoomerSystems, Self::Gamg, Self::GamgThreshold],
        }
    }

    pub fn configuration(self) -> String {
        match self {
            Self::Boomer => format!("{BOOMER} {SWEEPS}"),
            Self::BoomerAggressive => format!("{BOOMER} {SWEEPS} -pc_hypre_boomeramg_agg_nl 1"),
            Self::BoomerSystems => {
                format!("{BOOMER} {L1_SWEEPS} -pc_hypre_boomeramg_strong_threshold 0.5")
            }
            // Both guard against a singular coarsest matrix, which a plain LU cannot take.
            Self::Gamg => format!(
                "{GAMG} -mg_levels_ksp_max_it 1 -mg_coarse_sub_pc_factor_shift_type nonzero"
            ),
            Self::GamgThreshold => format!("{GAMG} -pc_gamg_threshold 0.01 -mg_coarse_pc_type svd"),
        }
    }

    /// Fails if CG misses its stopping test.
    pub fn solve(self, drivers: &Drivers, system: &System, path: &Path) -> Result<Outcome> {
        let System { fields, energy_at_start, .. } = system;
        let options = format!(
            "-block {fields} -energy_at_start {energy_at_start:e} {STOPPING} {}",
            self.configuration()
        );
        Outcome::of(
            drivers.launch("petsc_system").arg("-system").arg(path).args(options.split(' ')),
        )
    }
}
