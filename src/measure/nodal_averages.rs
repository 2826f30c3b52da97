//! A continuous pressure and velocity gradient on any mesh, by averaging at the nodes.
//!
//! Each cell projects its own on the polynomials of the whole cell, which takes out the ripples inside a split. The
//! cells around a node then average their coefficients, with equal weights. That is exact for the fields that the
//! element can hold, and needs no factor.

use std::collections::HashMap;

use faer::Mat;
use faer::linalg::solvers::Solve;

use super::pressure::Pressure;
use super::recovery::extension;
use crate::element::{Element, QuadraturePoint, bernstein};
use crate::mesh::Point;
use crate::space::{CellReader, Field, NodeSums, Space};

/// The gradient `[component][direction]`, the pressure, and the number of cells that have added theirs.
type Sums = [f64; 11];
const PRESSURE: usize = 9;
const CELLS: usize = 10;

/// From the values at the points of the cell's rule to the outer coefficients of their projection.
fn projection(element: &Element) -> Mat<f64> {
    let (rule, lower) = (&element.quadrature, bernstein::indices(element.dim, (element.shared[0][0] - 1).max(1)));
    let values = |at: &dyn Fn(usize) -> [f64; 4], count| {
        Mat::from_fn(count, lower.len(), |i, j| bernstein::value(lower[j], at(i)))
    };
    let at_points = values(&|q| rule[q].at, rule.len());
    let tested = Mat::from_fn(lower.len(), rule.len(), |j, q| rule[q].weight * at_points[(q, j)]);
    let raised = &element.interpolation * values(&|node| element.nodes[node], element.nodes.len());
    raised.get(..element.outer, ..) * (&tested * at_points).partial_piv_lu().solve(&tested)
}

pub struct NodalAverages {
    /// `[cell][outer node]`: the place of its sums. On a wall of no thickness, each side has its own.
    places: Vec<u32>,
    count: usize,
    exchange: NodeSums<11>,
    /// `[outer node][node]`, to the reference gradient; and `[outer node][piece and coefficient]`, to the pressure.
    slopes: Vec<Vec<Point>>,
    pressures: Mat<f64>,
    extension: Mat<f64>,
}

/// The averages of one level.
pub struct Averaged<'a> {
    places: &'a [u32],
    sums: Vec<Sums>,
}

impl NodalAverages {
    /// `side(cell, outer node)` differs between the two sides of a wall inside the mesh.
    pub fn new(space: &Space, side: impl Fn(usize, usize) -> u64) -> Self {
        let (element, mut numbers, mut items) = (&space.element, HashMap::new(), Vec::new());
        let place = |((batch, lane), local): ((usize, usize), usize)| {
            let item = (space.nodes_of(batch)[local][lane], side(space.cell_number(batch, lane), local));
            *numbers.entry(item).or_insert_with(|| {
                items.push((&space.nodes.list[item.0 as usize], item.1));
                items.len() as u32 - 1
            })
        };
        let places = itertools::iproduct!(space.own_cells(), 0..element.outer).map(place).collect();

        let (projection, rule, lower) = (projection(element), &element.quadrature, element.lower.len());
        let project = |columns: usize, value: &dyn Fn(&QuadraturePoint, usize) -> f64| {
            &projection * Mat::from_fn(rule.len(), columns, |q, j| value(&rule[q], j))
        };
        let slopes = project(3 * element.nodes.len(), &|point, j| point.gradients[j / 3][j % 3]);
        Self {
            places,
            count: items.len(),
            exchange: NodeSums::new(space.comm, items.into_iter()),
            slopes: slopes.row_iter().map(|row| Vec::from_iter(row.iter().copied()).as_chunks().0.to_vec()).collect(),
            pressures: project(element.pieces.len() * lower, &|point, j| {
                f64::from(j / lower == point.piece) * bernstein::value(element.lower[j % lower], point.in_piece)
            }),
            extension: extension(element),
        }
    }

    /// The weights of a cell's outer nodes, at the point where the element's basis functions have these values.
    pub fn weights(&self, values: &[f64]) -> Vec<f64> {
        (faer::RowRef::from_slice(values) * &self.extension).iter().copied().collect()
    }

    pub fn average(&mut self, space: &Space, u: &Field, pressure: &Pressure) -> Averaged<'_> {
        let (mut sums, mut reader) = (vec![Sums::default(); self.count], CellReader::new(space, u));
        for ((batch, lane), places) in space.own_cells().zip(self.places.chunks(space.element.outer)) {
            let (cell, pieces) = (reader.cell(batch, lane), 0..space.element.pieces.len());
            for ((&place, slopes), weights) in places.iter().zip(&self.slopes).zip(self.pressures.row_iter()) {
                let (sums, gradient) = (&mut sums[place as usize], cell.gradient(space.shape(batch, lane), slopes));
                sums.iter_mut().zip(gradient.as_flattened()).for_each(|(sum, part)| *sum += part);
                let coefficients = pieces.clone().flat_map(|piece| pressure.on_piece(batch, piece));
                sums[PRESSURE] += coefficients.zip(weights.iter()).map(|(row, weight)| weight * row[lane]).sum::<f64>();
                sums[CELLS] += 1.0;
            }
        }
        self.exchange.complete(&mut sums);
        Averaged { places: &self.places, sums }
    }
}

impl Averaged<'_> {
    /// The gradient and the pressure at the point of these `weights`, in a cell that has this place among the rank's.
    pub fn at(&self, cell: usize, weights: &[f64]) -> ([Point; 3], f64) {
        let mut values = Sums::default();
        for (&place, weight) in self.places[cell * weights.len()..].iter().zip(weights) {
            let sums = &self.sums[place as usize];
            values.iter_mut().zip(sums).for_each(|(value, sum)| *value += weight / sums[CELLS] * sum);
        }
        ([0, 1, 2].map(|c| [0, 1, 2].map(|a| values[3 * c + a])), values[PRESSURE])
    }
}
