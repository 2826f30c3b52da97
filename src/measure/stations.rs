//! What the local Nusselt number of a developing flow needs, at stations along its straight channel or duct.
//!
//! A station's weight is one on its own plane and falls linearly to the next. In a cell it is the linear function with
//! those values at the vertices, so on any mesh the residuals can be tested with it.

use super::boundary_fluxes::BoundaryFluxes;
use super::face_flux::HEAT;
use crate::mesh::{axis_of, norm};
use crate::space::{CellReader, Field, OnScalar, Space};

/// Weighted integrals over one wall.
#[derive(Clone, Copy, Debug, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct StationWall {
    pub area: f64,
    pub position: f64,
    pub scalar: f64,
    pub flux: f64,
}

/// Weighted integrals at one station.
#[derive(Clone, Copy, Debug, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Station {
    /// Of the velocity along the axis, and of its products with the position and the scalar.
    pub flow: f64,
    pub position: f64,
    pub scalar: f64,
    /// The lower and the upper one along each of the other two axes. One that is not heated has nothing.
    pub walls: [StationWall; 4],
}

/// The stations on either side of each of a cell's vertices, with their weights there.
type Weights = [[(usize, f64); 2]; 4];

pub struct Stations {
    pub axis: usize,
    /// In order.
    pub positions: Vec<f64>,
}

impl Stations {
    fn weights(&self, space: &Space, batch: usize, lane: usize) -> Weights {
        [0, 1, 2, 3].map(|v| {
            let x = space.position(batch, lane, [0, 1, 2, 3].map(|w| f64::from(v == w)))[self.axis];
            let next = self.positions.partition_point(|&position| position < x).clamp(1, self.positions.len() - 1);
            let share = (x - self.positions[next - 1]) / (self.positions[next] - self.positions[next - 1]);
            [(next - 1, 1.0 - share), (next, share)]
        })
    }

    pub fn sample(&self, space: &Space, fields: [&Field; 2], fluxes: &BoundaryFluxes, sums: &mut [f64]) {
        fn at_point(weights: &Weights, at: [f64; 4]) -> impl Iterator<Item = (usize, f64)> {
            (0..4).flat_map(move |v| weights[v].map(|(station, weight)| (station, at[v] * weight)))
        }
        sums.fill(0.0);
        let stations: &mut [Station] = bytemuck::cast_slice_mut(sums);
        let (element, mut readers) = (&space.element, fields.map(|field| CellReader::new(space, field)));
        for (batch, lane) in space.own_cells() {
            let ([u, scalar], weights) =
                (readers.each_mut().map(|reader| reader.cell(batch, lane)), self.weights(space, batch, lane));
            for point in &element.quadrature {
                let flow = point.weight * space.shape(batch, lane).volume * u.value(&point.values)[self.axis];
                let (x, value) = (space.position(batch, lane, point.at)[self.axis], scalar.value(&point.values)[0]);
                for (station, weight) in at_point(&weights, point.at) {
                    let Station { flow: sum, position, scalar, .. } = &mut stations[station];
                    (*sum, *position, *scalar) =
                        (*sum + weight * flow, *position + weight * flow * x, *scalar + weight * flow * value);
                }
            }
        }

        for (side, face) in fluxes.faces(space).filter(|(side, _)| side.patch.scalar != OnScalar::Insulated) {
            let normal = space.facet(side).normal;
            let Some(facing) = axis_of(normal).filter(|&facing| facing != self.axis) else { continue };
            let wall = 2 * (facing - usize::from(facing > self.axis)) + usize::from(normal[facing] > 0.0);
            let (scalar, weights) =
                (readers[1].cell(side.batch, side.lane), self.weights(space, side.batch, side.lane));
            for point in &element.faces[side.side] {
                let (x, value) =
                    (space.position(side.batch, side.lane, point.at)[self.axis], scalar.value(&point.values)[0]);
                for (station, weight) in at_point(&weights, point.at) {
                    let (sums, area) = (&mut stations[station].walls[wall], weight * point.weight * norm(normal));
                    (sums.area, sums.position, sums.scalar) =
                        (sums.area + area, sums.position + area * x, sums.scalar + area * value);
                }
            }
            for local in element.on_face(side.side) {
                for (station, weight) in at_point(&weights, element.nodes[local]) {
                    stations[station].walls[wall].flux += weight * face.moments[local][HEAT];
                }
            }
        }
        space.comm.sum_each(sums);
    }
}
