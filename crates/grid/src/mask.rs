//! One bit for each value of a vector.

use crate::buffer::Buffer;
use crate::tally::Tally;
use crate::{Level, Vector};
use rmtr_simd::{Bits, LANES};
use std::fmt;
use std::sync::Mutex;

/// Which values of a vector are not zero. Place `p` of a plane has bit `p % 8` of byte `p / 8`.
pub struct Mask {
    level: Level,
    fields: usize,
    plane_len: usize,
    bytes: Vec<u8>,
}

impl Mask {
    /// The mask of a vector, halos included.
    pub fn of(vector: &Vector) -> Self {
        let (level, fields) = (vector.level().clone(), vector.fields());
        let (plane_len, halo, owned) =
            (level.plane_len(fields) / LANES, level.halo(), level.owned());
        let mut bytes = vec![0; level.stored_planes() * plane_len];
        let planes = Vec::from_iter(bytes.chunks_exact_mut(plane_len).map(Mutex::new));
        let pack = |place: usize| {
            let values = vector.plane((owned.start + place) as isize - halo as isize);
            rmtr_simd::pack(values, &mut planes[place].lock().expect("one writer a plane"));
        };
        vector.fetch_halos();
        level.visit(|| (), |(), plane| pack(halo + plane - owned.start));
        (0..halo).chain(halo + owned.len()..planes.len()).for_each(pack);
        drop(planes);
        Self { plane_len, level, fields, bytes }
    }

    /// The mask of a vector that is given plane by plane, with one `State` for each thread. In one
    /// process that vector is never whole.
    pub fn by_planes<State>(
        (level, fields): (&Level, usize),
        state: impl Fn() -> State + Sync,
        plane: impl Fn(&mut State, usize, &mut [f64]) + Sync,
    ) -> Self {
        if level.link().is_some() {
            let mut vector = Vector::zeros(level, fields);
            vector.fill_planes(state, plane);
            return Self::of(&vector);
        }
        let plane_len = level.plane_len(fields) / LANES;
        let mut bytes = vec![0; level.stored_planes() * plane_len];
        let planes = Vec::from_iter(bytes.chunks_exact_mut(plane_len).map(Mutex::new));
        let state = || (state(), Buffer::zeros(level.plane_len(fields)));
        level.visit(state, |(state, values), index| {
            plane(state, index, values);
            rmtr_simd::pack(values, &mut planes[index].lock().expect("one writer a plane"));
        });
        drop(planes);
        Self { plane_len, level: level.clone(), fields, bytes }
    }

    /// A plane, with its guards. On a periodic axis the index may run past the ends.
    #[inline]
    pub fn plane(&self, plane: isize) -> &[u8] {
        &self.planes_from(plane)[..self.plane_len]
    }

    #[inline]
    fn planes_from(&self, plane: isize) -> &[u8] {
        &self.bytes
            [self.level.halo().wrapping_add_signed(self.level.place(plane)) * self.plane_len..]
    }

    /// A line, for the kernels.
    #[inline]
    pub fn line(&self, plane: isize, row: usize, field: usize) -> Bits<'_> {
        self.level.line().bits(self.planes_from(plane), row * self.fields + field)
    }

    /// The two halves of a line.
    #[inline]
    pub fn bytes(&self, plane: isize, row: usize, field: usize) -> &[u8] {
        let span = self.level.line().span(row * self.fields + field);
        &self.plane(plane)[span.start / LANES..span.end / LANES]
    }

    /// The number of bits that are set, on all ranks.
    pub fn count(&self) -> usize {
        let ones =
            |i| self.plane(i as isize).iter().map(|b| b.count_ones() as usize).sum::<usize>();
        let mine: usize = self.level.owned().map(ones).sum();
        self.level.total(&[Tally::sum(mine as f64)]).sums[0] as usize
    }
}

impl fmt::Debug for Mask {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Mask").field("nodes", &self.level.nodes()).finish_non_exhaustive()
    }
}
