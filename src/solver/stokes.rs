//! Solves the coupled velocity-pressure system of an equation.

use super::augmented_lagrangian::{AugmentedLagrangian, Operator};
use super::flat_cells::{ILL_CONDITIONED, blame_cells};
use super::gmres::{Cycle, Gmres, Goal, Preconditioned, RESTART};
use super::options::{Method, Options, Precision};
use crate::error::{Error, Result};
use crate::operator::{Coefficients, Equation};
use crate::simd::Real;
use crate::space::{Field, Form, Space};

pub(super) const MAX_ITERATIONS: usize = 1000;
/// An inexact preconditioner may take this many times the iterations.
const INEXACT: usize = 4;
/// A converged solve leaves about this divergence, in units of the velocity over the mesh's length.
const DIVERGENCE: f64 = 1e-12;
/// A loose tolerance still loosens the divergence, once it is this many times that.
const MOST_EMPHASIS: f64 = 1e5;

/// The two-level preconditioner holds the constraint exactly. For it, γ only gives the pressure a weight in the norm.
const RIGID: f64 = 1e12;
/// Curved walls put a divergence into each product of GMRES. In single precision, a larger γ would turn that into noise.
const SOFT: f64 = 1e4;
/// The pressure's round-off is estimated for the factored step, and the one that is taken may be longer.
const PRESSURE_MARGIN: f64 = 4.0;

/// GMRES and its preconditioner, at one precision.
trait Krylov {
    fn control_flow(&mut self, space: &Space, bulk: f64) -> Result<()>;
    fn cycle(&mut self, space: &Space, equation: &Equation, weights: &Field, x: &mut Field, goal: Goal) -> Cycle;
}

struct Problem<'a, T> {
    space: &'a Space,
    equation: &'a Equation<'a>,
    preconditioner: &'a mut AugmentedLagrangian<T>,
}

impl<T: Real> Preconditioned<T> for Problem<'_, T> {
    fn residual(&mut self, x: &Field, z: &mut Field<T>) {
        self.preconditioner.residual(self.space, self.equation, x, z);
    }

    fn iteration_matrix_times(&mut self, v: &Field<T>, z: &mut Field<T>) {
        self.preconditioner.iteration_matrix_times(self.space, self.equation, v, z);
    }

    fn is_exact(&self) -> bool {
        self.preconditioner.is_exact()
    }

    fn deflate(&mut self, z: &mut Field<T>) -> bool {
        T::IS_SINGLE && self.space.remove_mean_pressures(z)
    }

    fn size(&self, norm: f64) -> f64 {
        let least = if T::IS_SINGLE { Precision::Mixed } else { Precision::Double }.limits().least_size;
        norm.max(least * (self.space.cells as f64).sqrt())
    }
}

impl<T: Real> Krylov for (AugmentedLagrangian<T>, Gmres<T>) {
    fn control_flow(&mut self, space: &Space, bulk: f64) -> Result<()> {
        self.0.control_flow(space, bulk)
    }

    fn cycle(&mut self, space: &Space, equation: &Equation, weights: &Field, x: &mut Field, goal: Goal) -> Cycle {
        let (preconditioner, gmres) = self;
        gmres.cycle(&mut Problem { space, equation, preconditioner }, weights, x, goal)
    }
}

fn krylov<T: Real>(space: &Space, method: Method, operator: Operator, restart: usize) -> Result<Box<dyn Krylov>> {
    Ok(Box::new((AugmentedLagrangian::new(space, method, operator)?, Gmres::<T>::new(space, Form::Reduced, restart))))
}

pub struct Stokes {
    pub options: Options,
    operator: Operator,
    condition: f64,
    restart: usize,
    /// None only while another operator is being factored.
    krylov: Option<Box<dyn Krylov>>,
    /// The bulk velocity that the drive holds.
    held: Option<f64>,
    /// Of the norm in which residuals are measured.
    weights: Field,
    /// How many the whole mesh has.
    pressures: f64,
    /// Counts up over all solves.
    pub iterations: usize,
    /// A solve with an exact inverse that needs more has failed.
    pub most_iterations: usize,
}

/// Whether the pressure is too noisy to count in the norm for more than the divergence that it leaves. In single
/// precision a continuous one is, whose velocity is not divergence-free anyway, and so is any beside curved walls.
fn has_noisy_pressure(space: &Space, options: Options) -> bool {
    options.precision == Precision::Mixed && (!space.element.has_cell_pressure() || space.is_curved)
}

/// Each unknown counts on one rank only.
fn weights(space: &Space, operator: Operator, options: Options) -> Field {
    // An update `δp` leaves the divergence `δp/γ` behind, so it enters the norm as that.
    let noisy = has_noisy_pressure(space, options);
    let length = space.length * if noisy { 1.0 } else { (options.tolerance / DIVERGENCE).clamp(1.0, MOST_EMPHASIS) };
    let of_pressure = |cell: &_| (length / operator.augmentation(space, cell)).powi(2);
    let (mut weights, continuous) = (space.zeros(Form::Reduced), of_pressure(&space.typical_cell()));
    for (index, _) in space.nodes.list.iter().enumerate().filter(|(_, node)| node.owned) {
        *weights.node_mut(index) = if index < space.nodes.velocities { [1.0; 3] } else { [continuous, 0.0, 0.0] };
    }
    for (batch, lane) in space.own_cells() {
        let (cell, private) = (space.shape(batch, lane), &mut weights.inner_mut(batch)[..space.element.private()]);
        let (bubbles, pressure) = private.split_at_mut(space.element.reduction.bubbles);
        bubbles.iter_mut().for_each(|row| row[lane] = cell.thickness().powi(2));
        pressure.iter_mut().for_each(|row| row[lane] = of_pressure(cell));
    }
    weights
}

impl Stokes {
    /// Factors an operator, for cycles of at most `restart` iterations if the inverse is exact.
    pub fn new(space: &Space, options: Options, coefficients: Coefficients, restart: usize) -> Result<Self> {
        let (penalty, restart) = match options.precision {
            _ if !options.method.is_exact() => (RIGID, RESTART),
            Precision::Mixed if space.is_curved => (SOFT, restart),
            precision => (precision.limits().penalty, restart),
        };
        let operator = Operator { terms: coefficients, penalty };
        let krylov = Some(match options.precision {
            Precision::Double => krylov::<f64>(space, options.method, operator, restart)?,
            Precision::Mixed => krylov::<f32>(space, options.method, operator, restart)?,
        });
        let weights = weights(space, operator, options);
        let (pressures, most_iterations) = (space.sum_over_pressures(&weights, |_| 1.0), MAX_ITERATIONS);
        let condition = operator.condition(space, options.method);
        Ok(Self {
            options,
            operator,
            condition,
            restart,
            krylov,
            held: None,
            weights,
            pressures,
            iterations: 0,
            most_iterations,
        })
    }

    /// Factors another operator. The old factor goes first, so that the two never need memory at once.
    pub fn refactor(&mut self, space: &Space, coefficients: Coefficients) -> Result<()> {
        self.krylov = None;
        let Self { held, iterations, most_iterations, .. } = *self;
        *self = Self { iterations, most_iterations, ..Self::new(space, self.options, coefficients, self.restart)? };
        held.map_or(Ok(()), |bulk| self.control_flow(space, bulk))
    }

    /// From now on, the drive is an unknown that holds this bulk velocity.
    pub fn control_flow(&mut self, space: &Space, bulk: f64) -> Result<()> {
        self.held = Some(bulk);
        self.krylov.as_mut().expect("a factor").control_flow(space, bulk)
    }

    /// The tolerance, as far as round-off lets a solve reach it.
    pub fn accuracy(&self) -> f64 {
        self.options.tolerance.max(self.options.precision.limits().round_off)
    }

    /// Of the norm in which residuals are measured.
    pub fn weights(&self) -> &Field {
        &self.weights
    }

    fn cycle(&mut self, space: &Space, equation: &Equation, x: &mut Field, reduction: f64) -> Result<Cycle> {
        let goal = Goal { tolerance: self.options.tolerance, reduction, condition: self.condition };
        let cycle = self.krylov.as_mut().expect("a factor").cycle(space, equation, &self.weights, x, goal);
        self.iterations += cycle.iterations;
        if !(cycle.before + cycle.after + cycle.size).is_finite() {
            return Err(Error::diverged("the solution is no longer finite"));
        }
        // Nothing else fixes the constant in the pressure, and extrapolation would amplify its round-off.
        space.remove_mean_pressures(x);
        Ok(cycle)
    }

    /// The norm of the velocity that round-off in a solution's pressure can leave.
    pub fn round_off_of_pressure(&self, space: &Space, x: &Field) -> f64 {
        let response = |length: f64| self.operator.terms.mass * length + self.operator.terms.stiffness / length;
        let squares = if self.options.method.is_exact() && !has_noisy_pressure(space, self.options) {
            let squares = space.sum_over_pressures(x, |pressure| pressure * pressure);
            squares / self.pressures * space.cells as f64 / response(space.length).powi(2)
        } else {
            // The norm leaves the pressure out, so the ripples count that its round-off makes in each cell.
            let of_cell = |(batch, lane)| {
                let least = response(space.shape(batch, lane).thickness() / 7.0).min(response(space.length));
                (space.pressure(x, batch, 0)[lane] / least).powi(2)
            };
            space.comm.sum(space.own_cells().map(of_cell).sum())
        };
        PRESSURE_MARGIN * self.options.precision.limits().round_off * squares.sqrt()
    }

    /// Whether a residual is round-off, in the velocity or in a pressure that dwarfs it. `last` is the one before.
    fn is_round_off(&self, space: &Space, cycle: Cycle, last: f64, x: &Field) -> bool {
        let of_velocity = self.options.precision.limits().round_off * cycle.size;
        cycle.is_stuck(last) && cycle.before <= of_velocity + self.round_off_of_pressure(space, x)
    }

    /// Solves to the tolerance from the guess in `x`, whose values at the fixed nodes stay.
    pub fn solve(&mut self, space: &Space, equation: &Equation, x: &mut Field) -> Result<()> {
        let (first, mut last, limits) = (self.iterations, f64::INFINITY, self.options.precision.limits());
        let most = MAX_ITERATIONS.min(self.most_iterations * if self.options.method.is_exact() { 1 } else { INEXACT });
        loop {
            let cycle = self.cycle(space, equation, x, limits.gain)?;
            let is_met = cycle.after.max(limits.gain * cycle.before) <= cycle.allowed;
            if (is_met && cycle.before <= limits.last_correction * cycle.size)
                || self.is_round_off(space, cycle, last, x)
            {
                return Ok(());
            }
            if self.iterations - first > most {
                let residual = cycle.after / cycle.size;
                let message = format!("GMRES did not converge: the residual is {residual:.1e} after {most} iterations");
                // Whoever allows fewer iterations has a shorter step to try.
                let (error, is_final) = (Error::diverged(message), most == MAX_ITERATIONS);
                let may_be_step = !equation.convections.is_empty() && self.condition < ILL_CONDITIONED;
                return Err(if is_final {
                    blame_cells(space, self.options.method.is_exact(), may_be_step, error)
                } else {
                    error
                });
            }
            last = cycle.before;
        }
    }

    /// One loose solve, for an equation that was linearised about `x`. Returns the residual that `x` had, over the
    /// tolerance. That is zero if it is round-off and no lower than half of `last`.
    pub fn improve(&mut self, space: &Space, equation: &Equation, x: &mut Field, last: f64) -> Result<f64> {
        let cycle = self.cycle(space, equation, x, 0.1)?;
        let allowed = cycle.allowed.min(self.options.precision.limits().last_correction * cycle.size);
        Ok(if self.is_round_off(space, cycle, last * allowed, x) { 0.0 } else { cycle.before / allowed })
    }
}
