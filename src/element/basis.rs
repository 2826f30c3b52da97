//! The basis functions of a reference cell, with its nodes and quadrature rules.

use faer::Mat;
use faer::linalg::solvers::DenseSolveCore;

use super::bernstein::{self, Index};
use super::piece::Piece;
use super::quadrature;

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

pub struct Basis {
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
}

impl Basis {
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
        let mut basis = Self {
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
        };
        let count = basis.nodes.len();
        let at_nodes: Vec<_> = basis.nodes.iter().map(|&node| basis.values(node)).collect();
        basis.interpolation = Mat::from_fn(count, count, |i, j| at_nodes[i][j]).partial_piv_lu().inverse();
        basis.quadrature = basis.cell_rule();
        basis.faces = (0..=dim).map(|side| basis.face_rule(side)).collect();

        basis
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

    /// The weights of the outer coefficients in the one polynomial of the whole cell that has them, at a point that may
    /// lie outside the cell.
    pub fn outer_values(&self, at: [f64; 4]) -> Vec<f64> {
        // A cubic on a triangle has one inner coefficient too. These weights keep every quadratic.
        let bubble = f64::from(self.dim == 2 && self.shared[0][0] == 3) * bernstein::value([1, 1, 1, 0], at);
        let value =
            |&index: &Index| bernstein::value(index, at) + bubble * if index.contains(&3) { -1.0 / 6.0 } else { 0.25 };
        self.shared[..self.outer].iter().map(value).collect()
    }

    /// That of a node's value in the mean over a face.
    pub fn weight_on_face(&self, side: usize, node: usize) -> f64 {
        self.on_face(side).map(|other| self.interpolation[(other, node)]).sum::<f64>()
            / self.on_face(side).count() as f64
    }

    /// The indices of the polynomials of the pressure's degree on the whole cell.
    pub fn pressure_indices(&self) -> Vec<Index> {
        bernstein::indices(self.dim, (self.shared[0][0] - 1).max(1))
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
    pub(super) fn derivatives(&self, piece: usize) -> Vec<Vec<[f64; 3]>> {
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

    fn point(&self, piece: usize, in_piece: [f64; 4], at: [f64; 4], weight: f64) -> QuadraturePoint {
        let (values, gradients) = (self.values(at), self.gradients(piece, in_piece));
        QuadraturePoint { piece, in_piece, at, weight, values, gradients }
    }

    fn cell_rule(&self) -> Vec<QuadraturePoint> {
        let mut points = Vec::new();
        for (piece, shape) in self.pieces.iter().enumerate() {
            for (in_piece, weight) in quadrature::rule(self.dim) {
                points.push(self.point(piece, in_piece, shape.position(in_piece), weight / self.pieces.len() as f64));
            }
        }
        points
    }

    fn face_rule(&self, side: usize) -> Vec<QuadraturePoint> {
        let point = |(on_face, weight): ([f64; 4], f64)| {
            let at = [0, 1, 2, 3].map(|v| if v == side { 0.0 } else { on_face[v - usize::from(v > side)] });
            let (piece, in_piece) = self.locate(at);
            self.point(piece, in_piece, at, weight)
        };
        quadrature::rule(self.dim - 1).into_iter().map(point).collect()
    }

    /// The velocity nodes on the face opposite a vertex.
    pub fn on_face(&self, side: usize) -> impl Iterator<Item = usize> {
        (0..self.outer).filter(move |&node| self.shared[node][side] == 0)
    }

    /// Whether an outer node lies on the face opposite a vertex, and not on its rim.
    pub fn is_inside_face(&self, node: usize, side: usize) -> bool {
        (0..=self.dim).all(|v| (self.shared[node][v] == 0) == (v == side))
    }

    /// The node at each vertex.
    pub fn vertices(&self) -> impl Iterator<Item = usize> {
        (0..=self.dim).filter_map(|v| (0..self.outer).max_by_key(|&node| self.shared[node][v]))
    }

    /// The mass matrix of the polynomials of one degree less, on a piece of volume one.
    pub fn lower_mass(&self) -> Mat<f64> {
        let n = self.lower.len();
        Mat::from_fn(n, n, |i, j| bernstein::product_mean(self.dim, self.lower[i], self.lower[j]))
    }
}
