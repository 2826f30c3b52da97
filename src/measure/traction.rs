//! The fluid's traction on the faces of one pack, from the derivatives of a solved momentum equation.

use super::face_flux::{FORCE, FaceFlux};
use super::pressure::Pressure;
use crate::element::QuadraturePoint;
use crate::mesh::{Point, dot};
use crate::operator::{EddyTerm, OnBoundary, Operand, Operands, Scratch};
use crate::simd::{Register, Simd};
use crate::space::{Pack, Side};

/// A solved step on one pack, whose sums are in `scratch`.
pub struct Traction<'a, S: Simd> {
    pack: Pack<'a, S>,
    operands: &'a Operands<'a, f64>,
    pressure: &'a Pressure,
    scratch: &'a Scratch<S>,
    eddy_viscosity: S::Lanes,
}

fn trace(g: [Point; 3]) -> f64 {
    g[0][0] + g[1][1] + g[2][2]
}

impl<'a, S: Simd<Real = f64>> Traction<'a, S> {
    pub fn new(
        pack: Pack<'a, S>,
        operands: &'a Operands<f64>,
        pressure: &'a Pressure,
        scratch: &'a Scratch<S>,
    ) -> Self {
        let eddy_viscosity = operands.eddy_stress.as_ref().map_or(S::ZERO, |EddyTerm { law, known, .. }| {
            pack.eddy_viscosity(*law, &scratch.sums[known.slot], &S::Lanes::from_fn(|_| known.factor.abs()))
        });
        Self { pack, operands, pressure, scratch, eddy_viscosity }
    }

    /// `[component][direction]`, or zero for a term that the equation does not have.
    fn gradient(&self, operand: Option<Operand>, point: &QuadraturePoint, lane: usize) -> [Point; 3] {
        let cell = self.pack.shape(lane);
        operand.map_or([[0.0; 3]; 3], |operand| self.scratch.gradient(&operand, cell, &point.gradients, lane))
    }

    /// The stress of the cell's own radius and eddy viscosity.
    fn modelled(&self, point: &QuadraturePoint, lane: usize) -> [Point; 3] {
        let (viscosity, squares) = (self.eddy_viscosity[lane], self.pack.shape(lane).scales.filter);
        let terms = [self.operands.smoothing, self.operands.eddy_stress.as_ref().map(|term| term.strained)];
        let [smoothed, strained] = terms.map(|term| self.gradient(term, point, lane));
        [0, 1, 2]
            .map(|c| [0, 1, 2].map(|a| squares[a] * smoothed[c][a] + viscosity * (strained[c][a] + strained[a][c])))
    }

    /// Fills in the force on a face as the derivatives give it, and the momentum that the fluid carries out.
    pub fn on_face(&self, side: &Side, face: &mut FaceFlux) {
        let (Self { pack, operands, scratch, .. }, lane) = (self, side.lane - self.pack.first);
        let (space, normal) = (pack.space, pack.shape(lane).face_normal(side.side));
        let (is_fixed, datum) = (side.patch.fixes(normal), self.pressure.datum(space, side.batch, side.lane));
        for point in &space.element.faces[side.side] {
            let (mut head, mut backflow) = (datum, [0.0; 3]);
            for term in &operands.convections {
                let terms = OnBoundary::new(scratch, term, &point.values, normal, lane);
                head += terms.head;
                for a in FORCE {
                    backflow[a] += f64::from(side.patch.is_outflow()) * terms.backflow[a];
                    face.carried[a] += point.weight * terms.carried[a];
                }
            }

            let [viscous, dilation] =
                [operands.stiffness, operands.grad_div].map(|term| self.gradient(term, point, lane));
            let pressure = self.pressure.value(space, side.batch, side.lane, point.piece, point.in_piece);
            let modelled = self.modelled(point, lane);
            for a in FORCE {
                let stress =
                    (pressure - trace(dilation)) * normal[a] - dot(viscous[a], normal) - dot(modelled[a], normal);
                // The part of the stress that the equations leave out, as it has no divergence.
                let transposed = dot(viscous.map(|row| row[a]), normal) - trace(viscous) * normal[a];
                // The solver's pressure is Bernoulli's, so a node's residual holds the head too.
                let [force, in_residual] =
                    if is_fixed[a] { [stress, stress + head * normal[a]] } else { [backflow[a], 0.0] };
                face.add(point, a, point.weight * (force - transposed), point.weight * in_residual);
            }
        }
    }
}
