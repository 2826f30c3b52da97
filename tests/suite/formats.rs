//! Files of every released format version still open, whole.

use std::fs;

use crate::results::{datasets, distance};
use crate::support::{ALONE, Desk, file};

const VERSIONS: [&str; 1] = ["version-1"];

#[test]
fn an_old_checkpoint_resumes_to_the_unbroken_run() {
    for version in VERSIONS {
        let (desk, stored) = (Desk::new(), |name: &str| file(&format!("tests/data/{version}/{name}")));
        fs::create_dir(desk.path("old")).unwrap();
        fs::copy(stored("checkpoint.h5"), desk.path("old/checkpoint.h5")).unwrap();
        let job = desk.start_run(2, "old", &stored("case.toml"), "time.end=0.08 --resume");
        job.wait().expect(0, &["resuming after step 4"]);
        desk.results("old").assert_equals(&desk.run(ALONE, "new", &stored("case.toml"), "time.end=0.08"), 1e-9);
    }
}

#[test]
fn old_statistics_are_read_and_all_their_datasets_are_still_written() {
    for version in VERSIONS {
        let (desk, stored) = (Desk::new(), |name: &str| file(&format!("tests/data/{version}/{name}")));
        fs::copy(stored("statistics.h5"), desk.path("old.h5")).unwrap();
        let new = desk.run(ALONE, "new", &stored("case.toml"), "");
        for (name, values) in datasets(&desk.path("old.h5")) {
            assert!(distance(&values, &new.get(&name)) < 1e-9, "{name}");
        }
        let figures = desk.nschannel(ALONE, "compare old.h5 new --json").json();
        for key in ["/re_tau", "/peak_rms/0", "/budget_residual", "/window/samples"] {
            let [old, new] = [0, 1].map(|run| figures[run].pointer(key).unwrap().as_f64().unwrap());
            assert!(distance(&[old], &[new]) < 1e-9, "{key}");
        }
    }
}
