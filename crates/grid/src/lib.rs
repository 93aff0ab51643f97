//! Structured 1D, 2D and 3D grids, fields on them and multigrid transfers.
