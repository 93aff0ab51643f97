//! Chooses the coarse levels from the rows, before the first cycle.
//!
//! Linear interpolation serves while stiffness changes little from node to node. From the first
//! level on which it jumps, the coarse functions follow the material.

use crate::floating::Floating;
use crate::hierarchy::{Hierarchy, is_small};
use crate::material::{Functions, Material};
use crate::operator::Hessian;
use crate::policy::{LEAST_RATE, LEAST_RATE_OF_PIECES};
use crate::scan::Scan;
use crate::spectrum::Spectrum;
use rmtr_grid::{Level, Vector};
use rmtr_stencil::internal::Variation;

/// A few jumps up to this ratio cost conjugate gradients less than split functions would.
const MILD_JUMP: f64 = 1e4;
/// Contrast is not believed to hide an error beyond this.
const MOST_CONTRAST: f64 = 1e8;

/// What lies under the last level that is a grid.
pub(crate) enum Bottom {
    Dense(Box<Spectrum>),
    Material(Material, Vec<f64>),
    /// The finest level itself, in another form.
    Scan(Box<Scan>),
}

/// The coarse levels of some Hessian, not always the present one.
pub(crate) struct Levels {
    pub(crate) hierarchy: Hierarchy,
    pub(crate) bottom: Bottom,
    /// Of the finest level, if it was measured.
    pub(crate) variation: Option<Variation>,
    /// Whether split functions had negative curvature, and were dropped for that.
    has_concave_piece: bool,
}

impl Levels {
    /// Levels that are all grids.
    pub(crate) fn linear(finest: &Hessian) -> Self {
        Self::ending_dense(Hierarchy::empty(finest), finest)
    }

    fn ending_dense(mut hierarchy: Hierarchy, finest: &Hessian) -> Self {
        while hierarchy.deepen(finest) {}
        let bottom = Bottom::Dense(Box::new(Spectrum::new(&hierarchy, finest)));
        Self { hierarchy, bottom, variation: None, has_concave_piece: false }
    }

    /// Whether [`Self::adapted`] may differ from [`Self::linear`].
    pub(crate) fn would_adapt(finest: &Hessian) -> bool {
        let Variation { jump, contrast, .. } = variation_of(finest, false);
        jump.max(contrast) > Variation::SHARP && finest.rows().streamed().is_some()
    }

    /// The levels for a system that is solved without bounds.
    pub(crate) fn for_system(finest: &Hessian) -> Self {
        let measured = std::cell::LazyCell::new(|| variation_of(finest, true));
        let Some(scan) = Scan::of(finest, || needs_splitting(*measured, finest.level())) else {
            return Self::following(finest, *measured, true);
        };
        let (hierarchy, bottom) = (Hierarchy::empty(finest), Bottom::Scan(Box::new(scan)));
        Self { hierarchy, bottom, variation: None, has_concave_piece: false }
    }

    /// Levels that follow the material where it needs that. If the Hessian `lasts`, they may cost more.
    pub(crate) fn adapted(finest: &Hessian, lasts: bool) -> Self {
        Self::following(finest, variation_of(finest, lasts), lasts)
    }

    fn following(finest: &Hessian, measured: Variation, lasts: bool) -> Self {
        let mut hierarchy = Hierarchy::empty(finest);
        let (mut variation, mut has_concave_piece) = (measured, false);
        // Coarsening turns any contrast into a jump in the end.
        while variation.contrast.max(variation.jump) > Variation::SHARP
            && !is_small(hierarchy.last(finest).freedom())
        {
            if needs_splitting(variation, hierarchy.last(finest).level()) {
                match split(&hierarchy, finest, lasts) {
                    Some(material) if material.health.is_indefinite => has_concave_piece = true,
                    Some(material) => {
                        let sizes = floating_sizes(&material, &hierarchy, finest);
                        let bottom = Bottom::Material(material, sizes);
                        return Self {
                            hierarchy,
                            bottom,
                            variation: Some(measured),
                            has_concave_piece,
                        };
                    }
                    None => {}
                }
                break;
            }
            if !hierarchy.deepen(finest) {
                break;
            }
            variation = variation_of(hierarchy.last(finest), lasts);
        }
        Self {
            variation: Some(measured),
            has_concave_piece,
            ..Self::ending_dense(hierarchy, finest)
        }
    }

    pub(crate) fn spectrum(&self) -> Option<&Spectrum> {
        if let Bottom::Dense(spectrum) = &self.bottom { Some(spectrum) } else { None }
    }

    pub(crate) fn is_indefinite(&self) -> bool {
        self.has_concave_piece || self.spectrum().is_some_and(Spectrum::is_indefinite)
    }

    /// The relative error that the rounding of the rows causes in the softest direction.
    pub(crate) fn rounding(&self) -> f64 {
        f64::EPSILON
            * match &self.bottom {
                Bottom::Scan(scan) => scan.cancellation(),
                // Its magnitudes are those of the last grid, whose entries have cancelled already.
                Bottom::Material(material, _) => {
                    4.0_f64.powi(self.hierarchy.levels.len() as i32)
                        * material
                            .health
                            .cancellation(self.variation.map_or(f64::INFINITY, |v| v.contrast))
                }
                Bottom::Dense(spectrum) => match self.variation {
                    Some(Variation { jump, .. }) if jump > MILD_JUMP => {
                        spectrum.cancellation * self.unresolved_contrast()
                    }
                    _ => spectrum.cancellation,
                },
            }
    }

    /// How many times an error may exceed what the cycles show of it. One that they barely see looks
    /// smaller by the root of the contrast that they do not follow.
    pub(crate) fn doubt(&self) -> f64 {
        self.unresolved_contrast().min(MOST_CONTRAST).sqrt()
    }

    /// The least share of the error that a cycle is believed to leave.
    pub(crate) fn least_rate(&self) -> f64 {
        if matches!(self.bottom, Bottom::Scan(_)) { LEAST_RATE_OF_PIECES } else { LEAST_RATE }
    }

    fn unresolved_contrast(&self) -> f64 {
        let Some(Variation { jump, contrast, .. }) =
            self.variation.filter(|_| !self.hierarchy.levels.is_empty())
        else {
            return 1.0;
        };
        if jump > MILD_JUMP || (contrast.is_infinite() && self.spectrum().is_some()) {
            contrast.min(MOST_CONTRAST)
        } else if jump > Variation::SHARP {
            jump
        } else {
            1.0
        }
    }

    pub(crate) fn drops_directions(&self) -> bool {
        match &self.bottom {
            Bottom::Dense(_) => true,
            Bottom::Material(material, _) => material.functions != Functions::Blocks,
            Bottom::Scan(_) => false,
        }
    }

    pub(crate) fn has_exact_null_space(&self) -> bool {
        match &self.bottom {
            Bottom::Dense(_) => false,
            Bottom::Material(material, _) => material.has_exact_pieces,
            Bottom::Scan(_) => true,
        }
    }

    pub(crate) fn is_finite(&self) -> bool {
        match &self.bottom {
            Bottom::Dense(spectrum) => spectrum.is_finite(),
            Bottom::Material(material, _) => material.health.is_finite,
            Bottom::Scan(_) => true,
        }
    }

    pub(crate) fn is_singular(&self) -> bool {
        match &self.bottom {
            Bottom::Dense(spectrum) => spectrum.is_singular(),
            Bottom::Material(_, sizes) => sizes.iter().any(|&size| size > 0.0),
            Bottom::Scan(scan) => scan.floating().is_some(),
        }
    }

    /// The projection on the null space of a vector that is zero where values are held. It may be
    /// `None` if it is zero.
    pub(crate) fn null_part(&self, finest: &Hessian, of: &Vector) -> Option<Vector> {
        Some(match &self.bottom {
            Bottom::Scan(_) => self.floating()?.means(of)?,
            Bottom::Dense(spectrum) => spectrum.null_part(&self.hierarchy, finest, of),
            Bottom::Material(material, sizes) => {
                let mut part = self.hierarchy.last(finest).zeros();
                material
                    .shift_floating(&self.floating_means((material, sizes), of, 1.0), &mut part);
                self.hierarchy.prolong(part, finest)
            }
        })
    }

    /// Subtracts that projection, with no second vector if the material lies right below.
    pub(crate) fn remove_null_part(&self, finest: &Hessian, of: &mut Vector) {
        match &self.bottom {
            Bottom::Material(material, sizes) if self.hierarchy.levels.is_empty() => {
                material.shift_floating(&self.floating_means((material, sizes), of, -1.0), of);
                finest.freedom().clear_held(of);
            }
            Bottom::Scan(_) => {
                self.floating().iter().for_each(|floating| floating.remove_means(of))
            }
            _ => self.null_part(finest, of).iter().for_each(|part| of.axpy(-1.0, part)),
        }
    }

    /// Takes that projection's sum away from a gradient, and says whether there was any.
    pub(crate) fn balance(&self, finest: &Hessian, gradient: &mut Vector) -> bool {
        if let Some(floating) = self.floating() {
            return floating.balance(gradient);
        }
        let part = self.null_part(finest, gradient).filter(|part| part.max_norm() > 0.0);
        part.map(|part| gradient.axpy(-1.0, &part)).is_some()
    }

    fn floating(&self) -> Option<&Floating> {
        if let Bottom::Scan(scan) = &self.bottom { scan.floating() } else { None }
    }

    fn floating_means(
        &self,
        (material, sizes): (&Material, &[f64]),
        of: &Vector,
        sign: f64,
    ) -> Vec<f64> {
        let sums = material.floating_sums(&self.hierarchy.restrict(of));
        sums.iter()
            .zip(sizes)
            .map(|(sum, &size)| if size > 0.0 { sign * sum / size } else { 0.0 })
            .collect()
    }
}

/// The links of a wide stencil have both signs, so their sum may vanish where nothing jumps. Splitting
/// on that suspicion is costly, and only a Hessian that `lasts` repays it.
fn variation_of(hessian: &Hessian, lasts: bool) -> Variation {
    let wide = hessian.rows().streamed().filter(|rows| rows.radius() > 1);
    wide.map_or_else(|| hessian.rows().variation(), |rows| rows.variation_of(lasts))
}

/// Mild jumps at fewer places than would cross the level wait for a coarser one, where they are many.
fn needs_splitting(Variation { jump, jumps, .. }: Variation, level: &Level) -> bool {
    let across = level.size() / level.dims().into_iter().max().unwrap_or(1);
    jump > MILD_JUMP || 4 * jumps > across
}

fn split(hierarchy: &Hierarchy, finest: &Hessian, lasts: bool) -> Option<Material> {
    let last = hierarchy.last(finest);
    let is_diffusion = last.freedom().fields() == 1
        && !(lasts && hierarchy.sample.has_repelling_links())
        && last.rows().streamed()?.radius() <= 1;
    let functions = if is_diffusion { Functions::Blocks } else { Functions::Hats };
    Material::below(last, functions, hierarchy.sample.strong_axes())
}

/// The free values of each piece that nothing holds.
fn floating_sizes(material: &Material, hierarchy: &Hierarchy, finest: &Hessian) -> Vec<f64> {
    if !material.has_floating_pieces() {
        return Vec::new();
    }
    material.floating_sums(&hierarchy.restrict(&finest.freedom().indicator()))
}
