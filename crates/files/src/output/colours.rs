//! From values to positions on a scale, and to colours.

/// Tells the curves of several fields apart.
pub(super) fn curve_colour(field: usize) -> [u8; 3] {
    colorous::CATEGORY10[field % colorous::CATEGORY10.len()].as_array()
}

/// A finite interval, perhaps a single point.
#[derive(Debug, Clone, Copy)]
pub(super) struct Span {
    pub low: f64,
    pub high: f64,
}

impl Span {
    pub const UNIT: Self = Self { low: 0.0, high: 1.0 };

    /// The range of the finite values, or the point zero if there are none.
    pub fn of(values: impl Iterator<Item = f64>) -> Self {
        let widen = |(low, high): (f64, f64), value: f64| (low.min(value), high.max(value));
        let finite = values.filter(|value| value.is_finite());
        let (low, high) = finite.fold((f64::INFINITY, f64::NEG_INFINITY), widen);
        if low <= high { Self { low, high } } else { Self { low: 0.0, high: 0.0 } }
    }

    /// Halved, since the whole width may overflow.
    pub fn half_width(self) -> f64 {
        self.high / 2.0 - self.low / 2.0
    }

    /// From 0 at `low` to 1 at `high`, clipped. A single point lies in the middle. NaN stays NaN.
    pub fn fraction(self, value: f64) -> f64 {
        if self.half_width() == 0.0 && value.is_finite() {
            return 0.5;
        }
        ((value / 2.0 - self.low / 2.0) / self.half_width()).clamp(0.0, 1.0)
    }
}

/// Viridis over the range of the values, or grey from 0 to 1.
pub(super) struct ColourMap {
    pub span: Span,
    shades: [[u8; 3]; 256],
    missing: [u8; 3],
}

impl ColourMap {
    pub fn new(values: impl Iterator<Item = f64>, grey: bool) -> Self {
        if grey {
            let shades = std::array::from_fn(|shade| [shade as u8; 3]);
            return Self { span: Span::UNIT, shades, missing: [0; 3] };
        }
        let viridis = |shade| colorous::VIRIDIS.eval_rational(shade, 256).as_array();
        Self { span: Span::of(values), shades: std::array::from_fn(viridis), missing: [200; 3] }
    }

    pub fn colour(&self, value: f64) -> [u8; 3] {
        if value.is_nan() { self.missing } else { self.shade(self.span.fraction(value)) }
    }

    pub fn shade(&self, fraction: f64) -> [u8; 3] {
        self.shades[(fraction * 255.0 + 0.5) as usize]
    }
}
