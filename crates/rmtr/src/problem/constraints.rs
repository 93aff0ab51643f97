//! Samples and checks an instance's masks and bounds.

use super::Instance;
use super::sample::is_zero;
use crate::bounds::Bounds;
use crate::{Error, Part};
use rmtr_grid::{Interpolation, Vector};

impl Instance {
    pub(super) fn hold_fixed(&mut self) -> Result<(), Error> {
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
            self.energy.hold(free);
        }
    }

    pub(super) fn bound(&mut self) -> Result<(), Error> {
        if !self.problem().has_bounds() {
            return Ok(());
        }
        let (linear, infinity) = (Interpolation::Linear, f64::INFINITY);
        let lower = self.sample_each(|f| &f.lower, Part::Lower, -infinity, linear)?;
        let upper = self.sample_each(|f| &f.upper, Part::Upper, infinity, linear)?;
        let bounds =
            Bounds::new(self.sampler.stack(lower), self.sampler.stack(upper), self.freedom());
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
