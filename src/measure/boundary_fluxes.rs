//! The fluxes of momentum and of the scalar through each face of the boundary, from the residuals of a solved step.
//!
//! The residual of a fixed node is the flux tested with its basis function, far more exactly than a derivative on the
//! wall gives it. Each face takes the flux of its own derivatives, and the faces around a node share by area what
//! that leaves of the node's residual. The fluxes through all faces thus add up to the whole residual.

use std::ops::Range;

use bytemuck::Zeroable;
use rayon::prelude::*;

use super::face_flux::{AtNodes, FORCE, FaceFlux, Flux, HEAT};
use super::pressure::Pressure;
use super::traction::Traction;
use crate::mesh::norm;
use crate::operator::{Operands, Residual, ScalarEquation, ScalarScratch, Scratch};
use crate::parallel::profile::{self, Phase};
use crate::simd::{Simd, dispatch};
use crate::space::{BATCH, Node, NodeSums, OnScalar, Pack, Side, Space};

/// A batch that has a face or a fixed node on the boundary.
struct Part {
    batch: usize,
    is_at_body: bool,
    /// The place of its first face among the space's.
    first: usize,
    faces: Vec<FaceFlux>,
    /// `[lane]`.
    residuals: Vec<AtNodes>,
}

impl Part {
    fn faces_of<'a, S: Simd>(&'a mut self, pack: &Pack<'a, S>) -> impl Iterator<Item = (&'a Side, &'a mut FaceFlux)> {
        let lanes = pack.first..pack.first + S::WIDTH;
        pack.space.sides[self.first..].iter().zip(&mut self.faces).filter(move |(side, _)| lanes.contains(&side.lane))
    }

    fn keep<S: Simd<Real = f64>>(&mut self, pack: &Pack<S>, component: usize, load: impl Fn(usize) -> S::Lanes) {
        for (lane, residuals) in self.residuals[pack.first..][..pack.real()].iter_mut().enumerate() {
            (0..pack.space.element.outer).for_each(|node| residuals[node][component] = load(node)[lane]);
        }
    }

    fn take_forces<S: Simd<Real = f64>>(&mut self, s: S, space: &Space, operands: &Operands<f64>, pressure: &Pressure) {
        let mut scratch = Scratch::zeroed();
        for pack in space.packs(s, self.batch) {
            pack.residual(operands, &mut scratch);
            FORCE.for_each(|a| self.keep(&pack, a, |node| scratch.load[node][a]));
            let traction = Traction::new(pack, operands, pressure, &scratch);
            for (side, face) in self.faces_of(&pack) {
                face.clear(FORCE);
                traction.on_face(side, face);
            }
        }
    }

    fn take_heat<S: Simd<Real = f64>>(&mut self, s: S, space: &Space, equation: &ScalarEquation<f64>) {
        let mut scratch = ScalarScratch::zeroed();
        for pack in space.packs(s, self.batch) {
            let load = equation.evaluate(&pack, &mut scratch);
            self.keep(&pack, HEAT, |node| s.sub(S::ZERO, load[node]));
            for (side, face) in self.faces_of(&pack) {
                face.clear(HEAT..HEAT + 1);
                face.carried[HEAT] =
                    equation.on_face(&pack, &scratch, side, |point, flux| face.add(point, HEAT, flux, flux));
            }
        }
        let Some((data, _)) = equation.data else { return };
        for (number, face) in (self.first..).zip(&mut self.faces) {
            face.moments.iter_mut().zip(data.flux_on(number)).for_each(|(moment, given)| moment[HEAT] += given);
        }
    }
}

/// The components of the flux that are reactions to what a face prescribes.
fn fixed(space: &Space, side: &Side) -> [bool; 4] {
    let [x, y, z] = side.patch.fixes(space.facet(side).normal);
    [x, y, z, matches!(side.patch.scalar, OnScalar::Value(_))]
}

/// The area that each node of a face stands for, in the components that are fixed there.
fn node_areas(space: &Space, side: &Side) -> Flux {
    let area = norm(space.facet(side).normal) / space.element.on_face(side.side).count() as f64;
    fixed(space, side).map(|is_fixed| f64::from(is_fixed) * area)
}

pub struct BoundaryFluxes {
    parts: Vec<Part>,
    /// For each velocity node, its place among those where anything is fixed.
    places: Vec<Option<u32>>,
    /// For each of those: the area around it, and what the derivatives leave of its residual.
    areas: Vec<Flux>,
    defects: Vec<Flux>,
    sums: NodeSums<4>,
}

impl BoundaryFluxes {
    pub fn new(space: &Space) -> Self {
        let is_fixed = |node: &Node| node.scalar.is_some() || FORCE.into_iter().any(|c| node.is_fixed(c));
        let (list, mut numbers) = (&space.nodes.list[..space.nodes.velocities], 0..);
        let places: Vec<_> = list.iter().map(|node| is_fixed(node).then(|| numbers.next()).flatten()).collect();

        let part = |batch: usize| {
            let nodes = || space.nodes_of(batch)[..space.element.outer].iter().flatten().map(|&n| &list[n as usize]);
            let sides = space.sides_of(batch, 0..BATCH);
            (!sides.is_empty() || nodes().any(is_fixed)).then(|| Part {
                batch,
                is_at_body: nodes().any(|node| node.on_body),
                first: sides.start,
                faces: vec![FaceFlux::default(); sides.len()],
                residuals: vec![AtNodes::default(); space.batches[batch].real],
            })
        };
        let mut fluxes = Self {
            parts: (0..space.batches.len()).filter_map(part).collect(),
            areas: vec![Flux::default(); numbers.start as usize],
            defects: vec![Flux::default(); numbers.start as usize],
            sums: NodeSums::new(space.comm, list.iter().filter(|node| is_fixed(node)).map(|node| (node, 0))),
            places,
        };
        for side in &space.sides {
            let areas = node_areas(space, side);
            for local in space.element.on_face(side.side) {
                let Some(place) = place(space, &fluxes.places, (side.batch, side.lane), local) else { continue };
                (0..4).for_each(|c| fluxes.areas[place][c] += areas[c]);
            }
        }
        fluxes.sums.complete(&mut fluxes.areas);
        fluxes
    }

    /// This rank's faces.
    pub fn faces<'a>(&'a self, space: &'a Space) -> impl Iterator<Item = (&'a Side, &'a FaceFlux)> {
        space.sides.iter().zip(self.parts.iter().flat_map(|part| &part.faces))
    }

    /// Takes the forces from a solved equation whose pressure has been recovered: on all faces, or on the body's.
    pub fn take_forces(&mut self, space: &Space, operands: &Operands<f64>, pressure: &Pressure, on_all: bool) {
        let _timer = profile::time(Phase::Statistics);
        let parts = self.parts.par_iter_mut().filter(|part| on_all || part.is_at_body);
        parts.for_each(|part| dispatch!(f64, |s| part.take_forces(s, space, operands, pressure)));
        self.share_defects(space, FORCE, on_all);
    }

    pub fn take_heat(&mut self, space: &Space, equation: &ScalarEquation<f64>) {
        let _timer = profile::time(Phase::Statistics);
        self.parts.par_iter_mut().for_each(|part| dispatch!(f64, |s| part.take_heat(s, space, equation)));
        self.share_defects(space, HEAT..HEAT + 1, true);
    }

    fn share_defects(&mut self, space: &Space, components: Range<usize>, on_all: bool) {
        let Self { parts, places, areas, defects, sums } = self;
        defects.fill(Flux::default());
        for part in parts.iter().filter(|part| on_all || part.is_at_body) {
            let faces = space.sides[part.first..].iter().zip(&part.faces);
            let explained = faces.map(|(side, face)| (side.lane, -1.0, &face.explained));
            for (lane, sign, values) in
                part.residuals.iter().enumerate().map(|(lane, r)| (lane, 1.0, r)).chain(explained)
            {
                for local in 0..space.element.outer {
                    let Some(place) = place(space, places, (part.batch, lane), local) else { continue };
                    components.clone().for_each(|c| defects[place][c] += sign * values[local][c]);
                }
            }
        }
        sums.complete(defects);

        for part in parts.iter_mut().filter(|part| on_all || part.is_at_body) {
            for (side, face) in space.sides[part.first..].iter().zip(&mut part.faces) {
                let own = node_areas(space, side);
                for local in space.element.on_face(side.side) {
                    let Some(place) = place(space, places, (side.batch, side.lane), local) else { continue };
                    for c in components.clone().filter(|&c| own[c] > 0.0) {
                        face.moments[local][c] += own[c] / areas[place][c] * defects[place][c];
                    }
                }
            }
        }
    }
}

/// That of one of a cell's outer nodes.
fn place(space: &Space, places: &[Option<u32>], (batch, lane): (usize, usize), local: usize) -> Option<usize> {
    places[space.nodes_of(batch)[local][lane] as usize].map(|place| place as usize)
}
