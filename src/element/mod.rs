//! Reference cells. An element is described by its matrices alone, so that all elements run the same kernels.
//!
//! A cell has one polynomial piece, or for Scott-Vogelius one behind each face. A velocity is a sum over the
//! cell's nodes of Bernstein coefficients times basis functions. It always has three components; in two dimensions
//! the third is zero.

mod basis;
pub mod bernstein;
mod matrices;
mod piece;
mod product;
pub mod quadrature;
mod reduction;
pub mod refined_rule;

use faer::Mat;

use crate::mesh::Geometry;
use basis::Basis;
use matrices::Matrices;
use reduction::Reduction;

pub use basis::{Family, MAX_LOWER, MAX_NODES, MAX_PIECE, MAX_PIECES, QuadraturePoint};
pub use piece::Piece;
pub use product::{Down, Monomial, Product, TermIndex, Up};
pub use reduction::Assignment;

/// A basis, with the matrices that follow from it.
pub struct Element {
    basis: Basis,
    pub reduction: Reduction,
    pub matrices: Matrices,
}

impl Element {
    pub fn new(family: Family, dim: usize, degree: usize) -> Self {
        let basis = Basis::new(family, dim, degree);
        Self { reduction: Reduction::new(&basis), matrices: Matrices::new(&basis), basis }
    }

    /// `B` on a cell's outer velocities and its bubbles. No inner node carries anything through the cell's faces.
    pub fn reduced_divergence(&self, cell: &Geometry) -> Mat<f64> {
        let mut divergence = self.matrices.divergence(cell);
        if !self.has_cell_pressure() {
            return divergence * self.reduction.matrix(cell);
        }
        divergence.truncate(1, 3 * self.outer);
        divergence.resize_with(1, 3 * self.outer + self.reduction.bubbles, |_, _| 0.0);
        divergence
    }

    /// The solver's unknowns inside a cell: the bubbles, then the cell's pressure if it has one.
    pub fn private(&self) -> usize {
        self.reduction.bubbles + usize::from(self.has_cell_pressure())
    }
}

impl std::ops::Deref for Element {
    type Target = Basis;

    fn deref(&self) -> &Basis {
        &self.basis
    }
}

#[cfg(test)]
pub mod tests {
    use super::*;

    pub fn every_element() -> Vec<Element> {
        let (sv, th) = (Family::ScottVogelius, Family::TaylorHood);
        let all =
            [(sv, 2, 2), (sv, 2, 3), (sv, 3, 3), (th, 2, 2), (th, 2, 3), (th, 3, 2), (th, 3, 3), (Family::Mini, 2, 1)];
        all.map(|(family, dim, degree)| Element::new(family, dim, degree)).into()
    }

    #[test]
    fn the_macro_tetrahedron_has_the_known_counts() {
        let element = Element::new(Family::ScottVogelius, 3, 3);
        assert_eq!((element.outer, element.inner(), element.reduction.bubbles), (20, 15, 6));
        assert_eq!(Element::new(Family::ScottVogelius, 2, 2).reduction.bubbles, 0);
    }

    #[test]
    fn interpolation_reproduces_polynomials_and_their_gradients() {
        for element in every_element() {
            let power = if element.family == Family::Mini { 1 } else { element.degree as i32 };
            let linear = |at: [f64; 4]| 0.3 + at[1] - 2.0 * at[2] + 0.5 * at[3];
            let samples = faer::Col::from_fn(element.nodes.len(), |n| linear(element.nodes[n]).powi(power));
            let coefficients = &element.interpolation * samples;
            for point in &element.quadrature {
                let value: f64 = coefficients.iter().zip(&point.values).map(|(c, v)| c * v).sum();
                let slope: f64 = coefficients.iter().zip(&point.gradients).map(|(c, g)| c * g[1]).sum();
                assert!((value - linear(point.at).powi(power)).abs() < 1e-12);
                assert!((slope + 2.0 * f64::from(power) * linear(point.at).powi(power - 1)).abs() < 1e-11);
            }
        }
    }

    #[test]
    fn the_projected_slopes_of_a_polynomial_lose_nothing() {
        for element in every_element() {
            let polynomial = |[a, b, c, d]: [f64; 4]| (a + 2.0 * b - c + 5.0 * d).powi(element.degree as i32);
            let u = &element.interpolation * faer::Col::from_iter(element.nodes.iter().map(|&node| polynomial(node)));
            let square = |point: &QuadraturePoint, r: usize| {
                point.weight * point.gradients.iter().zip(u.iter()).map(|(slope, u)| slope[r] * u).sum::<f64>().powi(2)
            };
            let exact: f64 = element.quadrature.iter().flat_map(|point| [0, 1, 2].map(|r| square(point, r))).sum();
            assert!(((&element.matrices.slope_modes * &u).squared_norm_l2() / exact - 1.0).abs() < 1e-12);
        }
    }
}
