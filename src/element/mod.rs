//! Reference cells. An element is described by its tables alone, so that all elements run the same kernels.
//!
//! A cell has one polynomial piece, or for Scott-Vogelius one behind each face. A velocity is a sum over the
//! cell's nodes of Bernstein coefficients times basis functions. It always has three components; in two dimensions
//! the third is zero.

pub mod bernstein;
mod matrices;
mod piece;
pub mod product;
pub mod quadrature;
mod reduction;

use faer::Mat;
use faer::linalg::solvers::DenseSolveCore;

use bernstein::Index;
pub use matrices::Matrices;
pub use piece::Piece;
pub use reduction::{Assignment, Reduction};

/// The most nodes in a cell, coefficients in a piece, and coefficients in a piece's derivative.
pub const MAX_NODES: usize = 35;
pub const MAX_PIECE: usize = 20;
pub const MAX_LOWER: usize = 10;
/// The most pieces in a cell.
pub const MAX_PIECES: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    /// Continuous P_k velocity and discontinuous P_{k−1} pressure on the barycentric refinement.
    ScottVogelius,
    /// Continuous P_k velocity and continuous P_{k−1} pressure.
    TaylorHood,
    /// Linear velocity with a cubic bubble and continuous linear pressure, on triangles.
    Mini,
}

/// A point of a rule over the whole cell, or over one of its faces.
pub struct QuadraturePoint {
    pub piece: usize,
    /// Barycentric coordinates in the piece, and in the cell.
    pub in_piece: [f64; 4],
    pub at: [f64; 4],
    /// The weights of a rule sum to one.
    pub weight: f64,
    pub values: Vec<f64>,
    /// In the cell's reference coordinates.
    pub gradients: Vec<[f64; 3]>,
}

pub struct Element {
    pub family: Family,
    pub dim: usize,
    /// Of the polynomial on each piece.
    pub degree: usize,
    /// The indices of that degree, and of one less.
    pub upper: Vec<Index>,
    pub lower: Vec<Index>,
    /// The barycentric coordinates of the velocity nodes: first the `outer` ones on the cell's boundary.
    pub nodes: Vec<[f64; 4]>,
    pub outer: usize,
    /// The nodes that neighbouring cells share, as counts of the cell's vertices: the outer velocity nodes, then
    /// the nodes of a continuous pressure.
    pub shared: Vec<Index>,
    pub pieces: Vec<Piece>,
    pub quadrature: Vec<QuadraturePoint>,
    /// A rule on the face opposite each vertex.
    pub faces: Vec<Vec<QuadraturePoint>>,
    /// Coefficients from values at the nodes.
    pub interpolation: Mat<f64>,
    pub reduction: Reduction,
    pub matrices: Matrices,
}

impl Element {
    /// `degree` is the velocity's, and is not used for the mini element.
    pub fn new(family: Family, dim: usize, degree: usize) -> Self {
        let (edge_degree, degree) = if family == Family::Mini { (1, 3) } else { (degree, degree) };
        let mut shared = bernstein::indices(dim, edge_degree);
        shared.retain(|index| index[..=dim].contains(&0));
        let outer = shared.len();
        let mut nodes: Vec<_> = shared.iter().map(|index| index.map(|n| n as f64 / edge_degree as f64)).collect();
        let pieces = match family {
            Family::ScottVogelius => (0..=dim).map(|side| Piece::new(dim, degree, Some(side), &mut nodes)).collect(),
            Family::TaylorHood => vec![Piece::new(dim, degree, None, &mut nodes)],
            Family::Mini => vec![Piece::mini(&mut nodes)],
        };
        if family != Family::ScottVogelius {
            shared.extend(bernstein::indices(dim, (edge_degree - 1).max(1)));
        }
        let mut element = Self {
            family,
            dim,
            degree,
            upper: bernstein::indices(dim, degree),
            lower: bernstein::indices(dim, degree - 1),
            nodes,
            outer,
            shared,
            pieces,
            quadrature: Vec::new(),
            faces: Vec::new(),
            interpolation: Mat::new(),
            reduction: Reduction::default(),
            matrices: Matrices::default(),
        };
        let count = element.nodes.len();
        let at_nodes: Vec<_> = element.nodes.iter().map(|&node| element.values(node)).collect();
        element.interpolation = Mat::from_fn(count, count, |i, j| at_nodes[i][j]).partial_piv_lu().inverse();
        element.quadrature = element.cell_rule();
        element.faces = (0..=dim).map(|side| element.face_rule(side)).collect();
        element.reduction = Reduction::new(&element);
        element.matrices = Matrices::new(&element);
        element
    }

    /// The number of velocity nodes inside a cell.
    pub fn inner(&self) -> usize {
        self.nodes.len() - self.outer
    }

    /// Whether the solver sees one pressure in each cell, and not a continuous one.
    pub fn has_cell_pressure(&self) -> bool {
        self.family == Family::ScottVogelius
    }

    /// The pressures that the solver sees in a cell, as indices of Bernstein polynomials on the whole cell.
    pub fn pressures(&self) -> &[Index] {
        if self.has_cell_pressure() { &[[0; 4]] } else { &self.shared[self.outer..] }
    }

    /// The solver's unknowns inside a cell: the bubbles, then the cell's pressure if it has one.
    pub fn private(&self) -> usize {
        self.reduction.bubbles + usize::from(self.has_cell_pressure())
    }

    /// The piece that holds a point, and the point's barycentric coordinates in it.
    pub fn locate(&self, at: [f64; 4]) -> (usize, [f64; 4]) {
        let nearest_face = (0..self.pieces.len()).min_by(|&a, &b| at[a].total_cmp(&at[b])).expect("a piece");
        (nearest_face, self.pieces[nearest_face].coordinates(at))
    }

    /// Every basis function at a point.
    pub fn values(&self, at: [f64; 4]) -> Vec<f64> {
        let (piece, in_piece) = self.locate(at);
        let mut values = vec![0.0; self.nodes.len()];
        for entry in &self.pieces[piece].entries {
            values[entry.node] += entry.weight * bernstein::value(self.upper[entry.coefficient], in_piece);
        }
        values
    }

    /// Every basis function's gradient in the cell's reference coordinates, at a point of a piece.
    pub fn gradients(&self, piece: usize, in_piece: [f64; 4]) -> Vec<[f64; 3]> {
        let mut gradients = vec![[0.0; 3]; self.nodes.len()];
        for (&index, derivative) in self.lower.iter().zip(self.derivatives(piece)) {
            let value = bernstein::value(index, in_piece);
            for (gradient, term) in gradients.iter_mut().zip(derivative) {
                *gradient = [0, 1, 2].map(|r| gradient[r] + value * term[r]);
            }
        }
        gradients
    }

    /// `[lower coefficient][node]`: the Bernstein coefficients, on a piece, of every basis function's gradient.
    fn derivatives(&self, piece: usize) -> Vec<Vec<[f64; 3]>> {
        let piece = &self.pieces[piece];
        let mut table = vec![vec![[0.0; 3]; self.nodes.len()]; self.lower.len()];
        for entry in &piece.entries {
            for v in (0..=self.dim).filter(|&v| self.upper[entry.coefficient][v] > 0) {
                let mut index = self.upper[entry.coefficient];
                index[v] -= 1;
                let sum = &mut table[bernstein::position(&self.lower, index)][entry.node];
                *sum = [0, 1, 2].map(|r| sum[r] + self.degree as f64 * entry.weight * piece.slopes[v][r]);
            }
        }
        table
    }

    fn cell_rule(&self) -> Vec<QuadraturePoint> {
        let mut points = Vec::new();
        for (piece, shape) in self.pieces.iter().enumerate() {
            for (in_piece, weight) in quadrature::rule(self.dim) {
                let (at, weight) = (shape.position(in_piece), weight / self.pieces.len() as f64);
                let (values, gradients) = (self.values(at), self.gradients(piece, in_piece));
                points.push(QuadraturePoint { piece, in_piece, at, weight, values, gradients });
            }
        }
        points
    }

    fn face_rule(&self, side: usize) -> Vec<QuadraturePoint> {
        let point = |(on_face, weight): ([f64; 4], f64)| {
            let at = [0, 1, 2, 3].map(|v| if v == side { 0.0 } else { on_face[v - usize::from(v > side)] });
            let (piece, in_piece) = self.locate(at);
            QuadraturePoint {
                piece,
                in_piece,
                at,
                weight,
                values: self.values(at),
                gradients: self.gradients(piece, in_piece),
            }
        };
        quadrature::rule(self.dim - 1).into_iter().map(point).collect()
    }

    /// The velocity nodes on the face opposite a vertex.
    pub fn on_face(&self, side: usize) -> impl Iterator<Item = usize> {
        (0..self.outer).filter(move |&node| self.shared[node][side] == 0)
    }

    /// The mass matrix of the polynomials of one degree less, on a piece of volume one.
    pub fn lower_mass(&self) -> Mat<f64> {
        let n = self.lower.len();
        Mat::from_fn(n, n, |i, j| bernstein::product_mean(self.dim, self.lower[i], self.lower[j]))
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
