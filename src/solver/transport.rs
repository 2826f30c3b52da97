//! Solves a passive scalar's step, by GMRES on the factor of `mass M + diffusivity K` that the filter has too.

use rayon::prelude::*;

use super::condensed::{Elimination, schur};
use super::direct::{self, Direct, Fixing, System};
use super::gmres::{Cycle, Gmres, Preconditioned, RESTART};
use super::stokes::MAX_ITERATIONS;
use super::{Options, Precision};
use crate::element::MAX_NODES;
use crate::error::{Error, Result};
use crate::parallel::profile::{self, Phase};
use crate::space::simd::{Real, Register, Simd, dispatch};
use crate::space::{Advection, Assembly, Balance, Field, Form, GRAIN, ScalarData, ScalarScratch, Space, Sum};

/// Of a scalar that is all but uniform, no more than this share is asked.
const ROUND_OFF: f64 = 1e-14;
/// In mixed and in double precision. The residual of a scalar that has decayed to less would underflow.
const LEAST_RANGES: [f64; 2] = [1e-20, 1e-120];

/// `rate + u · ∇θ − div(κ ∇θ) = source`.
pub struct TransportStep<'a> {
    pub rate: Sum<'a>,
    pub advection: Advection<'a, f64>,
    pub data: &'a ScalarData,
    /// The middle of the last level's range.
    pub last: f64,
}

struct Factor<T> {
    mass: f64,
    diffusivity: f64,
    frames: Vec<Elimination<T, 1, 8>>,
    assembly: Assembly<T>,
    direct: Box<dyn Direct<T>>,
}

impl<T: Real> Factor<T> {
    fn new(space: &Space, options: Options, [mass, diffusivity]: [f64; 2]) -> Result<Self> {
        let (outer, matrix) =
            (space.element.outer, |cell: &_| space.element.matrices.helmholtz(cell, [mass, diffusivity, 0.0]));
        let (unknowns, outside) = ((0..outer).map(|node| (node, 0)).collect(), |cell: &_| schur(&matrix(cell), outer));
        let system = System { space, unknowns, columns: 1, fixing: Fixing::Scalar, matrix: &outside };
        let (frames, direct) =
            (Elimination::of_frames(space, outer, &matrix), direct::factor(&system, options.method)?);
        Ok(Self { mass, diffusivity, frames, assembly: Assembly::new(space), direct })
    }

    fn solve<S: Simd<Real = T>>(&mut self, s: S, space: &Space, balance: &Balance<T>, solution: &mut Field<T>) {
        let (outer, frames, one) = (space.element.outer, &self.frames, S::Lanes::from_fn(|_| 1.0));
        let timer = profile::time(Phase::Convection);
        self.assembly.run(space, solution, |scratch: &mut ScalarScratch<S>, batch, inner, shares| {
            for pack in space.packs(s, batch) {
                pack.balance(balance, scratch);
                let (elimination, (shared, private)) = (&frames[pack.frame_number], scratch.load.split_at_mut(outer));
                elimination.outward.add(s, &one, private, shared);
                pack.scatter_scalar(shared, &mut scratch.local, shares);
                elimination.inverse.apply(s, private, &mut scratch.value);
                pack.write_rows(&scratch.value[..space.element.inner()], inner);
            }
        });
        drop(timer);

        let _timer = profile::time(Phase::Condensation);
        // The nodes of a continuous pressure have no shares.
        solution.nodes_mut()[3 * space.nodes.velocities..].fill(T::ZERO);
        self.direct.solve(solution.nodes_mut());
        let (nodes, inner) = solution.split();
        inner.enumerate().with_min_len(GRAIN).for_each_init(
            || ([S::NO_VECTOR; MAX_NODES], [[S::ZERO; MAX_NODES]; 2]),
            |(room, [shared, solved]), (batch, inner)| {
                for pack in space.packs(s, batch) {
                    pack.gather_scalar(nodes, room, shared);
                    pack.read_rows(inner, solved);
                    frames[pack.frame_number].inward.add(s, &one, shared, solved);
                    pack.write_rows(solved, inner);
                }
                space.batches[batch].clear_padding(inner);
            },
        );
    }
}

/// GMRES and its preconditioner, at one precision.
struct Krylov<T> {
    factor: Factor<T>,
    gmres: Gmres<T>,
    /// The velocity, the rate, and the scalar less its datum, each rounded only once it is formed.
    operands: [Field<T>; 3],
}

/// One cycle's task.
struct Task<'a> {
    space: &'a Space,
    step: &'a TransportStep<'a>,
    weights: &'a Field,
    /// A uniform field near the scalar. With that left in, single precision would lose the gradients.
    datum: (f64, &'a Field),
    /// From `Transport::extent`.
    range: f64,
    tolerance: f64,
    gain: f64,
}

struct Problem<'a, T> {
    task: &'a Task<'a>,
    factor: &'a mut Factor<T>,
    advection: Advection<'a, T>,
    rate: &'a mut Field<T>,
    value: &'a mut Field<T>,
}

impl<T: Real> Preconditioned<T> for Problem<'_, T> {
    fn residual(&mut self, x: &Field, z: &mut Field<T>) {
        let &Task { space, step, datum: (level, ones), .. } = self.task;
        self.rate.set(step.rate.known().chain([(step.rate.unknown, x)]));
        self.value.set([(1.0, x), (-level, ones)]);
        let (advection, diffusivity, data) = (self.advection, self.factor.diffusivity, Some(step.data));
        let balance = Balance { advection, rate: Some((1.0, self.rate)), value: self.value, diffusivity, data };
        dispatch!(T, |s| self.factor.solve(s, space, &balance, z));
    }

    fn remainder(&mut self, v: &Field<T>, z: &mut Field<T>) {
        let excess = self.task.step.rate.unknown - self.factor.mass;
        let rate = (excess.abs() > 1e-14 * self.factor.mass).then_some((excess, v));
        let balance = Balance { advection: self.advection, rate, value: v, diffusivity: 0.0, data: None };
        dispatch!(T, |s| self.factor.solve(s, self.task.space, &balance, z));
    }

    fn size(&self, norm: f64) -> f64 {
        self.task.range.max(ROUND_OFF / self.task.tolerance * norm)
    }
}

trait Cycles {
    fn cycle(&mut self, task: &Task, x: &mut Field) -> Cycle;
}

impl<T: Real> Cycles for Krylov<T> {
    fn cycle(&mut self, task: &Task, x: &mut Field) -> Cycle {
        let ([velocity, rate, value], Advection { frame, eddies, .. }) = (&mut self.operands, task.step.advection);
        velocity.copy_from(task.step.advection.velocity);
        let advection = Advection { velocity, frame, eddies };
        let mut problem = Problem { task, factor: &mut self.factor, advection, rate, value };
        self.gmres.cycle(&mut problem, task.weights, x, task.tolerance, task.gain)
    }
}

fn krylov<T: Real>(space: &Space, options: Options, operator: [f64; 2]) -> Result<Box<dyn Cycles>> {
    Ok(Box::new(Krylov::<T> {
        factor: Factor::new(space, options, operator)?,
        gmres: Gmres::new(space, Form::Scalar, RESTART),
        operands: [Form::Reduced, Form::Scalar, Form::Scalar].map(|form| space.zeros(form)),
    }))
}

pub struct Transport {
    options: Options,
    diffusivity: f64,
    /// With the mass that it has factored.
    krylov: Option<(f64, Box<dyn Cycles>)>,
    /// Of a norm in which every cell has the volume one.
    pub weights: Field,
    ones: Field,
}

impl Transport {
    pub fn new(space: &Space, options: Options, diffusivity: f64) -> Self {
        let (mut weights, ones) = (space.zeros(Form::Scalar), space.scalar_of(&space.interpolate(|_, _| [1.0; 3])));
        let (outer, inner) = space.element.matrices.means.split_at(space.element.outer);
        for (batch, lane) in space.own_cells() {
            space
                .nodes_of(batch)
                .iter()
                .zip(outer)
                .for_each(|(nodes, mean)| weights.node_mut(nodes[lane] as usize)[0] += mean);
            weights.inner_mut(batch).iter_mut().zip(inner).for_each(|(row, &mean)| row[lane] = mean);
        }
        Self { options, diffusivity, krylov: None, weights, ones }
    }

    /// Makes sure that the operator with this mass is the one that is factored.
    pub fn prepare(&mut self, space: &Space, mass: f64) -> Result<()> {
        if self.krylov.take_if(|(factored, _)| *factored != mass).is_some() || self.krylov.is_none() {
            let build = if self.options.precision == Precision::Mixed { krylov::<f32> } else { krylov::<f64> };
            self.krylov = Some((mass, build(space, self.options, [mass, self.diffusivity])?));
        }
        Ok(())
    }

    /// The middle of a scalar's range, and the norm of a uniform field that is as large as that range.
    pub fn extent(&self, space: &Space, scalar: &Field) -> (f64, f64) {
        let values = scalar.nodes().iter().step_by(3).take(space.nodes.velocities);
        let ends = values.fold([f64::MIN; 2], |[high, low], &value| [high.max(value), low.max(-value)]);
        let [high, low] = ends.map(|end| space.comm.max(end));
        let least = if self.options.precision == Precision::Mixed { LEAST_RANGES[0] } else { LEAST_RANGES[1] };
        ((high - low) / 2.0, (high + low).max(least) * (space.cells as f64).sqrt())
    }

    /// Solves from the guess in `x`, whose values at the fixed nodes stay. The tolerance is a share of the scalar's range,
    /// so that its zero may lie anywhere.
    pub fn solve(&mut self, space: &Space, step: &TransportStep, x: &mut Field) -> Result<()> {
        let (limits, mut iterations, mut last) = (self.options.precision.limits(), 0, f64::INFINITY);
        let tolerance = self.options.tolerance;
        loop {
            let (middle, range) = self.extent(space, x);
            // A uniform scalar is solved to a share of its change.
            let range = range.max((middle - step.last).abs() * (space.cells as f64).sqrt());
            let datum = (middle, &self.ones);
            let task = Task { space, step, weights: &self.weights, datum, range, tolerance, gain: limits.gain };
            let cycle = self.krylov.as_mut().expect("a factor").1.cycle(&task, x);
            if !(cycle.before + cycle.after + cycle.size).is_finite() {
                return Err(Error::diverged("the scalar is no longer finite")
                    .and("check the expressions in [scalar] and its boundaries")
                    .with_cause());
            }
            let is_round_off = cycle.before > last / 2.0 && cycle.before <= limits.round_off * cycle.size;
            if cycle.after.max(limits.gain * cycle.before) <= tolerance * cycle.size || is_round_off {
                return Ok(());
            }
            (iterations, last) = (iterations + cycle.iterations, cycle.before);
            if iterations > MAX_ITERATIONS {
                let residual = cycle.after / cycle.size;
                return Err(Error::diverged(format!(
                    "GMRES did not converge for the scalar: the residual is {residual:.1e}"
                )));
            }
        }
    }
}
