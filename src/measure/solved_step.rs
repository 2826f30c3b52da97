//! What is measured on the equations of a solved step: the pressure, the boundaries' fluxes, the balances and the
//! model's load.

use super::balance::{Balance, Passage, least_share};
use super::boundary_fluxes::BoundaryFluxes;
use super::face_flux::HEAT;
use super::means::{mean, variance};
use super::model_stress::ModelLoad;
use super::pressure::Pressure;
use crate::mesh::{Point, cross, dot, moved, norm};
use crate::operator::{Constraint, OperandBuffer, Operands, ScalarEquation, Sum};
use crate::solver::Options;
use crate::space::{Field, Form, Space};
use crate::stepping::{Observed, Solved, SolvedScalar};

/// The terms of an oscillation cancel over a window, so this share of what a step stores counts in any case.
const SWING: f64 = 0.1;
/// A flow within so many times the solver's error of a uniform one has no other terms, so that error counts as often.
const UNIFORM: f64 = 100.0;
/// A force that moves nothing is known to so many times the tolerance.
const BORNE: f64 = 10.0;
/// Differences of a scalar below this share of its size are round-off.
const ROUND_OFF: f64 = 1e-12;

/// What to measure in a step, beside the velocity.
#[derive(Clone, Copy, Default)]
pub struct Wanted {
    pub pressure: bool,
    /// On the body.
    pub force: bool,
    pub heat: bool,
    /// With the fluxes through all boundaries.
    pub balance: bool,
    pub model_load: bool,
}

/// From the last step that wanted them. Those of the momentum hold `Stepper::lag` before that step's new level.
pub struct Measured {
    pub pressure: Pressure,
    pub fluxes: BoundaryFluxes,
    /// One for each boundary.
    pub passages: Vec<Passage>,
    pub balance: Option<Balance>,
    /// What the model adds to Navier-Stokes, once that has been wanted.
    pub model_load: Option<ModelLoad>,
    solver: Options,
    /// The velocity's mean and its rms about that, at the last balance.
    motion: (Point, f64),
    buffer: OperandBuffer<f64>,
    /// For a sum of velocities, and for the scalar's rate and value.
    sum: Field,
    scalars: Option<[Field; 2]>,
}

/// Of rotation and buoyancy, over the volume.
fn mean_force(space: &Space, operands: &Operands<f64>) -> Point {
    let of_buoyancy = operands.buoyancy.map_or([0.0; 3], |(b, scalar)| moved([0.0; 3], mean(space, scalar)[0], b));
    let Some((rotation, velocity)) = operands.coriolis else { return of_buoyancy };
    operands.slots[velocity.slot].iter().flatten().fold(of_buoyancy, |sum, &(weight, field)| {
        moved(sum, -2.0 * velocity.factor * weight, cross(rotation, mean(space, field)))
    })
}

impl Measured {
    pub fn new(space: &Space, has_scalar: bool, solver: Options) -> Self {
        let boundaries = space.patches.iter().map(|patch| patch.boundary + 1).max().unwrap_or(0);
        Self {
            pressure: Pressure::new(space),
            fluxes: BoundaryFluxes::new(space),
            passages: vec![Passage::default(); boundaries],
            balance: None,
            model_load: None,
            solver,
            motion: Default::default(),
            buffer: OperandBuffer::new(space),
            sum: space.zeros(Form::Reduced),
            scalars: has_scalar.then(|| [Form::Scalar; 2].map(|form| space.zeros(form))),
        }
    }

    pub fn take(&mut self, space: &Space, wanted: Wanted, observed: Observed) {
        match observed {
            Observed::Momentum(solved) => self.of_momentum(space, wanted, solved),
            Observed::Scalar(solved) if wanted.heat || wanted.balance => self.of_scalar(space, wanted, solved),
            Observed::Scalar(_) => (),
        }
    }

    fn of_momentum(&mut self, space: &Space, wanted: Wanted, solved @ &Solved { forced, new, .. }: &Solved) {
        let mut inner_force = [0.0; 3];
        if wanted.pressure || wanted.force || wanted.balance {
            let operands =
                self.buffer.form(space, &forced.driven(space.stream, new.drive()), new, Constraint::Residual(new));
            self.pressure.recover(space, &operands);
            if wanted.force || wanted.balance {
                self.fluxes.take_forces(space, &operands, &self.pressure, wanted.balance);
            }
            if wanted.balance {
                inner_force = mean_force(space, &operands);
            }
        }
        if wanted.balance {
            self.balance = Some(self.momentum_balance(space, solved, inner_force));
        }
        if wanted.model_load {
            self.model_load.get_or_insert_with(|| ModelLoad::new(space)).set(space, solved);
        }
    }

    /// Sums the faces into their boundaries, and returns what the fluid carries out through all.
    fn add_up(&mut self, space: &Space) -> [f64; 4] {
        let mut carried = [0.0; 4];
        self.passages.fill(Passage::default());
        for (side, face) in self.fluxes.faces(space) {
            self.passages[side.patch.boundary].add(space, side, face);
            (0..4).for_each(|c| carried[c] += face.carried[c]);
        }
        space.comm.sum_each(bytemuck::cast_slice_mut(&mut self.passages));
        space.comm.sum_each(&mut carried);
        carried
    }

    /// `inner_force` is the mean force of rotation and buoyancy.
    fn momentum_balance(&mut self, space: &Space, solved: &Solved, inner_force: Point) -> Balance {
        let &Solved { model, forced, unforced, new, .. } = solved;
        let mut integral = |sum: Sum| {
            self.sum.set(sum.known().chain([(sum.unknown, new.into())]));
            let mean = mean(space, &self.sum);
            [0, 1, 2].map(|a| space.volume * (mean[a] + sum.constant[a]))
        };
        // A force may be a load, or a part of the mass term.
        let stored = integral(unforced.mass);
        let net = integral(forced.driven(space.stream, new.drive()).mass);
        let mut loads: Point = [0, 1, 2].map(|a| forced.loads.iter().map(|load| space.total(load, a)).sum());
        space.comm.sum_each(&mut loads);
        let [x, y, z] = [0, 1, 2].map(|a| loads[a] + stored[a] - net[a] + space.volume * inner_force[a]);

        let mean = mean(space, new);
        let spread = variance(space, new, mean);
        self.motion = (mean, spread.sqrt());
        let Options { tolerance, precision, .. } = self.solver;
        let error = tolerance * (dot(mean, mean) + spread).sqrt().max(precision.limits().least_size);
        let noise = error / model.dt * if spread.sqrt() < UNIFORM * error { UNIFORM } else { 1.0 };
        let swing = SWING * norm([stored[0], stored[1], stored[2]]);
        // Forces that the pressure or the drive bears cancel within one term, but for the solver's error.
        let [squares, count] = [2, 0].map(|power| space.sum_over_pressures(new, |pressure| pressure.powi(power)));
        let borne = (squares / count).sqrt() / space.length + norm(loads) / space.volume;
        let noise = noise.max(BORNE * tolerance.max(1e-12) * borne);
        Balance {
            stored: [stored[0], stored[1], stored[2], 0.0],
            supplied: [x, y, z, 0.0],
            carried: self.add_up(space),
            floors: [swing.max(space.volume * noise.max(least_share(space) * spread / space.length)), 0.0],
        }
    }

    fn of_scalar(
        &mut self,
        space: &Space,
        wanted: Wanted,
        &SolvedScalar { step, diffusivity, new, datum, ones }: &SolvedScalar,
    ) {
        let [rate, value] = self.scalars.as_mut().expect("a run with a scalar");
        rate.set(step.rate.known().chain([(step.rate.unknown, new.into())]));
        value.set([(1.0, new), (-datum, ones)]);
        let (advection, data) = (step.advection, Some((step.data, datum)));
        let equation = ScalarEquation {
            advection,
            rate: Some((1.0, rate)),
            value,
            diffusivity,
            applied_diffusivity: diffusivity,
            data,
        };
        self.fluxes.take_heat(space, &equation);

        let sizes = wanted.balance.then(|| (mean(space, rate)[0], variance(space, value, mean(space, value)).sqrt()));
        let carried = self.add_up(space);
        if let Some((balance, (rate, rms))) = self.balance.as_mut().zip(sizes) {
            let (velocity, speed) = self.motion;
            let noise = (self.solver.tolerance * rms + ROUND_OFF * datum.abs()) * step.rate.unknown;
            (balance.stored[HEAT], balance.carried[HEAT]) = (space.volume * rate, carried[HEAT]);
            balance.supplied[HEAT] = step.data.supply(space, velocity);
            balance.floors[1] =
                space.volume * noise.max(least_share(space) * rms * (speed + norm(velocity)) / space.length);
        }
    }

    /// The force of the fluid on the body, and its torque about a centre.
    pub fn on_body(&self, space: &Space, centre: Point) -> [Point; 2] {
        let mut sums = [[0.0; 3]; 2];
        for (side, face) in self.fluxes.faces(space).filter(|(side, _)| side.patch.body) {
            // What reaches beyond the end of a staggered mesh acts at its start.
            let mut centre = centre;
            if let Some(stagger) = space.stagger {
                centre[stagger.axis] +=
                    stagger.period() * stagger.share_beyond(&space.facet(side).corners[..space.element.dim]);
            }
            for local in space.element.on_face(side.side) {
                let (x, [a, b, c, _]) =
                    (space.position(side.batch, side.lane, space.element.nodes[local]), face.moments[local]);
                let terms = [[a, b, c], cross([0, 1, 2].map(|a| x[a] - centre[a]), [a, b, c])];
                sums.as_flattened_mut().iter_mut().zip(terms.as_flattened()).for_each(|(sum, term)| *sum += term);
            }
        }
        space.comm.sum_each(sums.as_flattened_mut());
        sums
    }
}
