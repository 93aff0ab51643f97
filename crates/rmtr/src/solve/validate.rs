//! What is refused before any work.

use crate::coarser_grids::lacks_coarse_form;
use crate::options::check_tolerance;
use crate::{CoarseModel, Error, Method, Options, Problem};

/// Checks the options, and that the method can take the problem.
pub(crate) fn validate(problem: &Problem, options: &Options) -> Result<(), Error> {
    options.validate()?;
    problem.default_tolerance().map_or(Ok(()), check_tolerance)?;
    let is_baseline = matches!(options.method, Method::Af | Method::Mr);
    let evaluates_below = options.coarse_model.is_some_and(|model| model != CoarseModel::Galerkin);
    if problem.has_bounds() && (is_baseline || evaluates_below) {
        let what = match is_baseline {
            true => format!("the method {}", options.method),
            false => "a linear or quadratic coarse model".to_owned(),
        };
        let cure = "use the method auto, or fm with the Galerkin model";
        return Err(Error::new(format!("{what} cannot take bounds")).with_help(cure));
    }
    if evaluates_below && problem.is_hand_written() && lacks_coarse_form(problem) {
        return Err(Error::new("this coarse model needs the objective on coarser grids")
            .with_help("implement `Objective::on_grid`, or use the Galerkin model"));
    }
    Ok(())
}
