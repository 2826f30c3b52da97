//! Reads an output folder as an outside script would.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

pub struct Results(pub PathBuf);

/// Every dataset of a file, by its path.
pub fn datasets(path: &Path) -> BTreeMap<String, Vec<f64>> {
    let (mut groups, mut found) = (vec![hdf5::File::open(path).unwrap().as_group().unwrap()], BTreeMap::new());
    while let Some(group) = groups.pop() {
        groups.extend(group.groups().unwrap());
        found.extend(group.datasets().unwrap().iter().map(|dataset| (dataset.name(), dataset.read_raw().unwrap())));
    }
    found
}

/// The largest difference, over the largest entry or over one if that is less.
#[track_caller]
pub fn distance(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    assert!(a.iter().chain(b).all(|value| value.is_finite()));
    let gap = a.iter().zip(b).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
    gap / a.iter().map(|a| a.abs()).fold(1.0, f64::max)
}

impl Results {
    pub fn summary(&self) -> serde_json::Value {
        serde_json::from_slice(&std::fs::read(self.0.join("summary.json")).unwrap()).unwrap()
    }

    /// A number of `summary.json`, such as `final/kinetic_energy`.
    #[track_caller]
    pub fn figure(&self, key: &str) -> f64 {
        let figure = self.summary().pointer(&format!("/{key}")).and_then(serde_json::Value::as_f64);
        figure.unwrap_or_else(|| panic!("no {key}"))
    }

    /// A word of `summary.json`.
    pub fn word(&self, key: &str) -> String {
        self.summary()[key].as_str().unwrap().to_owned()
    }

    /// A dataset of `statistics.h5`.
    #[track_caller]
    pub fn get(&self, name: &str) -> Vec<f64> {
        hdf5::File::open(self.0.join("statistics.h5")).unwrap().dataset(name).unwrap().read_raw().unwrap()
    }

    pub fn snapshot_times(&self) -> Vec<f64> {
        let series = std::fs::read(self.0.join("snapshots.vtkhdf.series")).unwrap();
        let series: serde_json::Value = serde_json::from_slice(&series).unwrap();
        series["files"].as_array().unwrap().iter().map(|file| file["time"].as_f64().unwrap()).collect()
    }

    pub fn checkpoint_step(&self) -> u64 {
        hdf5::File::open(self.0.join("checkpoint.h5")).unwrap().attr("step").unwrap().read_scalar().unwrap()
    }

    /// Compares the fields, the history and all statistics. With no tolerance, that is bit for bit.
    #[track_caller]
    pub fn assert_equals(&self, other: &Self, tolerance: f64) {
        self.assert_equals_in(other, tolerance, |_| true);
    }

    /// Both have the datasets that `counts` picks by name, and agree in them.
    #[track_caller]
    pub fn assert_equals_in(&self, other: &Self, tolerance: f64, counts: impl Fn(&str) -> bool) {
        let mut gaps = Vec::new();
        let optional = ["mean.vtkhdf", "planes/y.nc", "planes/wall_ymin.nc"];
        let present = optional.into_iter().filter(|file| self.0.join(file).exists());
        for file in ["checkpoint.h5", "statistics.h5"].into_iter().chain(present) {
            let [mut own, mut other] = [self, other].map(|results| datasets(&results.0.join(file)));
            [&mut own, &mut other]
                .into_iter()
                .for_each(|found| found.retain(|name, _| counts(&format!("{file}{name}"))));
            assert_eq!(own.keys().collect::<Vec<_>>(), other.keys().collect::<Vec<_>>());
            // A flow without wall units has no friction velocity, and a mid-plane has no values outside the fluid.
            for (name, values) in own.iter_mut().chain(&mut other) {
                let may_lack = name.starts_with("/friction") || name.contains("/mid_plane/");
                values.iter_mut().filter(|value| may_lack && value.is_nan()).for_each(|value| *value = -1.0);
            }
            gaps.extend(own.iter().map(|(name, values)| (format!("{file}{name}"), distance(values, &other[name]))));
        }
        gaps.retain(|gap| gap.1 > tolerance);
        assert!(gaps.is_empty(), "{gaps:?}");
    }
}
