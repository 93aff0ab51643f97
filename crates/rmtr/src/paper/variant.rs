//! Which variant of the recursion a problem allows.

use crate::coarser_grids::lacks_coarse_form;
use crate::objective::RowsGiven;
use crate::problem::Instance;
use crate::{CoarseModel, Error, Form, Method, Options, TaylorStep};
use rmtr_grid::Vector;

/// The choices of a run, with their defaults filled in.
#[derive(Clone, Copy)]
pub(crate) struct Variant {
    pub(super) recurses: bool,
    pub(super) taylor_step: TaylorStep,
    pub(super) coarse_model: CoarseModel,
    /// The most levels under the top one.
    pub(crate) deepest: usize,
}

impl Default for Variant {
    fn default() -> Self {
        let (taylor_step, coarse_model) = (TaylorStep::Scm, CoarseModel::Galerkin);
        Self { recurses: true, taylor_step, coarse_model, deepest: usize::MAX }
    }
}

impl Variant {
    /// The variant for a problem on its own grid, and notes on what the run must do without. It
    /// refuses options that the objective cannot serve.
    pub(crate) fn settle(
        instance: &Instance,
        start: &Vector,
        options: &Options,
    ) -> Result<(Self, Vec<String>), Error> {
        let asked = Self {
            recurses: options.method == Method::Fm,
            taylor_step: options.taylor_step.unwrap_or(TaylorStep::Scm),
            coarse_model: options.coarse_model.unwrap_or_default(),
            deepest: options.levels.map_or(usize::MAX, |levels| levels - 1),
        };
        let rows = instance.rows_given(start);
        let uses_rows = matches!(options.method, Method::Auto | Method::Fm);
        let mut notes = Vec::from_iter(rows.note().filter(|_| uses_rows));
        if !asked.recurses || rows == RowsGiven::Exact {
            return Ok((asked, notes));
        }
        refuse_what_needs_rows(options, rows)?;
        let obstacle = obstacle_without_rows(instance);
        if let Some((cause, cure)) = obstacle {
            let shapes_recursion = options.form != Form::default() || options.levels > Some(1);
            if shapes_recursion {
                return Err(
                    Error::new(format!("fm cannot recurse, because {cause}")).with_help(cure)
                );
            }
            notes.push(format!(
                "fm did not recurse, and took only steps of truncated conjugate gradients, \
                 because {cause}: {cure}"
            ));
        }
        let (taylor_step, coarse_model) = (TaylorStep::Tcg, CoarseModel::Linear);
        Ok((Self { recurses: obstacle.is_none(), taylor_step, coarse_model, ..asked }, notes))
    }

    /// The same for a grid of the multilevel start, so many under the finest.
    pub(crate) fn under(self, grids: usize) -> Self {
        Self { deepest: self.deepest.saturating_sub(grids), ..self }
    }
}

fn refuse_what_needs_rows(options: &Options, rows: RowsGiven) -> Result<(), Error> {
    let (what, instead) = match options.coarse_model {
        Some(CoarseModel::Galerkin) => ("the Galerkin model", "the linear model"),
        Some(CoarseModel::Quadratic) => ("the quadratic model", "the linear model"),
        _ if options.taylor_step == Some(TaylorStep::Scm) || options.sweeps > 1 => {
            ("smoothing by sweeps", "the Taylor step tcg")
        }
        _ => return Ok(()),
    };
    let (lack, cure) = match rows {
        RowsGiven::TooDense(_) => {
            ("the objective's are too dense for this grid", "give sparse ones")
        }
        RowsGiven::Approximate => ("the objective's only precondition", "use the method auto"),
        _ => ("the objective gives none", "implement `Objective::hessian_row`"),
    };
    Err(Error::new(format!("{what} needs the rows of the Hessian, and {lack}"))
        .with_help(format!("choose {instead}, or {cure}")))
}

/// What keeps the recursion from the objective's own coarse functions, and its cure.
fn obstacle_without_rows(instance: &Instance) -> Option<(&'static str, &'static str)> {
    if instance.bounds.is_some() {
        let cause = "under bounds it needs the exact rows of the Hessian";
        return Some((cause, "give them by `Objective::hessian_row`, or use the method auto"));
    }
    lacks_coarse_form(instance.problem()).then_some((
        "the objective has neither exact, sparse rows nor a form on coarser grids",
        "implement `Objective::on_grid` or `Objective::hessian_row`, or use the method auto",
    ))
}
