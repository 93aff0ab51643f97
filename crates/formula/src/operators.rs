//! Rust's operators and numeric traits for expressions.

use crate::expr::Expr;
use crate::node::Op;
use num_traits::{One, Pow, Zero};
use std::iter::Sum;
use std::ops::{Add, AddAssign, Div, DivAssign, Mul, MulAssign, Neg, Not, Sub, SubAssign};

macro_rules! arithmetic {
    ($trait:ident::$method:ident, $assign_trait:ident::$assign:ident, $op:ident, $second:expr) => {
        impl $trait for Expr<'_> {
            type Output = Self;
            fn $method(self, other: Self) -> Self {
                Self::apply(Op::$op, [self, $second(other)])
            }
        }

        impl $trait<f64> for Expr<'_> {
            type Output = Self;
            fn $method(self, other: f64) -> Self {
                self.$method(Self::from(other))
            }
        }

        impl<'g> $trait<Expr<'g>> for f64 {
            type Output = Expr<'g>;
            fn $method(self, other: Expr<'g>) -> Expr<'g> {
                Expr::from(self).$method(other)
            }
        }

        impl $assign_trait for Expr<'_> {
            fn $assign(&mut self, other: Self) {
                *self = (*self).$method(other);
            }
        }

        impl $assign_trait<f64> for Expr<'_> {
            fn $assign(&mut self, other: f64) {
                *self = (*self).$method(other);
            }
        }
    };
}

arithmetic!(Add::add, AddAssign::add_assign, Add, std::convert::identity);
arithmetic!(Sub::sub, SubAssign::sub_assign, Add, Neg::neg);
arithmetic!(Mul::mul, MulAssign::mul_assign, Mul, std::convert::identity);
arithmetic!(Div::div, DivAssign::div_assign, Div, std::convert::identity);

impl Neg for Expr<'_> {
    type Output = Self;
    fn neg(self) -> Self {
        self * -1.0
    }
}

/// 1 where the expression is 0, and 0 where it is any other number.
impl Not for Expr<'_> {
    type Output = Self;
    fn not(self) -> Self {
        self.select(0.0, 1.0)
    }
}

impl Sum for Expr<'_> {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::zero(), Add::add)
    }
}

impl<'a, 'g> Sum<&'a Expr<'g>> for Expr<'g> {
    fn sum<I: Iterator<Item = &'a Self>>(terms: I) -> Self {
        terms.copied().sum()
    }
}

impl Zero for Expr<'_> {
    fn zero() -> Self {
        0.0.into()
    }

    fn is_zero(&self) -> bool {
        self.as_constant() == Some(0.0)
    }
}

impl One for Expr<'_> {
    fn one() -> Self {
        1.0.into()
    }
}

impl Pow<Self> for Expr<'_> {
    type Output = Self;
    fn pow(self, exponent: Self) -> Self {
        self.powf(exponent)
    }
}

impl Pow<f64> for Expr<'_> {
    type Output = Self;
    fn pow(self, exponent: f64) -> Self {
        self.powf(exponent)
    }
}

impl Pow<i32> for Expr<'_> {
    type Output = Self;
    fn pow(self, exponent: i32) -> Self {
        self.powi(exponent)
    }
}
