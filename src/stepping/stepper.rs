//! The time integrator, which takes a flow from one level to the next, whatever the scheme.

use super::buoyancy::wave_rate;
use super::context::{Solved, StepContext};
use super::forcing::{FlowControl, Forcing};
use super::last_step::LastStep;
use super::parameters::Parameters;
use super::scalar::{ScalarProblem, ScalarStepper, SolvedScalar};
use super::scheme::{Scheme, SchemeKind};
use super::signals::Signals;
use super::time_levels::{Accuracy, DEPTH, TimeLevels};
use super::time_step::{TimeStep, Timeline};
use crate::error::Result;
use crate::mesh::norm;
use crate::operator::ForceTerm;
use crate::solver::{Method, Options, Precision, RESTART, Stokes};
use crate::space::{Field, Form, Space};

/// Beyond this many iterations, shorter steps are cheaper.
const MOST_ADAPTIVE_ITERATIONS: usize = 100;
/// At the tolerances of mixed precision, a scalar's guess gains nothing from more levels.
const MIXED_SCALAR_DEPTH: usize = 6;
/// Extrapolation, and the velocity's norm, make this many times as much of the error in a buoyant scalar.
const BUOYANT_NOISE: f64 = 10.0;

pub struct Stepper {
    /// Its `dt` is that of the last step.
    pub model: Parameters,
    pub timeline: Timeline,
    pub levels: TimeLevels,

    scalar: Option<ScalarStepper>,
    kind: &'static SchemeKind,
    scheme: Box<dyn Scheme>,
    pub(super) stokes: Stokes,
    /// The step whose operator `stokes` has factored.
    factored: f64,
    pub forcing: Forcing,

    /// Under lagged control: its product with a level is the level's bulk velocity.
    bulk_load: Option<Field>,
    /// What the newest level's pressure, and the error of a buoyant scalar, may leave in its velocity.
    round_off: f64,
    /// The least angle that the newest level's waves count for, in each unit of time.
    pub(super) wave_rate: f64,
    new: Field,
}

/// A velocity, and a scalar if there is one.
pub type Fields<'a> = (&'a Field, Option<&'a Field>);

/// The equations of a step, in the order in which they are solved.
#[derive(Clone, Copy)]
pub enum Observed<'a> {
    Momentum(&'a Solved<'a>),
    Scalar(&'a SolvedScalar<'a>),
}

/// Sees a solved equation, while the timeline still stands before its step.
pub(super) type Observer<'a> = dyn FnMut(&Timeline, TimeStep, Observed) + 'a;

/// The known levels, the newest first, with the length of the step that led to each.
pub struct PastLevels {
    pub fields: Vec<Field>,
    /// As many, or none.
    pub scalars: Vec<Field>,
    pub steps: Vec<f64>,
    pub timeline: Timeline,
}

impl Stepper {
    pub fn new(
        space: &Space,
        (kind, model): (&'static SchemeKind, Parameters),
        options: Options,
        forcing: Forcing,
        scalar: Option<ScalarProblem>,
        past: PastLevels,
    ) -> Result<Self> {
        let PastLevels { fields, scalars, steps, timeline } = past;
        let operator = (kind.operator)(&Parameters { dt: timeline.factored(), ..model });
        let mut stokes = Stokes::new(space, options, operator, RESTART)?;
        if let FlowControl::Exact(bulk) = forcing.control {
            stokes.control_flow(space, bulk)?;
        }
        if timeline.is_adaptive() {
            stokes.most_iterations = MOST_ADAPTIVE_ITERATIONS;
        }

        // A step that is taken back has pushed the oldest level out, so a run that may do so makes no use of that one.
        let depth = DEPTH - usize::from(timeline.may_take_back());
        let mut stepper = Self {
            scheme: (kind.build)(&model, space, options)?,
            model: Parameters { dt: steps[0], ..model },
            timeline,
            levels: TimeLevels::new(space, fields, &steps, depth, kind.lags[1]),
            kind,
            scalar: scalar.map(|scalar| {
                let depth = if options.precision == Precision::Mixed { MIXED_SCALAR_DEPTH } else { depth };
                // It rings if the velocity does.
                let levels = TimeLevels::new(space, scalars, &steps, depth, kind.lags[1]);
                ScalarStepper::new(space, options, scalar, kind.order, levels)
            }),
            stokes,
            factored: timeline.factored(),
            bulk_load: matches!(forcing.control, FlowControl::Lagged { .. }).then(|| space.bulk_load()),
            forcing,
            round_off: 0.0,
            wave_rate: 0.0,
            new: space.zeros(Form::Reduced),
        };
        stepper.prepare(space, timeline.factored())?;
        stepper.recall(space);
        Ok(stepper)
    }

    pub fn method(&self) -> Method {
        self.stokes.options.method
    }

    /// Those of the newest level.
    pub fn fields(&self) -> Fields<'_> {
        (self.levels.now(), self.scalars().map(TimeLevels::now))
    }

    /// The scalar's levels, if there is one.
    pub fn scalars(&self) -> Option<&TimeLevels> {
        self.scalar.as_ref().map(|scalar| &scalar.levels)
    }

    /// The least and the greatest value that the scalar has had on this rank's boundary.
    pub fn scalar_data_bounds(&self) -> Option<[f64; 2]> {
        self.scalar.as_ref().map(|stepper| stepper.scalar.data.bounds)
    }

    /// The angle by which the flow or its scalar turned in the last step, or zero while too few levels are known.
    /// The waves that rotation and buoyancy can carry set a least one.
    pub fn angle(&self) -> f64 {
        if self.levels.all().len() == 1 { 0.0 } else { self.angle_at(self.timeline.time()) }
    }

    /// `time` is that of the newest level.
    pub(super) fn angle_at(&self, time: f64) -> f64 {
        let (signals, times) = (self.signals(), [time, self.levels.steps()[0], self.timeline.longest()]);
        let accuracy = Accuracy { tolerance: self.stokes.accuracy(), round_off: self.round_off };
        let of_flow = self.levels.angle(accuracy, None, signals.onsets(false, times)).max(self.wave_rate * times[1]);
        self.scalar
            .iter()
            .map(|scalar| scalar.angle(accuracy.tolerance, signals.onsets(true, times)))
            .fold(of_flow, f64::max)
    }

    pub fn signals(&self) -> &Signals {
        &self.forcing.landmarks.signals
    }

    /// The time by which the last step's equation, and with it the force and the pressure, lay behind its new level.
    pub fn lag(&self) -> f64 {
        self.kind.lag(self.timeline.steps()) * self.model.dt
    }

    /// Takes a closing step back, and returns whether there was one.
    pub fn reopen(&mut self, space: &Space) -> bool {
        let was_closed = self.timeline.reopen();
        if was_closed {
            self.take_back(space, 1);
            self.recall(space);
        }
        was_closed
    }

    /// Finds out again what the step to the newest level has left.
    fn recall(&mut self, space: &Space) {
        let (time, u) = (self.timeline.time(), self.levels.now());
        self.scalar.iter_mut().filter(|_| time > 0.0).for_each(|scalar| scalar.recall(space, time, u));
        self.survey(space);
    }

    /// The step that `advance` tries first, or that it has failed in.
    pub fn next_step(&self) -> TimeStep {
        self.forcing.landmarks.step(&self.timeline, self.levels.steps()[0])
    }

    /// The likely length of the steps to come. Between landmarks they can be far shorter than the controller's.
    pub fn likely_step(&self) -> f64 {
        if self.forcing.landmarks.cut_steps(&self.timeline) { self.model.dt } else { self.timeline.dt() }
    }

    /// Takes the next step, and lets `observe` see the equations that it has solved. Returns the iterations of the
    /// momentum solves. If it fails, the levels are as they were.
    pub fn advance(&mut self, space: &Space, observe: &mut Observer) -> Result<usize> {
        self.stokes.iterations = 0;
        if self.timeline.is_adaptive() {
            self.advance_adaptively(space, observe)?;
        } else {
            let time_step = self.next_step();
            self.solve(space, time_step, observe)?;
            self.timeline.take(time_step);
        }
        Ok(self.stokes.iterations)
    }

    pub(super) fn take_back(&mut self, space: &Space, steps: usize) {
        for levels in self.scalar.iter_mut().map(|scalar| &mut scalar.levels).chain([&mut self.levels]) {
            (0..steps).for_each(|_| levels.pop());
        }
        self.survey(space);
    }

    fn survey(&mut self, space: &Space) {
        self.levels.survey(space, self.stokes.weights(), &mut self.new);
        self.scalar.iter_mut().for_each(|scalar| scalar.survey(space));
        // Only a force can make a pressure that dwarfs the flow.
        if !self.forcing.terms.is_empty() || self.model.rotates() || self.model.is_buoyant() {
            let error = self.scalar.as_ref().map_or(0.0, |scalar| self.stokes.accuracy() * scalar.range());
            let of_scalar = BUOYANT_NOISE * norm(self.model.buoyancy) * error * self.levels.steps()[0];
            self.round_off = self.stokes.round_off_of_pressure(space, self.levels.now()) + of_scalar;
            self.wave_rate = wave_rate(space, &self.model, self.fields().1);
        }
    }

    /// Makes sure that the operator of a step of this length is the one that is factored.
    fn prepare(&mut self, space: &Space, dt: f64) -> Result<()> {
        if std::mem::replace(&mut self.factored, dt) != dt {
            self.stokes.refactor(space, (self.kind.operator)(&Parameters { dt, ..self.model }))?;
        }
        self.scalar.iter_mut().try_for_each(|scalar| scalar.prepare(space, dt))
    }

    /// Adds the level at the end of a step.
    pub(super) fn solve(&mut self, space: &Space, time_step: TimeStep, observe: &mut Observer) -> Result<()> {
        let (TimeStep { dt, factored, .. }, time) = (time_step, time_step.time_of_data());
        self.prepare(space, factored)?;
        self.model.dt = dt;
        let lag = self.kind.lag_after(&self.levels);

        self.levels.guess(space, self.stokes.weights(), dt, &mut self.new);
        self.forcing.boundary.impose(space, time, &mut self.new)?;
        if let (FlowControl::Lagged { bulk, expected }, Some(load)) = (self.forcing.control, &self.bulk_load) {
            let last = space.comm.sum(load.product(None, self.levels.now()));
            self.new.set_drive(expected + (bulk - last) / self.timeline.longest());
        }
        self.forcing.terms.iter_mut().for_each(|force| force.update(space, time - lag * dt));

        let predicted = match self.model.is_buoyant() && self.levels.all().len() == 1 {
            true => self.solve_in_turn(space, time_step, None, &mut |_, _, _| ())?.cloned(),
            false => None,
        };
        self.solve_in_turn(space, time_step, predicted.as_ref(), observe)?;
        self.scalar.iter_mut().for_each(|scalar| scalar.push(dt));
        self.levels.push(&mut self.new, dt);
        self.survey(space);
        Ok(())
    }

    /// Solves for the velocity and then for the scalar, which it returns. That may have been `predicted`.
    fn solve_in_turn(
        &mut self,
        space: &Space,
        time_step: TimeStep,
        predicted: Option<&Field>,
        observe: &mut Observer,
    ) -> Result<Option<&Field>> {
        let Self { model, timeline, levels, scalar, kind, forcing, new, .. } = self;
        let buoyant = scalar.as_ref().filter(|_| model.is_buoyant());
        let mut step = StepContext {
            space,
            now: levels.now(),
            new,
            levels,
            model,
            lag: kind.lag_after(levels),
            stokes: Some(&mut self.stokes),
            order: kind.order,
            forces: &forcing.terms,
            buoyant: buoyant.map(|scalar| kind.buoyant(&scalar.levels, time_step.dt, predicted)),
            curved: forcing.boundary.curved.as_ref(),
            observe: &mut |solved| observe(timeline, time_step, Observed::Momentum(solved)),
            shortfall: None,
        };
        self.scheme.advance(model, &mut step)?;
        let observe = &mut |solved: &SolvedScalar| observe(timeline, time_step, Observed::Scalar(solved));
        scalar.as_mut().map(|scalar| scalar.solve((space, model), [levels.now(), new], time_step, observe)).transpose()
    }

    /// Puts a force behind the first `kept`, in place of any other there.
    pub fn set_force(&mut self, space: &Space, kept: usize, force: Box<dyn ForceTerm>) {
        let is_first = self.forcing.terms.is_empty();
        self.forcing.terms.splice(kept.., [force]);
        if is_first {
            self.survey(space);
        }
    }

    /// None before the first step.
    pub fn last_step(&mut self) -> Option<LastStep<'_>> {
        let Self { kind, scheme, model, forcing, levels, scalar, timeline, .. } = self;
        let (has_step, scalars) = (levels.all().len() > 1, scalar.as_mut().map(|scalar| &mut scalar.levels));
        has_step.then_some(LastStep { kind, scheme: &mut **scheme, model: *model, forcing, levels, scalars, timeline })
    }

    /// The newest level, and the field that it forms the model's energy with, if the scheme has one.
    pub fn energy_pair(&mut self, space: &Space) -> Result<(&Field, Option<&Field>)> {
        Ok((self.levels.now(), self.scheme.energy_partner(space, self.levels.now())?))
    }
}
