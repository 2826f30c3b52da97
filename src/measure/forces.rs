//! The force of the fluid on some of the boundary, from the momentum residual of a solved step.
//!
//! The residual of a fixed node is the traction tested with its basis function, far more exactly than a derivative on
//! the wall gives it. It holds the solver's Bernoulli pressure, whose head is taken off again. Where the body meets
//! another boundary, each takes the traction on its own faces, and they share what is left of the node's residual by
//! area. The forces on all boundaries thus add up to the whole residual.

use itertools::iproduct;

use super::pressure::Pressure;
use crate::element::QuadraturePoint;
use crate::mesh::{Point, dot};
use crate::operator::{EddyTerm, OnBoundary, Operand, Operands, Scratch};
use crate::parallel::profile::{self, Phase};
use crate::simd::{Register, Simd, dispatch};
use crate::space::{GRAIN, Pack, Side, Space};

/// A solved step on one pack.
struct SolvedPack<'a, S: Simd> {
    pack: Pack<'a, S>,
    operands: &'a Operands<'a, f64>,
    pressure: &'a Pressure,
    scratch: &'a Scratch<S>,
}

type Known<'a> = (&'a Operands<'a, f64>, &'a Pressure);

/// The body's share of one of a cell's outer nodes.
fn body_share<S: Simd>(pack: &Pack<S>, local: usize, lane: usize) -> f64 {
    pack.space.nodes.list[pack.space.nodes_of(pack.batch)[local][pack.first + lane] as usize].body_share
}

impl<S: Simd<Real = f64>> SolvedPack<'_, S> {
    /// `[component][direction]`, or zero for a term that the equation does not have.
    fn gradient(&self, operand: Option<Operand>, point: &QuadraturePoint, lane: usize) -> [Point; 3] {
        let cell = self.pack.shape(lane);
        operand.map_or([[0.0; 3]; 3], |operand| self.scratch.gradient(&operand, cell, &point.gradients, lane))
    }

    /// The stress of the cell's own radius and eddy viscosity.
    fn modelled(&self, point: &QuadraturePoint, lane: usize) -> [Point; 3] {
        let (eddy_stress, squares) = (self.operands.eddy_stress.as_ref(), self.pack.shape(lane).scales.filter);
        let [smoothed, strained] = [self.operands.smoothing, eddy_stress.map(|eddy_stress| eddy_stress.strained)]
            .map(|term| self.gradient(term, point, lane));
        let viscosity = eddy_stress.map_or(0.0, |EddyTerm { law, known, .. }| {
            self.pack.eddy_viscosity(*law, &self.scratch.sums[known.slot], &S::Lanes::from_fn(|_| known.factor.abs()))
                [lane]
        });
        [0, 1, 2]
            .map(|c| [0, 1, 2].map(|a| squares[a] * smoothed[c][a] + viscosity * (strained[c][a] + strained[a][c])))
    }

    /// What a point of a face adds to the force, beside the residual of the nodes. `normal` is as long as the face is
    /// large.
    fn on_face(&self, side: &Side, point: &QuadraturePoint, normal: Point) -> Point {
        let (Self { pack, operands, scratch, .. }, lane) = (self, side.lane - self.pack.first);
        let (space, body) = (pack.space, f64::from(side.patch.body));
        let [viscous, dilation] = [operands.stiffness, operands.grad_div].map(|term| self.gradient(term, point, lane));
        let trace = |g: [Point; 3]| g[0][0] + g[1][1] + g[2][2];
        // The part of the stress that the equations leave out, as it has no divergence. It vanishes on a rigid wall.
        let transposed = |a: usize| dot(viscous.map(|row| row[a]), normal) - trace(viscous) * normal[a];

        let convections =
            operands.convections.iter().map(|term| OnBoundary::new(scratch, term, &point.values, normal, lane));
        if side.patch.is_outflow() {
            let backflow = convections.fold([0.0; 3], |sum, terms| [0, 1, 2].map(|a| sum[a] + terms.backflow[a]));
            return [0, 1, 2].map(|a| body * (backflow[a] - transposed(a)));
        }
        let head = convections.map(|terms| terms.head).sum::<f64>() + self.pressure.datum(space, side.batch, side.lane);
        let pressure = self.pressure.value(space, side.batch, side.lane, point.piece, point.in_piece) - trace(dilation);
        let tested: f64 =
            space.element.on_face(side.side).map(|local| body_share(pack, local, lane) * point.values[local]).sum();
        let modelled = self.modelled(point, lane);
        let traction = |a: usize| pressure * normal[a] - dot(viscous[a], normal) - dot(modelled[a], normal);
        [0, 1, 2].map(|a| (body - tested) * traction(a) - tested * head * normal[a] - body * transposed(a))
    }
}

fn add_force<S: Simd<Real = f64>>(pack: Pack<S>, known: Known, scratch: &mut Scratch<S>, force: &mut Point) {
    let (space, (operands, pressure)) = (pack.space, known);
    let places = || iproduct!(0..space.element.outer, 0..pack.real());
    let before = |lane: usize| space.sides.partition_point(|side| (side.batch, side.lane) < (pack.batch, lane));
    let sides = &space.sides[before(pack.first)..before(pack.first + S::WIDTH)];
    if places().all(|(local, lane)| body_share(&pack, local, lane) == 0.0) && !sides.iter().any(|s| s.patch.body) {
        return;
    }
    pack.residual(operands, scratch);
    for (local, lane) in places() {
        (0..3).for_each(|a| force[a] += body_share(&pack, local, lane) * scratch.load[local][a][lane]);
    }
    let solved = SolvedPack { pack, operands, pressure, scratch };
    for side in sides {
        let normal = space.shape(side.batch, side.lane).face_normal(side.side);
        for point in &space.element.faces[side.side] {
            let added = solved.on_face(side, point, normal);
            (0..3).for_each(|a| force[a] += point.weight * added[a]);
        }
    }
}

/// The force of the fluid on the body, in a solved equation whose pressure has been recovered.
pub fn force_on_body(space: &Space, operands: &Operands<f64>, pressure: &Pressure) -> Point {
    let _timer = profile::time(Phase::Statistics);
    let known = (operands, pressure);
    dispatch!(f64, |s| space.sum_packs(s, 8 * GRAIN, |scratch, pack, force| add_force(pack, known, scratch, force)))
}
