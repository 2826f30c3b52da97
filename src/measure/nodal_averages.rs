//! A continuous pressure and velocity gradient on any mesh, by averaging at the nodes.
//!
//! Each cell projects its own on the polynomials of the whole cell, which takes out the ripples inside a split. The
//! cells around a node then average their coefficients, with equal weights. That is exact for the fields that the
//! element can hold, and needs no factor.

use std::collections::HashMap;

use faer::Mat;
use faer::linalg::solvers::Solve;

use super::pressure::Pressure;
use crate::element::{Element, QuadraturePoint, bernstein};
use crate::mesh::{Point, Sectors};
use crate::space::{CellReader, Field, NodeSums, Space};

/// The places of the pressure and of the number of cells that have added theirs, after the gradient's
/// `[component][direction]`.
const PRESSURE: usize = 9;
const CELLS: usize = 10;

/// `[outer node][column]`: the coefficients of the projections of some functions, from their values at the rule's points.
fn project(element: &Element, columns: usize, value: &dyn Fn(&QuadraturePoint, usize) -> f64) -> Mat<f64> {
    let (rule, lower) = (&element.quadrature, element.pressure_indices());
    let values = |at: &dyn Fn(usize) -> [f64; 4], count| {
        Mat::from_fn(count, lower.len(), |i, j| bernstein::value(lower[j], at(i)))
    };
    let at_points = values(&|q| rule[q].at, rule.len());
    let tested = Mat::from_fn(lower.len(), rule.len(), |j, q| rule[q].weight * at_points[(q, j)]);
    let raised = &element.interpolation * values(&|node| element.nodes[node], element.nodes.len());
    let projection = raised.get(..element.outer, ..) * (&tested * at_points).partial_piv_lu().solve(&tested);
    projection * Mat::from_fn(rule.len(), columns, |q, j| value(&rule[q], j))
}

/// `[outer node][piece and coefficient]`, from a cell's pressure to its projection.
pub struct PressureProjection(pub(super) Vec<Vec<f64>>);

impl PressureProjection {
    pub fn new(element: &Element) -> Self {
        let lower = element.lower.len();
        let matrix = project(element, element.pieces.len() * lower, &|point, j| {
            f64::from(j / lower == point.piece) * bernstein::value(element.lower[j % lower], point.in_piece)
        });
        Self(matrix.row_iter().map(|row| row.iter().copied().collect()).collect())
    }

    /// Those of the pressure's coefficients, in a sum of the projection's with these `shares`.
    pub(super) fn weights(&self, shares: &[f64]) -> Vec<f64> {
        (0..self.0[0].len()).map(|j| self.0.iter().zip(shares).map(|(row, share)| share * row[j]).sum()).collect()
    }
}

/// `N` sums at each outer node of this rank's cells. On a wall of no thickness, each side has its own.
pub(super) struct SumsAtNodes<const N: usize> {
    /// `[cell][outer node]`: the place of its sums.
    places: Vec<u32>,
    outer: usize,
    sums: Vec<[f64; N]>,
    exchange: NodeSums<N>,
}

impl<const N: usize> SumsAtNodes<N> {
    pub fn new(space: &Space, sectors: &Sectors) -> Self {
        let (element, mut numbers, mut items) = (&space.element, HashMap::new(), Vec::new());
        let place = |((batch, lane), local): ((usize, usize), usize)| {
            let side = sectors.side(space.cell_number(batch, lane), element.shared[local]);
            *numbers.entry((space.nodes_of(batch)[local][lane], side)).or_insert_with_key(|&(node, side)| {
                items.push((&space.nodes.list[node as usize], side));
                items.len() as u32 - 1
            })
        };
        let places = itertools::iproduct!(space.own_cells(), 0..element.outer).map(place).collect();
        let sums = vec![[0.0; N]; items.len()];
        Self { places, outer: element.outer, sums, exchange: NodeSums::new(space.comm, items.into_iter()) }
    }

    /// Makes them the sums over all ranks of what `add` adds.
    pub fn sum(&mut self, add: impl FnOnce(&mut Self)) {
        self.sums.fill([0.0; N]);
        add(self);
        self.exchange.complete(&mut self.sums);
    }

    /// Of the cell that has this place among the rank's.
    pub fn at(&self, cell: usize, local: usize) -> &[f64; N] {
        &self.sums[self.places[cell * self.outer + local] as usize]
    }

    pub fn at_mut(&mut self, cell: usize, local: usize) -> &mut [f64; N] {
        &mut self.sums[self.places[cell * self.outer + local] as usize]
    }
}

pub struct NodalAverages {
    sums: SumsAtNodes<11>,
    /// `[outer node][node]`, to the reference gradient.
    slopes: Vec<Vec<Point>>,
    pressures: PressureProjection,
}

impl NodalAverages {
    pub fn new(space: &Space, sectors: &Sectors) -> Self {
        let slopes = project(&space.element, 3 * space.element.nodes.len(), &|point, j| point.gradients[j / 3][j % 3]);
        Self {
            sums: SumsAtNodes::new(space, sectors),
            slopes: slopes.row_iter().map(|row| Vec::from_iter(row.iter().copied()).as_chunks().0.to_vec()).collect(),
            pressures: PressureProjection::new(&space.element),
        }
    }

    pub fn average(&mut self, space: &Space, u: &Field, pressure: &Pressure) {
        let mut reader = CellReader::new(space, u);
        self.sums.sum(|all| {
            for (number, (batch, lane)) in space.own_cells().enumerate() {
                let cell = reader.cell(batch, lane);
                for (local, (slopes, weights)) in self.slopes.iter().zip(&self.pressures.0).enumerate() {
                    let (sums, gradient) = (all.at_mut(number, local), cell.gradient(space.shape(batch, lane), slopes));
                    sums.iter_mut().zip(gradient.as_flattened()).for_each(|(sum, part)| *sum += part);
                    sums[PRESSURE] += pressure.weighted((batch, lane), weights);
                    sums[CELLS] += 1.0;
                }
            }
        });
    }

    /// The gradient and the pressure in a cell that has this place among the rank's, at the point of these
    /// `Basis::outer_values`.
    pub fn at(&self, cell: usize, weights: &[f64]) -> ([Point; 3], f64) {
        let mut values = [0.0; CELLS];
        for (local, weight) in weights.iter().enumerate() {
            let sums = self.sums.at(cell, local);
            values.iter_mut().zip(sums).for_each(|(value, sum)| *value += weight / sums[CELLS] * sum);
        }
        ([0, 1, 2].map(|c| [0, 1, 2].map(|a| values[3 * c + a])), values[PRESSURE])
    }
}
