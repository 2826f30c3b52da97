//! Solves the coupled velocity-pressure system of an equation.

use super::direct::Method;
use super::gmres::{Cycle, Gmres, Preconditioned};
use super::lagrangian::{Lagrangian, augmentation};
use crate::error::{Error, Result};
use crate::space::simd::Lanes;
use crate::space::{Equation, Field, Form, Space};

/// Round-off in the factor limits what one cycle can gain. Beyond this, the true residual is taken again.
const PRECISION: f64 = 1e-5;
/// A solve that needs more has failed.
const MAX_ITERATIONS: usize = 1000;
/// A converged solve leaves about this divergence, in units of the velocity over the mesh's length.
const DIVERGENCE: f64 = 1e-12;

#[derive(Clone, Copy, Debug)]
pub struct Options {
    pub method: Method,
    /// The norm of the preconditioned velocity residual over that of the velocity.
    pub tolerance: f64,
}

pub struct Stokes {
    tolerance: f64,
    operator: [f64; 3],
    preconditioner: Lagrangian,
    gmres: Gmres,
    /// One at every pressure, and the load that takes the mean of the pressures.
    constant: Field,
    mean: Field,
    /// The bulk velocity that the next solves hold, if the flow is controlled.
    pub bulk: f64,
    /// Counts up over all solves.
    pub iterations: usize,
}

struct Problem<'a> {
    space: &'a Space,
    equation: &'a Equation<'a>,
    bulk: f64,
    preconditioner: &'a mut Lagrangian,
}

impl Preconditioned for Problem<'_> {
    fn residual(&mut self, x: &Field, z: &mut Field) {
        self.preconditioner.residual(self.space, self.equation, self.bulk, x, z);
    }

    fn remainder(&mut self, v: &Field, z: &mut Field) {
        self.preconditioner.remainder(self.space, self.equation, v, z);
    }
}

/// A reduced field with one value for each kind of unknown. `once` leaves out the copies that others count.
fn by_kind(space: &Space, once: bool, value: impl Fn(Kind, &crate::mesh::Geometry) -> f64) -> Field {
    let (element, mut field) = (&space.element, space.zeros(Form::Reduced));
    for (index, batch) in space.batches.iter().enumerate() {
        for lane in 0..if once { batch.real } else { batch.cells.len() } {
            let cell = space.frame(index).shape(lane);
            for (local, nodes) in space.nodes_of(index).iter().enumerate() {
                let (node, velocity) = (nodes[lane] as usize, local < element.outer);
                if !once || space.nodes.list[node].owned {
                    let value = value(if velocity { Kind::Velocity } else { Kind::Pressure }, cell);
                    field.nodes_mut()[node] =
                        Lanes::from_fn(|c| if c < if velocity { 3 } else { 1 } { value } else { 0.0 });
                }
            }
            for (slot, inner) in field.inner_mut(index)[..element.private()].iter_mut().enumerate() {
                inner.0[lane] =
                    value(if slot < element.reduction.bubbles { Kind::Bubble } else { Kind::Pressure }, cell);
            }
        }
    }
    field
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Velocity,
    Bubble,
    Pressure,
}

impl Stokes {
    /// Factors `a M + b K + c G`, for cycles of at most `restart` iterations.
    pub fn new(space: &Space, options: Options, operator: [f64; 3], restart: usize) -> Result<Self> {
        // An update `δp` leaves the divergence `δp/γ` behind, so it enters the norm as that.
        let length = space.length * (options.tolerance / DIVERGENCE).clamp(1.0, 1e5);
        let weights = by_kind(space, true, |kind, cell| match kind {
            Kind::Velocity => 1.0,
            Kind::Bubble => cell.thickness().powi(2),
            Kind::Pressure if space.element.has_cell_pressure() => {
                (length / augmentation(space, operator, cell)).powi(2)
            }
            Kind::Pressure => (length / augmentation(space, operator, &space.typical_cell())).powi(2),
        });
        let mut mean = by_kind(space, true, |kind, _| f64::from(kind == Kind::Pressure));
        let count = space.comm.sum(mean.data.iter().map(|value| value.sum()).sum());
        mean.data.iter_mut().for_each(|value| *value = Lanes(value.0.map(|x| x / count)));
        Ok(Self {
            tolerance: options.tolerance,
            operator,
            preconditioner: Lagrangian::new(space, options.method, operator)?,
            gmres: Gmres::new(space.comm, weights, restart),
            constant: by_kind(space, false, |kind, _| f64::from(kind == Kind::Pressure)),
            mean,
            bulk: 0.0,
            iterations: 0,
        })
    }

    /// From now on, the drive is an unknown that holds the bulk velocity at `self.bulk`.
    pub fn control_flow(&mut self, space: &Space) -> Result<()> {
        self.preconditioner.control_flow(space)
    }

    /// Of the norm in which residuals are measured.
    pub fn weights(&self) -> &Field {
        &self.gmres.weights
    }

    fn cycle(&mut self, space: &Space, equation: &Equation, x: &mut Field, reduction: f64) -> Result<Cycle> {
        let mut problem = Problem { space, equation, bulk: self.bulk, preconditioner: &mut self.preconditioner };
        let cycle = self.gmres.cycle(&mut problem, x, self.tolerance, reduction);
        self.iterations += cycle.iterations;
        if !(cycle.before + cycle.after + cycle.size).is_finite() {
            return Err(Error::diverged("the solution is no longer finite"));
        }
        if !space.open {
            // Nothing else fixes the constant in the pressure, and extrapolation would amplify its round-off.
            let mean = space.comm.sum(Field::products::<1>(None, [(&self.mean, &*x)])[0]);
            x.add(-mean, &self.constant);
        }
        Ok(cycle)
    }

    /// Whether a residual that no longer falls is round-off, in the velocity or in a pressure that dwarfs it.
    fn is_round_off(&self, space: &Space, cycle: Cycle, x: &Field) -> bool {
        let pressure = space.comm.sum(Field::products::<1>(Some(&self.mean), [(x, x)])[0]) * space.cells as f64;
        let [a, b, _] = self.operator;
        cycle.before <= 1e-12 * (cycle.size + pressure.sqrt() / (a * space.length + b / space.length))
    }

    /// Solves to the tolerance from the guess in `x`, whose values at the fixed nodes stay.
    pub fn solve(&mut self, space: &Space, equation: &Equation, x: &mut Field) -> Result<()> {
        let (first, mut last) = (self.iterations, f64::INFINITY);
        loop {
            let cycle = self.cycle(space, equation, x, PRECISION)?;
            let goal = self.tolerance * cycle.size;
            if cycle.after.max(PRECISION * cycle.before) <= goal
                || (cycle.before > last / 2.0 && self.is_round_off(space, cycle, x))
            {
                return Ok(());
            }
            if self.iterations - first > MAX_ITERATIONS {
                let residual = cycle.after / cycle.size;
                return Err(Error::diverged(format!(
                    "GMRES did not converge: the residual is {residual:.1e} after {MAX_ITERATIONS} iterations"
                )));
            }
            last = cycle.before;
        }
    }

    /// One loose solve, for an equation that was linearised about `x`. Returns the residual that `x` had, over the
    /// tolerance. That is zero if it is round-off and no lower than half of `last`.
    pub fn improve(&mut self, space: &Space, equation: &Equation, x: &mut Field, last: f64) -> Result<f64> {
        let cycle = self.cycle(space, equation, x, 0.1)?;
        let excess = if cycle.size == 0.0 { 0.0 } else { cycle.before / (self.tolerance * cycle.size) };
        Ok(if excess > last / 2.0 && self.is_round_off(space, cycle, x) { 0.0 } else { excess })
    }
}
