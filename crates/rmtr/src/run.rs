//! What all grids of one run share, and the choice of method and goal on each.

use crate::auto::{self, Goal, Memory};
use crate::coarser_grids::coarser_grids;
use crate::iterate::{Iterate, Task};
use crate::monitor::Monitor;
use crate::paper::Variant;
use crate::problem::Instance;
use crate::termination::Termination;
use crate::{Method, Options, paper};
use rmtr_grid::Interpolation;
use rmtr_multigrid::internal::Ledger;

pub(crate) struct Run<'a> {
    pub(crate) options: &'a Options,
    /// `None` is the automatic tolerance.
    pub(crate) tolerance: Option<f64>,
    pub(crate) monitor: Monitor<'a>,
    pub(crate) ledger: Ledger,
    pub(crate) memory: &'a mut Memory,
    pub(crate) variant: Variant,
    /// For the report.
    pub(crate) notes: Vec<String>,
}

impl Run<'_> {
    pub(crate) fn start_interpolation(&self) -> Interpolation {
        let is_mr = self.options.method == Method::Mr;
        let default = if is_mr { Interpolation::Linear } else { Interpolation::Cubic };
        self.options.start_interpolation.unwrap_or(default)
    }

    pub(crate) fn minimize_on(
        &mut self,
        instance: &Instance,
        point: &mut Iterate,
        is_finest: bool,
    ) -> Termination {
        let task = Task::new(instance, &self.ledger);
        let goal = match self.tolerance {
            None if is_finest => Goal::Automatic,
            Some(tolerance)
                if is_finest || self.options.method != Method::Auto || task.is_linear_system() =>
            {
                Goal::Criticality(tolerance)
            }
            _ => Goal::Rough,
        };
        let [below, below_finest] =
            [instance.grid(), instance.problem().grid()].map(|grid| coarser_grids(grid).len());
        let (variant, monitor) = (self.variant.under(below_finest - below), &mut self.monitor);
        monitor.number_grid(|| match self.options.method {
            Method::Fm => paper::levels_below(instance, &point.x, variant),
            Method::Af => 0,
            _ => below.min(variant.deepest),
        });
        match self.options.method {
            Method::Auto if is_finest => auto::minimize(task, point, goal, self.memory, monitor),
            Method::Auto => {
                let mut own = Memory { duals: self.memory.duals.take(), ..Memory::default() };
                let end = auto::minimize(task, point, goal, &mut own, monitor);
                self.memory.duals = own.duals;
                end
            }
            _ => paper::minimize(instance, task, point, goal, (self.options, variant), monitor),
        }
    }
}
