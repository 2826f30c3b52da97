//! The time integrator, which takes a flow from one level to the next, whatever the scheme.

use super::context::{Solved, StepContext};
use super::forcing::{FlowControl, Forcing};
use super::last_step::LastStep;
use super::parameters::Parameters;
use super::scalar::{ScalarProblem, ScalarStepper, SolvedScalar};
use super::scheme::{Scheme, SchemeKind};
use super::signals::Signals;
use super::time_levels::{Accuracy, DEPTH, TimeLevels};
use super::time_step::{TimeStep, Timeline};
use super::time_step_control::StepController;
use crate::error::{Error, ErrorKind, Result};
use crate::operator::ForceTerm;
use crate::solver::{Method, Options, Precision, RESTART, Stokes};
use crate::space::{Field, Form, Space};

/// An adaptive run tries this many steps before it begins, since an angle needs several levels.
pub const TRIAL_STEPS: u64 = 6;
/// An abrupt start has a large angle at any step, so the first is shortened for its angle only this often.
const MOST_RETAKES: usize = 3;
/// A step whose solve fails is shortened as if it had this angle.
const FAILED_ANGLE: f64 = 0.8;
/// Beyond this many iterations, shorter steps are cheaper.
const MOST_ADAPTIVE_ITERATIONS: usize = 100;
/// At the tolerances of mixed precision, a scalar's guess gains nothing from more levels.
const MIXED_SCALAR_DEPTH: usize = 6;

pub struct Stepper {
    /// Its `dt` is that of the last step.
    pub model: Parameters,
    pub timeline: Timeline,
    pub levels: TimeLevels,

    scalar: Option<ScalarStepper>,
    kind: &'static SchemeKind,
    scheme: Box<dyn Scheme>,
    stokes: Stokes,
    /// The step whose operator `stokes` has factored.
    factored: f64,
    pub forcing: Forcing,

    /// Under lagged control: its product with a level is the level's bulk velocity.
    bulk_load: Option<Field>,
    /// What the newest level's pressure may leave in its velocity.
    round_off: f64,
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
type Observer<'a> = dyn FnMut(&Timeline, TimeStep, Observed) + 'a;

/// The known levels, the newest first, with the length of the step that led to each.
pub struct PastLevels {
    pub fields: Vec<Field>,
    /// As many, or none.
    pub scalars: Vec<Field>,
    pub steps: Vec<f64>,
    pub timeline: Timeline,
}

/// Whether a shorter step may avoid an error.
fn may_pass(error: &Error) -> bool {
    error.kind() == ErrorKind::Diverged && !error.has_cause()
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
    pub fn angle(&self) -> f64 {
        self.angle_at(self.timeline.time())
    }

    /// `time` is that of the newest level.
    fn angle_at(&self, time: f64) -> f64 {
        let (signals, times) = (self.signals(), [time, self.levels.steps()[0], self.timeline.longest()]);
        let accuracy = Accuracy { tolerance: self.stokes.accuracy(), round_off: self.round_off };
        let of_flow = self.levels.angle(accuracy, None, signals.onsets(false, times));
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
        if !self.timeline.is_adaptive() {
            let time_step = self.next_step();
            self.solve(space, time_step, observe)?;
            self.timeline.take(time_step);
            return Ok(self.stokes.iterations);
        }
        if self.timeline.steps() < TRIAL_STEPS && !self.timeline.is_tried {
            self.choose_first_step(space)?;
            self.stokes.iterations = 0;
        }
        if self.timeline.has_stalled() {
            let message = format!(
                "the adaptive step has fallen to {:.1e}, and still does not resolve the flow",
                self.timeline.dt()
            );
            return Err(Error::diverged(message).and("the flow itself seems to blow up").with_cause());
        }
        let before = self.angle();
        loop {
            while self.forcing.landmarks.needs_shorter_step(&self.timeline) {
                self.timeline.steer(StepController::halve);
            }
            // A closing step is shorter than the one that was judged, and must leave no trace in a longer run.
            let time_step = self.next_step();
            let solved = self.solve(space, time_step, observe).map(|()| self.angle_at(time_step.time));
            let is_vetted = self.timeline.steps() < TRIAL_STEPS
                || time_step.closes
                || solved.as_ref().is_ok_and(|&angle| self.timeline.follows_a_jump(before, angle));
            match solved {
                Ok(angle) if !is_vetted && self.timeline.steer(|controller| controller.retakes(before, angle)) => {
                    self.take_back(space, 1);
                }
                Ok(angle) => {
                    self.timeline.take(time_step);
                    if time_step.meets_event {
                        self.timeline.steer(StepController::restart);
                    } else if !is_vetted {
                        let number = self.timeline.steps();
                        self.timeline.steer(|controller| controller.follow(number, angle));
                    }
                    return Ok(self.stokes.iterations);
                }
                Err(error) if may_pass(&error) => self.shorten(FAILED_ANGLE, Some(error))?,
                Err(error) => return Err(error),
            }
        }
    }

    /// Shortens the step until a trial of the first few resolves the flow.
    fn choose_first_step(&mut self, space: &Space) -> Result<()> {
        // One trial is enough to mend a step that the CFL number has chosen.
        let mut retakes = if self.timeline.dt() < self.timeline.longest() { MOST_RETAKES - 1 } else { 0 };
        while retakes < MOST_RETAKES {
            let (mut trial, before) = (self.timeline, self.timeline.steps());
            let outcome = (0..TRIAL_STEPS).try_for_each(|_| {
                let time_step = trial.regular();
                self.solve(space, time_step, &mut |_, _, _| ()).map(|()| trial.take(time_step))
            });
            // Crank-Nicolson does not damp the layers of an abrupt start that are too thin for its step.
            let angle = self.angle_at(trial.time()).max(if self.levels.rings() { FAILED_ANGLE } else { 0.0 });
            self.take_back(space, (trial.steps() - before) as usize);
            match outcome {
                Ok(()) if !StepController::suits_a_start(angle) => {
                    self.shorten(angle, None)?;
                    retakes += 1;
                }
                Err(error) if may_pass(&error) => self.shorten(FAILED_ANGLE, Some(error))?,
                // Any other error comes again in its own step, if the run goes so far.
                _ => break,
            }
        }
        self.timeline.factor_for_its_step();
        self.timeline.is_tried = true;
        Ok(())
    }

    /// `failure` is why, unless it is the angle.
    fn shorten(&mut self, angle: f64, failure: Option<Error>) -> Result<()> {
        self.timeline.steer(|controller| controller.shorten(angle));
        match failure.filter(|_| self.timeline.has_stalled()) {
            Some(error) => Err(error.and(format_args!("steps as short as {:.1e} fail too", self.model.dt))),
            None => Ok(()),
        }
    }

    fn take_back(&mut self, space: &Space, steps: usize) {
        for levels in self.scalar.iter_mut().map(|scalar| &mut scalar.levels).chain([&mut self.levels]) {
            (0..steps).for_each(|_| levels.pop());
        }
        self.survey(space);
    }

    fn survey(&mut self, space: &Space) {
        self.levels.survey(space, self.stokes.weights(), &mut self.new);
        self.scalar.iter_mut().for_each(|scalar| scalar.survey(space));
        // Only a force can make a pressure that dwarfs the flow.
        if !self.forcing.terms.is_empty() {
            self.round_off = self.stokes.round_off_of_pressure(space, self.levels.now());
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
    fn solve(&mut self, space: &Space, time_step: TimeStep, observe: &mut Observer) -> Result<()> {
        let (TimeStep { dt, factored, .. }, time) = (time_step, time_step.time_of_data());
        self.prepare(space, factored)?;
        self.model.dt = dt;
        let lag = self.kind.lags[usize::from(self.levels.all().len() > 1)];

        self.levels.guess(space, self.stokes.weights(), dt, &mut self.new);
        self.forcing.boundary.impose(space, time, &mut self.new)?;
        if let (FlowControl::Lagged { bulk, expected }, Some(load)) = (self.forcing.control, &self.bulk_load) {
            let last = space.comm.sum(load.product(None, self.levels.now()));
            self.new.set_drive(expected + (bulk - last) / self.timeline.longest());
        }
        self.forcing.terms.iter_mut().for_each(|force| force.update(space, time - lag * dt));

        let mut step = StepContext {
            space,
            now: self.levels.now(),
            new: &mut self.new,
            levels: &self.levels,
            model: &self.model,
            lag,
            stokes: Some(&mut self.stokes),
            order: self.kind.order,
            forces: &self.forcing.terms,
            curved: self.forcing.boundary.curved.as_ref(),
            observe: &mut |solved| observe(&self.timeline, time_step, Observed::Momentum(solved)),
            shortfall: None,
        };
        self.scheme.advance(&self.model, &mut step)?;
        if let Some(scalar) = &mut self.scalar {
            let observe = &mut |solved: &SolvedScalar| observe(&self.timeline, time_step, Observed::Scalar(solved));
            scalar.advance(space, (&self.model, &self.new), time_step, observe)?;
        }
        self.levels.push(&mut self.new, dt);
        self.survey(space);
        Ok(())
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
        let Self { kind, scheme, model, forcing, levels, timeline, .. } = self;
        let has_step = levels.all().len() > 1;
        has_step.then_some(LastStep { kind, scheme: &mut **scheme, model: *model, forcing, levels, timeline })
    }

    /// The newest level, and the field that it forms the model's energy with, if the scheme has one.
    pub fn energy_pair(&mut self, space: &Space) -> Result<(&Field, Option<&Field>)> {
        Ok((self.levels.now(), self.scheme.energy_partner(space, self.levels.now())?))
    }
}
