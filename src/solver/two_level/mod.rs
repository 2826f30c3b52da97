//! The two-level preconditioner, for any mesh: overlapping Schwarz on the vertex stars, and then a coarse space.
//!
//! For the velocity it is the limit of the augmented Lagrangian as γ grows. Each star is solved among its
//! divergence-free fields, and the coarse space holds the cells' pressures and makes the divergence what the load asks.

mod coarse_solver;
mod coarse_space;
mod conjugate_gradients;
mod hybridization;
mod overlap;
mod star_inverse;
mod stars;

use super::flat_cells::unfit_for_two_levels;
use super::preconditioner::{Preconditioner, Role, System};
use crate::error::Result;
use crate::simd::Real;
use crate::space::{Field, Space};
use coarse_space::CoarseSpace;
use conjugate_gradients::ConjugateGradients;
use stars::Stars;

pub use coarse_solver::Coarse;

struct TwoLevel<T> {
    stars: Stars<T>,
    coarse: CoarseSpace<T>,
}

pub fn two_level<T: Real>(system: &System, solver: Coarse) -> Result<Box<dyn Preconditioner<T>>> {
    // The coarse problem comes first, so that what it needs for a while is free again for the stars.
    let coarse = CoarseSpace::new(system, solver)?;
    let stars =
        system.space.comm.agree(Stars::new(system)).map_err(|error| unfit_for_two_levels(system.space, error))?;
    let inverse = TwoLevel { stars, coarse };
    Ok(match system.role {
        Role::Solve { tolerance } => Box::new(ConjugateGradients::new(system, Box::new(inverse), tolerance)),
        _ => Box::new(inverse),
    })
}

impl<T: Real> Preconditioner<T> for TwoLevel<T> {
    fn apply(&mut self, space: &Space, load: &mut Field<T>) {
        self.coarse.restrict(space, load);
        self.stars.apply(load.nodes_mut());
        self.coarse.correct(space, load);
    }
}
