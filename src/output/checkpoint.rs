//! `checkpoint.h5`: all that a run needs to go on, whatever the partition. docs/restarts.md gives the layout.

use std::path::{Path, PathBuf};

use super::durable::Draft;
use super::folder::CHECKPOINT;
use super::{h5, rows, seal, statistics};
use crate::error::{Error, Result};
use crate::parallel::Comm;
use crate::space::{Field, Form, Space};
use crate::statistics::record::Record;

pub const FORMAT_VERSION: u32 = 1;

const LEVEL: &str = "one row for each macro cell: the Bernstein coefficients of the velocity at its outer nodes, \
    its bubbles, then its pressures; level 0 is the newest";

/// A run's state after a step. Only the first rank's record is written.
pub struct State<'a> {
    pub step: u64,
    pub time: f64,
    pub levels: &'a [Field],
    pub record: &'a Record,
}

fn create(path: &Path, space: &Space, state: &State) -> Result<(hdf5::File, Vec<hdf5::Dataset>)> {
    let file = hdf5::File::with_options()
        .with_fapl(|access| access.libver_v18())
        .with_fcpl(|new| new.userblock(seal::BLOCK))
        .create(path)?;
    h5::write_scalar(&file, "format_version", FORMAT_VERSION)?;
    h5::write_text(&file, "version", env!("CARGO_PKG_VERSION"))?;
    h5::write_text(&file, "case", &state.record.case)?;
    h5::write_scalar(&file, "step", state.step)?;
    h5::write_scalar(&file, "time", state.time)?;
    h5::write_scalar(&file, "mesh_fingerprint", space.fingerprint)?;
    let drives: Vec<f64> = state.levels.iter().map(Field::drive).collect();
    h5::write_vector(&file, "drives", "the drive of each level", &drives)?;
    statistics::write_record(&file.create_group("record")?, state.record)?;
    let group = file.create_group("levels")?;
    let level = |index: usize| {
        let shape = [space.cells, Space::row_length(&space.element)];
        let dataset = group.new_dataset::<f64>().shape(shape).create(&*index.to_string())?;
        h5::write_text(&dataset, "description", LEVEL).map(|()| dataset)
    };
    let datasets = (0..state.levels.len()).map(level).collect::<Result<_>>()?;
    Ok((file, datasets))
}

/// Writes a checkpoint, and only then moves the one that was there to `previous`.
pub fn write(space: &Space, path: &Path, previous: &Path, state: &State) -> Result<()> {
    let draft = space.comm.is_root().then(|| Draft::new(path));
    let mut open = draft
        .as_ref()
        .map_or(Err(Error::other("only the first rank writes")), |draft| create(draft.path(), space, state));
    for (index, level) in state.levels.iter().enumerate() {
        let written = rows::stream(
            space,
            Space::row_length(&space.element),
            |batch, lane, row| {
                row.iter_mut()
                    .zip(space.row_places(level, batch, lane))
                    .for_each(|(entry, place)| *entry = level.data[place])
            },
            |first, rows| open.as_ref().map_or(Ok(()), |(_, datasets)| rows::write_at(&datasets[index], first, rows)),
        );
        open = open.and_then(|open| written.map(|()| open));
    }
    space.comm.on_root(|| {
        let draft = draft.expect("the first rank's");
        let closed = open.and_then(|(file, datasets)| {
            drop(datasets);
            file.flush()?;
            Ok(file.close()?)
        });
        let sealed = closed.and_then(|()| seal::apply(draft.path()));
        draft.commit(sealed, Some(previous))
    })
}

/// An open checkpoint. Each rank reads from it the rows that it needs.
pub struct Checkpoint {
    pub path: PathBuf,
    file: hdf5::File,
    pub case: String,
    pub step: u64,
    pub fingerprint: u64,
    drives: Vec<f64>,
}

impl Checkpoint {
    /// None if the file is damaged.
    pub fn open(comm: Comm, path: &Path) -> Result<Option<Self>> {
        if !comm.on_root(|| seal::holds(path))? {
            return Ok(None);
        }
        let read = || {
            let file = hdf5::File::open(path)?;
            let version: u32 = h5::read_scalar(&file, "format_version")?;
            if version > FORMAT_VERSION {
                return Err(Error::input(format!(
                    "its format_version is {version}; use the newer nschannel that wrote it"
                )));
            }
            Ok(Some(Self {
                path: path.to_owned(),
                case: h5::read_text(&file, "case")?,
                step: h5::read_scalar(&file, "step")?,
                fingerprint: h5::read_scalar(&file, "mesh_fingerprint")?,
                drives: h5::read_array(&file, "drives")?,
                file,
            }))
        };
        comm.agree(read().map_err(|error: Error| error.at(path.display())))
    }

    /// For `initial.from`, which names a checkpoint or the folder of one.
    pub fn open_start(comm: Comm, path: &Path) -> Result<Self> {
        let path = if path.is_dir() { path.join(CHECKPOINT) } else { path.to_owned() };
        Self::open(comm, &path)?.ok_or_else(|| {
            Error::input(format!("{} is damaged or no checkpoint; name a run's {CHECKPOINT}", path.display()))
        })
    }

    pub fn record(&self) -> Result<Record> {
        statistics::read_record(&self.file.group("record")?).map_err(|error| error.at(self.path.display()))
    }

    /// The rows of one level for increasing cell numbers, one after the other.
    pub fn rows(&self, level: usize, cells: &[usize], width: usize) -> Result<Vec<f64>> {
        let (dataset, mut rows) =
            (self.file.dataset(&format!("levels/{level}"))?, Vec::with_capacity(cells.len() * width));
        for run in cells.chunk_by(|a, b| a + 1 == *b) {
            rows.extend(dataset.read_slice_2d::<f64, _>((run[0]..run[0] + run.len(), 0..width))?);
        }
        Ok(rows)
    }

    /// Every time level, for a space on the same mesh with the same element.
    pub fn levels(&self, space: &Space) -> Result<Vec<Field>> {
        let mut cells: Vec<usize> =
            space.own_cells().map(|(batch, lane)| space.batches[batch].cells[lane] as usize).collect();
        cells.sort_unstable();
        let width = Space::row_length(&space.element);
        let level = |(index, &drive): (usize, &f64)| {
            let (rows, mut field) = (self.rows(index, &cells, width)?, space.zeros(Form::Reduced));
            for (batch, lane) in space.own_cells() {
                let cell = space.batches[batch].cells[lane] as usize;
                let row = &rows[width * cells.partition_point(|&other| other < cell)..];
                space.row_places(&field, batch, lane).zip(row).for_each(|(place, &value)| field.data[place] = value);
            }
            field.set_drive(drive);
            Ok(field)
        };
        space.comm.agree(self.drives.iter().enumerate().map(level).collect())
    }
}
