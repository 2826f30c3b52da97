//! A continuous pressure and tangential vorticity, for statistics.
//!
//! Those of the finite element field jump across the planes between layers, and their errors are largest there. Here
//! they are projected on the continuous polynomials of the cells. Every cell has the same weight, whatever its volume,
//! so that the large errors of a thick layer stay out of its thin neighbour. The wall-normal vorticity needs none of
//! this: it is made of derivatives along the planes, which do not jump across them.

use bytemuck::Zeroable;
use faer::Mat;
use faer::linalg::solvers::Solve;

use super::flow_geometry::FlowGeometry;
use super::pressure::Pressure;
use crate::element::{Element, MAX_LOWER, MAX_PIECES, bernstein};
use crate::error::Result;
use crate::mesh::Point;
use crate::operator::Assembly;
use crate::simd::{Simd, Vector, VectorMatrix, kernel};
use crate::solver::{Dirichlet, Options, Preconditioner, Role, System};
use crate::space::{Field, Form, Local, Pack, Polynomial, Reducer, Space};

/// The component that holds the pressure. The streamwise and the spanwise vorticity come before it.
pub const PRESSURE: usize = 2;
/// The weight that keeps the recovered pressure to its own degree. Thin cells have much of their error above that.
const PENALTY: f64 = 100.0;

/// `[node][outer node]`: the coefficients of the polynomial on the whole cell that has given outer ones.
fn extension(element: &Element) -> Mat<f64> {
    let values: Vec<_> = element.nodes.iter().map(|&node| element.outer_values(node)).collect();
    &element.interpolation * Mat::from_fn(element.nodes.len(), element.outer, |node, j| values[node][j])
}

/// The part of the mass matrix of the outer nodes' polynomials that lies above the pressure's degree.
fn mass_above_pressure(element: &Element, extension: &Mat<f64>) -> Mat<f64> {
    let lower = element.pressure_indices();
    let values =
        Mat::from_fn(element.nodes.len(), lower.len(), |node, j| bernstein::value(lower[j], element.nodes[node]));
    let (lower, mass) = (&element.interpolation * values, &element.matrices.mass);
    let moments = lower.transpose() * mass * extension;
    let projection = (lower.transpose() * mass * &lower).partial_piv_lu().solve(&moments);
    extension.transpose() * mass * extension - moments.transpose() * projection
}

/// A thread's working memory.
#[derive(Zeroable)]
#[zeroable(bound = "")]
struct RecoveryScratch<S: Simd> {
    reducer: Reducer<S>,
    local: Local<S>,
    polynomial: Polynomial<S>,
    vorticity: Polynomial<S>,
    /// `[piece][coefficient]`.
    pieces: [Vector<S>; MAX_PIECES * MAX_LOWER],
}

#[inline(always)]
pub fn constant_rows<S: Simd>(s: S, rows: &[Point; 3]) -> [Vector<S>; 3] {
    let mut constants = [S::NO_VECTOR; 3];
    for (constants, &[x, y, z]) in constants.iter_mut().zip(rows) {
        *constants = [s.constant(x), s.constant(y), s.constant(z)];
    }
    constants
}

impl<S: Simd<Real = f64>> RecoveryScratch<S> {
    /// The vorticity along the directions, and the pressure.
    fn read(&mut self, pack: Pack<S>, u: &Field, pressure: &Pressure, directions: &[Point; 3]) {
        let (s, element) = (pack.s, &pack.space.element);
        pack.load(u, &mut self.reducer, &mut self.local);
        for (index, values) in self.pieces.chunks_mut(element.lower.len()).take(element.pieces.len()).enumerate() {
            pack.on_piece(&element.pieces[index], &self.local, &mut self.polynomial);
            pack.curl(&element.pieces[index], &self.polynomial, &mut self.vorticity);
            let sources = self.vorticity.iter().zip(pressure.on_piece(pack.batch, index));
            kernel!(s, {
                let directions = constant_rows(s, directions);
                for (value, (vorticity, pressure)) in values.iter_mut().zip(sources) {
                    *value = [s.dot(&directions[0], vorticity), s.dot(&directions[2], vorticity), pack.read(pressure)];
                }
            });
        }
    }
}

pub struct Recovery {
    /// On the shared nodes.
    pub field: Field,
    extension: Mat<f64>,
    directions: [Point; 3],
    /// From the coefficients on all pieces to the moments with the outer nodes' polynomials.
    moments: VectorMatrix<f64>,
    assembly: Assembly<f64>,
    for_vorticity: Box<dyn Preconditioner<f64>>,
    for_pressure: Box<dyn Preconditioner<f64>>,
    /// The pressure alone, as the first component of each node.
    alone: Field,
}

impl Recovery {
    pub fn new(space: &Space, flow: &FlowGeometry, solver: Options) -> Result<Self> {
        let (element, extension) = (&space.element, extension(&space.element));
        let (lower, share) = (element.lower.len(), 1.0 / element.pieces.len() as f64);
        let moment = |node: usize, column: usize| {
            let mean = |coefficient: usize| {
                bernstein::product_mean(element.dim, element.upper[coefficient], element.lower[column % lower])
            };
            let entries = element.pieces[column / lower].entries.iter();
            entries.map(|entry| share * entry.weight * extension[(entry.node, node)] * mean(entry.coefficient)).sum()
        };
        let mass = extension.transpose() * &element.matrices.mass * &extension;
        let penalised = &mass + mass_above_pressure(element, &extension) * PENALTY;
        let inverse = |mass: &Mat<f64>, columns: usize| {
            let (unknowns, matrix) = ((0..element.outer).map(|node| (node, 0)).collect(), &|_: &_| mass.clone());
            let role = Role::Solve { tolerance: solver.tolerance };
            solver.method.build(&System { space, unknowns, columns, dirichlet: Dirichlet::Nothing, role, matrix })
        };
        let field = space.zeros(Form::Reduced);
        Ok(Self {
            alone: field.clone(),
            field,
            directions: flow.directions,
            moments: VectorMatrix::from_fn(element.outer, element.pieces.len() * lower, moment),
            assembly: Assembly::new(space),
            for_vorticity: inverse(&mass, 2)?,
            for_pressure: inverse(&penalised, 1)?,
            extension,
        })
    }

    /// The outer nodes' polynomials at the point where the element's basis functions have these values.
    pub fn values(&self, values: &[f64]) -> Vec<f64> {
        (faer::RowRef::from_slice(values) * &self.extension).iter().copied().collect()
    }

    /// In one cell, at the point of these `values`.
    pub fn pressure(&self, space: &Space, batch: usize, lane: usize, values: &[f64]) -> f64 {
        let nodes = &self.field.nodes()[PRESSURE..];
        values.iter().zip(space.nodes_of(batch)).map(|(value, numbers)| value * nodes[3 * numbers[lane] as usize]).sum()
    }

    pub fn project<S: Simd<Real = f64>>(&mut self, s: S, space: &Space, u: &Field, pressure: &Pressure) {
        let Self { field, directions, moments, assembly, for_vorticity, for_pressure, alone, .. } = self;
        assembly.run(s, space, field, |scratch: &mut RecoveryScratch<S>, pack, _, shares| {
            scratch.read(pack, u, pressure, directions);
            let load = &mut scratch.local[..space.element.outer];
            moments.apply(s, scratch.pieces.as_flattened(), load.as_flattened_mut());
            pack.scatter(load, shares);
        });

        let copy = |from: &[f64], to: &mut [f64]| to.iter_mut().zip(from).step_by(3).for_each(|(to, &from)| *to = from);
        copy(&field.nodes()[PRESSURE..], alone.nodes_mut());
        for_pressure.apply(space, alone);
        for_vorticity.apply(space, field);
        copy(alone.nodes(), &mut field.nodes_mut()[PRESSURE..]);
    }
}
