//! Coarse levels that follow the material.
//!
//! Each coarse function of the grid is split by the connected pieces of its support, so a level is a
//! graph whose nodes have positions on a grid, several to a position where pieces lie close. The
//! level above them keeps only which coarse nodes move each of its own.

mod block_sums;
mod border;
mod build;
mod cholesky;
mod coarsen;
mod floating;
mod galerkin;
mod health;
mod kernel;
mod matrix;
mod order;
mod parallel;
mod parents;
mod patches;
mod pieces;
mod prolongation;
mod sets;
mod shape;
mod share;
mod source;
mod split;
mod stage;
mod sweeps;

pub(crate) use build::Functions;

use crate::operator::Hessian;
use crate::work::Work;
use floating::Floating;
use health::Health;
use parallel::{for_fields, known};
use rmtr_grid::{Level, Vector};
use rmtr_simd::cells;
use rmtr_stencil::internal::{Outcome, Pass};
use stage::Stage;
use std::cell::Cell;

pub(crate) struct Material {
    /// The level of the grid above the stages.
    level: Level,
    fields: usize,
    /// From fine to coarse. There is at least one.
    stages: Vec<Stage>,
    floating: Option<Floating>,
    pub(crate) functions: Functions,
    pub(crate) health: Health,
    /// Whether the pieces that it finds floating are held by nothing, however weak.
    pub(crate) has_exact_pieces: bool,
}

impl Material {
    /// `None` if the rows are not to be had.
    pub(crate) fn below(
        hessian: &Hessian,
        functions: Functions,
        strong_axes: [bool; 3],
    ) -> Option<Self> {
        let rows = hessian.rows().streamed()?;
        let (stages, floating) = build::stages(rows, functions, strong_axes);
        for stage in &stages {
            count(hessian, stage.matrix.all_nodes, Work { hessians: 1, ..Work::default() });
        }
        let (level, fields) = (hessian.level().clone(), hessian.freedom().fields());
        // Each halving makes a function stiffer than the smooth one that it stands for: a block by its
        // jumps, and a hat by its kinks if the stencil has higher differences.
        let stiffening = match (functions, rows.radius().min(4)) {
            (Functions::Blocks, _) if !rows.takes_differences() => 2.0,
            (Functions::Hats, order @ 2..) => 2.0_f64.powi(2 * order as i32 - 3),
            _ => 1.0,
        };
        Some(Self {
            health: Health::of(&stages, stiffening, &level),
            has_exact_pieces: rows.takes_differences() && functions == Functions::Blocks,
            level,
            fields,
            functions,
            floating,
            stages,
        })
    }

    /// One symmetric cycle from a zero step. The coarse step limits it, so more sweeps gain little.
    pub(crate) fn cycle(
        &self,
        hessian: &Hessian,
        (gradient, step): (&Vector, &mut Vector),
        model_gradient: Option<&mut Vector>,
    ) -> Outcome {
        let restrict = |plane, residual: &[f64]| {
            for_fields!(self.fields, self.restrict_plane(plane, residual))
        };
        hessian.run(Pass {
            from_zero: true,
            sweeps: 1,
            take_residual: Some(&restrict),
            is_quiet: true,
            ..Pass::new(gradient, step)
        });
        self.finish_restriction();
        self.stages[0].correct(&self.stages[1..], &|nodes, work| count(hessian, nodes, work));
        let prolong =
            |plane, step: &[Cell<f64>]| for_fields!(self.fields, self.prolong_plane(plane, step));
        let up = Pass {
            add_to_step: Some(&prolong),
            sweeps: 1,
            backward: true,
            ..Pass::new(gradient, step)
        };
        hessian.run(Pass { model_gradient, ..up })
    }

    fn restrict_plane<const F: usize>(&self, plane: usize, values: &[f64]) {
        let (shape, fields) = (self.level.line(), known::<F>(self.fields));
        let (mut restriction, stride) =
            (self.stages[0].prolongation.restriction(plane), shape.stride());
        for row in 0..self.level.dims()[1] {
            let (first, lines) =
                (row * stride, &values[shape.span(row * fields).start..][..fields * stride]);
            restriction.add::<F>(first..first + stride, |node, field| {
                lines[field * stride + node - first]
            });
        }
    }

    fn finish_restriction(&self) {
        let Stage { prolongation, gradient, .. } = &self.stages[0];
        prolongation.finish_restriction(gradient);
    }

    fn prolong_plane<const F: usize>(&self, plane: usize, values: &[Cell<f64>]) {
        let (shape, fields) = (self.level.line(), known::<F>(self.fields));
        let (Stage { prolongation, step, .. }, stride) = (&self.stages[0], shape.stride());
        for row in 0..self.level.dims()[1] {
            let (first, lines) =
                (row * stride, &values[shape.span(row * fields).start..][..fields * stride]);
            let add = |node: usize, field: usize, value: f64| {
                lines[field * stride + node - first].update(|old: f64| old + value)
            };
            prolongation.prolong::<F>((plane, first..first + stride), step, add);
        }
    }

    pub(crate) fn has_floating_pieces(&self) -> bool {
        self.floating.is_some()
    }

    /// The sum of a vector over each field of each piece that nothing holds in it.
    pub(crate) fn floating_sums(&self, vector: &Vector) -> Vec<f64> {
        let Some(floating) = &self.floating else { return Vec::new() };
        self.level.visit(
            || (),
            |(), plane| {
                for_fields!(self.fields, self.restrict_plane(plane, vector.plane(plane as isize)))
            },
        );
        self.finish_restriction();
        floating.sums(&self.stages[0].gradient)
    }

    /// Adds a constant to each of those, held values included.
    pub(crate) fn shift_floating(&self, amounts: &[f64], vector: &mut Vector) {
        self.floating.iter().for_each(|floating| floating.spread(amounts, &self.stages[0].step));
        vector.fill_planes(
            || (),
            |(), plane, values| for_fields!(self.fields, self.prolong_plane(plane, cells(values))),
        );
    }
}

fn count(hessian: &Hessian, nodes: usize, work: Work) {
    hessian.ledger().record_aggregates(hessian.level(), nodes, |total| {
        total.sweeps += work.sweeps;
        total.products += work.products;
        total.hessians += work.hessians;
    });
}
