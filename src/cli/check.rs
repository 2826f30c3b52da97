//! `nschannel check`.

use super::arguments::CaseArgs;
use crate::case::{Case, Condition, Formula, Layout};
use crate::error::Result;
use crate::measure::{FlowKind, reichardt};
use crate::mesh::{Grid, Point, Stagger, axis_of, norm, show};
use crate::parallel::World;
use crate::simd::Isa;
use crate::simulation::check_start;
use crate::solver::{Coarse, Method};
use crate::space::{Flux, OnScalar};
use crate::text::{self, figure, say};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    case: CaseArgs,
    /// Estimate the memory for this many ranks, and advise how to use as many cores [default: those of this job, and 64]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    ranks: Option<u32>,
}

/// The spacing in wall units and the expected CFL number of a turbulent flow between two walls.
fn describe_resolution(case: &Case, grid: &Grid, friction: f64) {
    let (model, flow, degree) = (&case.model, &case.flow, case.element.degree as f64);
    let (half, unit, normal) = (flow.half_height, model.nu / friction, &grid.axes[flow.normal()]);
    let spacings = |a: usize| grid.axes[a].widths().map(|width| width / degree).collect::<Vec<_>>();
    let ([x, z], y) = (flow.plane_axes().map(spacings), spacings(flow.normal()));
    let widest = y.iter().copied().fold(0.0, f64::max);
    say(format_args!("friction      Re_tau near {}, if turbulent", figure(half / unit, 0)));
    say(format_args!(
        "spacing       between nodes, in wall units: streamwise {:.1}, normal {:.2} to {:.1}, spanwise {:.1}; time step {:.2}",
        x[0] / unit,
        y[0] / unit,
        widest / unit,
        z[0] / unit,
        model.dt * friction / unit
    ));

    // The fastest fluid in each layer: the mean of the law of the wall, with gusts as in channel180-resolved.
    let (drift, sliding) = (flow.wall_drift(), flow.wall_sliding());
    let sense = flow.relative_bulk().or(flow.force).unwrap_or(1.0).signum();
    let layer = |(j, width): (usize, &f64)| {
        let wall = (half - (normal.points[j] + 1.5 * width - normal.points[0] - half).abs()) / unit;
        let mean = (reichardt(wall) * friction - sliding.abs()).abs();
        let gust = 8.0 * friction * (wall / 20.0).tanh();
        ((drift + sense * mean - model.frame[case.stream]).abs() + gust) / x[0]
            + gust * (wall / 30.0).tanh() / width
            + gust / z[0]
    };
    let cfl = model.dt * y.iter().enumerate().map(layer).fold(0.0, f64::max);
    say(format_args!(
        "CFL           about {cfl:.2}{}",
        if case.schedule.adaptive { " at the longest step" } else { "" }
    ));
}

fn direction(vector: Point, dim: usize) -> String {
    axis_of(vector).map_or_else(|| show(vector, dim), |axis| Formula::VARIABLES[axis].to_owned())
}

/// The periodic directions and the kind of flow.
fn describe_flow(case: &Case) {
    let (flow, dim) = (&case.flow, case.source.dim());
    let period = |period: Point| format!("{} (length {})", direction(period, dim), figure(norm(period), 4));
    let periods: Vec<String> = case.source.periods().into_iter().map(period).collect();
    say(format_args!("periodic      {}", if periods.is_empty() { "none".to_owned() } else { periods.join(", ") }));
    let [stream, normal, _] = flow.directions.map(|vector| direction(vector, dim));
    let kind = match flow.kind {
        FlowKind::Channel => "plane channel",
        FlowKind::Couette => "Couette flow",
        FlowKind::Plane => "plane flow",
        FlowKind::Duct => return say(format_args!("flow          duct along {stream}")),
        FlowKind::Pipe => {
            return say(format_args!("flow          pipe along {stream}, of radius {}", figure(flow.half_height, 4)));
        }
        FlowKind::Other => return,
    };
    say(format_args!("flow          {kind} along {stream}, with walls normal to {normal}"));
}

/// A patch by those of its names that are no numbers, if it has such.
fn patch_name(names: &[String]) -> String {
    let words: Vec<&str> = names.iter().map(String::as_str).filter(|name| name.parse::<u32>().is_err()).collect();
    if words.is_empty() { names.first().map_or("(unnamed)", String::as_str).to_owned() } else { words.join(" and ") }
}

/// The condition of a patch, and the flux through it.
fn condition_and_flux(case: &Case, patch: usize) -> String {
    /// A velocity that changes in time is looked at this often.
    const LOOKS: u32 = 32;
    let (condition, end) = (&case.boundaries[patch].condition, case.schedule.end);
    let flux = |time: f64| {
        let Flux { net, bound, .. } = condition.flux(&case.source, patch, time);
        if net.abs() > 1e-12 * bound { net } else { 0.0 }
    };
    let spell = |flux: f64| match figure(flux.abs(), 4) {
        size if flux > 0.0 => size + " out",
        size if flux < 0.0 => size + " in",
        size => size,
    };
    match condition {
        Condition::Wall => "wall, flux 0".to_owned(),
        Condition::Outflow => "outflow, flux free".to_owned(),
        Condition::Slip => "slip, flux 0".to_owned(),
        Condition::Interior => "interior, flux free".to_owned(),
        Condition::Velocity(formula) if formula.uses("t") => {
            let later = (1..=LOOKS).map(|look| flux(end * f64::from(look) / f64::from(LOOKS)));
            let most = later.fold(flux(0.0), |most, flux| if flux.abs() > most.abs() { flux } else { most });
            format!("velocity, flux {} at t = 0 and up to about {}", spell(flux(0.0)), spell(most))
        }
        Condition::Velocity(_) => format!("velocity, flux {}", spell(flux(0.0))),
    }
}

/// The size, the condition and the flux of each patch.
fn describe_boundaries(case: &Case) {
    let source = &case.source;
    let measure = if source.dim() == 2 { "length" } else { "area" };
    for (patch, names) in source.patches().iter().enumerate() {
        let (sides, inside) = if source.is_inner(patch) { (2.0, ", inside the mesh") } else { (1.0, "") };
        let size = source.facets(patch).iter().map(|facet| norm(facet.normal)).sum::<f64>() / sides;
        let (name, condition) = (patch_name(names), condition_and_flux(case, patch));
        let scalar = case.scalar.as_ref().map_or("", |scalar| match scalar.patches[patch] {
            OnScalar::Value(_) => "; the scalar has its value",
            OnScalar::Entering(_) => "; the scalar has its value where fluid enters",
            OnScalar::Flux(_) => "; the scalar has its flux",
            OnScalar::Insulated => "; no scalar diffuses through it",
        });
        say(format_args!("boundary      {name}{inside}: {measure} {}, {condition}{scalar}", figure(size, 4)));
    }
}

/// The memory on some ranks, and how to lay that many cores out.
fn describe_job(case: &Case, ranks: usize) {
    let each = case.size(ranks).memory;
    let (each, all) = (text::bytes(each), text::bytes(ranks as f64 * each));
    say(format_args!("memory        about {each} per rank on {ranks}, {all} in all"));
    if ranks == 1 {
        return;
    }
    let best @ Layout { ranks: advised, threads } = case.layout(ranks);
    let layout =
        format!("{advised} x {threads} (ranks x threads), {:.0}% efficient by a model", 100.0 * case.efficiency(best));
    match advised * threads < ranks {
        true => say(format_args!("layout        the case is too small for {ranks} cores: use {layout}")),
        false => say(format_args!("layout        on {ranks} cores, use {layout}")),
    }
}

fn describe_files(case: &Case) {
    let disk = case.disk();
    let (checkpoint, record) = (text::bytes(disk.fields + disk.record), text::bytes(disk.record));
    say(format_args!(
        "disk          at the end, about {checkpoint} for a checkpoint (up to 3 at once) and {record} of statistics"
    ));
    if let count @ 1.. = case.snapshots_after(0.0) {
        let (each, all) = (text::bytes(disk.snapshot), text::bytes(count as f64 * disk.snapshot));
        say(format_args!("disk          {count} snapshots of {each}, {all} in all"));
    }
    if case.planes.is_some() {
        say(format_args!(
            "disk          {} of planes, and twice that during the run",
            text::bytes(case.plane_bytes_after(0.0))
        ));
    }
}

fn method_in_words(case: &Case) -> Result<String> {
    let axes: Vec<&str> = case.source.repeats().iter().map(|repeat| Formula::VARIABLES[repeat.axis]).collect();
    Ok(match case.solver.method {
        Method::Fourier => format!("fourier along {}", axes.join(" and ")),
        Method::Substructuring => case.solver.method.name().to_owned(),
        Method::TwoLevel(coarse) => format!("two-level with {}", coarse.describe(case.source.cells())?),
    })
}

/// The model, the mesh, the unknowns and the solver.
fn describe_method(case: &Case, method: &str) {
    let (source, size) = (&case.source, case.size(1));
    let more = if case.schedule.adaptive { " or more" } else { "" };
    say(format_args!("model         {}; {} steps{more}", case.label(), case.schedule.steps()));
    let (cells, dim, h) = (source.cells(), source.dim(), figure(source.width(), 4));
    say(format_args!("mesh          {cells} macro cells in {dim} dimensions; h = {h}"));
    if let Some(Stagger { axis, .. }) = source.stagger() {
        say(format_args!("split         staggered along {}", Formula::VARIABLES[axis]));
    }
    if let Some(Case { source, schedule, .. }) = case.spin_up.as_deref() {
        let (time, cells, steps) = (schedule.end, source.cells(), schedule.steps());
        say(format_args!("spin-up       for a time of {time} on {cells} macro cells; {steps} steps or more"));
    }
    say(format_args!("unknowns      about {:.0}, of which the solver sees {:.0}", size.unknowns, size.reduced));

    let (precision, isa) = (case.solver.precision.name(), Isa::chosen().name());
    say(format_args!("solver        {method}, in {precision} precision; here with {isa}"));
    if case.chooses_method() {
        say(format_args!("why           {}", case.best_method(Coarse::Automatic).1));
    }
}

pub fn run(args: &Args) -> Result<()> {
    let case = args.case.load(&World::alone())?;
    Isa::check()?;
    check_start(&case)?;

    let method = method_in_words(&case)?;
    say(format_args!("{}: the case is valid", case.name));
    describe_method(&case, &method);
    describe_flow(&case);
    for (name, value, words) in case.dimensionless_numbers() {
        let value = if (1e-3..1e5).contains(&value) { value.to_string() } else { format!("{value:e}") };
        say(format_args!("{name:<14}{value} = {words}"));
    }
    describe_boundaries(&case);
    let channel =
        case.source.grid().filter(|grid| grid.dim() == 3 && case.flow.is_plane() && !case.flow.walls.contains(&None));
    if let Some((grid, friction)) = channel.zip(case.flow.expected_velocity()) {
        describe_resolution(&case, grid, friction);
    }
    let mut counts = args.ranks.map_or(vec![World::tasks(), 64], |ranks| vec![ranks as usize]);
    counts.dedup();
    counts.into_iter().for_each(|ranks| describe_job(&case, ranks));
    describe_files(&case);

    if let Err(error) = case.size(1).fits(1) {
        text::warn(format!("on one rank, {error}"));
    }
    Ok(())
}
