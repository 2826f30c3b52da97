//! Takes a flow from one time level to the next, whatever the scheme.

use super::adaptive::Controller;
use super::pace::Stride;
use super::scalar::{Carried, Scalar};
use super::step::{Measured, Step};
use super::{Control, Forcing, Model, Pace, Scheme, Wanted};
use crate::error::{Error, ErrorKind, Result};
use crate::solver::{DEPTH, Levels, Options, Precision, RESTART, Stokes};
use crate::space::{Field, Force, Form, Space};

/// An adaptive run tries this many steps before it begins, since an angle needs several levels.
const TRIAL_STEPS: u64 = 6;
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
    pub model: Model,
    pub pace: Pace,
    pub levels: Levels,
    pub measured: Measured,
    scalar: Option<Carried>,
    scheme: Box<dyn Scheme>,
    stokes: Stokes,
    /// The step whose operator `stokes` has factored.
    factored: f64,
    forcing: Forcing,
    force: Option<Force>,
    /// Under lagged control: its product with a level is the level's bulk velocity.
    bulk_load: Option<Field>,
    new: Field,
}

/// The known levels, the newest first, with the length of the step that led to each.
pub struct Past {
    pub fields: Vec<Field>,
    /// As many, or none.
    pub scalars: Vec<Field>,
    pub steps: Vec<f64>,
    pub pace: Pace,
}

/// Whether a shorter step may avoid an error.
fn may_pass(error: &Error) -> bool {
    error.kind() == ErrorKind::Diverged && !error.has_cause()
}

impl Stepper {
    pub fn new(
        space: &Space,
        model: Model,
        options: Options,
        forcing: Forcing,
        scalar: Option<Scalar>,
        past: Past,
    ) -> Result<Self> {
        let Past { fields, scalars, steps, pace } = past;
        let operator = (model.kind.operator)(&Model { dt: pace.factored(), ..model });
        let mut stokes = Stokes::new(space, options, operator, RESTART)?;
        if let Control::Exact(bulk) = forcing.control {
            stokes.control_flow(space, bulk)?;
        }
        if pace.is_adaptive() {
            stokes.most_iterations = MOST_ADAPTIVE_ITERATIONS;
        }
        let force = forcing.body.as_ref().map(|body| {
            let mut force = Force::new(space);
            force.set(space, body, 0.0);
            force
        });
        // A step that is taken back has pushed the oldest level out, so a run that may do so makes no use of that one.
        let depth = DEPTH - usize::from(pace.may_take_back());
        let mut stepper = Self {
            scheme: (model.kind.build)(&model, space, options)?,
            model: Model { dt: steps[0], ..model },
            pace,
            levels: Levels::new(space, fields, &steps, depth, model.kind.lags[1]),
            measured: Measured::new(space),
            scalar: scalar.map(|scalar| {
                let depth = if options.precision == Precision::Mixed { MIXED_SCALAR_DEPTH } else { depth };
                Carried::new(space, options, scalar, Levels::new(space, scalars, &steps, depth, 0.0))
            }),
            stokes,
            factored: pace.factored(),
            bulk_load: matches!(forcing.control, Control::Lagged { .. }).then(|| space.bulk_load()),
            forcing,
            force,
            new: space.zeros(Form::Reduced),
        };
        stepper.prepare(space, pace.factored())?;
        stepper.survey(space);
        Ok(stepper)
    }

    /// The scalar's levels, if there is one.
    pub fn scalars(&self) -> Option<&Levels> {
        self.scalar.as_ref().map(|scalar| &scalar.levels)
    }

    /// The angle by which the flow or its scalar turned in the last step, or zero while too few levels are known.
    pub fn angle(&self) -> f64 {
        let tolerance = self.stokes.tolerance();
        self.scalar.iter().map(|scalar| scalar.angle(tolerance)).fold(self.levels.angle(tolerance, None), f64::max)
    }

    /// The time by which the last step's equation, and with it the force and the pressure, lay behind its new level.
    pub fn lag(&self) -> f64 {
        self.model.kind.lags[usize::from(self.pace.steps() > 1)] * self.model.dt
    }

    /// Takes a closing step back, and returns whether there was one.
    pub fn reopen(&mut self, space: &Space) -> bool {
        let was_closed = self.pace.reopen();
        if was_closed {
            self.take_back(space, 1);
        }
        was_closed
    }

    /// Takes the next step, and measures in it what is `wanted` of a step like it. Returns the iterations of the
    /// momentum solves. If it fails, the levels are as they were.
    pub fn advance(&mut self, space: &Space, wanted: impl Fn(&Pace, Stride) -> Wanted) -> Result<usize> {
        self.stokes.iterations = 0;
        if !self.pace.is_adaptive() {
            let stride = self.pace.next();
            self.solve(space, stride, wanted(&self.pace, stride))?;
            self.pace.take(stride);
            return Ok(self.stokes.iterations);
        }
        if self.pace.steps() < TRIAL_STEPS && !self.pace.is_tried {
            self.choose_first_step(space)?;
            self.stokes.iterations = 0;
        }
        if self.pace.has_stalled() {
            let message =
                format!("the adaptive step has fallen to {:.1e}, and still does not resolve the flow", self.pace.dt());
            return Err(Error::diverged(message).and("the flow itself seems to blow up").with_cause());
        }
        let before = self.angle();
        loop {
            let (stride, is_vetted) = (self.pace.next(), self.pace.steps() < TRIAL_STEPS);
            match self.solve(space, stride, wanted(&self.pace, stride)).map(|()| self.angle()) {
                Ok(angle) if !is_vetted && self.pace.steer(|controller| controller.retakes(before, angle)) => {
                    self.take_back(space, 1);
                }
                Ok(angle) => {
                    self.pace.take(stride);
                    if !stride.closes && !is_vetted {
                        let number = self.pace.steps();
                        self.pace.steer(|controller| controller.follow(number, angle));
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
        let mut retakes = 0;
        while retakes < MOST_RETAKES {
            let (mut trial, before) = (self.pace, self.pace.steps());
            let outcome = (0..TRIAL_STEPS).try_for_each(|_| {
                let stride = trial.regular();
                self.solve(space, stride, Wanted::default()).map(|()| trial.take(stride))
            });
            let angle = self.angle();
            self.take_back(space, (trial.steps() - before) as usize);
            match outcome {
                Ok(()) if !Controller::suits_a_start(angle) => {
                    self.shorten(angle, None)?;
                    retakes += 1;
                }
                Err(error) if may_pass(&error) => self.shorten(FAILED_ANGLE, Some(error))?,
                // Any other error comes again in its own step, if the run goes so far.
                _ => break,
            }
        }
        self.pace.factor_for_its_step();
        self.pace.is_tried = true;
        Ok(())
    }

    /// `failure` is why, unless it is the angle.
    fn shorten(&mut self, angle: f64, failure: Option<Error>) -> Result<()> {
        self.pace.steer(|controller| controller.shorten(angle));
        match failure.filter(|_| self.pace.has_stalled()) {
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
    }

    /// Makes sure that the operator of a step of this length is the one that is factored.
    fn prepare(&mut self, space: &Space, dt: f64) -> Result<()> {
        if std::mem::replace(&mut self.factored, dt) != dt {
            self.stokes.refactor(space, (self.model.kind.operator)(&Model { dt, ..self.model }))?;
        }
        self.scalar.iter_mut().try_for_each(|scalar| scalar.prepare(space, &self.model, dt))
    }

    /// Adds the level at the end of a step.
    fn solve(&mut self, space: &Space, stride: Stride, wanted: Wanted) -> Result<()> {
        let Stride { dt, time, factored, .. } = stride;
        self.prepare(space, factored)?;
        self.model.dt = dt;
        let lag = self.model.kind.lags[usize::from(self.levels.all().len() > 1)];

        self.levels.guess(space, self.stokes.weights(), dt, &mut self.new);
        self.forcing.boundary.impose(space, time, &mut self.new)?;
        if let (Control::Lagged { bulk, expected }, Some(load)) = (self.forcing.control, &self.bulk_load) {
            let last = space.comm.sum(load.product(None, self.levels.now()));
            self.new.set_drive(expected + (bulk - last) / self.pace.longest());
        }
        if let (Some(force), Some(body), false) = (&mut self.force, &self.forcing.body, self.forcing.steady) {
            force.set(space, body, time - lag * dt);
        }

        let mut step = Step {
            space,
            now: self.levels.now(),
            new: &mut self.new,
            levels: &self.levels,
            model: &self.model,
            lag,
            stokes: &mut self.stokes,
            force: self.force.as_ref(),
            wanted,
            measured: &mut self.measured,
            shortfall: None,
        };
        self.scheme.advance(&self.model, &mut step)?;
        self.scalar.iter_mut().try_for_each(|scalar| scalar.advance(space, &self.model, stride, &self.new))?;
        self.levels.push(&mut self.new, dt);
        self.survey(space);
        Ok(())
    }

    /// The newest level, and the field that it forms the model's energy with, if the scheme has one.
    pub fn energy_pair(&mut self, space: &Space) -> Result<(&Field, Option<&Field>)> {
        Ok((self.levels.now(), self.scheme.energy_partner(space, self.levels.now())?))
    }
}
