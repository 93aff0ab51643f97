//! Chooses the bodies to weld. Each joint is taken as a cloud of springs, so that its resistance to
//! bending and twisting counts, and neither a hinge nor a thin strut is mistaken for a firm joint.

use crate::policy::{CRUMB_SHARE, LOOSEST_WELD, PAIRING_ROUNDS, SPRING_WIDTH};
use nalgebra::Matrix3;
use std::array::from_fn;

/// The group of a body that is left out.
pub(crate) const NONE: u32 = u32::MAX;

/// A cloud of springs: the sums of their stiffness times 1, x, y, z, xx, yy, zz, yz, zx, xy.
#[derive(Clone, Copy, Default)]
pub(crate) struct Springs([f64; 10]);

/// Two bodies, the later first, and what joins them.
pub(crate) type Joint = ([u32; 2], Springs);

impl Springs {
    /// One spring. It has a little width, so that a hinge is weak but not singular. In a flat grid
    /// it is so wide across the rows that only turns within the plane count.
    pub(crate) fn at([x, y, z]: [f64; 3], stiffness: f64, is_flat: bool) -> Self {
        let [near, far] = [SPRING_WIDTH, if is_flat { 1e6 } else { SPRING_WIDTH }];
        let moments = [1.0, x, y, z, x * x + near, y * y + far, z * z + near, y * z, z * x, x * y];
        Self(moments.map(|moment| moment * stiffness))
    }

    pub(crate) fn add(&mut self, other: &Self) {
        self.0 = from_fn(|i| self.0[i] + other.0[i]);
    }

    /// The stiffness against turning about `c`.
    fn turning(&self, c: [f64; 3]) -> Matrix3<f64> {
        let s = &self.0;
        let raw = |i: usize, j: usize| if i == j { s[4 + i] } else { s[10 - i - j] };
        let moment =
            |i: usize, j: usize| raw(i, j) - c[i] * s[1 + j] - c[j] * s[1 + i] + c[i] * c[j] * s[0];
        let polar = moment(0, 0) + moment(1, 1) + moment(2, 2);
        Matrix3::from_fn(|i, j| f64::from(i == j) * polar - moment(i, j))
    }

    /// How much stiffer the smoother takes this joint to be than it is, summed over its six
    /// motions. The smoother sees all the springs of each side. The larger this is, the more slowly
    /// it mends what a weld leaves out.
    fn looseness(&self, sides: [&Self; 2]) -> f64 {
        let centre = from_fn(|k| self.0[1 + k] / self.0[0]);
        let Some(give) = self.turning(centre).try_inverse() else { return f64::INFINITY };
        let ratio = |side: &Self| 3.0 * side.0[0] / self.0[0] + give.dot(&side.turning(centre));
        1.0 / (1.0 / ratio(sides[0]) + 1.0 / ratio(sides[1]))
    }
}

pub(crate) struct Groups {
    /// The group of each body, or `NONE` if it is left out.
    pub(crate) of: Vec<u32>,
    pub(crate) count: usize,
    pub(crate) joints: Vec<Joint>,
}

impl Groups {
    /// Rounds of pairing, firmest joint first. Bodies that are not `coupled` are left out.
    pub(crate) fn new(coupled: &[bool], joints: Vec<Joint>) -> Self {
        let mut springs = vec![Springs::default(); coupled.len()];
        joints.iter().for_each(|(ends, joint)| {
            ends.iter().for_each(|&end| springs[end as usize].add(joint))
        });
        let of = coupled
            .iter()
            .zip(0..)
            .map(|(&coupled, body)| if coupled { body } else { NONE })
            .collect();
        let mut groups = Self { of, count: coupled.len(), joints };
        for _ in 0..PAIRING_ROUNDS {
            let leader = groups.pair(&springs);
            springs = groups.merge(&leader, &springs);
        }
        groups
    }

    /// For each group, the group that it joins.
    fn pair(&self, springs: &[Springs]) -> Vec<u32> {
        let rate = |(ends, joint): &Joint| {
            (joint.looseness(ends.map(|end| &springs[end as usize])), *ends)
        };
        let mut firm: Vec<_> =
            self.joints.iter().map(rate).filter(|joint| joint.0 < LOOSEST_WELD).collect();
        // Near ties stay in the order of the grid, which keeps the groups of a uniform solid
        // regular.
        firm.sort_by_cached_key(|joint| (2.0 * joint.0.log2()) as i32);
        let crumb =
            |a: u32, b: u32| springs[a as usize].0[0] < CRUMB_SHARE * springs[b as usize].0[0];
        let mut leader = vec![NONE; self.count];
        for (_, [a, b]) in firm {
            let joined = match [leader[a as usize], leader[b as usize]] {
                [NONE, NONE] => b,
                [NONE, pair] if crumb(a, b) => pair,
                [pair, NONE] if crumb(b, a) => pair,
                _ => continue,
            };
            (leader[a as usize], leader[b as usize]) = (joined, joined);
        }
        leader
            .into_iter()
            .zip(0..)
            .map(|(leader, own)| if leader == NONE { own } else { leader })
            .collect()
    }

    /// Joins each group to its leader and numbers them afresh. Returns the springs of the new
    /// groups.
    fn merge(&mut self, leader: &[u32], springs: &[Springs]) -> Vec<Springs> {
        let (mut number, mut merged) = (vec![NONE; self.count], vec![]);
        for group in self.of.iter_mut().filter(|group| **group != NONE) {
            let number = &mut number[leader[*group as usize] as usize];
            if *number == NONE {
                *number = merged.len() as u32;
                merged.push(Springs::default());
            }
            *group = *number;
        }
        let renumber = |group: u32| number[leader[group as usize] as usize];
        for (springs, group) in springs.iter().zip((0..).map(renumber)).filter(|s| s.1 != NONE) {
            merged[group as usize].add(springs);
        }
        self.joints.retain_mut(|(ends, _)| {
            let [a, b] = ends.map(renumber);
            *ends = [a.max(b), a.min(b)];
            a != b
        });
        self.joints.sort_by_key(|joint| joint.0);
        self.joints
            .dedup_by(|next, kept| (next.0 == kept.0).then(|| kept.1.add(&next.1)).is_some());
        self.count = merged.len();
        merged
    }
}
