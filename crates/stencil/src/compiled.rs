//! The programs of each piece of an energy, which outlive a change of its data.

use crate::form::Form;
use crate::program::{Order, Program};
use crate::quadrature::scatter;
use crate::scope::Scope;
use crate::springs::Springs;
use crate::{EnergyError, Term};
use rmtr_grid::internal::Freedom;
use rmtr_grid::{Level, Vector};
use std::sync::Arc;

/// The most values for each node that an energy computes once and keeps. More would be a matrix.
const MOST_TABULATED: usize = 2;

pub(crate) struct Compiled {
    /// The term that this is a piece of.
    pub(crate) term: usize,
    /// The form before its costly parts were tabulated.
    stated: Form,
    pub(crate) value: Program,
    pub(crate) gradient: Program,
    pub(crate) hessian: Program,
    pub(crate) dependence: Program,
    pub(crate) is_spring: bool,
}

impl Compiled {
    pub(crate) fn all(
        scope: &Scope,
        terms: &[Term],
        earlier: &[Self],
    ) -> Result<Vec<Self>, EnergyError> {
        let (level, mut room, mut all) = (scope.level(), MOST_TABULATED, Vec::new());
        for (index, term) in terms.iter().enumerate() {
            for piece in scope.pieces(term)? {
                let (stated, earlier) = (Form::bind(scope, &piece)?, earlier.get(all.len()));
                let unchanged = earlier.filter(|earlier| earlier.stated.is_same(&stated));
                let kept = unchanged.map(|earlier| earlier.value.form.clone());
                let form = (kept.filter(|form| form.tabulated <= room))
                    .unwrap_or_else(|| Arc::new(stated.clone().hoisted(level, room)));
                room -= form.tabulated;
                all.push(Self::new(index, stated, &form, earlier, level));
            }
        }
        Ok(all)
    }

    fn new(
        term: usize,
        stated: Form,
        form: &Arc<Form>,
        earlier: Option<&Self>,
        on: &Level,
    ) -> Self {
        let alike = earlier.filter(|earlier| earlier.value.form.is_like(form));
        let program = |order, of: fn(&Self) -> &Program| match alike {
            Some(earlier) => of(earlier).rebound(form),
            None => Program::new(form, order),
        };
        Self {
            term,
            stated,
            value: program(Order::Value, |piece| &piece.value),
            gradient: program(Order::Gradient, |piece| &piece.gradient),
            hessian: program(Order::Hessian, |piece| &piece.hessian),
            dependence: program(Order::Dependence, |piece| &piece.dependence),
            is_spring: alike.map_or_else(|| Springs::suits(form, on), |earlier| earlier.is_spring),
        }
    }

    pub(crate) fn are_alike(these: &[Self], those: &[Self]) -> bool {
        let mut pairs = these.iter().zip(those);
        these.len() == those.len() && pairs.all(|(a, b)| a.value.form.is_like(&b.value.form))
    }

    /// Whether it links neighbours along an axis.
    pub(crate) fn is_link(&self) -> bool {
        self.is_curved()
            && self.value.form.region.is_edges()
            && self.hessian.sees_only_differences()
    }

    pub(crate) fn is_curved(&self) -> bool {
        self.hessian.outputs > 0 || self.hessian.nonlinear
    }

    pub(crate) fn curved_parts(all: &[Self]) -> Vec<&Program> {
        all.iter().filter(|piece| piece.is_curved()).map(|piece| &piece.hessian).collect()
    }

    pub(crate) fn dependences(all: &[Self], curved: bool) -> impl Iterator<Item = &Program> {
        all.iter().filter(move |piece| piece.is_curved() == curved).map(|piece| &piece.dependence)
    }

    /// What does not depend on the data shows on a miniature that has every kind of node.
    pub(crate) fn depends_on_all(all: &[Self], freedom: &Freedom) -> bool {
        let (level, fields) = (freedom.level(), freedom.fields());
        let programs = all.iter().map(|piece| &piece.dependence);
        let certain = Vec::from_iter(programs.filter(|p| p.reads.is_empty()).cloned());
        let kinds = |axis: usize| 4 * certain.iter().fold(0, |r, p| r.max(p.radius[axis])) + 3;
        let small = level.resized(std::array::from_fn(|a| level.dims()[a].min(kinds(a))));
        let reached = scatter(&certain, &small, fields, None);
        let count = Vector::measure([&reached], |[count]| f64::from(count > 0.0)).0;
        count == (small.size() * fields) as f64
    }
}
