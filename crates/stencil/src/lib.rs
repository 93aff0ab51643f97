//! Matrix-free gradients, Hessian products, sweeps and Galerkin coarsening of local energies.
