//! A continuous pressure and velocity gradient, for statistics.
//!
//! Those of the finite element field jump between pieces, and their errors are largest on the faces of the cells,
//! where the planes between layers lie. Here they are projected, in L², on the continuous polynomials of the cells.

use faer::Mat;

use super::flow::Flow;
use crate::element::{Element, MAX_LOWER, MAX_NODES, MAX_PIECE, MAX_PIECES, bernstein};
use crate::error::Result;
use crate::mesh::Point;
use crate::solver::{Method, Projector};
use crate::space::pack::{Gradient, Local, Pack, Polynomial, Reducer};
use crate::space::simd::{Simd, Vector, dispatch, kernel};
use crate::space::table::VectorTable;
use crate::space::{Assembly, Field, Form, Pressure, Space};

/// The velocity's derivative along each of the flow's directions, then the pressure as a first component.
pub const FIELDS: usize = 4;
pub const PRESSURE: usize = 3;

/// `[node][outer node]`: the coefficients of the polynomial on the whole cell that has given outer ones.
fn extension(element: &Element) -> Mat<f64> {
    let outer = &element.shared[..element.outer];
    // A cubic on a triangle has one inner coefficient too. These weights keep every quadratic.
    let has_inner = element.dim == 2 && outer[0][0] == 3;
    let inner = |index: bernstein::Index| if index.contains(&3) { -1.0 / 6.0 } else { 0.25 };
    let value = |node: usize, j: usize| {
        let at = element.nodes[node];
        bernstein::value(outer[j], at) + f64::from(has_inner) * inner(outer[j]) * bernstein::value([1, 1, 1, 0], at)
    };
    &element.interpolation * Mat::from_fn(element.nodes.len(), outer.len(), value)
}

/// A thread's working memory.
struct Room<S: Simd> {
    reducer: Reducer<S>,
    local: Local<S>,
    polynomial: Polynomial<S>,
    gradient: Gradient<S>,
    /// `[piece][coefficient]`.
    pieces: [Vector<S>; MAX_PIECES * MAX_LOWER],
}

impl<S: Simd> Default for Room<S> {
    fn default() -> Self {
        Self {
            reducer: Reducer::default(),
            local: [S::NO_VECTOR; MAX_NODES],
            polynomial: [S::NO_VECTOR; MAX_PIECE],
            gradient: [[S::NO_VECTOR; 3]; MAX_LOWER],
            pieces: [S::NO_VECTOR; _],
        }
    }
}

#[inline(always)]
pub fn constant_rows<S: Simd>(s: S, rows: &[Point; 3]) -> [Vector<S>; 3] {
    let mut constants = [S::NO_VECTOR; 3];
    for (constants, &[x, y, z]) in constants.iter_mut().zip(rows) {
        *constants = [s.constant(x), s.constant(y), s.constant(z)];
    }
    constants
}

impl<S: Simd<Real = f64>> Room<S> {
    /// The derivative along one of the directions, in their components.
    fn differentiate(&mut self, pack: Pack<S>, u: &Field, directions: &[Point; 3], along: usize) {
        let (s, element) = (pack.s, &pack.space.element);
        pack.load(u, &mut self.reducer, &mut self.local);
        for (piece, derivatives) in element.pieces.iter().zip(self.pieces.chunks_mut(element.lower.len())) {
            pack.on_piece(piece, &self.local, &mut self.polynomial);
            pack.gradient(piece, &self.polynomial, &mut self.gradient);
            kernel!(s, {
                let directions = constant_rows(s, directions);
                for (derivative, gradient) in derivatives.iter_mut().zip(&self.gradient) {
                    *derivative = s.rows_times(&directions, &s.rows_times(gradient, &directions[along]));
                }
            });
        }
    }

    fn read_pressure(&mut self, pack: Pack<S>, pressure: &Pressure) {
        let rows = (0..pack.space.element.pieces.len()).flat_map(|piece| pressure.on_piece(pack.batch, piece));
        self.pieces.iter_mut().zip(rows).for_each(|(value, row)| *value = [pack.read(row), S::ZERO, S::ZERO]);
    }
}

pub struct Recovery {
    /// On the shared nodes.
    pub fields: [Field; FIELDS],
    pub extension: Mat<f64>,
    directions: [Point; 3],
    /// From the coefficients on all pieces to the moments with the outer nodes' polynomials.
    moments: VectorTable<f64>,
    assembly: Assembly<f64>,
    projector: Projector,
}

impl Recovery {
    pub fn new(space: &Space, flow: &Flow, method: Method) -> Result<Self> {
        let (element, extension) = (&space.element, extension(&space.element));
        let (lower, share) = (element.lower.len(), 1.0 / element.pieces.len() as f64);
        let moment = |node: usize, column: usize| {
            let mean = |coefficient: usize| {
                bernstein::product_mean(element.dim, element.upper[coefficient], element.lower[column % lower])
            };
            let entries = element.pieces[column / lower].entries.iter();
            entries.map(|entry| share * entry.weight * extension[(entry.node, node)] * mean(entry.coefficient)).sum()
        };
        Ok(Self {
            fields: std::array::from_fn(|_| space.zeros(Form::Reduced)),
            directions: flow.directions,
            moments: VectorTable::from_fn(element.outer, element.pieces.len() * lower, moment),
            assembly: Assembly::new(space),
            projector: Projector::new(space, method, &(extension.transpose() * &element.matrices.mass * &extension))?,
            extension,
        })
    }

    /// The outer nodes' polynomials at the point where the element's basis functions have these values.
    pub fn values(&self, values: &[f64]) -> Vec<f64> {
        (faer::RowRef::from_slice(values) * &self.extension).iter().copied().collect()
    }

    /// In one cell, at the point of these `values`.
    pub fn pressure(&self, space: &Space, batch: usize, lane: usize, values: &[f64]) -> f64 {
        let nodes = self.fields[PRESSURE].nodes();
        values.iter().zip(space.nodes_of(batch)).map(|(value, numbers)| value * nodes[3 * numbers[lane] as usize]).sum()
    }

    pub fn project(&mut self, space: &Space, u: &Field, pressure: &Pressure) {
        dispatch!(f64, |s| self.project_with(s, space, u, pressure));
    }

    fn project_with<S: Simd<Real = f64>>(&mut self, s: S, space: &Space, u: &Field, pressure: &Pressure) {
        let Self { fields, directions, moments, assembly, projector, .. } = self;
        for (which, field) in fields.iter_mut().enumerate() {
            assembly.run(space, field, |room: &mut Room<S>, batch, _, shares| {
                for pack in space.packs(s, batch) {
                    match which {
                        PRESSURE => room.read_pressure(pack, pressure),
                        along => room.differentiate(pack, u, directions, along),
                    }
                    let load = &mut room.local[..space.element.outer];
                    load.fill(S::NO_VECTOR);
                    moments.add(s, &pack.frame.volume(s), room.pieces.as_flattened(), load.as_flattened_mut());
                    pack.scatter(load, shares);
                }
            });
            projector.solve(field.nodes_mut());
        }
    }
}
