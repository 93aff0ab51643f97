//! Coarse levels that follow the material.
//!
//! Each coarse function of the grid is split by the connected pieces of its support, so a level is a
//! graph whose nodes have positions on a grid, several to a position where pieces lie close. The
//! level above them keeps only which coarse nodes move each of its own.

mod build;
mod cholesky;
mod coarsen;
mod floating;
mod galerkin;
mod kernel;
mod matrix;
mod parallel;
mod patches;
mod prolongation;
mod ranks;
mod sets;
mod shape;
mod source;
mod split;
mod stage;

pub(crate) use build::Functions;

use crate::operator::Hessian;
use crate::work::Work;
use floating::Floating;
use parallel::{for_fields, known};
use rmtr_grid::internal::Tally;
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
    takes_differences: bool,
}

impl Material {
    /// `None` if the rows are not to be had.
    pub(crate) fn below(
        hessian: &Hessian,
        functions: Functions,
        strong_axes: [bool; 3],
    ) -> Option<Self> {
        let rows = hessian.rows().streamed()?;
        let stages = build::stages(rows, functions, strong_axes);
        for stage in &stages {
            count(hessian, stage.matrix.nodes, Work { hessians: 1, ..Work::default() });
        }
        let (level, fields) = (hessian.level().clone(), hessian.freedom().fields());
        Some(Self {
            level,
            fields,
            functions,
            takes_differences: rows.takes_differences(),
            floating: Floating::find(&stages[0].matrix),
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
        self.level.link().iter().for_each(|link| ranks::sum(&***link, gradient));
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

    /// The greatest ratio, in any direction that is solved for, between the terms of its curvature
    /// and their sum.
    /// `contrast` is that of the finest rows.
    pub(crate) fn cancellation(&self, contrast: f64) -> f64 {
        let patches = self.stages.iter().flat_map(|stage| &stage.patches);
        // Each halving makes a block twice as stiff as the smooth function that it stands for.
        let stiffening: f64 =
            if self.functions == Functions::Blocks && !self.takes_differences { 2.0 } else { 1.0 };
        let nodes = self.stages.iter().zip(1..).flat_map(|(stage, depth)| {
            let curved = stage.diagonals().filter(|&(entry, _)| entry > 0.0);
            curved.map(move |(entry, size)| stiffening.powi(depth) * size / entry)
        });
        let translations = nodes.fold(1.0, f64::max);
        // A pivot may also be small because its functions nearly repeat each other, which is harmless.
        let others = patches.map(|patch| patch.cancellation()).fold(1.0, f64::max);
        translations.max(others.min(contrast * translations))
    }

    /// Whether some coarse function has negative curvature beyond rounding.
    pub(crate) fn is_indefinite(&self) -> bool {
        self.diagonals().any(|(entry, size)| entry < -64.0 * f64::EPSILON * size)
    }

    pub(crate) fn is_finite(&self) -> bool {
        self.diagonals().all(|(entry, size)| (entry + size).is_finite())
    }

    fn diagonals(&self) -> impl Iterator<Item = (f64, f64)> {
        self.stages.iter().flat_map(Stage::diagonals)
    }

    pub(crate) fn has_floating_pieces(&self) -> bool {
        self.floating.is_some()
    }

    /// The sum of a vector over each field of each piece that nothing holds in it.
    pub(crate) fn floating_sums(&self, vector: &Vector) -> Vec<f64> {
        let Some(floating) = &self.floating else { return Vec::new() };
        self.level.tally(
            || (),
            |(), plane| {
                for_fields!(self.fields, self.restrict_plane(plane, vector.plane(plane as isize)));
                Tally::default()
            },
        );
        self.finish_restriction();
        floating.sums(&self.stages[0].gradient)
    }

    /// Adds a constant to each of those, held values included.
    pub(crate) fn shift_floating(&self, amounts: &[f64], vector: &mut Vector) {
        self.floating.iter().for_each(|floating| floating.spread(amounts, &self.stages[0].step));
        vector.write_planes(
            || (),
            |(), plane, values| {
                for_fields!(self.fields, self.prolong_plane(plane, cells(values)));
                Tally::default()
            },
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
