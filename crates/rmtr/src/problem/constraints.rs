//! Samples and checks an instance's masks and bounds.

use super::sample::is_zero;
use super::{Field, Instance};
use crate::bounds::Bounds;
use crate::{Error, Part};
use rmtr_grid::internal::Freedom;
use rmtr_grid::{Interpolation, Vector};

/// Idle values are those that the energy does not depend on. They are held at their start.
#[derive(Clone)]
pub(super) struct Holding {
    /// What the problem itself leaves free, idle values included.
    pub(super) stated: Freedom,
    has_idle: bool,
    /// Whether the terms with curvature alone leave nothing idle, so that loads do not matter.
    is_all_stiff: bool,
}

impl Holding {
    pub(super) fn nothing_but(faces: &Freedom) -> Self {
        Self { stated: faces.clone(), has_idle: false, is_all_stiff: false }
    }
}

impl Instance {
    /// Holds what is fixed, pinched between equal bounds, or idle.
    pub(super) fn constrain(
        &mut self,
        with_fixed: bool,
        earlier: Option<&mut Self>,
    ) -> Result<(), Error> {
        if let Some(earlier) = earlier.filter(|earlier| self.has_constraints_of(earlier)) {
            (self.fixed, self.bounds) = (earlier.fixed.take(), earlier.bounds.take());
            self.holding = earlier.holding.clone();
            self.energy_mut().set_freedom(earlier.freedom().clone());
            return Ok(());
        }
        if with_fixed {
            self.hold_fixed()?;
        }
        let reached = self.find_reached();
        self.bound(reached.as_ref())?;
        self.holding.stated = self.freedom().clone();
        if let Some(reached) = reached {
            // Equal bounds may have held more values since.
            let free = if self.bounds.is_some() { self.energy.reached(false) } else { reached };
            self.energy_mut().set_freedom(free);
            self.holding.has_idle = true;
        }
        Ok(())
    }

    fn has_constraints_of(&self, earlier: &Self) -> bool {
        let (sampler, place) = (&self.sampler, self.sampler.place());
        let agree = |(new, old): (&Field, &Field)| {
            let [new, old] = [new, old].map(|field| [&field.fixed, &field.lower, &field.upper]);
            new.into_iter().zip(old).all(|pair| match pair {
                (Some(new), Some(old)) => sampler.agrees(new, place, (&earlier.sampler, old)),
                (new, old) => new.is_none() && old.is_none(),
            })
        };
        let depends_alike = |curved| self.energy.has_dependence_of(&earlier.energy, curved);
        self.problem().fields.iter().zip(&earlier.problem().fields).all(agree)
            && depends_alike(true)
            && (earlier.holding.is_all_stiff || depends_alike(false))
    }

    pub(super) fn holds_the_same_as(&self, other: &Self) -> bool {
        match (self.freedom().bits(), other.freedom().bits()) {
            (Some(mine), Some(theirs)) => {
                let differ = |i: usize| {
                    (mine.plane(i as isize) != theirs.plane(i as isize)).then_some([0; 3])
                };
                self.level().find(differ).is_none()
            }
            (mine, theirs) => mine.is_none() && theirs.is_none(),
        }
    }

    /// Whether there are values that could move, but that the energy does not depend on.
    pub(crate) fn has_idle_values(&self) -> bool {
        self.holding.has_idle
    }

    /// The values that the problem leaves free, whether or not the energy depends on them.
    pub(crate) fn unknowns(&self) -> usize {
        self.holding.stated.unknowns()
    }

    /// The free values that are not idle, unless none is.
    fn find_reached(&mut self) -> Option<Freedom> {
        if self.problem().is_hand_written() || self.energy.depends_on_all() {
            return None;
        }
        let (unknowns, stiff) = (self.freedom().unknowns(), self.energy.reached(true));
        self.holding.is_all_stiff = stiff.unknowns() == unknowns;
        let is_final = self.holding.is_all_stiff || !self.energy.has_loads();
        let reached = if is_final { stiff } else { self.energy.reached(false) };
        (reached.unknowns() < unknowns).then_some(reached)
    }

    fn hold_fixed(&mut self) -> Result<(), Error> {
        let masks = self.sample_each(|f| &f.fixed, Part::Fixed, 0.0, Interpolation::Nearest)?;
        if masks.iter().all(is_zero) {
            return Ok(());
        }
        let fixed = self.sampler.stack(masks);
        if let Some(place) = Vector::find([&fixed], |[mask]| mask.is_nan()) {
            return Err(self.error_at(place, Part::Fixed, "the mask is NaN", "use 0 and 1"));
        }
        let mut free = self.freedom().indicator();
        free.update([&fixed], |free, [mask]| if mask == 0.0 { free } else { 0.0 });
        self.hold(free);
        self.fixed = Some(fixed);
        Ok(())
    }

    fn hold(&mut self, free: Vector) {
        if free.inner(&free) as usize != self.freedom().unknowns() {
            self.energy_mut().hold(free);
        }
    }

    fn bound(&mut self, reached: Option<&Freedom>) -> Result<(), Error> {
        if !self.problem().has_bounds() {
            return Ok(());
        }
        let (linear, infinity) = (Interpolation::Linear, f64::INFINITY);
        let lower = self.sample_each(|f| &f.lower, Part::Lower, -infinity, linear)?;
        let upper = self.sample_each(|f| &f.upper, Part::Upper, infinity, linear)?;
        let idle = reached.map(|reached| {
            let mut idle = self.freedom().indicator();
            idle.axpy(-1.0, &reached.indicator());
            idle
        });
        let [lower, upper] = [(lower, -infinity), (upper, infinity)].map(|(side, none)| {
            let mut side = self.sampler.stack(side);
            if let Some(idle) = &idle {
                side.update([idle], |b, [idle]| if idle != 0.0 && b.is_nan() { none } else { b });
            }
            side
        });
        let bounds = Bounds::new(lower, upper, self.freedom());
        if !bounds.leave_room() {
            self.check_bounds(&bounds)?;
            let mut free = self.freedom().indicator();
            free.update(bounds.sides(), |free, [low, up]| if low == up { 0.0 } else { free });
            self.hold(free);
        }
        self.bounds = Some(bounds);
        Ok(())
    }

    fn check_bounds(&self, bounds: &Bounds) -> Result<(), Error> {
        let [lower, upper] = bounds.sides();
        let cure = "give a number, or an infinity of the right sign for no bound";
        for (bound, sign, part) in
            [(lower, -1.0, Part::Lower as fn(String) -> Part), (upper, 1.0, Part::Upper)]
        {
            let absurd = |[b]: [f64; 1]| b.is_nan() || b == -sign * f64::INFINITY;
            if let Some(place) = Vector::find([bound], absurd) {
                let cause = format!("it is {}", bound.get(place.0, place.1));
                return Err(self.error_at(place, part, &cause, cure));
            }
        }
        let Some(place @ (node, field)) = Vector::find([lower, upper], |[low, up]| low > up) else {
            return Ok(());
        };
        let (low, up) = (lower.get(node, field), upper.get(node, field));
        let cause = format!("the bounds cross: the lower is {low} and the upper {up}");
        Err(self.error_at(place, Part::Lower, &cause, "keep lower <= upper"))
    }
}
