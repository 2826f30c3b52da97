//! Progress: a bar on a terminal, plain lines in a log, and warnings about the flow.

use std::io::IsTerminal;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use super::time_loop::Simulation;
use crate::measure::FlowKind;
use crate::statistics::{HIGH_CFL, LIMIT, STRETCH, Unresolved};
use crate::stepping::{Stepper, TARGET_ANGLE, TRIAL_STEPS};
use crate::text::{self, figure};

/// Above this CFL number, a run may blow up before its angles can be judged.
const WILD_CFL: f64 = 2.0;
/// The steps of a run that have no angle yet.
const FIRST_STEPS: u64 = 4;
/// The bar is divided into this many parts.
const PARTS: f64 = 1e4;
/// Turbulence has died when the energy across the stream has fallen to this share of its peak.
const DEAD: f64 = 1e-3;
/// Where there are waves, it must stay so until this many times the time.
const LASTING: f64 = 1.5;
/// A peak below this share of all the energy was no turbulence.
const NEVER_ALIVE: f64 = 1e-6;
/// An adaptive run crawls if the mean of this many steps is below this share of `time.step`, and so many more are to come.
const CRAWL_STEPS: usize = 1000;
const CRAWL_SHARE: f64 = 1e-3;
const CRAWL_TO_COME: f64 = 1e6;

pub struct Progress {
    bar: Option<ProgressBar>,
    quiet: bool,
    /// When this job began, and how many steps had been taken by then.
    began: Instant,
    earlier_steps: u64,
    shown: Option<Instant>,
    peak_cross_energy: f64,
    /// The last time at which a notable share of that was left.
    last_alive: f64,
    warned: Warned,
}

#[derive(Default)]
struct Warned {
    of_step: bool,
    of_pulse: bool,
    of_crawl: bool,
    of_death: bool,
}

impl Progress {
    pub fn new(simulation: &Simulation, quiet: bool) -> Self {
        // Open MPI gives its ranks a terminal whether or not its own output goes to one.
        let terminal = std::io::stdout().is_terminal() && launcher_has_terminal();
        let bar = (terminal && !quiet).then(|| {
            let style = ProgressStyle::with_template("{bar:20} {percent:>3}% {msg}").expect("a valid template");
            let bar = ProgressBar::with_draw_target(Some(PARTS as u64), ProgressDrawTarget::stdout());
            bar.with_style(style).with_position(position(simulation))
        });
        let peak_cross_energy = simulation.history("cross_energy").into_iter().flatten().fold(0.0, |a, &b| b.max(a));
        let (began, earlier_steps) = (Instant::now(), simulation.steps());
        Self {
            bar,
            quiet,
            began,
            earlier_steps,
            shown: None,
            peak_cross_energy,
            last_alive: simulation.time(),
            warned: Warned::default(),
        }
    }

    pub fn say(&self, line: impl std::fmt::Display) {
        match &self.bar {
            Some(bar) => bar.suspend(|| text::say(line)),
            None if self.quiet => (),
            None => text::say(line),
        }
    }

    fn warn(&self, message: String) {
        self.bar.clone().unwrap_or_else(ProgressBar::hidden).suspend(|| text::warn(message));
    }

    /// What is wrong with the time step. Angles are judged over many steps, for which a wild one leaves no time.
    fn fault_of_step(&self, simulation: &Simulation) -> Option<String> {
        let (steps, stepper, cfl) = (&simulation.record.steps, &simulation.stepper, simulation.integrals.cfl);
        let first = steps.rows().saturating_sub(STRETCH).max(self.earlier_steps as usize);
        let at_the_end = || (simulation.is_finished() && first == 0).then(|| Unresolved::in_short_run(steps)).flatten();
        if let Some(unresolved) = Unresolved::find(steps, first..steps.rows()).or_else(at_the_end) {
            return Some(unresolved.to_string());
        }
        let is_over = simulation.is_finished() && !simulation.case.is_spin_up;
        if is_over && stepper.timeline.is_adaptive() && simulation.steps() < TRIAL_STEPS {
            return Some(format!("the adaptive step cannot judge fewer than {TRIAL_STEPS} steps; lower `time.step`"));
        }
        let is_wild = cfl > WILD_CFL && (simulation.steps() <= FIRST_STEPS || stepper.angle() > LIMIT);
        let (angle, time, step) = (stepper.angle().max(cfl / HIGH_CFL * LIMIT), simulation.time(), stepper.model.dt);
        (is_wild && !stepper.timeline.is_adaptive()).then(|| {
            format!(
                "the CFL number is {cfl:.2} at t = {}, and the time step does not resolve the flow; use \
                 `time.step = {:.1e}`, or `time.adaptive = true`",
                figure(time, 4),
                step * TARGET_ANGLE / angle
            )
        })
    }

    /// Warns, once each, of too long a step, of a pulse that it skips, of too short a step, and of the death of the turbulence.
    fn watch(&mut self, simulation: &Simulation) {
        let (now, case, time) = (simulation.integrals, simulation.case, || figure(simulation.time(), 4));
        if let Some(fault) = (!self.warned.of_step).then(|| self.fault_of_step(simulation)).flatten() {
            self.warned.of_step = true;
            self.warn(fault);
        }

        let Stepper { timeline, model, .. } = &simulation.stepper;
        if !timeline.is_adaptive()
            && !self.warned.of_pulse
            && simulation.stepper.signals().are_skipped(timeline.time(), model.dt)
        {
            self.warned.of_pulse = true;
            self.warn(format!(
                "a force, source or boundary value has a pulse within the two steps before t = {}, which they cannot \
                 follow; lower `time.step`, or set `time.adaptive = true`",
                time()
            ));
        }

        if let Some(crawl) = (!self.warned.of_crawl).then(|| crawl(simulation)).flatten() {
            self.warned.of_crawl = true;
            self.warn(crawl);
        }

        self.peak_cross_energy = self.peak_cross_energy.max(now.cross_energy);
        let is_driven = case.flow.bulk.is_some() || case.body.is_some() || case.flow.kind == FlowKind::Couette;
        let has_died = now.cross_energy < DEAD * self.peak_cross_energy
            && self.peak_cross_energy > NEVER_ALIVE * now.kinetic_energy;
        let can_be_turbulent = case.flow.kind != FlowKind::Other
            && case.source.dim() == 3
            && is_driven
            && case.initial.is_disturbed(case.stream);
        self.last_alive = if has_died { self.last_alive } else { simulation.time() };
        // The energy of an inertial or an internal wave passes through zero.
        let stays_dead = !case.flow.rotates_or_is_buoyant() || simulation.time() > LASTING * self.last_alive;
        if can_be_turbulent && has_died && stays_dead && !std::mem::replace(&mut self.warned.of_death, true) {
            let start = if case.initial.modes > 0.0 { "larger `initial.modes`" } else { "`initial.modes = 0.05`" };
            self.warn(format!("the turbulence has died by t = {}; start with {start}, or refine the mesh", time()));
        }
    }

    pub fn update(&mut self, simulation: &Simulation) {
        self.watch(simulation);
        let pause = Duration::from_secs_f64(if self.bar.is_some() { 0.2 } else { 10.0 });
        if self.quiet || (self.shown.is_some_and(|shown| shown.elapsed() < pause) && !simulation.is_finished()) {
            return;
        }
        self.shown = Some(Instant::now());

        let (now, case, time) = (simulation.integrals, simulation.case, figure(simulation.time(), 4));
        let (steps, seconds) = (simulation.steps(), self.began.elapsed().as_secs_f64());
        let each = seconds / steps.saturating_sub(self.earlier_steps).max(1) as f64;
        let to_come =
            ((case.schedule.end - simulation.time()) / simulation.stepper.timeline.dt() - 1e-6).ceil().max(0.0);
        let left = humantime::format_duration(Duration::from_secs((each * to_come) as u64));
        let bulk = now.bulk_velocity / case.flow.directions[0][case.stream];
        let state = match case.flow.reynolds_now(now.drive, bulk, now.dissipation) {
            Some(reynolds) => format!("Re_tau {}", figure(reynolds, 0)),
            None => format!("energy {:.4e}", now.kinetic_energy),
        };
        match &self.bar {
            Some(bar) => {
                bar.set_message(format!("t = {time}  {state}  CFL {:.2}  {left} left", now.cfl));
                bar.set_position(position(simulation));
            }
            None => text::say(format_args!(
                "step {steps}/{}  t = {time}  {state}  CFL {:.2}  {} iterations  {:.1} ms a step  {left} left",
                steps + to_come as u64,
                now.cfl,
                simulation.iterations,
                1e3 * each,
            )),
        }
    }
}

fn crawl(simulation: &Simulation) -> Option<String> {
    let (times, schedule) = (simulation.record.steps.get("time")?, simulation.case.schedule);
    let now = simulation.time();
    let step = (now - times[times.len().checked_sub(CRAWL_STEPS + 1)?]) / CRAWL_STEPS as f64;
    let to_come = (schedule.end - now) / step;
    (schedule.adaptive && step < CRAWL_SHARE * schedule.step && to_come > CRAWL_TO_COME).then(|| {
        format!(
            "the run crawls: its adaptive step is {step:.1e} at t = {now:.3e}, which leaves {to_come:.0e} steps to \
             take; look for tiny cells or data that change very fast, or resume with a fixed step"
        )
    })
}

fn position(simulation: &Simulation) -> u64 {
    (PARTS * simulation.time() / simulation.case.schedule.end) as u64
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
    }
}

/// Whether the output of `mpirun`, if that started this rank, goes to a terminal.
fn launcher_has_terminal() -> bool {
    let output = std::fs::read_link(format!("/proc/{}/fd/1", std::os::unix::process::parent_id()));
    std::env::var_os("OMPI_COMM_WORLD_SIZE").is_none()
        || output
            .is_ok_and(|device| ["/dev/pts/", "/dev/tty"].iter().any(|kind| device.to_string_lossy().starts_with(kind)))
}
