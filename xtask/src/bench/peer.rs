//! Builds and launches the C drivers in `benches/peers`.

use crate::process::Run;
use crate::product::Report;
use crate::size::Size;
use crate::workspace::Workspace;
use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};
use std::path::{Path, PathBuf};
use std::process::Command;

const INSTALL: &str = "the peers need a C compiler, Open MPI, hypre and PETSc. On Debian:\n  \
    sudo apt-get install gcc pkg-config openmpi-bin libopenmpi-dev libhypre-dev petsc-dev";
const HYPRE_HEADERS: &str = "/usr/include/hypre";
const COMPILER_FLAGS: &str = "-O3 -march=native -fno-math-errno -fopenmp-simd -Wall";
const MULTIGRID: &str =
    "-pc_type mg -mg_levels_ksp_type richardson -mg_levels_ksp_max_it 1 -mg_levels_pc_type sor";

#[derive(Clone, Copy, PartialEq, Serialize)]
pub enum Peer {
    Hypre,
    Petsc,
    Tao,
}

/// A driver's report. The objective and gradient are recomputed outside the solver and its clock.
#[derive(Deserialize, Serialize)]
pub struct Outcome {
    pub seconds: f64,
    pub objective: f64,
    pub gradient_inf: f64,
    pub iterations: u64,
    pub peak_rss_bytes: u64,
}

/// The directory of the compiled drivers.
pub struct Drivers(PathBuf);

impl Peer {
    pub fn name(self) -> &'static str {
        match self {
            Self::Hypre => "hypre",
            Self::Petsc => "PETSc",
            Self::Tao => "TAO",
        }
    }

    /// PETSc's grids only halve, and must end small enough for a direct solve.
    pub fn can_coarsen(self, side: usize) -> bool {
        self == Self::Hypre || (side + 1) >> (side + 1).trailing_zeros() <= 16
    }

    /// The fastest options found for each case.
    pub fn configuration(self, problem: &str, side: usize) -> String {
        match (self, problem) {
            // Constant coarse stencils fit the boundary only on these sizes.
            (Self::Hypre, _) if (side + 1).is_power_of_two() => {
                "-pcg 0 -constant 1 -symmetric 1 -relax 3 -rap 1 -skip 0 -pre 1 -post 1".into()
            }
            (Self::Hypre, _) => {
                "-pcg 1 -constant 2 -symmetric 1 -relax 2 -rap 1 -skip 1 -pre 1 -post 1".into()
            }
            (_, "poisson") => format!("-ksp_type cg {MULTIGRID}"),
            (Self::Petsc, "torsion") => format!(
                "-sequence 1 -coarse_steps 1 -snes_type vinewtonrsls -snes_vi_zero_tolerance 1e-14 \
                 -snes_linesearch_type basic -ksp_type cg -ksp_rtol 1e-3 -pc_mg_galerkin pmat \
                 {MULTIGRID}"
            ),
            (Self::Petsc, _) => format!(
                "-sequence 1 -coarse_steps 2 -snes_type newtonls -snes_linesearch_type basic \
                 -snes_lag_jacobian -2 -ksp_type preonly {MULTIGRID}"
            ),
            (Self::Tao, "torsion") => "-sequence 1 -coarse_steps 1 -tao_type tron -ksp_rtol 1e-3 \
                 -pc_type hypre -pc_hypre_boomeramg_coarsen_type HMIS -pc_hypre_boomeramg_no_CF \
                 -pc_hypre_boomeramg_relax_type_down SOR/Jacobi \
                 -pc_hypre_boomeramg_relax_type_up backward-SOR/Jacobi"
                .into(),
            (Self::Tao, _) => format!(
                "-sequence 0 -tao_type nls -tao_ls_type unit -ksp_type cg -ksp_rtol 1e-2 \
                 {MULTIGRID}"
            ),
        }
    }
}

impl Drivers {
    pub fn build(workspace: &Workspace) -> Result<Self> {
        let installed = Command::new("mpicc").arg("--version").works()
            && Command::new("mpirun").arg("--version").works()
            && Command::new("pkg-config").args(["--exists", "petsc"]).works()
            && Path::new(HYPRE_HEADERS).exists();
        ensure!(installed, INSTALL);

        let directory = workspace.target.join("peers");
        std::fs::create_dir_all(&directory)?;
        let hypre = format!("-I{HYPRE_HEADERS} -lHYPRE");
        let petsc = Command::new("pkg-config").args(["--cflags", "--libs", "petsc"]).read()?;
        for driver in ["hypre_poisson", "petsc_poisson", "petsc_minimise", "petsc_system"] {
            let libraries = if driver.starts_with("hypre") { &hypre } else { &petsc };
            Command::new("mpicc")
                .args(COMPILER_FLAGS.split(' '))
                .arg(workspace.root.join(format!("benches/peers/{driver}.c")))
                .arg("-o")
                .arg(directory.join(driver))
                .args(libraries.split_whitespace())
                .arg("-lm")
                .run()?;
        }
        Ok(Self(directory))
    }

    /// Fails if the peer misses its own stopping test.
    pub fn solve(&self, peer: Peer, problem: &str, size: &Size) -> Result<Outcome> {
        let (side, axes, tao) = (size.0[0], size.0.len(), u8::from(peer == Peer::Tao));
        let (driver, case) = match (peer, problem) {
            (Peer::Hypre, _) => ("hypre_poisson", format!("-dim {axes}")),
            (_, "poisson") => ("petsc_poisson", format!("-dim {axes}")),
            _ => ("petsc_minimise", format!("-problem {problem} -tao {tao}")),
        };
        let options = format!("-n {side} {case} {}", peer.configuration(problem, side));
        Outcome::of(self.launch(driver).args(options.split(' ')))
    }

    /// A driver on two ranks of one thread, ready for its options.
    pub fn launch(&self, driver: &str) -> Command {
        let mut command = crate::mpi::launcher(2);
        command.arg(self.0.join(driver));
        command.envs([("OMP_NUM_THREADS", "1"), ("OPENBLAS_NUM_THREADS", "1")]);
        command
    }
}

impl Outcome {
    pub fn of(driver: &mut Command) -> Result<Self> {
        let output = driver.read()?;
        let outcome = output.lines().find_map(|line| serde_json::from_str(line).ok());
        outcome.with_context(|| format!("no report from `{}`: {output}", driver.line()))
    }

    /// The relative difference of the objectives.
    pub fn gap_to(&self, ours: &Report) -> f64 {
        ours.objective
            .map_or(f64::INFINITY, |value| ((value - self.objective) / self.objective).abs())
    }
}

/// The fastest run of each side. In every round rmtr must converge, and the objectives agree.
pub fn race(
    rounds: usize,
    agreement: f64,
    mut round: impl FnMut() -> Result<(Outcome, Report)>,
) -> Result<(Outcome, Report)> {
    let (mut all_theirs, mut all_ours) = (Vec::new(), Vec::new());
    for _ in 0..rounds {
        let (theirs, ours) = round()?;
        ensure!(ours.converged(), "rmtr ended as {}", ours.status);
        let gap = theirs.gap_to(&ours);
        ensure!(gap <= agreement, "the objectives differ by {gap:.1e}");
        all_theirs.push(theirs);
        all_ours.push(ours);
    }
    let theirs = all_theirs.into_iter().min_by(|a, b| a.seconds.total_cmp(&b.seconds));
    let ours = all_ours.into_iter().min_by(|a, b| a.seconds.total_cmp(&b.seconds));
    theirs.zip(ours).context("no round was run")
}
