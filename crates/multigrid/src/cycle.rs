//! Multigrid cycles on the Galerkin levels.

use crate::grid_search::{Directions, GridSearch};
use crate::hierarchy::Hierarchy;
use crate::krylov::{Advance, Krylov};
use crate::levels::Bottom;
use crate::operator::Hessian;
use rmtr_grid::Vector;
use rmtr_stencil::internal::{Outcome, Pass};

/// The over-relaxation on the level that plain cycles visit twice.
const COARSE_RELAXATION: f64 = 1.1;

/// How a cycle smooths and recurses.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Shape {
    /// Two sweeps on each side of a visit to the coarser level.
    Plain,
    /// Sweeps run backwards on the way up, as conjugate gradients need, and the lower levels take
    /// two Krylov steps with one sweep a side: the K-cycle of Notay and Vassilevski.
    Accelerated,
}

/// The vectors of one coarse level.
pub(crate) struct Scratch {
    pub(crate) gradient: Vector,
    pub(crate) step: Vector,
    directions: Option<Directions>,
    /// Visits double here, so the level must be well under half the size of the last such.
    doubles: bool,
    /// The first level that costs little. Most of what a cycle leaves of a smooth error comes from
    /// the levels below it, so even plain cycles visit them twice.
    is_small: bool,
}

impl Scratch {
    /// Reuses what fits the new hierarchy.
    pub(crate) fn refit(scratch: &mut Vec<Self>, hierarchy: &Hierarchy) {
        let pairs = scratch.iter().zip(&hierarchy.levels);
        scratch.truncate(
            pairs.take_while(|(old, new)| old.step.level() == new.hessian.level()).count(),
        );
        let mut last = hierarchy.levels.first().map_or(0, |level| level.transfer.fine().size());

        let small =
            hierarchy.levels.iter().position(|level| 7 * level.hessian.level().size() <= last);
        for (depth, level) in hierarchy.levels.iter().enumerate() {
            let is_small = small == Some(depth);
            let doubles = 3 * level.hessian.level().size() <= last;
            last = if doubles { level.hessian.level().size() } else { last };
            if depth == scratch.len() {
                let (gradient, step) = (level.hessian.zeros(), level.hessian.zeros());
                scratch.push(Self { gradient, step, directions: None, doubles, is_small });
            }
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Cycle<'a> {
    pub(crate) hierarchy: &'a Hierarchy,
    pub(crate) bottom: &'a Bottom,
    pub(crate) shape: Shape,
}

impl Cycle<'_> {
    /// One cycle from a zero step on `hessian`, which has `below` under it.
    pub(crate) fn run(
        self,
        (hessian, sweeps): (&Hessian, usize),
        below: &mut [Scratch],
        (gradient, step): (&Vector, &mut Vector),
        model_gradient: Option<&mut Vector>,
    ) -> Outcome {
        let is_quiet = model_gradient.is_none() && below.len() < self.hierarchy.levels.len();
        let Some(level) = self.hierarchy.levels.get(self.hierarchy.levels.len() - below.len())
        else {
            return match self.bottom {
                Bottom::Material(material, _) => {
                    material.cycle(hessian, (gradient, step), model_gradient)
                }
                Bottom::Scan(_) => unreachable!("a scan's levels have cycles of their own"),
                Bottom::Dense(spectrum) => {
                    spectrum.solve(gradient, step);
                    model_gradient
                        .map_or(Outcome::default(), |out| hessian.measure(gradient, step, out))
                }
            };
        };
        let restrict = Some((&level.transfer, &mut below[0].gradient));
        hessian.run(Pass {
            from_zero: true,
            sweeps,
            restrict,
            is_quiet: true,
            ..Pass::new(gradient, step)
        });
        self.correct(below);
        let (prolong, backward) =
            (Some((&level.transfer, &below[0].step)), self.shape == Shape::Accelerated);
        let up = Pass { prolong, sweeps, backward, ..Pass::new(gradient, step) };
        hessian.run(Pass { model_gradient, is_quiet, ..up })
    }

    /// Finds the step of the first of `levels` from its gradient.
    pub(crate) fn correct(self, levels: &mut [Scratch]) {
        let hessian = &self.hierarchy.levels[self.hierarchy.levels.len() - levels.len()].hessian;
        let (level, below) = levels.split_first_mut().expect("a coarse level");
        let model = (&level.gradient, &mut level.step);
        let is_exact = below.is_empty() && matches!(self.bottom, Bottom::Dense(_));
        match (self.shape, is_exact) {
            (Shape::Plain, false) if level.is_small => self.visit_twice(hessian, below, model),
            (Shape::Plain, _) => _ = self.run((hessian, 2), below, model, None),
            (_, false) if level.doubles => self.krylov_steps(hessian, level, below),
            _ => _ = self.run((hessian, 1), below, model, None),
        }
    }

    /// Two cycles of one sweep a side, which share their middle pass.
    fn visit_twice(
        self,
        hessian: &Hessian,
        below: &mut [Scratch],
        (gradient, step): (&Vector, &mut Vector),
    ) {
        let transfer = &self.hierarchy.levels[self.hierarchy.levels.len() - below.len()].transfer;
        for (done, sweeps) in [1, 2, 1].into_iter().enumerate() {
            let coarse = &mut below[0];
            hessian.run(Pass {
                from_zero: done == 0,
                prolong: (done > 0).then_some((transfer, &coarse.step)),
                sweeps,
                relaxation: COARSE_RELAXATION,
                is_quiet: true,
                restrict: (done < 2).then_some((transfer, &mut coarse.gradient)),
                ..Pass::new(gradient, step)
            });
            if done < 2 {
                self.correct(below);
            }
        }
    }

    fn krylov_steps(self, hessian: &Hessian, level: &mut Scratch, below: &mut [Scratch]) {
        let Scratch { gradient: residual, step, directions, .. } = level;
        let directions = directions.get_or_insert_with(|| Directions::like(step));
        step.clear();
        let cycle = |r: &Vector, z: &mut Vector, w: &mut Vector| {
            self.run((hessian, 1), below, (r, z), Some(w))
        };
        let mut search = GridSearch { directions, residual, step, cycle };
        let mut krylov = Krylov::default();
        for _ in 0..2 {
            match krylov.advance(&mut search).1 {
                Advance::Gained { .. } => {}
                Advance::Indefinite(length) => {
                    return step.axpy(length.clamp(-1.0, 1.0), &directions.direction);
                }
                Advance::Exhausted => return,
            }
        }
    }
}
