//! The macro-cell reduction of the Scott-Vogelius element.
//!
//! Asking that the divergence be constant in a cell fixes all its inner velocity coefficients but a few, the
//! bubbles. With `u = J û` the divergence is the same on every cell, so the constraint is solved once.

use faer::linalg::matmul::matmul;
use faer::linalg::solvers::SolveLstsq;
use faer::{Accum, Mat, MatMut, MatRef, Par};

use super::basis::Basis;
use crate::mesh::{Geometry, Point, dot};

/// `variables[target] = Σ weight variables[source]`.
pub struct Assignment {
    pub target: usize,
    pub terms: Vec<(f64, usize)>,
}

impl Assignment {
    fn new(target: usize, terms: impl Iterator<Item = (f64, usize)>) -> Self {
        Self {
            target,
            terms: terms.map(|(weight, source)| (exact(weight), source)).filter(|term| term.0 != 0.0).collect(),
        }
    }
}

pub struct Reduction {
    pub bubbles: usize,
    /// `[E Z]`: the inner coefficients of û from the outer ones and the bubbles. Rows and outer columns are
    /// numbered `3 node + component`.
    pub extension: Mat<f64>,
    extension_rows: Vec<f64>,
    /// The same map in a fifth of the terms. Its variables are all coefficients of û, the bubbles, and the divergence.
    pub chain: Vec<Assignment>,
    /// The mean-free pressure on each piece, from the inner momentum residual per volume, `Jᵀ r / |cell|`.
    pub recovery: Mat<f64>,
}

/// Brings the first `columns` columns to reduced row echelon form, and returns the pivot columns.
///
/// That form is unique, so the bubbles mean the same on every machine. Checkpoints rely on it.
fn reduce_rows(matrix: &mut Mat<f64>, columns: usize) -> Vec<usize> {
    let mut pivots = Vec::new();
    for column in 0..columns {
        let row = pivots.len();
        let size = |i: usize| matrix[(i, column)].abs();
        let Some(best) = (row..matrix.nrows()).filter(|&i| size(i) > 1e-9).max_by(|&a, &b| size(a).total_cmp(&size(b)))
        else {
            continue;
        };
        faer::perm::swap_rows_idx(matrix.as_mut(), row, best);
        let scaled = matrix.row(row) / matrix[(row, column)];
        for i in 0..matrix.nrows() {
            let factor = matrix[(i, column)] - f64::from(i == row);
            (0..matrix.ncols()).for_each(|j| matrix[(i, j)] -= factor * scaled[j]);
        }
        pivots.push(column);
    }
    pivots
}

/// The exact entries are fractions with a small denominator; this takes the round-off away.
fn exact(entry: f64) -> f64 {
    const DENOMINATOR: f64 = 77_760.0;
    let fraction = (entry * DENOMINATOR).round() / DENOMINATOR;
    assert!((fraction - entry).abs() < 1e-11, "{entry} is no such fraction");
    fraction
}

/// Works inward from the cell's boundary. The divergence's coefficients at one depth tie the next layer of nodes to
/// a few neighbours; only what they leave free, and the divergence itself, take a full row of `extension`.
fn chain(basis: &Basis, divergence: &Mat<f64>, extension: &Mat<f64>) -> Vec<Assignment> {
    let (outer, all, lower) = (3 * basis.outer, 3 * basis.nodes.len(), basis.lower.len());
    let constant = all + extension.ncols() - outer;
    let input = |column: usize| if column < outer { column } else { column - outer + all };
    let full_row = |j: usize| Assignment::new(j, extension.row(j - outer).iter().copied().zip((0..).map(input)));

    let (mut chain, mut unknown) = (Vec::new(), (outer..all).collect::<Vec<_>>());
    if divergence.nrows() > 0 {
        let mut weights = divergence.get(0, outer..) * extension;
        (0..outer).for_each(|j| weights[j] += divergence[(0, j)]);
        chain.push(Assignment::new(constant, weights.iter().copied().zip((0..).map(input))));
    }
    for depth in 0..basis.degree {
        // A piece's vertex at the barycentre has the piece's own number.
        let rows: Vec<usize> = (0..divergence.nrows()).filter(|i| basis.lower[i % lower][i / lower] == depth).collect();
        let layer: Vec<usize> = unknown.extract_if(.., |j| rows.iter().any(|&i| divergence[(i, *j)] != 0.0)).collect();
        let known = (0..all).filter(|j| !layer.contains(j)).chain([constant]);
        let columns: Vec<usize> = layer.iter().copied().chain(known).collect();
        let entry = |i: usize, j: usize| if columns[j] == constant { -1.0 } else { divergence[(rows[i], columns[j])] };
        let mut system = Mat::from_fn(rows.len(), columns.len(), entry);
        let pivots = reduce_rows(&mut system, layer.len());
        chain.extend((0..layer.len()).filter(|j| !pivots.contains(j)).map(|j| full_row(layer[j])));
        for (row, &pivot) in pivots.iter().enumerate() {
            let others = (0..columns.len()).filter(|&j| j != pivot);
            chain.push(Assignment::new(layer[pivot], others.map(|j| (-system[(row, j)], columns[j]))));
        }
    }
    chain.extend(unknown.into_iter().map(full_row));
    chain
}

impl Reduction {
    pub(super) fn new(basis: &Basis) -> Self {
        let (outer, inner, lower) = (3 * basis.outer, 3 * basis.inner(), basis.lower.len());
        // An element with a continuous pressure has no such constraint: all its inner coefficients are bubbles.
        let pieces = if basis.has_cell_pressure() { basis.pieces.len() } else { 0 };
        let derivatives: Vec<_> = (0..pieces).flat_map(|piece| basis.derivatives(piece)).collect();
        let rows = derivatives.len();
        let divergence = Mat::from_fn(rows, outer + inner, |i, j| derivatives[i][j / 3][j % 3]);

        let mut system = Mat::from_fn(rows, inner + outer, |i, j| {
            let column = divergence.col((j + outer) % (inner + outer));
            column[i] - column.sum() / rows as f64
        });
        let pivots = reduce_rows(&mut system, inner);
        let free: Vec<usize> = (0..inner).filter(|j| j % 3 < basis.dim && !pivots.contains(j)).collect();
        let extension = Mat::from_fn(inner, outer + free.len(), |i, j| {
            let column = if j < outer { inner + j } else { free[j - outer] };
            let row = pivots.iter().position(|&pivot| pivot == i);
            row.map_or(f64::from(i == column), |row| exact(-system[(row, column)]))
        });

        let mass = basis.lower_mass();
        let moments = Mat::from_fn(inner, rows, |j, i| {
            let piece = divergence.col(outer + j).subrows(i - i % lower, lower);
            -(mass.row(i % lower) * piece) / pieces as f64
        });
        let recovery = if rows == 0 { Mat::zeros(0, inner) } else { pseudoinverse(&moments) };
        let extension_rows = extension.row_iter().flat_map(|row| row.iter()).copied().collect();
        Self { extension_rows, bubbles: free.len(), chain: chain(basis, &divergence, &extension), extension, recovery }
    }

    /// The transpose of `chain`: from a load on the inner coefficients to one on the outer ones and the bubbles.
    pub fn transposed_chain(&self) -> Vec<Assignment> {
        let (inner, inputs) = self.extension.shape();
        let (outer, all) = (inputs - self.bubbles, inputs - self.bubbles + inner);
        let targets = self.chain.iter().rev().map(|sum| sum.target).chain(0..outer).chain(all..all + self.bubbles);
        let transposed = |target: usize| {
            let weight_in =
                |sum: &Assignment| sum.terms.iter().find(|term| term.1 == target).map(|term| (term.0, sum.target));
            let own = (outer..all).contains(&target).then_some((1.0, target));
            Assignment::new(target, own.into_iter().chain(self.chain.iter().filter_map(weight_in)))
        };
        targets.map(transposed).collect()
    }

    /// `J [E J⁻¹ Z]`, by rows: the inner velocity coefficients from the outer ones and the bubbles.
    fn inner_rows(&self, Geometry { edges, duals, .. }: &Geometry) -> Vec<f64> {
        let (inner, columns) = self.extension.shape();
        let (outer, mut rows) = (columns - self.bubbles, vec![0.0; inner * columns]);
        let mut pulled = vec![0.0; columns];
        for (row, reference) in self.extension_rows.chunks(columns).enumerate() {
            pulled[outer..].copy_from_slice(&reference[outer..]);
            for (to, &[a, b, c]) in pulled.as_chunks_mut::<3>().0.iter_mut().zip(reference[..outer].as_chunks().0) {
                (0..3).for_each(|k| to[k] = a * duals[0][k] + b * duals[1][k] + c * duals[2][k]);
            }
            for (to, along) in rows[(row - row % 3) * columns..].chunks_mut(columns).zip(edges[row % 3]) {
                to.iter_mut().zip(&pulled).for_each(|(to, from)| *to += along * from);
            }
        }
        rows
    }

    /// All of a cell's velocity coefficients from its outer ones and its bubbles, as a matrix `R`.
    pub fn matrix(&self, geometry: &Geometry) -> Mat<f64> {
        let ((inner, columns), rows) = (self.extension.shape(), self.inner_rows(geometry));
        let mut matrix = Mat::identity(columns - self.bubbles + inner, columns);
        matrix.get_mut(columns - self.bubbles.., ..).copy_from(MatRef::from_row_major_slice(&rows, inner, columns));
        matrix
    }

    /// `Rᵀ A R`, where `A` applies one symmetric matrix to each component.
    pub fn reduce(&self, geometry: &Geometry, scalar: &Mat<f64>) -> Mat<f64> {
        let ((inner, columns), rows) = (self.extension.shape(), self.inner_rows(geometry));
        let (outer, nodes) = (columns - self.bubbles, scalar.nrows());
        // `Rᵀ A`. A node's three columns lie behind each other, so one product serves the components.
        let mut product = vec![0.0; 3 * columns * nodes];
        let by_nodes = MatMut::from_column_major_slice_mut(&mut product, 3 * columns, nodes);
        let stacked = MatRef::from_column_major_slice(&rows, 3 * columns, inner / 3);
        matmul(by_nodes, Accum::Replace, stacked, scalar.get(outer / 3.., ..), 1.0, Par::Seq);
        for (j, column) in product.chunks_mut(columns).enumerate() {
            column[j % 3..outer]
                .iter_mut()
                .step_by(3)
                .zip(scalar.col_as_slice(j / 3))
                .for_each(|(to, from)| *to += from);
        }

        let of_inner = MatRef::from_column_major_slice(&product[outer * columns..], columns, inner);
        let mut reduced = of_inner * MatRef::from_row_major_slice(&rows, inner, columns);
        for (j, column) in product.chunks(columns).take(outer).enumerate() {
            reduced.col_as_slice_mut(j).iter_mut().zip(column).for_each(|(to, from)| *to += from);
        }
        reduced
    }

    /// `matrix` applied to one cell's coefficients, which may be followed by its pressures.
    pub fn expand(&self, geometry: &Geometry, reduced: &[f64]) -> Vec<Point> {
        let (outer, bubbles) = reduced[..self.extension.ncols()].split_at(self.extension.ncols() - self.bubbles);
        let outer: &[Point] = outer.as_chunks().0;
        let pulled = outer.iter().flat_map(|&value| geometry.duals.map(|dual| dot(dual, value)));
        let inner = &self.extension * faer::Col::from_iter(pulled.chain(bubbles.iter().copied()));
        let inner = (0..inner.nrows() / 3).map(|node| geometry.pushed([0, 1, 2].map(|r| inner[3 * node + r])));
        outer.iter().copied().chain(inner).collect()
    }
}

/// Of a matrix whose only null vector is the constant one.
fn pseudoinverse(matrix: &Mat<f64>) -> Mat<f64> {
    let (rows, columns) = matrix.shape();
    let with_mean = Mat::from_fn(rows + 1, columns, |i, j| if i < rows { matrix[(i, j)] } else { 0.1 });
    with_mean.qr().solve_lstsq(Mat::<f64>::identity(rows + 1, rows))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::element::Element;
    use crate::element::basis::Family;
    use crate::mesh::{Geometry, Point, dot};

    #[test]
    fn the_chain_and_its_transpose_are_the_extension() {
        let run = |chain: &[Assignment], one: usize| {
            let mut variables: Vec<f64> = (0..128).map(|index| f64::from(index == one)).collect();
            chain.iter().for_each(|sum| variables[sum.target] = sum.terms.iter().map(|&(w, j)| w * variables[j]).sum());
            variables
        };
        for element in crate::element::tests::every_element() {
            let (reduction, outer) = (&element.reduction, 3 * element.outer);
            let ((inner, inputs), transposed) = (reduction.extension.shape(), reduction.transposed_chain());
            for (i, j) in (0..inner).flat_map(|i| (0..inputs).map(move |j| (i, j))) {
                let input = if j < outer { j } else { j + inner };
                assert!((run(&reduction.chain, input)[outer + i] - reduction.extension[(i, j)]).abs() < 1e-13);
                assert!((run(&transposed, outer + i)[input] - reduction.extension[(i, j)]).abs() < 1e-13);
            }
        }
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(16))]
        #[test]
        fn the_divergence_is_constant_on_any_cell(
            (dim, degree) in prop::sample::select(vec![(2, 2), (2, 3), (3, 3)]),
            skew in prop::array::uniform9(-0.3..0.3),
            reduced in prop::collection::vec(-1.0..1.0, 66),
        ) {
            let element = Element::new(Family::ScottVogelius, dim, degree);
            let entry = |r: usize, a: usize| if a < dim { f64::from(r == a) + skew[3 * r + a] } else { 0.0 };
            let geometry = Geometry::new(dim, [0, 1, 2].map(|r| [entry(r, 0), 0.01 * entry(r, 1), entry(r, 2)]));
            let full = element.reduction.expand(&geometry, &reduced);
            let divergence = |gradients: &[Point]| -> f64 {
                full.iter().zip(gradients).map(|(&u, &slope)| dot(u, geometry.gradient(slope))).sum()
            };
            let first = divergence(&element.quadrature[0].gradients);
            for point in &element.quadrature {
                prop_assert!((divergence(&point.gradients) - first).abs() < 1e-9);
            }
        }
    }
}
