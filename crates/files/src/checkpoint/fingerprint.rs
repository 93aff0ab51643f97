//! A hash of a problem that, unlike `std`'s, is the same on every machine and in every release.

use xxhash_rust::xxh3::Xxh3Default;

/// Feed it whatever defines the problem, in a fixed order.
#[derive(Clone, Default)]
pub struct Fingerprint(Xxh3Default);

impl Fingerprint {
    /// Adds a name or a formula. Its length goes in too, so `"ab", "c"` differs from `"a", "bc"`.
    pub fn text(&mut self, text: &str) -> &mut Self {
        self.integer(text.len() as u64).0.update(text.as_bytes());
        self
    }

    /// Adds a size, a flag or another fingerprint.
    pub fn integer(&mut self, integer: u64) -> &mut Self {
        self.0.update(&integer.to_le_bytes());
        self
    }

    /// Adds numbers. How they are split over calls makes no difference, nor does the sign of
    /// a zero or the payload of a NaN.
    pub fn numbers(&mut self, numbers: impl IntoIterator<Item = f64>) -> &mut Self {
        const QUIET_NAN: u64 = 0x7ff8 << 48;
        for number in numbers {
            self.integer(if number.is_nan() { QUIET_NAN } else { (number + 0.0).to_bits() });
        }
        self
    }

    /// The hash of everything added so far.
    pub fn finish(&self) -> u64 {
        self.0.digest()
    }
}
