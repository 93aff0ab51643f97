//! Minimise an energy on a structured grid by the recursive multilevel trust-region method.
