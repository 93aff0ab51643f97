//! The built-in problems of rmtr.
