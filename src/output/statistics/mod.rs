//! `statistics.h5`: a run's record, and the statistics that follow from it.

mod derived;
mod dimensions;
mod extras;
mod mid_plane;
mod raw;

use std::path::{Path, PathBuf};

use super::folder::STATISTICS;
use super::h5;
use crate::case::stored_flow;
use crate::error::{Error, Result};
use crate::statistics::{Derived, Record, Span, with_profiles};

pub use raw::{read_record, write_record};

const FORMAT_VERSION: i64 = 1;

pub fn write(path: &Path, record: &Record) -> Result<()> {
    let write = || -> Result<()> {
        let file = h5::create(path)?;
        h5::write_scalar(&file, "format_version", FORMAT_VERSION)?;
        h5::write_text(&file, "version", env!("CARGO_PKG_VERSION"))?;
        write_record(&file, record)?;
        // Before the first sample there is only the history.
        if let Ok(statistics) = Derived::new(&with_profiles(record), Span::default()) {
            derived::write(&file, &statistics)?;
        }
        dimensions::attach(&file)?;
        file.flush()?;
        Ok(file.close()?)
    };
    write().map_err(|error| error.at(format_args!("cannot write {}", path.display())))
}

/// The record of a run's folder or of its statistics, with the description of its flow even if the file is from before
/// they had one.
pub fn of_run(path: &Path) -> Result<Record> {
    let record = read(&file_of(path))?;
    Ok(Record { flow: record.flow.clone().or_else(|| stored_flow(&record.case)), ..record })
}

pub fn file_of(path: &Path) -> PathBuf {
    if path.is_dir() { path.join(STATISTICS) } else { path.to_owned() }
}

/// Checks the statistics of a run of any release, and writes them to another file as this release would.
pub fn copy_statistics(run: &Path, target: &Path) -> Result<()> {
    write(target, &of_run(run)?)
}

/// Opens the file once, so it reads one whole version even while a run renames a newer one into place.
fn read(path: &Path) -> Result<Record> {
    let failure = |message: String| Error::input(message).at(path.display());
    let file = hdf5::File::open(path).map_err(|_| match std::fs::File::open(path) {
        Err(error) => Error::input(format!("cannot read {}: {error}; check the path", path.display())),
        Ok(_) => failure("not an HDF5 file, or cut short or locked; give a run's folder or its statistics.h5".into()),
    })?;
    match h5::read_scalar::<i64>(&file, "format_version") {
        Ok(version) if version > FORMAT_VERSION => Err(failure(format!(
            "has format version {version}, but this program reads up to {FORMAT_VERSION}; update nschannel"
        ))),
        Ok(FORMAT_VERSION) if file.link_exists("history") => read_record(&file)
            .map_err(|error| failure(format!("damaged: {error}; copy it again, or rewrite it with `run --resume`"))),
        _ => Err(failure("not a statistics file of nschannel; give a run's folder or its statistics.h5".into())),
    }
}

#[cfg(test)]
mod tests {

    use super::*;
    use crate::error::ErrorKind;
    use crate::statistics::synthetic;

    fn written(record: &Record) -> (tempfile::TempDir, std::path::PathBuf) {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("statistics.h5");
        write(&path, record).unwrap();
        (folder, path)
    }

    fn datasets(group: &hdf5::Group) -> Vec<hdf5::Dataset> {
        group.groups().unwrap().iter().flat_map(datasets).chain(group.datasets().unwrap()).collect()
    }

    #[test]
    fn records_come_back_unchanged() {
        let mut unsampled = synthetic::cosines();
        unsampled.averages.batches.clear();
        for record in [synthetic::cosines(), synthetic::poiseuille(), unsampled, Record::default()] {
            assert_eq!(read(&written(&record).1).unwrap(), record);
        }
    }

    #[test]
    fn text_survives_a_nul() {
        let record = Record { case: "# α\0 and more".into(), ..Record::default() };
        assert_eq!(read(&written(&record).1).unwrap().case, "# α␀ and more");
    }

    #[test]
    fn datasets_are_described_and_finite() {
        let at_rest = synthetic::record(2, 5, |_, _| vec![Default::default()]);
        for record in [synthetic::cosines(), synthetic::poiseuille(), at_rest] {
            let (_folder, path) = written(&record);
            let file = hdf5::File::open(path).unwrap();
            for dataset in datasets(&file) {
                assert!(!h5::read_text(&dataset, "description").unwrap().is_empty());
                assert!(h5::read_array::<f64>(&file, &dataset.name()).unwrap().iter().all(|value| value.is_finite()));
            }
            for name in ["y", "u", "v", "w", "uu", "vv", "ww", "uv", "uw", "vw", "u_error"] {
                assert_eq!(file.dataset(&format!("profiles/{name}")).unwrap().size(), record.averages.heights.len());
            }
            assert!(file.dataset("history/step").unwrap().dtype().unwrap().is::<i64>());
        }
    }

    #[test]
    fn newer_damaged_and_foreign_files_are_input_errors() {
        let refused = |spoil: &dyn Fn(&Path), cause: &str| {
            let (_folder, path) = written(&synthetic::cosines());
            spoil(&path);
            let error = read(&path).unwrap_err();
            assert!(error.kind() == ErrorKind::Input && error.to_string().contains(cause), "{error}");
        };
        let open = |path: &Path| hdf5::File::open_rw(path).unwrap();
        refused(&|path| open(path).attr("format_version").unwrap().write_scalar(&2).unwrap(), "format version 2");
        refused(&|path| open(path).dataset("history/time").unwrap().write_raw(&[0.5; 6]).unwrap(), "checksum");
        refused(&|path| open(path).unlink("batches/moments").unwrap(), "`moments` is missing");
        refused(&|path| std::fs::write(path, &std::fs::read(path).unwrap()[..5000]).unwrap(), "cut short");
        refused(&|path| drop(hdf5::File::create(path).unwrap()), "not a statistics file");
        refused(&|path| std::fs::remove_file(path).unwrap(), "check the path");
    }

    #[test]
    fn reads_a_file_that_is_being_replaced() {
        let records = [synthetic::cosines(), synthetic::poiseuille()];
        let versions = records.each_ref().map(|record| std::fs::read(written(record).1).unwrap());
        let (folder, path) = written(&records[0]);
        std::thread::scope(|scope| {
            let reader = scope.spawn(|| (0..20).all(|_| records.contains(&read(&path).unwrap())));
            for bytes in versions.iter().cycle().take_while(|_| !reader.is_finished()) {
                std::fs::write(folder.path().join("next"), bytes).unwrap();
                std::fs::rename(folder.path().join("next"), &path).unwrap();
            }
            assert!(reader.join().unwrap());
        });
    }
}
