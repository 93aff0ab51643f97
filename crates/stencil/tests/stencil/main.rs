//! Energies and their Hessians against plain references.

mod case;
mod derivatives;
mod diagnosis;
mod direct;
mod duals;
mod galerkin;
mod link;
mod parallel;
mod public;
mod reference;
mod sparse;
mod springs;
mod statement;
mod support;
mod sweeps;
