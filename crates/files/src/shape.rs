//! Array shapes that come from files, and so may overflow.

/// The number of values, unless it overflows.
pub fn count(shape: &[usize]) -> Option<usize> {
    shape.iter().try_fold(1usize, |count, &length| count.checked_mul(length))
}

/// The shape as the command line spells it: `257x129`.
pub fn display(shape: &[usize]) -> String {
    shape.iter().map(usize::to_string).collect::<Vec<_>>().join("x")
}

/// Starts the first line of a `.csv` whose rows and columns alone do not tell the shape.
pub(crate) const CSV_SHAPE_COMMENT: &str = "# rmtr shape: ";
