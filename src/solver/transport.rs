//! Solves the scalar's step, by GMRES on the factor of `mass M + diffusivity K`.

use super::condensation::StaticCondensation;
use super::flat_cells::{ILL_CONDITIONED, blame_cells, worst_condition};
use super::gmres::{Cycle, Gmres, Goal, Preconditioned, RESTART};
use super::options::{Method, Options, Precision};
use super::preconditioner::{Dirichlet, Role};
use super::stokes::MAX_ITERATIONS;
use crate::error::{Error, Result};
use crate::mesh::Geometry;
use crate::operator::{Advection, ScalarData, ScalarEquation, Sum, unfactored};
use crate::parallel::profile::Phase;
use crate::simd::Real;
use crate::space::{Field, Form, Space};

/// Of a scalar that is all but uniform, no more than this share is asked.
const ROUND_OFF: f64 = 1e-14;

/// `rate + u · ∇θ − div(κ ∇θ) = source`.
pub struct TransportStep<'a> {
    pub rate: Sum<'a>,
    pub advection: Advection<'a, f64>,
    pub data: &'a ScalarData,
    /// Of the last level.
    pub last: Extent,
}

#[derive(Clone, Copy, Default)]
pub struct Extent {
    /// Between a scalar's least and greatest value.
    pub middle: f64,
    /// The norm of a uniform field that is as large as their difference.
    pub range: f64,
}

/// One cycle's task.
struct ScalarSystem<'a> {
    space: &'a Space,
    step: &'a TransportStep<'a>,
    weights: &'a Field,
    ones: &'a Field,
    extent: Extent,
    options: Options,
    mass: f64,
    diffusivity: f64,
    condition: f64,
}

/// GMRES and its preconditioner, at one precision.
trait ScalarKrylov {
    /// Takes the velocity for the cycles to come.
    fn carry(&mut self, velocity: &Field);
    fn cycle(&mut self, system: &ScalarSystem, x: &mut Field) -> Cycle;
}

struct ScalarInverse<T> {
    /// The inverse of `mass M + diffusivity K`.
    factor: StaticCondensation<T, 1, 8>,
    /// The velocity, the rate, and the scalar less the middle of its range, each rounded only once it is formed. With
    /// the middle left in, single precision would lose the gradients.
    velocity: Field<T>,
    rate: Field<T>,
    value: Field<T>,
    /// For curved walls, which change the fixed nodes before the rest answers to that.
    copy: Option<Field>,
}

impl<T: Real> Preconditioned<T> for (&ScalarSystem<'_>, &mut ScalarInverse<T>) {
    fn residual(&mut self, x: &Field, z: &mut Field<T>) {
        let (
            &ScalarSystem { space, step, ones, extent, diffusivity, .. },
            ScalarInverse { factor, velocity, rate, value, copy },
        ) = (self.0, &mut *self.1);
        let y = step.data.curved.as_ref().map_or(x, |curved| curved.imposed(x, copy));
        rate.set(step.rate.known().chain([(step.rate.unknown, y.into())]));
        value.set([(1.0, y), (-extent.middle, ones)]);
        let (advection, rate) = (step.advection.by(velocity), Some((1.0, &*rate)));
        let equation = ScalarEquation {
            advection,
            rate,
            value,
            diffusivity,
            applied_diffusivity: diffusivity,
            data: Some((step.data, extent.middle)),
        };
        factor.apply(space, &equation, Phase::Convection, z);
        step.data.curved.iter().for_each(|curved| curved.write_change(y, x, z));
    }

    fn iteration_matrix_times(&mut self, v: &Field<T>, z: &mut Field<T>) {
        let (&ScalarSystem { space, step, mass, diffusivity, .. }, ScalarInverse { factor, velocity, value, copy, .. }) =
            (self.0, &mut *self.1);
        let v = step.data.curved.as_ref().zip(copy.as_mut()).map_or(v, |(curved, copy)| {
            copy.copy_from(v);
            curved.impose(copy, false);
            value.copy_from(copy);
            value
        });
        // An exact inverse cancels its own operator.
        let cancels = factor.is_exact() && step.data.curved.is_none();
        let (inverted, applied_diffusivity) = if cancels { (mass, 0.0) } else { (0.0, diffusivity) };
        let (advection, rate) =
            (step.advection.by(velocity), unfactored(step.rate.unknown, inverted).map(|rest| (rest, v)));
        let equation = ScalarEquation { advection, rate, value: v, diffusivity, applied_diffusivity, data: None };
        factor.apply(space, &equation, Phase::Convection, z);
        if !cancels {
            z.add(1.0, v);
        }
    }

    fn is_exact(&self) -> bool {
        self.1.factor.is_exact()
    }

    fn size(&self, norm: f64) -> f64 {
        self.0.extent.range.max(ROUND_OFF / self.0.options.tolerance * norm)
    }
}

impl<T: Real> ScalarKrylov for (ScalarInverse<T>, Gmres<T>) {
    fn carry(&mut self, velocity: &Field) {
        self.0.velocity.copy_from(velocity);
    }

    fn cycle(&mut self, system: &ScalarSystem, x: &mut Field) -> Cycle {
        let ((preconditioner, gmres), Options { tolerance, precision, .. }) = (self, system.options);
        let goal = Goal { tolerance, reduction: precision.limits().gain, condition: system.condition };
        gmres.cycle(&mut (system, preconditioner), system.weights, x, goal)
    }
}

fn krylov<T: Real>(space: &Space, method: Method, [mass, diffusivity]: [f64; 2]) -> Result<Box<dyn ScalarKrylov>> {
    let matrices = &space.element.matrices;
    let matrix = |cell: &Geometry| &matrices.inertia * (mass * cell.volume) + matrices.stiffness(cell) * diffusivity;
    let factor =
        StaticCondensation::new(space, (method, Role::Precondition), Dirichlet::Scalar, space.element.outer, &matrix)?;
    let [velocity, rate, value] = [Form::Reduced, Form::Scalar, Form::Scalar].map(|form| space.zeros(form));
    Ok(Box::new((
        ScalarInverse { factor, velocity, rate, value, copy: None },
        Gmres::<T>::new(space, Form::Scalar, RESTART),
    )))
}

/// The least and the greatest, in running bounds that do not wait for each other.
fn bounds(values: &[f64]) -> [f64; 2] {
    let (mut lows, mut highs) = ([f64::MAX; 8], [f64::MIN; 8]);
    let mut take = |values: &[f64]| {
        for ((low, high), &value) in lows.iter_mut().zip(&mut highs).zip(values) {
            (*low, *high) = (if value < *low { value } else { *low }, if value > *high { value } else { *high });
        }
    };
    let (rows, rest) = values.as_chunks::<8>();
    rows.iter().for_each(|row| take(row));
    take(rest);
    [lows.into_iter().fold(f64::MAX, f64::min), highs.into_iter().fold(f64::MIN, f64::max)]
}

pub struct Transport {
    options: Options,
    diffusivity: f64,
    condition: f64,
    /// With the mass of its operator.
    krylov: Option<(f64, Box<dyn ScalarKrylov>)>,
    /// Of a norm in which every cell has the volume one.
    pub weights: Field,
    pub ones: Field,
}

impl Transport {
    pub fn new(space: &Space, options: Options, diffusivity: f64) -> Self {
        let (mut weights, ones) = (space.zeros(Form::Scalar), space.unit_scalar());
        let (outer, inner) = space.element.matrices.means.split_at(space.element.outer);
        for (batch, lane) in space.own_cells() {
            let nodes = space.nodes_of(batch).iter().zip(outer);
            nodes.for_each(|(nodes, mean)| weights.nodes_mut()[nodes[lane] as usize] += mean);
            weights.inner_mut(batch).iter_mut().zip(inner).for_each(|(row, &mean)| row[lane] = mean);
        }
        Self { options, diffusivity, condition: 1.0, krylov: None, weights, ones }
    }

    /// Makes sure that the operator with this mass is the one that is factored.
    pub fn prepare(&mut self, space: &Space, mass: f64) -> Result<()> {
        // The old factor goes first, so that the two never need memory at once.
        self.krylov.take_if(|krylov| krylov.0 != mass);
        if self.krylov.is_none() {
            let (method, terms) = (self.options.method, [mass, self.diffusivity]);
            let krylov = match self.options.precision {
                Precision::Double => krylov::<f64>(space, method, terms)?,
                Precision::Mixed => krylov::<f32>(space, method, terms)?,
            };
            (self.krylov, self.condition) =
                (Some((mass, krylov)), worst_condition(space, method.is_exact(), |_| terms));
        }
        Ok(())
    }

    pub fn extent(&self, space: &Space, scalar: &Field) -> Extent {
        let [low, high] = bounds(&scalar.nodes()[..space.nodes.velocities]);
        let (low, high) = (space.comm.min(low), space.comm.max(high));
        let range = (high - low).max(self.options.precision.limits().least_size);
        Extent { middle: (high + low) / 2.0, range: range * (space.cells as f64).sqrt() }
    }

    /// Solves from the guess in `x`, whose values at the fixed nodes stay. The tolerance is a share of the scalar's
    /// range, so that its zero may lie anywhere. Returns the datum of the solved equation, which `θ div u` depends on.
    pub fn solve(&mut self, space: &Space, step: &TransportStep, x: &mut Field) -> Result<f64> {
        let (limits, mut iterations, mut last) = (self.options.precision.limits(), 0, f64::INFINITY);
        self.krylov.as_mut().expect("a factor").1.carry(step.advection.velocity);
        loop {
            let mut extent = self.extent(space, x);
            // A uniform scalar is solved to a share of its change.
            extent.range = extent.range.max((extent.middle - step.last.middle).abs() * (space.cells as f64).sqrt());
            let Self { options, diffusivity, condition, ref mut krylov, ref weights, ref ones } = *self;
            let &mut (mass, ref mut krylov) = krylov.as_mut().expect("a factor");
            let system = ScalarSystem { space, step, weights, ones, extent, options, mass, diffusivity, condition };
            let cycle = krylov.cycle(&system, x);
            if !(cycle.before + cycle.after + cycle.size).is_finite() {
                return Err(Error::diverged("the scalar is no longer finite")
                    .and("check the expressions in [scalar] and its boundaries")
                    .with_cause());
            }
            let is_round_off = cycle.is_stuck(last) && cycle.before <= limits.round_off * cycle.size;
            if cycle.after.max(limits.gain * cycle.before) <= cycle.allowed || is_round_off {
                return Ok(extent.middle);
            }
            (iterations, last) = (iterations + cycle.iterations, cycle.before);
            if iterations > MAX_ITERATIONS {
                let residual = cycle.after / cycle.size;
                let message = format!("GMRES did not converge for the scalar: the residual is {residual:.1e}");
                return Err(blame_cells(
                    space,
                    options.method.is_exact(),
                    condition < ILL_CONDITIONED,
                    Error::diverged(message),
                ));
            }
        }
    }
}
