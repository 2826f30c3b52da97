//! A NetCDF-4 file that grows by records in time, and is whole at every moment.
//!
//! HDF5 does not survive a kill while it appends. So the records go into a second copy, which then changes places with
//! the file. That copy lacks only the last records, so each record is written twice and no more.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use hdf5::types::FixedAscii;
use hdf5::{Hyperslab, SliceOrIndex};
use ndarray::ArrayViewD;

use super::layout::Layout;
use crate::error::{Error, Result};
use crate::output::atomic::TemporaryFile;
use crate::output::folder::Folder;
use crate::output::h5;
use crate::text;

/// Records wait in memory for up to this many bytes, and for a second or this many times what a write takes.
const MOST_WAITING: usize = 1 << 25;
const PATIENCE: u32 = 50;

struct Record {
    step: i64,
    time: f64,
    /// `[variable][point]`.
    values: Vec<f64>,
}

pub struct RecordFile {
    path: PathBuf,
    layout: Layout,
    /// The file's records that count, and whether it has others behind them.
    count: usize,
    has_stale_ones: bool,
    waiting: Vec<Record>,
    /// What the second copy lacks, if there is one.
    lacking: Option<Vec<Record>>,
    due: Instant,
}

/// The steps of a file that has this layout.
fn stored_steps(path: &Path, layout: &Layout) -> Option<Vec<i64>> {
    let file = hdf5::File::open(path).ok()?;
    let fingerprint: FixedAscii<32> = h5::read_scalar(&file, "layout").ok()?;
    h5::read_array(&file, "step").ok().filter(|_| fingerprint == layout.fingerprint())
}

impl RecordFile {
    /// Goes on from the records up to a step. A file of other points is kept under another name.
    pub fn open(path: PathBuf, layout: Layout, last_step: u64) -> Result<Self> {
        let steps = stored_steps(&path, &layout);
        if steps.is_none() && path.exists() {
            let kept = Folder::set_aside(&path, "old")?;
            text::warn(format!(
                "{} is of other points or unreadable, and is kept as {}",
                path.display(),
                kept.display()
            ));
        }
        let (steps, due) = (steps.unwrap_or_default(), Instant::now());
        let count = steps.partition_point(|&step| step <= last_step as i64);
        Ok(Self { path, layout, count, has_stale_ones: count < steps.len(), waiting: Vec::new(), lacking: None, due })
    }

    /// `rows` has the five values at each point.
    pub fn push(&mut self, step: u64, time: f64, rows: &[[f64; 5]]) -> Result<()> {
        let values = self.layout.variables.iter().flat_map(|variable| rows.iter().map(|row| row[variable.column]));
        self.waiting.push(Record { step: step as i64, time, values: values.collect() });
        let bytes = self.waiting.len() * size_of_val(&self.waiting[0].values[..]);
        if bytes > MOST_WAITING || Instant::now() >= self.due { self.flush() } else { Ok(()) }
    }

    /// Writes some records from one place on, and drops what follows them.
    fn append<'r>(&self, file: hdf5::File, first: usize, records: impl Iterator<Item = &'r Record>) -> Result<()> {
        let (records, shape) = (Vec::from_iter(records), self.layout.shape());
        let (end, points) = (first + records.len(), shape.iter().product::<usize>());
        let (steps, times) = (file.dataset("step")?, file.dataset("time")?);
        steps.resize(end)?;
        times.resize(end)?;
        if end > first {
            steps.write_slice(&Vec::from_iter(records.iter().map(|record| record.step))[..], first..end)?;
            times.write_slice(&Vec::from_iter(records.iter().map(|record| record.time))[..], first..end)?;
        }
        for (number, variable) in self.layout.variables.iter().enumerate() {
            let dataset = file.dataset(variable.name)?;
            dataset.resize([&[end], &shape[..]].concat())?;
            for (place, record) in (first..).zip(&records) {
                let values = ArrayViewD::from_shape(&shape[..], &record.values[number * points..][..points]);
                let slab = [SliceOrIndex::Index(place)].into_iter().chain(shape.iter().map(|_| (..).into()));
                dataset.write_slice(values.expect("a value for each point"), Hyperslab::from(Vec::from_iter(slab)))?;
            }
        }
        drop((steps, times));
        file.flush()?;
        Ok(file.close()?)
    }

    /// Brings the second copy up to date, or makes one.
    fn write_copy(&mut self, copy: &Path) -> Result<()> {
        // A reader that has opened the file may hold a lock on what is now the copy.
        if let Some((lacking, file)) =
            self.lacking.take().and_then(|lacking| Some((lacking, hdf5::File::open_rw(copy).ok()?)))
        {
            return self.append(file, self.count - lacking.len(), lacking.iter().chain(&self.waiting));
        }
        let _ = fs::remove_file(copy);
        fs::create_dir_all(copy.with_file_name(""))?;
        let file = match self.count {
            0 => self.layout.empty_series(copy)?,
            _ => fs::copy(&self.path, copy).map_err(Error::from).and_then(|_| Ok(hdf5::File::open_rw(copy)?))?,
        };
        self.append(file, self.count, self.waiting.iter())
    }

    pub fn flush(&mut self) -> Result<()> {
        if self.waiting.is_empty() && !self.has_stale_ones {
            return Ok(());
        }
        let (began, copy) = (Instant::now(), TemporaryFile::new(&self.path));
        let (written, held) =
            (self.write_copy(copy.path()), TemporaryFile::new(&self.path.with_added_extension("held")));
        // Without links, as on some file systems, each flush makes its copy anew.
        let is_held = fs::hard_link(&self.path, held.path()).is_ok();
        copy.commit(written, None)?;
        let has_copy = is_held && fs::rename(held.path(), TemporaryFile::path_for(&self.path)).is_ok();

        (self.count, self.has_stale_ones) = (self.count + self.waiting.len(), false);
        self.lacking = Some(std::mem::take(&mut self.waiting)).filter(|_| has_copy);
        self.due = Instant::now() + (PATIENCE * began.elapsed()).max(Duration::from_secs(1));
        Ok(())
    }
}

impl Drop for RecordFile {
    fn drop(&mut self) {
        drop(TemporaryFile::new(&self.path));
    }
}
