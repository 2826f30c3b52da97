//! `nschannel sample`: a run's fields on a grid, as NetCDF-4.

use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::measure::{AXES, Coordinates};
use crate::parallel::World;
use crate::simulation::FlowField;
use crate::text;

const MAX_FILE_BYTES: u64 = 1 << 25;

#[derive(clap::Args)]
pub struct Args {
    /// A run's folder or checkpoint, one of its snapshots, or its mean.vtkhdf
    #[arg(value_name = "RUN")]
    run: PathBuf,
    /// Evenly spaced points along each axis, without the repeated end of a period [default: as close as the nodes]
    #[arg(long, value_name = "NX,NY,NZ", value_delimiter = ',')]
    grid: Vec<usize>,
    /// The points along x instead: numbers between commas, or a file with one in each line
    #[arg(long, value_name = "LIST|FILE", allow_hyphen_values = true)]
    x: Option<String>,
    /// Likewise along y
    #[arg(long, value_name = "LIST|FILE", allow_hyphen_values = true)]
    y: Option<String>,
    /// Likewise along z
    #[arg(long, value_name = "LIST|FILE", allow_hyphen_values = true)]
    z: Option<String>,
    /// The file to write
    #[arg(long, short, value_name = "FILE.nc", default_value = "fields.nc")]
    output: PathBuf,
    /// The run's mesh file, if its checkpoint does not hold the mesh
    #[arg(long, value_name = "FILE.msh")]
    mesh: Option<PathBuf>,
}

/// Also with Fortran's exponent.
fn number(word: &str) -> Option<f64> {
    word.trim().trim_matches('"').replace(['d', 'D'], "e").parse().ok()
}

/// One number in each line, perhaps below a line with their name.
fn column(text: &str) -> Result<Vec<f64>> {
    let lines = (1..).zip(text.lines()).map(|(place, line)| (place, line.split('#').next().unwrap_or_default().trim()));
    let mut lines = lines.filter(|(_, line)| !line.is_empty()).peekable();
    lines.next_if(|(_, line)| number(line).is_none() && line.trim_start_matches('"').starts_with(char::is_alphabetic));
    let fault = |place: usize, line: &str| {
        let line: String = line.chars().take(40).collect();
        Error::input(format!("line {place} has `{line}`; give one number in each line, with a decimal point"))
    };
    lines.map(|(place, line)| number(line).ok_or_else(|| fault(place, line))).collect()
}

fn points(given: &str) -> Result<Vec<f64>> {
    match given.split(',').map(number).collect() {
        Some(points) => Ok(points),
        None if given.contains(',') && !Path::new(given).exists() => {
            Err(Error::input(format!("`{given}` is no list of numbers")))
        }
        None => column(&text::read(Path::new(given), MAX_FILE_BYTES)?).map_err(|error| error.at(given)),
    }
}

impl Args {
    fn axes(&self) -> Result<[Coordinates; 3]> {
        if ![0, 2, 3].contains(&self.grid.len()) {
            return Err(Error::input("--grid takes one count for each axis, as in --grid 96,65,96"));
        }
        let mut axes =
            [0, 1, 2].map(|a| self.grid.get(a).map_or(Coordinates::Natural, |&count| Coordinates::Even(count)));
        for ((axis, given), name) in axes.iter_mut().zip([&self.x, &self.y, &self.z]).zip(AXES) {
            if let Some(given) = given {
                *axis = Coordinates::Given(points(given).map_err(|error| error.at(format_args!("--{name}")))?);
            }
        }
        Ok(axes)
    }
}

pub fn run(world: &World, args: &Args) -> Result<()> {
    if !args.output.extension().is_some_and(|ending| ["nc", "nc4"].iter().any(|own| ending.eq_ignore_ascii_case(own))) {
        return Err(Error::input("--output is a NetCDF file; end its name in .nc").at(args.output.display()));
    }
    let axes = world.comm().agree(args.axes())?;
    let flow = FlowField::open(world, &args.run, args.mesh.as_deref())?;
    let counts: Vec<String> = flow.coordinates(&axes)?.iter().map(|points| points.len().to_string()).collect();
    if args.grid.len() == 2 && counts.len() == 3 && args.z.is_none() {
        return Err(Error::input("--grid has two counts, and the flow has three dimensions; add one for z"));
    }
    flow.write(&axes, &args.output)?;
    let names: Vec<&str> = flow.variables().iter().map(|variable| variable.name).collect();
    let (time, path) = (text::figure(flow.time(), 6), args.output.display());
    (world.rank() == 0).then(|| {
        text::say(format_args!("{} at t = {time}, on {} points: {path}", names.join(", "), counts.join(" x ")))
    });
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_column_may_have_a_name_and_comments_but_no_decimal_commas() {
        assert_eq!(column("# heights\ny/h\n0\n\n 1.5D-1 # second\n2\n").unwrap(), [0.0, 0.15, 2.0]);
        assert!(column("0\n0,5\n").unwrap_err().to_string().contains("line 2 has `0,5`"));
    }
}
