//! `nschannel bench`: where a step's time goes, and what each rank holds and sends.

use std::hint::black_box;
use std::time::Instant;

use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;
use serde::Serialize;
use serde_json::{Value, json};

use super::arguments::{CaseArgs, thread_count};
use crate::error::Result;
use crate::parallel::profile::{self, Phase};
use crate::parallel::{Comm, Trace, World, critical_path, memory};
use crate::simd::{Isa, Simd, VectorMatrix, dispatch};
use crate::simulation::{Simulation, median};
use crate::solver::Precision;
use crate::space::inner_product;
use crate::text::{self, say};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    case: CaseArgs,
    /// Steps to time
    #[arg(long, default_value_t = 200, value_parser = clap::value_parser!(u32).range(1..))]
    steps: u32,
    /// Steps to take first, without timing them: enough of them time developed turbulence
    #[arg(long, default_value_t = 0, value_name = "STEPS")]
    warm_up: u32,
    /// Threads for each rank [default: the cores that it has to itself]
    #[arg(long, value_name = "N", value_parser = thread_count())]
    threads: Option<usize>,
    /// Print JSON, with the figures of every rank
    #[arg(long)]
    json: bool,
}

/// What one rank holds, and what it sends and works in a step.
#[derive(Clone, Copy, Pod, Zeroable, Serialize)]
#[repr(C)]
struct RankFigures {
    cells: f64,
    memory_bytes: f64,
    messages: f64,
    bytes_sent: f64,
    work_seconds: f64,
}

/// The best rate, summed over ranks, of a task that all threads of all ranks do at once.
fn rate(comm: Comm, amount: usize, task: impl Fn(usize) + Sync) -> f64 {
    let threads = rayon::current_num_threads();
    let once = |_| {
        comm.sum(0.0);
        let began = Instant::now();
        (0..threads).into_par_iter().for_each(&task);
        (amount * threads * comm.size) as f64 / comm.max(began.elapsed().as_secs_f64())
    };
    (0..5).map(once).fold(0.0, f64::max)
}

/// Flops a second on small matrix products in cache.
fn flop_rate<S: Simd>(s: S, comm: Comm) -> f64 {
    const REPEATS: usize = 2000;
    let table = VectorMatrix::from_fn(48, 48, |i, j| (i + j) as f64);
    rate(comm, REPEATS * S::WIDTH * table.flops(), |_| {
        let (x, mut y) = ([s.constant(1.0); 144], [S::ZERO; 144]);
        (0..REPEATS).for_each(|_| table.apply(s, black_box(&x), black_box(&mut y)));
    })
}

/// Flops a second at the case's precision, and bytes a second read from memory.
fn machine_rates(comm: Comm, precision: Precision) -> [f64; 2] {
    let flops = match precision {
        Precision::Double => dispatch!(f64, |s| flop_rate(s, comm)),
        Precision::Mixed => dispatch!(f32, |s| flop_rate(s, comm)),
    };
    let length = (512 << 20) / size_of::<f64>() / comm.ranks_on_machine() / rayon::current_num_threads();
    let data = vec![1.0; length * rayon::current_num_threads()];
    let bytes = rate(comm, length * size_of::<f64>(), |thread| {
        let own: &[f64] = &data[thread * length..][..length];
        black_box(inner_product(None, own, own));
    });
    [flops, bytes]
}

fn measure(world: &World, args: &Args) -> Result<Value> {
    let (began, comm) = (Instant::now(), world.comm());
    let case = args.case.load(world)?;
    let mut simulation = Simulation::start(comm, &case, args.threads)?;
    let setup = comm.max(began.elapsed().as_secs_f64());
    (0..args.warm_up).try_for_each(|_| simulation.step_lazily())?;

    // What has been counted so far is dropped.
    profile::take();
    let (mut seconds, mut iterations, steps) = (Vec::new(), 0, f64::from(args.steps));
    let mut traces = Vec::new();
    for _ in 0..args.steps {
        let began = Instant::now();
        let (outcome, trace) = Trace::of(|| simulation.step_lazily());
        seconds.push(began.elapsed().as_secs_f64());
        traces.push(outcome.map(|()| trace)?);
        iterations += simulation.iterations;
    }
    let counted = profile::take();

    let path = critical_path(comm, traces);
    let work = comm.sum(path.work) / comm.size as f64;
    let own = RankFigures {
        cells: simulation.space.own_cells().count() as f64,
        memory_bytes: memory::own_memory(),
        messages: counted.messages as f64 / steps,
        bytes_sent: counted.bytes_sent as f64 / steps,
        work_seconds: path.work,
    };
    let ranks = comm.gather(vec![own]).concat();
    let memory = comm.sum(memory::peak_memory());
    simulation.integrate()?;
    let (energy, cells) = (simulation.integrals().kinetic_energy, simulation.space.cells);
    drop(simulation);

    let [flop_rate, bandwidth] = machine_rates(comm, case.solver.precision);
    let mean = seconds.iter().sum::<f64>() / steps;
    let phase = |(name, cost): (&str, &profile::Cost)| {
        let mut sums = [cost.seconds / comm.size as f64, cost.flops, cost.bytes];
        comm.sum_each(&mut sums);
        let [seconds, flops, bytes] = sums;
        let share = |amount: f64, rate: f64| if amount == 0.0 { 0.0 } else { amount / seconds / rate };
        json!({
            "name": name,
            "seconds": seconds / steps,
            "flop_share": share(flops, flop_rate),
            "bandwidth_share": share(bytes, bandwidth),
        })
    };
    let (unknowns, threads, typical) = (case.size(1).unknowns, rayon::current_num_threads(), median(&mut seconds));
    Ok(json!({
        "case": case.name,
        "cells": cells,
        "unknowns": unknowns.round(),
        "ranks": comm.size,
        "threads": threads,
        "instruction_set": Isa::chosen().name(),
        "method": case.solver.method.name(),
        "precision": case.solver.precision.name(),
        "setup_seconds": setup,
        "seconds_per_step": typical,
        "mean_seconds_per_step": mean,
        "mean_work_seconds": work,
        "critical_path_seconds": path.critical,
        "modelled_seconds_per_step": path.with_network,
        "modelled_efficiency": work / path.with_network,
        "coarse_share": path.coarse / path.with_network,
        "iterations_per_step": iterations as f64 / steps,
        "reductions_per_step": counted.reductions as f64 / steps,
        "unknowns_per_second_per_core": unknowns / typical / (comm.size * threads) as f64,
        "peak_memory_bytes": memory,
        "kinetic_energy": energy,
        "flop_rate": flop_rate,
        "bandwidth": bandwidth,
        "phases": Phase::NAMES.into_iter().zip(&counted.phases).map(phase).collect::<Vec<_>>(),
        "per_rank": ranks,
    }))
}

fn print(report: &Value) {
    let number = |value: &Value, key: &str| value[key].as_f64().unwrap_or(0.0);
    let of = |key: &str| number(report, key);
    let rows = |key: &str| report[key].as_array().into_iter().flatten();
    say(format_args!(
        "{} cells, {} unknowns, on {} x {} (ranks x threads), with {} in {} precision",
        of("cells"),
        of("unknowns"),
        of("ranks"),
        of("threads"),
        report["instruction_set"].as_str().unwrap_or_default(),
        report["precision"].as_str().unwrap_or_default(),
    ));
    say(format_args!(
        "a step takes {:.3} ms (median; mean {:.3}) and {:.2} iterations: {:.1} million unknowns a second on each core",
        1e3 * of("seconds_per_step"),
        1e3 * of("mean_seconds_per_step"),
        of("iterations_per_step"),
        of("unknowns_per_second_per_core") / 1e6,
    ));
    say(format_args!(
        "set-up takes {:.2} s, and all ranks hold {}",
        of("setup_seconds"),
        text::bytes(of("peak_memory_bytes"))
    ));
    say(format_args!(
        "on its own clock a rank works {:.3} ms, and the critical path is {:.3} ms; with a modelled network, {:.3} ms ({:.0}% efficient)",
        1e3 * of("mean_work_seconds"),
        1e3 * of("critical_path_seconds"),
        1e3 * of("modelled_seconds_per_step"),
        1e2 * of("modelled_efficiency"),
    ));
    if of("coarse_share") > 0.0 {
        say(format_args!("the coarse solves take {:.0}% of that", 1e2 * of("coarse_share")));
    }
    say(format_args!("these cores reach {:.0} GFlop/s and {:.0} GB/s\n", of("flop_rate") / 1e9, of("bandwidth") / 1e9));
    say(format_args!("{:<15}{:>10}{:>9}{:>14}{:>14}", "phase", "ms a step", "of step", "of flop rate", "of bandwidth"));
    let percent = |share: f64| if share == 0.0 { "-".to_owned() } else { format!("{:.0}%", 100.0 * share) };
    for phase in rows("phases") {
        let (name, seconds) = (phase["name"].as_str().unwrap_or(""), number(phase, "seconds"));
        let [step, flops, bytes] =
            [seconds / of("mean_seconds_per_step"), number(phase, "flop_share"), number(phase, "bandwidth_share")]
                .map(percent);
        say(format_args!("{name:<15}{:>10.3}{step:>9}{flops:>14}{bytes:>14}", 1e3 * seconds));
    }
    say(format_args!("\n{:<22}{:>12}{:>12}{:>12}", "for each rank", "least", "mean", "most"));
    let figures = [
        ("cells", "cells", 1.0),
        ("own memory, MB", "memory_bytes", 1e6),
        ("messages a step", "messages", 1.0),
        ("kB sent a step", "bytes_sent", 1e3),
        ("ms of work a step", "work_seconds", 1e-3),
    ];
    for (label, key, unit) in figures {
        let values = || rows("per_rank").map(|rank| number(rank, key) / unit);
        let (least, mean, most) =
            (values().fold(f64::MAX, f64::min), values().sum::<f64>() / of("ranks"), values().fold(0.0, f64::max));
        say(format_args!("{label:<22}{least:>12.1}{mean:>12.1}{most:>12.1}"));
    }
}

pub fn run(world: &World, args: &Args) -> Result<()> {
    let report = measure(world, args)?;
    match world.rank() {
        0 if args.json => say(format_args!("{report:#}")),
        0 => print(&report),
        _ => (),
    }
    Ok(())
}
