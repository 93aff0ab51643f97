//! The paper's problems, sizes and counts.

use crate::product::Level;
use crate::size::Size;

#[derive(Clone, Copy)]
pub struct Problem {
    /// The built-in problem.
    pub name: &'static str,
    /// The paper's problem whose counts stand beside ours, and its table of variants.
    pub paper: (&'static str, &'static str),
    pub axes: usize,
    /// Sides run from 15 to this one, doubling.
    pub largest: usize,
}

/// In the order of Tables 4.6 to 4.12. The first four are quadratic. Q2 has two readings.
pub const PROBLEMS: [Problem; 8] = [
    Problem { name: "dn", paper: ("dn", "4.6"), axes: 1, largest: 511 },
    Problem { name: "q2", paper: ("q2", "4.7"), axes: 2, largest: 1023 },
    Problem { name: "q2-uniform", paper: ("q2", "4.7"), axes: 2, largest: 1023 },
    Problem { name: "q3", paper: ("q3", "4.8"), axes: 3, largest: 63 },
    Problem { name: "surf", paper: ("surf", "4.9"), axes: 2, largest: 1023 },
    Problem { name: "inv", paper: ("inv", "4.10"), axes: 2, largest: 255 },
    Problem { name: "opt", paper: ("opt", "4.11"), axes: 2, largest: 511 },
    Problem { name: "nc", paper: ("nc", "4.12"), axes: 2, largest: 511 },
];

impl Problem {
    /// The paper's sizes that have at most this many nodes.
    pub fn sizes(self, most: f64) -> Vec<Size> {
        let sides = (4..).map(|power| (1 << power) - 1).take_while(|&side| side <= self.largest);
        sides.map(|side| Size::cube(side, self.axes)).filter(|size| size.count() <= most).collect()
    }
}

/// A kind of work: its name, here and in the files of counts, and how to read it from a report.
pub type Kernel = (&'static str, fn(&Level) -> u64);

pub const SWEEPS: Kernel = ("sweeps", |level| level.sweeps);
pub const PRODUCTS: Kernel = ("products", |level| level.products);
pub const VALUES: Kernel = ("values", |level| level.values);
pub const GRADIENTS: Kernel = ("gradients", |level| level.gradients);
pub const HESSIANS: Kernel = ("hessians", |level| level.hessians);

/// The finest level's counts at each size. Empty if the paper has none.
pub fn by_size(problem: &str, method: &str, kernel: &str) -> Vec<&'static str> {
    look_up(include_str!("by_size.txt"), [problem, method, kernel])
}

/// The counts on the four finest levels at the largest size. Empty if the paper has none.
pub fn by_variant(problem: &str, variant: &str, kernel: &str) -> Vec<&'static str> {
    look_up(include_str!("by_variant.txt"), [problem, variant, kernel])
}

fn look_up(file: &'static str, key: [&str; 3]) -> Vec<&'static str> {
    let line = file.lines().find(|line| line.split(' ').take(3).eq(key));
    line.map_or(Vec::new(), |line| line.split(' ').skip(3).collect())
}

#[test]
fn the_counts_fit_the_sizes() {
    for problem in PROBLEMS {
        let by_size = by_size(problem.paper.0, "fm", "sweeps");
        assert_eq!(by_size.len(), problem.sizes(f64::INFINITY).len());
        // The paper reports this run twice.
        assert_eq!(by_size.last(), by_variant(problem.paper.0, "FM", "sweeps").get(3));
    }
}
