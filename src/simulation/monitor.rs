//! The history: integrals, forces, probes and errors as a run goes.

use itertools::Itertools;

use crate::case::{Case, Formula};
use crate::error::Result;
use crate::measure::{
    EnergyExchange, HEAT, Integrals, Measured, Pressure, PressureProjection, Probe, Wanted, mean, pressure_error,
    variance, velocity_errors,
};
use crate::mesh::Point;
use crate::space::{Function, OnScalar, Space};
use crate::statistics::{History, Record, Series};
use crate::stepping::{FlowControl, Stepper};

/// Memory is reserved for this many steps at most; a longer history grows as it goes.
const RESERVED_STEPS: u64 = 1 << 20;

/// The places in a probe's reading that follow the velocity.
const PRESSURE: usize = 3;
const SCALAR: usize = 4;

struct Heading {
    name: &'static str,
    description: &'static str,
}

/// Of two series that an old record lacks.
const ANGLE: Heading = Heading {
    name: "step_angle",
    description: "radians by which the flow turns in a step; zero where it is not known",
};
const LENGTH: Heading = Heading { name: "time_step", description: "length of the time step" };

/// Takes the name, the description and the value of a series.
type Note<'a> = dyn FnMut(&str, &str, f64) + 'a;

pub struct Monitor {
    controlled: bool,
    /// What turns the force on the body into coefficients, and the centre of the torque.
    body: Option<(f64, Point)>,
    /// Each boundary that the scalar passes, by its number, with the name of its series.
    heated: Vec<(usize, String)>,
    exchange: Option<EnergyExchange>,
    probes: Vec<Probe>,
    probe_names: Vec<[String; 5]>,
    readings: Vec<[f64; 5]>,
    exact_velocity: Option<Function>,
    exact_pressure: Option<Function>,
    exact_scalar: Option<Function>,
}

impl Monitor {
    pub fn new(space: &Space, case: &Case) -> Result<Self> {
        let outputs = &case.outputs;
        let names = |index: usize| ["u", "v", "w", "p", "scalar"].map(|quantity| format!("probe{index}_{quantity}"));
        let heated =
            space.patches.iter().filter(|patch| patch.scalar != OnScalar::Insulated).map(|patch| patch.boundary);
        let (sectors, projection) = (case.sectors(), PressureProjection::new(&space.element));
        Ok(Self {
            controlled: case.control != FlowControl::None,
            body: outputs.forces.as_ref().map(|forces| (forces.scale, forces.centre)),
            heated: heated
                .unique()
                .map(|number| (number, format!("heat_flow_{}", case.flow.boundaries[number])))
                .collect(),
            exchange: case
                .model
                .is_buoyant()
                .then(|| EnergyExchange::new(space, case.model.buoyancy, case.source.blocks(case.model.buoyancy))),
            probes: outputs
                .probes
                .iter()
                .map(|&point| Probe::new(space, &sectors, &projection, point))
                .collect::<Result<_>>()?,
            probe_names: (0..outputs.probes.len()).map(names).collect(),
            readings: vec![[0.0; 5]; outputs.probes.len()],
            exact_velocity: outputs.exact_velocity.as_ref().map(Formula::function),
            exact_scalar: outputs.exact_scalar.as_ref().map(Formula::function),
            exact_pressure: outputs.exact_pressure.as_ref().map(Formula::function),
        })
    }

    pub fn wanted(&self) -> Wanted {
        let pressure = !self.probes.is_empty() || self.exact_pressure.is_some();
        Wanted { pressure, force: self.body.is_some(), heat: !self.heated.is_empty(), ..Wanted::default() }
    }

    /// Notes the series that cost nothing.
    pub fn count(&self, stepper: &Stepper, iterations: usize, note: &mut Note) {
        Self::counters(stepper, iterations, note);
        self.drive(stepper, note);
        note(ANGLE.name, ANGLE.description, stepper.angle());
    }

    fn counters(stepper: &Stepper, iterations: usize, note: &mut Note) {
        note("step", "number of the time step", stepper.timeline.steps() as f64);
        note("time", "time", stepper.timeline.time());
        note("iterations", "GMRES iterations of the momentum solve, the first residual included", iterations as f64);
    }

    fn drive(&self, stepper: &Stepper, note: &mut Note) {
        if self.controlled {
            let description = "uniform force along the stream that held the flow rate in this step";
            note("drive", description, stepper.levels.now().drive());
        }
    }

    /// Notes every series, always in the same order.
    pub fn measure(
        &mut self,
        space: &Space,
        (stepper, measured): (&Stepper, &Measured),
        iterations: usize,
        integrals: &Integrals,
        note: &mut Note,
    ) {
        Self::counters(stepper, iterations, note);
        note("kinetic_energy", "volume average of u.u/2", integrals.kinetic_energy);
        note("dissipation", "viscosity times the volume average of grad u : grad u", integrals.dissipation);
        if space.element.dim == 3 {
            note("helicity", "volume average of u.curl u", integrals.helicity);
        }
        note("bulk_velocity", "volume average of the velocity along the stream", integrals.bulk_velocity);
        note("divergence", "root mean square of div u", integrals.divergence);
        self.drive(stepper, note);
        note("cross_energy", "volume average of (v^2 + w^2)/2, across the stream", integrals.cross_energy);
        note("cfl", "largest CFL number, for the spacing of the nodes", integrals.cfl);
        if let Some(energy) = integrals.model_energy {
            note("model_energy", "volume average of u.DFu/2, which the scheme conserves", energy);
        }
        if let Some(scalar) = stepper.fields().1 {
            let mean = mean(space, scalar);
            note("scalar_mean", "volume average of the scalar", mean[0]);
            let description = "volume average of the square of the scalar less scalar_mean";
            note("scalar_variance", description, variance(space, scalar, mean));
        }
        if let (Some(exchange), (u, Some(scalar))) = (&self.exchange, stepper.fields()) {
            let (work, energy) = exchange.of(space, u, scalar);
            note("buoyancy_work", "volume average of the scalar times buoyancy.u", work);
            energy
                .inspect(|&energy| note("potential_energy", "volume average of the scalar times -buoyancy.x", energy));
        }
        for (boundary, name) in &self.heated {
            note(name, "flow of the scalar into the fluid, by diffusion", measured.passages[*boundary].flux[HEAT]);
        }
        if let Some((scale, centre)) = self.body {
            let [force, torque] = measured.on_body(space, centre);
            note("drag", "coefficient of the force on the body along x", scale * force[0]);
            note("lift", "coefficient of the force on the body along y", scale * force[1]);
            for (name, torque) in ["torque_x", "torque_y", "torque_z"].into_iter().zip(torque) {
                note(name, "torque of the fluid on the body, about forces.centre", torque);
            }
        }
        self.read_probes(space, stepper, &measured.pressure, note);
        self.errors(space, stepper, &measured.pressure, note);
        note(ANGLE.name, ANGLE.description, stepper.angle());
        note(LENGTH.name, LENGTH.description, stepper.model.dt);
    }

    fn read_probes(&mut self, space: &Space, stepper: &Stepper, pressure: &Pressure, note: &mut Note) {
        let (u, scalar) = stepper.fields();
        for (reading, probe) in self.readings.iter_mut().zip(&self.probes) {
            *reading = probe.share(space, u, pressure, scalar);
        }
        space.comm.sum_each(self.readings.as_flattened_mut());

        for (names, reading) in self.probe_names.iter().zip(&self.readings) {
            (0..space.element.dim).for_each(|c| note(&names[c], "velocity at a probe", reading[c]));
            note(&names[PRESSURE], "pressure at a probe", reading[PRESSURE]);
            if scalar.is_some() {
                note(&names[SCALAR], "scalar at a probe", reading[SCALAR]);
            }
        }
    }

    /// Against the case's exact solution.
    fn errors(&self, space: &Space, stepper: &Stepper, pressure: &Pressure, note: &mut Note) {
        let (time, (u, scalar)) = (stepper.timeline.time(), stepper.fields());
        if let Some(exact) = &self.exact_velocity {
            let [l2, h1] = velocity_errors(space, u, exact, time);
            note("error_l2", "L2 norm of the velocity's error", l2);
            note("error_h1", "H1 norm of the velocity's error", l2.hypot(h1));
        }
        if let Some(exact) = &self.exact_pressure {
            let error = if stepper.timeline.steps() == 0 {
                0.0
            } else {
                pressure_error(space, pressure, exact, time - stepper.lag())
            };
            note("error_pressure", "L2 norm of the pressure's error", error);
        }
        if let Some((exact, scalar)) = self.exact_scalar.as_ref().zip(scalar) {
            note("error_scalar", "L2 norm of the scalar's error", velocity_errors(space, scalar, exact, time)[0]);
        }
    }
}

/// Appends a row to a history, which only the first rank keeps. A series that it lacks is zero in the earlier rows.
pub fn appender(history: &mut History, keep: bool) -> impl FnMut(&str, &str, f64) {
    let (mut index, rows) = (0, history.rows());
    move |name, description, value| {
        if !keep {
            return;
        }
        if history.series.get(index).is_none_or(|series| series.name != name) {
            let series = Series { name: name.into(), description: description.into(), values: vec![0.0; rows] };
            history.series.insert(index, series);
        }
        history.series[index].values.push(value);
        index += 1;
    }
}

fn drop_last_row(history: &mut History) {
    history.series.iter_mut().for_each(|series| series.values.truncate(series.values.len() - 1));
}

/// For a closing step that is taken back.
pub fn drop_last_step(record: &mut Record) {
    drop_last_row(&mut record.steps);
    drop_last_row(&mut record.history);
}

/// Gives a stored record, whose last step had the length `dt`, all that a new one has.
pub fn complete(record: &mut Record, dt: f64) {
    let add = |history: &mut History, Heading { name, description }: Heading, value: f64| {
        if history.rows() > 0 && history.get(name).is_none() {
            let values = vec![value; history.rows()];
            history.series.push(Series { name: name.to_owned(), description: description.to_owned(), values });
        }
    };
    add(&mut record.history, ANGLE, 0.0);
    add(&mut record.history, LENGTH, dt);
    add(&mut record.steps, ANGLE, 0.0);
    if record.steps.rows() == 0 {
        let counted =
            |series: &&Series| ["step", "time", "iterations", "drive", ANGLE.name].contains(&&series.name[..]);
        record.steps.series = record.history.series.iter().filter(counted).cloned().collect();
    }
}

/// Drops the history's row of the last step, which is there only because the run ended.
pub fn drop_closing_row(record: &mut Record) {
    let last = |history: &History| history.get("step")?.last().copied();
    if last(&record.history) == last(&record.steps) {
        drop_last_row(&mut record.history);
    }
}

pub fn reserve(history: &mut History, rows: u64) {
    history.series.iter_mut().for_each(|series| series.values.reserve(rows.min(RESERVED_STEPS) as usize));
}
