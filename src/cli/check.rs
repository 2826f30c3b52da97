//! `nschannel check`.

use super::CaseArgs;
use crate::case::{Case, Start};
use crate::error::Result;
use crate::mesh::Grid;
use crate::output::checkpoint::Checkpoint;
use crate::parallel::{Comm, World, profile};
use crate::reference::friction_reynolds;
use crate::space::simd::Isa;
use crate::text::{self, say};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    case: CaseArgs,
    /// Estimate the memory for this many ranks [default: those of this job, and 64]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    ranks: Option<u32>,
}

/// The spacing in wall units and the expected CFL number of a turbulent channel.
fn describe_channel(case: &Case, grid: &Grid, bulk: f64) {
    let (model, degree) = (&case.model, case.element.degree as f64);
    let half = grid.axes[1].length() / 2.0;
    let reynolds = friction_reynolds(2.0 * bulk.abs() * half / model.nu);
    let (unit, friction) = (half / reynolds, reynolds * model.nu / half);
    let [x, y, z] = [0, 1, 2].map(|a| grid.axes[a].widths().map(|width| width / degree).collect::<Vec<_>>());
    let widest = y.iter().copied().fold(0.0, f64::max);
    say(format_args!("friction      Re_tau near {reynolds:.0}, if turbulent at this flow rate"));
    say(format_args!(
        "spacing       between nodes, in wall units: x {:.1}, y {:.2} to {:.1}, z {:.1}; time step {:.2}",
        x[0] / unit,
        y[0] / unit,
        widest / unit,
        z[0] / unit,
        model.dt * friction / unit
    ));
    // The fastest fluid in each layer: the mean of the law of the wall, with gusts as in channel180-resolved.
    let layer = |(j, width): (usize, &f64)| {
        let wall = (half - (grid.axes[1].points[j] + 1.5 * width - grid.axes[1].points[0] - half).abs()) / unit;
        let mean = (wall.min(2.5 * wall.ln_1p() + 5.5) * friction).min(1.17 * bulk.abs());
        let gust = 8.0 * friction * (wall / 20.0).tanh();
        ((mean - model.frame.abs()).abs() + gust) / x[0] + gust * (wall / 30.0).tanh() / width + gust / z[0]
    };
    say(format_args!("CFL           about {:.2}", model.dt * y.iter().enumerate().map(layer).fold(0.0, f64::max)));
}

pub fn run(world: &World, args: &Args) -> Result<()> {
    let case = args.case.load(world)?;
    world.comm().agree(Isa::check())?;
    if let Start::Checkpoint(path) = &case.initial.start {
        world
            .comm()
            .on_root(|| Checkpoint::open_start(Comm::ALONE, path).map(drop))
            .map_err(|error| error.at(&case.initial.place))?;
    }
    if world.rank() > 0 {
        return Ok(());
    }
    let size = case.size(1);
    say(format_args!("{}: the case is valid", case.name));
    say(format_args!("model         {}; {} steps", case.label(), case.steps));
    say(format_args!(
        "mesh          {} macro cells in {} dimensions; h = {:.4}",
        case.source.cells(),
        case.source.dim(),
        case.source.width()
    ));
    say(format_args!("unknowns      about {:.0}, of which the solver sees {:.0}", size.unknowns, size.reduced));
    let (method, precision) = (format!("{:?}", case.solver.method).to_lowercase(), case.solver.precision.name());
    say(format_args!("solver        {method}, in {precision} precision; here with {}", Isa::chosen().name()));
    let channel = case.source.grid().filter(|grid| grid.is_channel() && case.model.nu > 0.0);
    if let Some((grid, bulk)) = channel.zip(case.control.bulk().filter(|&bulk| bulk != 0.0)) {
        describe_channel(&case, grid, bulk);
    }
    let mut counts = args.ranks.map_or(vec![world.size(), 64], |ranks| vec![ranks as usize]);
    counts.dedup();
    for ranks in counts {
        let each = case.size(ranks).memory;
        say(format_args!(
            "memory        about {} per rank on {ranks}, {} in all",
            text::bytes(each),
            text::bytes(ranks as f64 * each)
        ));
    }
    if let Some(available) = profile::machine_memory().filter(|&available| available < size.memory) {
        text::warn(format!("this machine has {} of memory, too little to run the case alone", text::bytes(available)));
    }
    Ok(())
}
