//! The finest level of a linear elastic solid on multilinear elements.
//!
//! Only the nodes and cells of the solid exist. A polynomial smooths in `f32`, and the coarse
//! functions are the rigid motions of pieces that are joined by faces.

mod aggregates;
mod element;
mod extent;
mod galerkin;
mod image;
mod loose;
mod materials;
mod mesh;
mod product;
mod search;
mod smoother;
#[cfg(test)]
mod tests;
mod transfer;

use crate::bodies::Hierarchy;
use crate::floating::Floating;
use crate::operator::Hessian;
use crate::work::LevelKind;
use aggregates::Aggregates;
use element::Element;
use galerkin::Galerkin;
pub(crate) use image::Image;
use materials::Materials;
use mesh::Mesh;
use search::Counts;
use smoother::Smoother;
use transfer::Transfer;

/// The bricks, and the levels below them.
pub(crate) struct Bricks {
    mesh: Mesh,
    element: Element,
    /// What the element's stiffness and the cells' weights are multiples of, together.
    unit: f64,
    /// About the stiffness of the softest cell.
    pub(crate) softest: f64,
    smoother: Smoother,
    transfer: Transfer,
    pub(crate) below: Hierarchy,
    pub(crate) floating: Option<Floating>,
}

impl Bricks {
    /// `None` unless the Hessian is that of a solid which suits this level, and `is_wanted` says
    /// so.
    pub(crate) fn of(hessian: &Hessian, is_wanted: impl FnOnce(&Image) -> bool) -> Option<Self> {
        let rows = hessian.rows().streamed().filter(|rows| rows.level().link().is_none())?;
        let materials = Materials::of(rows)?;
        let element = Element::of(&materials.matrices(&rows.cells()?), rows.level())?;
        let image = Image::of(rows, &materials).filter(is_wanted)?;
        let unit = Some(element.unit * image.unit).filter(|unit| unit.is_normal())?;
        let (mesh, numbering) = Mesh::new(&image);
        let smoother = Smoother::new((&image, &mesh), &element, rows.freedom());
        let (aggregates, inverses) = (Aggregates::new(&image), &smoother.inverses[..]);
        let transfer = Transfer::new((&image, &mesh), &aggregates, inverses);
        let galerkin = Galerkin {
            image: &image,
            mesh: &mesh,
            numbering: &numbering,
            aggregates: &aggregates,
            transfer: &transfer,
            inverses,
            stiffness: &element.stiffness,
        };
        let (bodies, joints, contrast) = (galerkin.bodies(), galerkin.joints(), image.contrast);
        drop((image, numbering, aggregates));
        let below = Hierarchy::new(bodies, joints, (mesh.len(), contrast))?;
        for size in below.sizes() {
            hessian.ledger().record_aggregates(hessian.level(), size, |work| {
                work.kind = LevelKind::Bodies;
                work.hessians += 1;
            });
        }
        let softest = unit / contrast;
        let mut bricks =
            Self { mesh, element, unit, softest, smoother, transfer, below, floating: None };
        bricks.floating = bricks.loose_pieces(rows.level());
        Some(bricks)
    }

    pub(crate) fn count(&self, hessian: &Hessian, counts: &Counts) {
        hessian.ledger().record(hessian.level(), |work| {
            work.kind = LevelKind::Bricks;
            work.sweeps += counts.smoothings;
            work.products += counts.products;
        });
        for (size, visits) in self.below.sizes().zip(&counts.visits) {
            hessian.ledger().record_aggregates(hessian.level(), size, |work| {
                work.kind = LevelKind::Bodies;
                work.sweeps += 2 * visits;
                work.products += 2 * visits;
            });
        }
    }
}
