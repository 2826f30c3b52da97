//! The scalar's source, and its values and fluxes on the boundary.

use bytemuck::Zeroable;

use crate::element::MAX_NODES;
use crate::mesh::{Point, norm};
use crate::simd::{ScalarMatrix, Simd, VectorMatrix, dispatch};
use crate::space::{CellValues, Field, Fixed, Function, OnScalar, Pack, Reducer, Row, Space, fixed_nodes};

/// Of the place, the time and the velocity.
type Gain = Box<dyn Fn(Point, f64, Point) -> f64 + Send + Sync>;

pub enum ScalarSource {
    /// `constant + slope · u`, which costs next to nothing.
    Affine { constant: f64, slope: Point },
    /// It is interpolated in each cell.
    General(Gain),
}

pub struct ScalarData {
    source: ScalarSource,
    /// Numbered as in `OnScalar`; the data are the first component.
    boundaries: Vec<Option<Function>>,
    /// Whether none of them changes, and if so, whether they have been evaluated.
    is_steady: bool,
    is_settled: bool,
    fixed: Vec<Fixed>,
    values: Vec<f64>,
    /// For each node: of a general source and of the fluxes. Empty if there are none.
    pub(super) moments: CellValues,
    /// A velocity at the nodes from its coefficients, and the moments of a scalar from its values there.
    at_nodes: VectorMatrix<f64>,
    from_nodes: ScalarMatrix<f64>,
}

impl ScalarData {
    pub fn new(space: &Space, source: ScalarSource, boundaries: Vec<Option<Function>>, is_steady: bool) -> Self {
        let (element, fixed) = (&space.element, fixed_nodes(space, |node| node.scalar.is_some()));
        let values: Vec<_> = element.nodes.iter().map(|&node| element.values(node)).collect();
        let has_fluxes = space.patches.iter().any(|patch| matches!(patch.scalar, OnScalar::Flux(_)));
        let rows = if has_fluxes || matches!(source, ScalarSource::General(_)) { values.len() } else { 0 };
        Self {
            source,
            boundaries,
            is_steady,
            is_settled: false,
            values: vec![0.0; fixed.len()],
            fixed,
            moments: space.cell_values(rows),
            at_nodes: VectorMatrix::from_fn(values.len(), values.len(), |i, j| values[i][j]),
            from_nodes: ScalarMatrix::new((&element.matrices.inertia * &element.interpolation).as_ref()),
        }
    }

    pub(super) fn affine_source(&self) -> (f64, Point) {
        if let ScalarSource::Affine { constant, slope } = self.source { (constant, slope) } else { (0.0, [0.0; 3]) }
    }

    fn on_boundary(&self, number: usize, x: Point, time: f64) -> f64 {
        self.boundaries[number].as_ref().map_or(0.0, |function| function(x, time)[0])
    }

    /// Evaluates them for a time, at which the velocity is `u`, and writes the boundary's values into a scalar.
    pub fn impose(&mut self, space: &Space, time: f64, u: &Field, scalar: &mut Field) {
        if !std::mem::replace(&mut self.is_settled, self.is_steady) {
            for index in 0..self.fixed.len() {
                let node = &space.nodes.list[self.fixed[index].node];
                self.values[index] = node.scalar.map_or(0.0, |number| self.on_boundary(number, node.position, time));
            }
            let mut moments = std::mem::take(&mut self.moments);
            dispatch!(f64, |s| space
                .for_packs(s, &mut moments.rows, |(), pack, rows| self.integrate_source(pack, time, u, rows)));
            self.add_fluxes(space, time, &mut moments);
            self.moments = moments;
        }
        for Fixed { node, row } in &self.fixed {
            scalar.nodes_mut()[*node] = row.iter().map(|&(at, weight)| weight * self.values[at]).sum();
        }
    }

    fn integrate_source<S: Simd<Real = f64>>(&self, pack: Pack<S>, time: f64, u: &Field, rows: &mut [Row<f64>]) {
        let [mut values, mut moments] = [[S::ZERO; MAX_NODES]; 2];
        if let ScalarSource::General(source) = &self.source {
            let [mut local, mut velocities] = [[S::NO_VECTOR; MAX_NODES]; 2];
            pack.load(u, &mut Reducer::zeroed(), &mut local);
            self.at_nodes.apply(pack.s, local.as_flattened(), velocities.as_flattened_mut());
            for ((value, velocity), &at) in values.iter_mut().zip(&velocities).zip(&pack.space.element.nodes) {
                for lane in 0..pack.real() {
                    let x = pack.space.position(pack.batch, pack.first + lane, at);
                    value[lane] = pack.shape(lane).volume * source(x, time, velocity.map(|part| part[lane]));
                }
            }
            self.from_nodes.apply(pack.s, &values, &mut moments);
        }
        pack.write_rows(&moments, rows);
    }

    fn add_fluxes(&self, space: &Space, time: f64, moments: &mut CellValues) {
        for side in &space.sides {
            let OnScalar::Flux(number) = side.patch.scalar else { continue };
            let normal = space.shape(side.batch, side.lane).face_normal(side.side);
            for point in &space.element.faces[side.side] {
                let flux = self.on_boundary(number, space.position(side.batch, side.lane, point.at), time);
                for (row, value) in moments.rows[side.batch * moments.stride..].iter_mut().zip(&point.values) {
                    row[side.lane] += point.weight * norm(normal) * flux * value;
                }
            }
        }
    }
}
