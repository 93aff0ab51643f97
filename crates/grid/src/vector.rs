//! Values on a level.

use crate::buffer::Buffer;
use crate::tally::Tally;
use crate::{GridError, Level};
use ndarray::{ArrayD, ArrayViewD};
use rmtr_simd::Line;
use std::fmt;
use std::sync::{Mutex, OnceLock};

/// One value for each field at every node of a level, laid out for SIMD.
///
/// As an array it is indexed along x, y and z, with the field as an extra first axis if there are
/// several.
pub struct Vector {
    level: Level,
    fields: usize,
    plane_len: usize,
    /// The owned planes.
    values: Buffer,
    /// Copies of the planes below and above them. Any write drops these.
    halos: OnceLock<Box<[Buffer; 2]>>,
}

impl Vector {
    /// Zeros.
    pub fn zeros(level: &Level, fields: usize) -> Self {
        let plane_len = level.plane_len(fields);
        let values = Buffer::zeros(plane_len * level.owned().len());
        Self { level: level.clone(), fields, plane_len, values, halos: OnceLock::new() }
    }

    /// The values of `value(field, index)`.
    pub fn from_fn(
        level: &Level,
        fields: usize,
        value: impl Fn(usize, &[usize]) -> f64 + Sync,
    ) -> Self {
        let mut vector = Self::zeros(level, fields);
        let (shape, axes) = (level.line(), level.axes());
        vector.fill_lines(|[i, j], field, line| {
            let mut index = [0; 3];
            for k in 0..shape.nodes() {
                index.iter_mut().zip(axes).for_each(|(at, &axis)| *at = [i, j, k][axis]);
                line[shape.position(k)] = value(field, &index[..axes.len()]);
            }
        });
        vector
    }

    /// The values of an array, with or without a first axis for the field.
    pub fn from_array(level: &Level, array: ArrayViewD<f64>) -> Result<Self, GridError> {
        let (expected, found) = (level.nodes().to_vec(), array.shape().to_vec());
        if found == expected {
            Ok(Self::from_fn(level, 1, |_, index| array[index]))
        } else if found.get(1..) == Some(&expected) {
            let fields: Vec<_> = array.outer_iter().collect();
            Ok(Self::from_fn(level, fields.len(), |field, index| fields[field][index]))
        } else {
            Err(GridError::Shape { expected, found })
        }
    }

    /// A copy as an array.
    pub fn to_array(&self) -> ArrayD<f64> {
        let mut values = vec![0.0; self.owned_shape().iter().product()];
        self.copy_to(&mut values);
        ArrayD::from_shape_vec(self.owned_shape(), values).expect("one value for each node")
    }

    /// The level that the values lie on.
    #[inline]
    pub fn level(&self) -> &Level {
        &self.level
    }

    /// The number of values at each node.
    #[inline]
    pub fn fields(&self) -> usize {
        self.fields
    }
}

#[doc(hidden)]
impl Vector {
    /// Zeros of the same shape.
    pub fn zeros_like(&self) -> Self {
        Self::zeros(&self.level, self.fields)
    }

    /// Gives up its memory, and says for how many values that was. Until it is replaced, only its
    /// shape may be asked for.
    pub fn release(&mut self) -> usize {
        self.halos.take();
        std::mem::replace(&mut self.values, Buffer::zeros(0)).len()
    }

    /// An error unless the vector has this level and this many fields.
    pub fn expect(&self, level: &Level, fields: usize) -> Result<(), GridError> {
        let shape = |level: &Level, fields| [&[fields], level.nodes()].concat();
        let (expected, found) = (shape(level, fields), shape(&self.level, self.fields));
        if expected != found {
            Err(GridError::Shape { expected, found })
        } else if self.level != *level {
            Err(GridError::OtherLevel)
        } else {
            Ok(())
        }
    }

    /// The shape of this process's part as an array.
    pub fn owned_shape(&self) -> Vec<usize> {
        let [_, rows, len] = self.level.dims();
        let nodes = self.level.outer_index([self.level.owned().len(), rows, len]);
        (self.fields != 1).then_some(self.fields).into_iter().chain(nodes).collect()
    }

    /// Writes this process's part in the order of an array.
    pub fn copy_to(&self, out: &mut [f64]) {
        let ([_, rows, len], owned) = (self.level.dims(), self.level.owned());
        let [plane_stride, row_stride, stride] = self.level.array_strides([owned.len(), rows, len]);
        // A plane's values lie together in the array, or else those of each line do.
        let run = if row_stride > plane_stride && rows > 1 { len } else { rows * len };
        let runs = Vec::from_iter(out.chunks_exact_mut(run).map(Mutex::new));
        let shape = self.level.line();
        self.level.visit(
            || (),
            |(), i| {
                for (field, j) in
                    (0..self.fields).flat_map(|field| (0..rows).map(move |j| (field, j)))
                {
                    let first = field * owned.len() * rows * len
                        + (i - owned.start) * plane_stride
                        + j * row_stride;
                    let (mut out, line) =
                        (runs[first / run].lock().expect("one writer"), self.values([i, j], field));
                    match stride {
                        1 => shape.merge(line, &mut out[first % run..][..len]),
                        _ => (0..len)
                            .for_each(|k| out[first % run + k * stride] = line[shape.position(k)]),
                    }
                }
            },
        );
    }

    /// A plane, with its guards. On a periodic axis the index may run past the ends.
    #[inline]
    pub fn plane(&self, plane: isize) -> &[f64] {
        &self.planes_from(plane)[..self.plane_len]
    }

    /// A plane and those that follow it in memory.
    #[inline]
    pub fn planes_from(&self, plane: isize) -> &[f64] {
        let place = self.level.place(plane);
        match usize::try_from(place).map(|place| place * self.plane_len) {
            Ok(start) if start < self.values.len() => &self.values[start..],
            _ => self.halo_from(place),
        }
    }

    fn halo_from(&self, place: isize) -> &[f64] {
        let [low, high] = &**self.halos.get().expect("`fetch_halos` before a stencil reads them");
        match place < 0 {
            true => &low[low.len() - place.unsigned_abs() * self.plane_len..],
            false => &high[place as usize * self.plane_len - self.values.len()..],
        }
    }

    /// Makes the neighbouring ranks' nearest planes readable, until the next write. Every rank must
    /// call it, outside any parallel work.
    pub fn fetch_halos(&self) {
        if let Some(slab) = self.level.slab().filter(|_| self.halos.get().is_none()) {
            let [mut low, mut high] = [(); 2].map(|()| Buffer::zeros(slab.halo * self.plane_len));
            slab.exchange(&self.values, [&mut low, &mut high], self.level.periodic()[0]);
            _ = self.halos.set(Box::new([low, high]));
        }
    }

    /// A line, for the kernels.
    #[inline]
    pub fn line(&self, plane: isize, row: usize, field: usize) -> Line<'_> {
        self.level.line().line(self.planes_from(plane), row * self.fields + field)
    }

    /// The two halves of a line.
    #[inline]
    pub fn values(&self, [plane, row]: [usize; 2], field: usize) -> &[f64] {
        &self.plane(plane as isize)[self.level.line().span(row * self.fields + field)]
    }

    /// The value at a node, on every rank.
    pub fn get(&self, [i, j, k]: [usize; 3], field: usize) -> f64 {
        let value = || self.values([i, j], field)[self.level.line().position(k)];
        let mine = self.level.owned().contains(&i).then(|| Tally::sum(value()));
        self.level.total(mine.as_slice()).sums[0]
    }

    /// Sets the value at a node. Every rank must call it.
    pub fn set(&mut self, [i, j, k]: [usize; 3], field: usize, value: f64) {
        let (shape, owned) = (self.level.line(), self.level.owned());
        let (at, len) =
            (shape.span(j * self.fields + field).start + shape.position(k), self.plane_len);
        let values = self.owned_mut();
        if owned.contains(&i) {
            values[(i - owned.start) * len + at] = value;
        }
    }

    /// Writes every owned plane, with one `State` for each thread. The padding must stay zero.
    pub fn fill_planes<State>(
        &mut self,
        state: impl Fn() -> State + Sync,
        plane: impl Fn(&mut State, usize, &mut [f64]) + Sync,
    ) {
        let (level, plane_len) = (self.level.clone(), self.plane_len);
        level.each_plane((self.owned_mut(), plane_len), state, |state, index, values| {
            plane(state, index, values);
            Tally::default()
        });
    }

    /// The same, with a tally over all ranks.
    pub fn write_planes<State>(
        &mut self,
        state: impl Fn() -> State + Sync,
        plane: impl Fn(&mut State, usize, &mut [f64]) -> Tally + Sync,
    ) -> Tally {
        let (level, plane_len) = (self.level.clone(), self.plane_len);
        level.total(&level.each_plane((self.owned_mut(), plane_len), state, plane))
    }

    /// Writes the owned planes of several vectors on one level.
    pub fn write_together<const N: usize>(
        vectors: [&mut Self; N],
        plane: impl Fn(usize, [&mut [f64]; N]) -> Tally + Sync,
    ) -> Tally {
        let level = vectors[0].level.clone();
        let planes =
            vectors.map(|vector| Vec::from_iter(vector.owned_planes_mut().map(Mutex::new)));
        level.tally(
            || (),
            |(), index| {
                let mut locks = planes.each_ref().map(|planes| {
                    planes[index - level.owned().start].lock().expect("one writer a plane")
                });
                plane(index, locks.each_mut().map(|lock| &mut ***lock))
            },
        )
    }

    /// Writes every line, given its plane, row and field. The padding must stay zero.
    pub fn fill_lines(&mut self, line: impl Fn([usize; 2], usize, &mut [f64]) + Sync) {
        let (shape, rows, fields) = (*self.level.line(), self.level.dims()[1], self.fields);
        self.fill_planes(
            || (),
            |(), i, plane| {
                for index in 0..rows * fields {
                    line([i, index / fields], index % fields, &mut plane[shape.span(index)]);
                }
            },
        );
    }

    pub(crate) fn owned_mut(&mut self) -> &mut [f64] {
        self.halos.take();
        &mut self.values
    }

    /// The owned planes, one by one.
    pub fn owned_planes_mut(&mut self) -> impl Iterator<Item = &mut [f64]> {
        let plane_len = self.plane_len;
        self.owned_mut().chunks_exact_mut(plane_len)
    }
}

impl Clone for Vector {
    fn clone(&self) -> Self {
        let mut copy = self.zeros_like();
        copy.assign(self);
        copy
    }
}

impl fmt::Debug for Vector {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut debug = f.debug_struct("Vector");
        debug.field("nodes", &self.level.nodes()).field("fields", &self.fields);
        debug.finish_non_exhaustive()
    }
}
