//! Writes a checkpoint: the time levels, of which each rank writes its share, the timeline and the record.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::controls::Controls;
use super::ordering::Routes;
use super::{checksum, means, mesh};
use crate::error::Result;
use crate::measure::MeanFields;
use crate::mesh::Mesh;
use crate::output::collective_write::{self, CollectiveFile, Skeleton};
use crate::output::h5;
use crate::output::statistics::write_record;
use crate::space::{Field, Space};
use crate::statistics::Record;
use crate::stepping::Timeline;

const FIELDS: &str = "[level, unknown], the newest level first; each macro cell in turn adds the Bernstein \
    coefficients at those of its nodes that no earlier cell has, then its bubbles and its own pressure; \
    a scalar's coefficients follow in the same order";

pub const FORMAT_VERSION: u32 = 2;

/// Where a run stands with its spin-up.
#[derive(Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Stage {
    /// Whether it is still on the coarse mesh. Its case is that of the whole run all the same.
    pub is_spin_up: bool,
    /// Those of a spin-up that is over.
    pub earlier_steps: u64,
}

impl Stage {
    /// A step, in words that tell those of the spin-up apart.
    pub fn name_of(self, step: u64) -> String {
        format!("step {step}{}", if self.is_spin_up { " of the spin-up" } else { "" })
    }
}

/// A run's state after a step. Only the first rank's record is written.
pub struct State<'a> {
    pub stage: Stage,
    pub timeline: Timeline,
    /// The newest first, each with the step that led to it.
    pub levels: &'a [Field],
    /// As many, or none.
    pub scalars: &'a [Field],
    pub steps: &'a [f64],
    pub record: &'a Record,
    pub means: Option<&'a MeanFields>,
    pub controls: &'a Controls,
    /// That of its file, if it has one.
    pub mesh: Option<&'a Mesh>,
}

impl State<'_> {
    /// The fields of one time level.
    pub(super) fn level(&self, index: usize) -> Vec<&Field> {
        [self.levels, self.scalars].iter().filter_map(|fields| fields.get(index)).collect()
    }
}

fn skeleton(path: &Path, space: &Space, state: &State, length: usize) -> Result<Skeleton> {
    let file = hdf5::File::with_options()
        .with_fapl(|access| access.libver_v18())
        .with_fcpl(|new| new.userblock(checksum::BLOCK))
        .create(path)?;
    h5::write_scalar(&file, "format_version", FORMAT_VERSION)?;
    h5::write_text(&file, "version", env!("CARGO_PKG_VERSION"))?;
    h5::write_text(&file, "case", &state.record.case)?;
    h5::write_scalar(&file, "step", state.timeline.steps())?;
    h5::write_scalar(&file, "time", state.timeline.time())?;
    h5::write_text(&file, "pace", &serde_json::json!(state.timeline).to_string())?;
    if state.stage != Stage::default() {
        h5::write_text(&file, "stage", &serde_json::json!(state.stage).to_string())?;
    }
    h5::write_scalar(&file, "mesh_fingerprint", space.fingerprint)?;
    let drives: Vec<f64> = state.levels.iter().map(Field::drive).collect();
    h5::write_vector(&file, "drives", "the drive of each level", &drives)?;
    h5::write_vector(&file, "time_steps", "the length of the step that led to each level", state.steps)?;
    write_record(&file.create_group("record")?, state.record)?;
    state.mesh.map_or(Ok(()), |stored| mesh::write(&file.create_group("mesh")?, stored))?;

    let (fields, offset) = collective_write::reserve::<f64>(&file, "fields", &[state.levels.len(), length])?;
    h5::write_text(&fields, "description", FIELDS)?;
    let of_means = state.means.map(|stored| means::reserve(&file, stored)).transpose()?;
    let of_force = state.controls.reserve(&file, space)?;
    Ok((file, [offset].into_iter().chain(of_means).chain(of_force).collect()))
}

/// Writes a checkpoint, and only then moves the one that was there to `previous`.
pub fn write_checkpoint(space: &Space, path: &Path, previous: &Path, state: &State) -> Result<()> {
    let mut routes = Routes::of_level(space, &state.level(0), false);
    let (length, own) = (routes[0].length, routes[0].share.clone());
    let mut file = CollectiveFile::create(space.comm, path, |path| skeleton(path, space, state, length))?;

    let (mut share, mut sum) = (vec![0.0; own.len()], 0_u64);
    for index in 0..state.levels.len() {
        let first = index * length + own.start;
        Routes::collect(&mut routes, state.level(index), &mut share);
        sum = sum.wrapping_add(checksum::sum(first, &share));
        file.write(0, first, &share);
    }

    state.means.inspect(|stored| means::write(space.comm, &mut file, 1, stored));
    state.controls.write(space, &mut file, 1 + usize::from(state.means.is_some()));

    let sum = checksum::total(space.comm, sum);
    let fields = checksum::StoredFields { offset: file.offsets[0], levels: state.levels.len(), length, sum };
    file.commit(Some(previous), |path| Ok(checksum::apply(path, fields)?))
}
