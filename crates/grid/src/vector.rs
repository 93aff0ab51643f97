//! Values on a level.

use crate::buffer::Buffer;
use crate::tally::Tally;
use crate::{GridError, Level};
use ndarray::{ArrayD, ArrayViewD};
use rayon::prelude::*;
use rmtr_simd::Line;
use std::fmt;
use std::sync::Mutex;

/// One value for each field at every node of a level, laid out for SIMD.
///
/// As an array it is indexed along x, y and z, with the field as an extra first axis if there are
/// several.
pub struct Vector {
    level: Level,
    fields: usize,
    plane_len: usize,
    values: Buffer,
}

impl Vector {
    /// Zeros.
    pub fn zeros(level: &Level, fields: usize) -> Self {
        let plane_len = level.plane_len(fields);
        let values = Buffer::zeros(plane_len * level.stored_planes());
        Self { level: level.clone(), fields, plane_len, values }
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
        let copy = |(index, plane): (usize, &mut [f64])| {
            let (field, i) = (index / owned.len(), owned.start + index % owned.len());
            for (j, out) in plane.chunks_exact_mut(len).enumerate() {
                self.level.line().merge(self.values([i, j], field), out);
            }
        };
        if self.level.chunks(1).len() > 1 {
            out.par_chunks_exact_mut(rows * len).enumerate().for_each(copy);
        } else {
            out.chunks_exact_mut(rows * len).enumerate().for_each(copy);
        }
    }

    /// A plane, with its guards. On a periodic axis the index may run past the ends.
    #[inline]
    pub fn plane(&self, plane: isize) -> &[f64] {
        &self.planes_from(plane)[..self.plane_len]
    }

    /// A plane and those that follow it in memory.
    #[inline]
    pub fn planes_from(&self, plane: isize) -> &[f64] {
        &self.values[self.level.storage(plane) * self.plane_len..]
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
        if self.level.owned().contains(&i) {
            let shape = self.level.line();
            let at = shape.span(j * self.fields + field).start + shape.position(k);
            self.values[self.level.storage(i as isize) * self.plane_len + at] = value;
        }
        self.refresh_halo();
    }

    /// Writes every owned plane, with one `State` for each thread. The padding must stay zero.
    pub fn write_planes<State>(
        &mut self,
        state: impl Fn() -> State + Sync,
        plane: impl Fn(&mut State, usize, &mut [f64]) -> Tally + Sync,
    ) -> Tally {
        let (level, plane_len) = (self.level.clone(), self.plane_len);
        let tallies = level.each_plane((self.owned_mut(), plane_len), state, plane);
        self.refresh_halo();
        level.total(&tallies)
    }

    /// Writes the owned planes of several vectors on one level.
    pub fn write_together<const N: usize>(
        mut vectors: [&mut Self; N],
        plane: impl Fn(usize, [&mut [f64]; N]) -> Tally + Sync,
    ) -> Tally {
        let level = vectors[0].level.clone();
        let planes = vectors
            .each_mut()
            .map(|vector| Vec::from_iter(vector.owned_planes_mut().map(Mutex::new)));
        let total = level.tally(
            || (),
            |(), index| {
                let mut locks = planes.each_ref().map(|planes| {
                    planes[index - level.owned().start].lock().expect("one writer a plane")
                });
                plane(index, locks.each_mut().map(|lock| &mut ***lock))
            },
        );
        drop(planes);
        vectors.into_iter().for_each(Self::refresh_halo);
        total
    }

    /// Writes every line, given its plane, row and field. The padding must stay zero.
    pub fn fill_lines(&mut self, line: impl Fn([usize; 2], usize, &mut [f64]) + Sync) {
        let (shape, rows, fields) = (*self.level.line(), self.level.dims()[1], self.fields);
        self.write_planes(
            || (),
            |(), i, plane| {
                for index in 0..rows * fields {
                    line([i, index / fields], index % fields, &mut plane[shape.span(index)]);
                }
                Tally::default()
            },
        );
    }

    fn owned_mut(&mut self) -> &mut [f64] {
        let start = self.level.halo() * self.plane_len;
        &mut self.values[start..][..self.level.owned().len() * self.plane_len]
    }

    /// The owned planes, one by one. Call [`Self::refresh_halo`] after writing to them.
    pub fn owned_planes_mut(&mut self) -> impl Iterator<Item = &mut [f64]> {
        let plane_len = self.plane_len;
        self.owned_mut().chunks_exact_mut(plane_len)
    }

    pub(crate) fn stored(&self) -> &[f64] {
        &self.values
    }

    pub(crate) fn stored_mut(&mut self) -> &mut [f64] {
        &mut self.values
    }

    /// Copies the neighbouring ranks' planes into the halo.
    pub fn refresh_halo(&mut self) {
        self.exchange(self.level.halo());
    }

    pub(crate) fn exchange(&mut self, depth: usize) {
        if let Some(slab) = self.level.slab() {
            slab.exchange(&mut self.values, self.plane_len, depth, self.level.periodic()[0]);
        }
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
