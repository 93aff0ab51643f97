//! The size of a grid, as the command line spells it and as a table shows it.

use std::fmt;
use std::num::ParseIntError;
use std::str::FromStr;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Size(pub Vec<usize>);

impl Size {
    pub fn cube(side: usize, axes: usize) -> Self {
        Self(vec![side; axes])
    }

    /// Such as `255x255`.
    pub fn argument(&self) -> String {
        Vec::from_iter(self.0.iter().map(usize::to_string)).join("x")
    }

    /// The nodes of a grid that has this size inside its boundary.
    pub fn with_boundary(&self) -> Self {
        Self(self.0.iter().map(|side| side + 2).collect())
    }

    /// About `factor` times smaller on each axis. A side of 2ᵏ − 1 keeps that form if the factor
    /// is a power of two.
    pub fn shrunk(&self, factor: usize) -> Self {
        Self(self.0.iter().map(|side| (side / factor).max(7)).collect())
    }

    pub fn count(&self) -> f64 {
        self.0.iter().map(|&side| side as f64).product()
    }
}

impl FromStr for Size {
    type Err = ParseIntError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        text.split('x').map(str::parse).collect::<Result<_, _>>().map(Self)
    }
}

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0[..] {
            [x, y] if x == y => write!(f, "{x}²"),
            [x, y, z] if x == y && y == z => write!(f, "{x}³"),
            _ => f.write_str(&self.argument()),
        }
    }
}
