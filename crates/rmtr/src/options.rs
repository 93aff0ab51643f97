//! How to solve.

use crate::Error;
use rmtr_grid::Interpolation;
use rmtr_grid::internal::Link;
use std::fmt;
use std::sync::Arc;

/// Which algorithm runs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// Multigrid Newton steps, with whatever coarsening and acceleration the problem needs.
    #[default]
    Auto,
    /// The paper's recursive multilevel trust region, with its multilevel start.
    Fm,
    /// The paper's mesh refinement: a Newton trust region on each grid in turn.
    Mr,
    /// The paper's "all on finest": a Newton trust region on the finest grid alone.
    Af,
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Auto => "auto",
            Self::Fm => "fm",
            Self::Mr => "mr",
            Self::Af => "af",
        })
    }
}

/// The successful steps that [`Method::Fm`] takes on each visit to a lower level.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Form {
    /// Smooth, recurse, smooth.
    V,
    /// Smooth, recurse, smooth, recurse, smooth.
    #[default]
    W,
    /// Alternate until the level meets its tolerance or its radius.
    Free,
}

/// What [`Method::Fm`] minimises on a lower level.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum CoarseModel {
    /// The restriction of the quadratic model above it.
    #[default]
    Galerkin,
    /// The objective on the coarser grid, corrected to match the gradient above it.
    Linear,
    /// The objective on the coarser grid, corrected to match the gradient and the Hessian.
    Quadratic,
}

/// The step that [`Method::Fm`] takes on a level's own quadratic model, between two recursions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum TaylorStep {
    /// Sequential coordinate minimisation, which needs the Hessian's rows.
    Scm,
    /// A few iterations of truncated conjugate gradients, which need only its products.
    Tcg,
}

/// The constants of the paper's methods. The defaults are the paper's.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Constants {
    /// κ: recurse only if restriction keeps this share of the gradient's norm.
    pub recursion_share: f64,
    /// η₁: accept a step that achieves this share of its predicted decrease.
    pub successful: f64,
    /// η₂: let the radius grow after a step that achieves this share.
    pub very_successful: f64,
    /// γ₁: after a failed step, the radius is 5γ₁ times that step's length, but at most
    /// (γ₁ + γ₂)/2 times. The line search cuts a step to no less than 2γ₁ of it at a time.
    pub least_shrink: f64,
    /// γ₂: what multiplies the radius after a step that is successful but not very.
    pub mild_shrink: f64,
    /// The first radius on each grid.
    pub first_radius: f64,
    /// ε_Δ: a lower level returns when no more than this share of its caller's radius is left.
    pub radius_margin: f64,
    /// ε_H: keep the coarse Hessians while the model predicts the gradient to this relative error.
    pub hessian_reuse: f64,
}

impl Default for Constants {
    fn default() -> Self {
        Self {
            recursion_share: 0.01,
            successful: 0.01,
            very_successful: 0.95,
            least_shrink: 0.05,
            mild_shrink: 1.0,
            first_radius: 1.0,
            radius_margin: 0.05,
            hessian_reuse: 0.15,
        }
    }
}

impl Constants {
    /// Sets a constant by the name of its field.
    ///
    /// # Errors
    ///
    /// If there is none of this name. [`Options::validate`] checks the value.
    pub fn set(&mut self, name: &str, value: f64) -> Result<(), Error> {
        let fields = [
            ("recursion_share", &mut self.recursion_share),
            ("successful", &mut self.successful),
            ("very_successful", &mut self.very_successful),
            ("least_shrink", &mut self.least_shrink),
            ("mild_shrink", &mut self.mild_shrink),
            ("first_radius", &mut self.first_radius),
            ("radius_margin", &mut self.radius_margin),
            ("hessian_reuse", &mut self.hessian_reuse),
        ];
        let names = fields.each_ref().map(|(name, _)| *name);
        let Some((_, field)) = fields.into_iter().find(|(known, _)| *known == name) else {
            return Err(Error::new(format!("there is no constant `{name}`"))
                .with_help(format!("choose from {}", names.join(", "))));
        };
        *field = value;
        Ok(())
    }
}

/// The method, the tolerance and the budgets of a run.
///
/// ```
/// use rmtr::{Form, Method, Options};
///
/// let options = Options::default().method(Method::Fm).form(Form::V).tolerance(1e-9);
/// assert!(options.validate().is_ok());
/// assert!(options.tolerance(-1.0).validate().is_err());
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Options {
    pub(crate) method: Method,
    pub(crate) tolerance: Option<f64>,
    pub(crate) max_iterations: usize,
    pub(crate) max_seconds: f64,
    pub(crate) max_memory: Option<u64>,
    pub(crate) threads: Option<usize>,
    pub(crate) spin: Option<bool>,
    pub(crate) form: Form,
    pub(crate) sweeps: usize,
    pub(crate) coarse_model: Option<CoarseModel>,
    pub(crate) taylor_step: Option<TaylorStep>,
    pub(crate) levels: Option<usize>,
    pub(crate) line_search: bool,
    pub(crate) start_interpolation: Option<Interpolation>,
    pub(crate) constants: Constants,
    pub(crate) ranks: Ranks,
}

/// The processes that share the work, if there are several.
#[derive(Clone, Default)]
pub(crate) struct Ranks(pub(crate) Option<Arc<dyn Link>>);

impl Ranks {
    pub(crate) fn count(&self) -> usize {
        self.0.as_ref().map_or(1, |link| link.ranks())
    }

    /// For each flag, whether any rank has raised it.
    pub(crate) fn any<const N: usize>(&self, flags: [bool; N]) -> [bool; N] {
        let mut counts = flags.map(f64::from);
        self.0.iter().for_each(|link| link.sum(&mut counts));
        counts.map(|count| count > 0.0)
    }
}

impl PartialEq for Ranks {
    fn eq(&self, other: &Self) -> bool {
        let address = |ranks: &Self| ranks.0.as_ref().map(|link| Arc::as_ptr(link).cast::<()>());
        address(self) == address(other)
    }
}

impl fmt::Debug for Ranks {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.count().fmt(f)
    }
}

impl Default for Options {
    fn default() -> Self {
        Self {
            method: Method::default(),
            tolerance: None,
            max_iterations: 10_000,
            max_seconds: f64::INFINITY,
            max_memory: None,
            threads: None,
            spin: None,
            form: Form::default(),
            sweeps: 1,
            coarse_model: None,
            taylor_step: None,
            levels: None,
            line_search: true,
            start_interpolation: None,
            constants: Constants::default(),
            ranks: Ranks::default(),
        }
    }
}

impl Options {
    const MAX_THREADS: usize = 1024;
    const MAX_SWEEPS: usize = 100;

    /// The algorithm.
    pub fn method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// Stops when the criticality, the max norm of the projected gradient, is at most this.
    ///
    /// If neither this nor the problem sets a tolerance, it is automatic: the run converges when
    /// the answer is within 1e-6 of the discrete minimiser, in the max norm, relative to its range.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance: Some(tolerance), ..self }
    }

    /// The most iterations on the finest grid. The default is 10,000.
    pub fn max_iterations(self, max_iterations: usize) -> Self {
        Self { max_iterations, ..self }
    }

    /// The time after which the run returns its best point. By default there is no limit.
    pub fn max_seconds(self, max_seconds: f64) -> Self {
        Self { max_seconds, ..self }
    }

    /// Refuses at once a problem that would need more bytes than this in one process.
    pub fn max_memory(self, bytes: u64) -> Self {
        Self { max_memory: Some(bytes), ..self }
    }

    /// The threads to use, up to 1024. The answer does not depend on it, to the bit.
    ///
    /// The default is as many as rayon's current pool has, which is all cores unless it was set up
    /// otherwise, divided among the runs in progress. The threads are the run's own: it puts no job
    /// on your pool, and takes none from it.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// Whether threads may stay awake for up to 2 ms between passes, which spares waking them. They
    /// stop by themselves when another thread needs the core. The default is true, unless the
    /// environment has `RMTR_SPIN=0`.
    pub fn spin(self, spin: bool) -> Self {
        Self { spin: Some(spin), ..self }
    }

    /// For [`Method::Fm`]: the form of the recursion.
    pub fn form(self, form: Form) -> Self {
        Self { form, ..self }
    }

    /// For [`Method::Fm`]: the sweeps in each smoothing step, from 1, the default, to 100.
    pub fn sweeps(self, sweeps: usize) -> Self {
        Self { sweeps, ..self }
    }

    /// For [`Method::Fm`]: the model on the lower levels. The default is the Galerkin model, but
    /// the linear one for an [`Objective`](crate::Objective) without rows.
    pub fn coarse_model(self, coarse_model: CoarseModel) -> Self {
        Self { coarse_model: Some(coarse_model), ..self }
    }

    /// For [`Method::Fm`]: the step between two recursions. The default is coordinate
    /// minimisation, but conjugate gradients for an [`Objective`](crate::Objective) without rows.
    pub fn taylor_step(self, taylor_step: TaylorStep) -> Self {
        Self { taylor_step: Some(taylor_step), ..self }
    }

    /// For [`Method::Fm`] and [`Method::Mr`]: the most levels, the finest included, in the
    /// recursion and in the multilevel start. By default there are as many as the grid allows.
    ///
    /// A coarsest level that is too large for the exact step takes truncated conjugate gradients.
    pub fn levels(self, levels: usize) -> Self {
        Self { levels: Some(levels), ..self }
    }

    /// For the paper's methods: whether to backtrack along failed steps and to double good ones.
    pub fn line_search(self, line_search: bool) -> Self {
        Self { line_search, ..self }
    }

    /// How the multilevel start carries an answer to the next grid. The default is cubic, but
    /// linear for [`Method::Mr`], and for [`Method::Auto`] where bounds favour it.
    pub fn start_interpolation(self, interpolation: Interpolation) -> Self {
        Self { start_interpolation: Some(interpolation), ..self }
    }

    /// For the paper's methods: their constants.
    pub fn constants(self, constants: Constants) -> Self {
        Self { constants, ..self }
    }

    /// Shares the work with other processes.
    #[doc(hidden)]
    pub fn link(self, link: Arc<dyn Link>) -> Self {
        Self { ranks: Ranks(Some(link)), ..self }
    }

    /// Checks that each option is in its range, and that the method has a use for it.
    pub fn validate(&self) -> Result<(), Error> {
        let (plain, method, c) = (Self::default(), self.method, &self.constants);
        self.tolerance.map_or(Ok(()), check_tolerance)?;
        let recursion = |o: &Self| (o.form, o.sweeps, o.coarse_model.unwrap_or_default());
        let unit = |share: f64| share > 0.0 && share < 1.0;
        let rules = [
            (self.max_seconds >= 0.0, "the time limit must be zero or more seconds"),
            (
                self.threads.is_none_or(|threads| (1..=Self::MAX_THREADS).contains(&threads)),
                "the number of threads must be from 1 to 1024",
            ),
            (
                (1..=Self::MAX_SWEEPS).contains(&self.sweeps),
                "the number of sweeps must be from 1 to 100",
            ),
            (
                method == Method::Fm || recursion(self) == recursion(&plain),
                "the form, the sweeps and the coarse model are variants of the method fm: \
                 choose it",
            ),
            (
                method == Method::Fm || self.taylor_step.is_none(),
                "the Taylor step is a variant of the method fm: choose it",
            ),
            (
                self.taylor_step != Some(TaylorStep::Tcg) || self.sweeps == plain.sweeps,
                "the Taylor step tcg makes no sweeps: choose scm, or leave the sweeps out",
            ),
            (self.levels != Some(0), "the number of levels must be at least 1"),
            (
                matches!(method, Method::Fm | Method::Mr) || self.levels.is_none(),
                "only the methods fm and mr take a number of levels: choose one of them",
            ),
            (
                method != Method::Auto || (self.line_search && *c == plain.constants),
                "the method auto has its own line search and constants: choose fm, mr or af",
            ),
            (
                method != Method::Af || self.start_interpolation.is_none(),
                "the method af has no multilevel start to interpolate: choose fm or mr",
            ),
            (
                unit(c.recursion_share) && unit(c.radius_margin),
                "recursion_share and radius_margin must lie between 0 and 1",
            ),
            (
                unit(c.successful) && unit(c.very_successful) && c.successful <= c.very_successful,
                "the constants must meet 0 < successful <= very_successful < 1",
            ),
            (
                unit(c.least_shrink) && c.least_shrink <= c.mild_shrink && c.mild_shrink <= 1.0,
                "the constants must meet 0 < least_shrink <= mild_shrink <= 1",
            ),
            (
                c.first_radius > 0.0 && c.first_radius.is_finite() && c.hessian_reuse >= 0.0,
                "first_radius must be positive and finite, and hessian_reuse not negative",
            ),
        ];
        rules
            .into_iter()
            .find(|(holds, _)| !holds)
            .map_or(Ok(()), |(_, rule)| Err(Error::new(rule)))
    }
}

pub(crate) fn check_tolerance(tolerance: f64) -> Result<(), Error> {
    if tolerance >= 0.0 && tolerance.is_finite() {
        return Ok(());
    }
    Err(Error::new(format!("the tolerance is {tolerance}"))
        .with_help("give a small positive number such as 1e-9, or none for the automatic one"))
}
