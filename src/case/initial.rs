//! `[initial]`.

use std::path::PathBuf;

use super::formula::Formula;
use super::mesh_source::MeshSource;
use super::spin_up::SpinUp;
use super::table::{NOT_NEGATIVE, Table};
use crate::error::Result;
use crate::measure::FlowGeometry;
use crate::reference::mean_profile;

pub enum Start {
    Rest,
    Velocity(Formula),
    Reichardt,
    /// `(y/h, U⁺)` from the wall to the centre.
    Profile(Vec<[f64; 2]>),
    /// Another run's checkpoint or folder, or arrays on a grid.
    File(PathBuf),
}

pub struct Initial {
    pub start: Start,
    /// Shares of the bulk velocity: the amplitude of white noise, and the rms of large random modes.
    pub noise: f64,
    pub modes: f64,
    pub seed: u64,
    pub spin_up: Option<SpinUp>,
    /// Where the start is written, for messages.
    pub place: String,
}

impl Initial {
    /// Whether the start has motion across the stream, from which turbulence could grow.
    pub fn is_disturbed(&self, stream: usize) -> bool {
        self.noise + self.modes > 0.0
            || match &self.start {
                Start::File(_) => true,
                Start::Velocity(formula) => (0..3).any(|c| c != stream && formula.constants()[c] != Some(0.0)),
                Start::Rest | Start::Reichardt | Start::Profile(_) => false,
            }
    }
}

/// Whether it is a duct or a box with walls, across which a start can be laid.
pub fn is_bounded(source: &MeshSource, flow: &FlowGeometry) -> bool {
    flow.is_duct() || flow.walls != [None; 2] || source.grid().is_some_and(|grid| !grid.axes[flow.normal()].periodic)
}

fn profile(table: &Table, source: &MeshSource, flow: &FlowGeometry) -> Result<Start> {
    const KEY: &str = "profile";
    let is_held_past_walls = flow.bulk.is_some() && source.mesh().is_some_and(|mesh| !mesh.boundary.is_empty());
    if !is_bounded(source, flow) && !is_held_past_walls {
        let fault = "needs a box with walls, a duct, or a flow rate that is held past walls";
        return Err(table.error(KEY, format!("{fault}; give `velocity` instead")));
    }
    if flow.is_duct() && (flow.depth.is_none() || flow.wall_drift() != 0.0) {
        return Err(table.error(KEY, "is for a duct whose walls are at rest; give `velocity` instead"));
    }
    let is_driven = flow.bulk.is_some() || flow.force.is_some_and(|force| force != 0.0) || flow.wall_sliding() != 0.0;
    if !is_driven {
        table.warn(KEY, "is taken in wall units, since no uniform force, flow rate or sliding wall gives it a scale");
    }

    if table.is(KEY, "reichardt") {
        table.record(KEY, "reichardt");
        return Ok(Start::Reichardt);
    }
    mean_profile(&table.path(KEY)?.unwrap_or_default())
        .map(Start::Profile)
        .map_err(|error| error.at(table.place_of(KEY)).and("a profile is \"reichardt\" or a DNS file"))
}

pub fn read(root: &Table, source: &MeshSource, flow: &FlowGeometry) -> Result<Initial> {
    let table = root.table("initial", &["velocity", "profile", "from", "noise", "modes", "seed", "spin_up"])?;
    let key = table.one_of(&["velocity", "profile", "from"])?;
    let start = match key {
        None => Start::Rest,
        Some("velocity") => Formula::read(&table, "velocity", source.dim())?.map_or(Start::Rest, Start::Velocity),
        Some("from") => table.path("from")?.map_or(Start::Rest, Start::File),
        Some(_) => profile(&table, source, flow)?,
    };
    let place = table.place_of(key.unwrap_or("noise")).to_owned();
    let seeds_scalar = root.open_table("scalar")?.has("noise");
    let read_seed = || table.count_or("seed", 0..=1 << 53, 0);
    if let Start::File(_) = start {
        // A `from` of `--set` displaces the file's whole start.
        let mut unused = vec!["noise", "modes", "seed", "spin_up"];
        unused
            .retain(|&key| (table.is_override(key) || !table.is_override("from")) && !(seeds_scalar && key == "seed"));
        table.ignore(&unused, "beside `from`");
        let seed = if seeds_scalar { read_seed()? } else { 0 };
        return Ok(Initial { start, noise: 0.0, modes: 0.0, seed, spin_up: None, place });
    }

    let (noise, modes) = (table.number_or("noise", NOT_NEGATIVE, 0.0)?, table.number_or("modes", NOT_NEGATIVE, 0.0)?);
    let seed = if noise + modes == 0.0 && !seeds_scalar {
        table.ignore(&["seed"], "without `noise`, `modes` or `scalar.noise`");
        0
    } else {
        read_seed()?
    };
    Ok(Initial { start, noise, modes, seed, spin_up: SpinUp::read(&table, source)?, place })
}
