//! `mass M + diffusivity K` for a scalar, factored as `Condensed` does it for a velocity.

use rayon::prelude::*;

use crate::element::MAX_NODES;
use crate::error::Result;
use crate::mesh::Geometry;
use crate::parallel::profile::{self, Phase};
use crate::solver::condensed::{Elimination, schur};
use crate::solver::direct::{self, Direct, Fixing, Method, System};
use crate::space::simd::{Real, Register, Simd, dispatch};
use crate::space::{Assembly, Balance, Field, GRAIN, ScalarScratch, Space};

pub struct Factor<T> {
    pub mass: f64,
    pub diffusivity: f64,
    frames: Vec<Elimination<T, 1, 8>>,
    assembly: Assembly<T>,
    direct: Box<dyn Direct<T>>,
}

impl<T: Real> Factor<T> {
    pub fn new(space: &Space, method: Method, mass: f64, diffusivity: f64) -> Result<Self> {
        let (outer, matrices) = (space.element.outer, &space.element.matrices);
        let matrix =
            |cell: &Geometry| &matrices.inertia * (mass * cell.volume) + matrices.stiffness(cell) * diffusivity;
        let outside = |cell: &_| schur(&matrix(cell), outer);
        let unknowns = (0..outer).map(|node| (node, 0)).collect();
        let system = System { space, unknowns, columns: 1, fixing: Fixing::Scalar, matrix: &outside };
        Ok(Self {
            mass,
            diffusivity,
            frames: Elimination::of_frames(space, outer, &matrix),
            assembly: Assembly::new(space),
            direct: direct::factor(&system, method)?,
        })
    }

    /// Solves for a balance. The solution is zero at the fixed nodes.
    pub fn solve(&mut self, space: &Space, balance: &Balance<T>, solution: &mut Field<T>) {
        let timer = profile::time(Phase::Convection);
        dispatch!(T, |s| self.eliminate(s, space, balance, solution));
        drop(timer);

        let _timer = profile::time(Phase::Condensation);
        self.direct.solve(solution.nodes_mut());
        dispatch!(T, |s| self.substitute(s, space, solution));
    }

    /// Leaves this rank's share of the load on the outer nodes, and the inner values as if those nodes were fixed.
    fn eliminate<S: Simd<Real = T>>(&mut self, s: S, space: &Space, balance: &Balance<T>, solution: &mut Field<T>) {
        let (element, frames, one) = (&space.element, &self.frames, S::Lanes::from_fn(|_| 1.0));
        self.assembly.run(space, solution, |scratch: &mut ScalarScratch<S>, batch, inner, shares| {
            for pack in space.packs(s, batch) {
                pack.balance(balance, scratch);
                let (elimination, (outer, private)) =
                    (&frames[pack.frame_number], scratch.load.split_at_mut(element.outer));
                elimination.outward.add(s, &one, private, outer);
                pack.scatter_scalar(outer, shares);
                elimination.inverse.apply(s, private, &mut scratch.value);
                pack.write_rows(&scratch.value[..element.inner()], inner);
            }
        });
    }

    /// Adds to the inner values their response to the outer nodes.
    fn substitute<S: Simd<Real = T>>(&self, s: S, space: &Space, solution: &mut Field<T>) {
        let (frames, one, (nodes, inner)) = (&self.frames, S::Lanes::from_fn(|_| 1.0), solution.split());
        inner.enumerate().with_min_len(GRAIN).for_each_init(
            || [[S::ZERO; MAX_NODES]; 2],
            |[outer, solved], (batch, inner)| {
                for pack in space.packs(s, batch) {
                    pack.gather_scalar(nodes, outer);
                    pack.read_rows(inner, solved);
                    frames[pack.frame_number].inward.add(s, &one, outer, solved);
                    pack.write_rows(solved, inner);
                }
                space.batches[batch].clear_padding(inner);
            },
        );
    }
}
