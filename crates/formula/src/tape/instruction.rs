//! What a tape is made of.

use crate::node::Op;

/// The most arrays in one product of a [`Sum`].
pub(super) const MAX_FACTORS: usize = 3;

/// An operation over a block of points. `P` says where an array is.
#[derive(Clone, Debug)]
pub(super) enum Kernel<P> {
    /// A root is taken in the same pass as its sum, which then runs in the divider's shadow.
    Sum(Sum<P>, Root),
    Function(Op, [Operand<P>; 3]),
}

/// `((first + inner) + second) + outer`, where `second` is left out if it has no arrays.
///
/// It rounds after every operation. A fused multiply-add would make `r*r - x*x` negative at
/// `x = r`, and results would differ between processors.
#[derive(Clone, Debug)]
pub(super) struct Sum<P> {
    pub first: Product<P>,
    pub inner: f64,
    pub second: Product<P>,
    pub outer: f64,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Root {
    None,
    Square,
    ReciprocalSquare,
}

/// `factor * ((arrays[0] * arrays[1]) * arrays[2])`, with up to [`MAX_FACTORS`] arrays.
#[derive(Clone, Debug)]
pub(super) struct Product<P> {
    pub factor: f64,
    pub arrays: Vec<P>,
}

/// A multiple of an array, or a scalar.
#[derive(Clone, Copy, Debug)]
pub(super) struct Operand<P> {
    pub factor: f64,
    pub array: Option<P>,
}

impl<P: Copy> Kernel<P> {
    pub fn map<Q>(&self, mut locate: impl FnMut(P) -> Q) -> Kernel<Q> {
        let operand =
            |from: Operand<P>| Operand { factor: from.factor, array: from.array.map(&mut locate) };
        match *self {
            Self::Function(op, args) => Kernel::Function(op, args.map(operand)),
            Self::Sum(Sum { ref first, inner, ref second, outer }, root) => {
                let [first, second] = [first, second].map(|from| Product {
                    factor: from.factor,
                    arrays: from.arrays.iter().map(|&array| locate(array)).collect(),
                });
                Kernel::Sum(Sum { first, inner, second, outer }, root)
            }
        }
    }

    pub fn arrays(&self) -> Vec<P> {
        let mut arrays = Vec::new();
        self.map(|array| arrays.push(array));
        arrays
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Place {
    /// An index into the tape's list of variables.
    Input(usize),
    Target(Target),
}

/// A place that can be written.
#[derive(Clone, Copy, Debug)]
pub(super) enum Target {
    Register(usize),
    Output(usize),
}

/// The target is never among the kernel's arrays.
#[derive(Clone, Debug)]
pub(super) struct Instruction {
    pub kernel: Kernel<Place>,
    pub target: Target,
}
