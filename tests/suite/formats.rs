//! Files of every released format version still open, whole.

use std::fs;

use crate::results::{datasets, distance};
use crate::support::{ALONE, Desk, file};

const VERSIONS: [&str; 2] = ["version-1", "version-2"];

/// Whether a dataset is free of the model's own terms and the boundaries' fluxes, which the stored files lack, and of the pressure and the
/// tangential vorticity, which the first ones hold unprojected.
fn is_sampled_alike(version: &str, name: &str) -> bool {
    let last = name.rsplit('/').next().unwrap().trim_end_matches("_error");
    let lacked = ["/model", "/boundaries", "/ends", "balance/", "_wall_stress", "lower_re_tau", "upper_re_tau"];
    if lacked.iter().any(|part| name.contains(part)) || last.starts_with("total_stress") || last == "residual" {
        return false;
    }
    let projected = "p pp skewness_p flatness_p vorticity_variance_x vorticity_variance_z pressure_diffusion residual \
                     moments spectra_x spectra_z spectrum_means";
    version != VERSIONS[0] || !projected.split(' ').any(|word| word == last)
}

#[test]
fn an_old_checkpoint_resumes_to_the_unbroken_run() {
    for version in VERSIONS {
        let (desk, stored) = (Desk::new(), |name: &str| file(&format!("tests/data/{version}/{name}")));
        fs::create_dir(desk.path("old")).unwrap();
        fs::copy(stored("checkpoint.h5"), desk.path("old/checkpoint.h5")).unwrap();
        let job = desk.start_run(2, "old", &stored("case.toml"), "time.end=0.08 --resume");
        job.wait().expect(0, &["resuming after step 4"]);
        let unbroken = desk.run(ALONE, "new", &stored("case.toml"), "time.end=0.08");
        desk.results("old")
            .assert_equals_in(&unbroken, 1e-9, |name| is_sampled_alike(version, name) && !name.contains("step_angle"));
        // The old samples are kept as they are.
        let (old, resumed) = (datasets(stored("statistics.h5").as_ref()), desk.results("old"));
        for name in ["/batches/moments", "/batches/spectra_x", "/batches/spectra_z"] {
            assert!(distance(&old[name], &resumed.get(name)[..old[name].len()]) < 1e-12, "{name}");
        }
    }
}

#[test]
fn a_run_starts_from_a_checkpoint_of_any_version() {
    let desk = Desk::new();
    let energies = VERSIONS.map(|version| {
        let from = format!("initial={{from='{}'}} mesh.x.cells=3", file(&format!("tests/data/{version}")));
        desk.run(3, version, &file("tests/data/version-1/case.toml"), &from).figure("initial/kinetic_energy")
    });
    assert!(distance(&energies[..1], &energies[1..]) < 1e-10);
}

#[test]
fn old_statistics_are_read_and_all_their_datasets_are_still_written() {
    for version in VERSIONS {
        let (desk, stored) = (Desk::new(), |name: &str| file(&format!("tests/data/{version}/{name}")));
        fs::copy(stored("statistics.h5"), desk.path("old.h5")).unwrap();
        let new = desk.run(ALONE, "new", &stored("case.toml"), "");
        for (name, values) in datasets(&desk.path("old.h5")) {
            let is_weak =
                version == VERSIONS[0] && ["/budget/dissipation", "/budget/viscous_diffusion"].contains(&name.as_str());
            assert!(
                distance(&values, &new.get(&name)) < 1e-9 || is_weak || !is_sampled_alike(version, &name),
                "{name}"
            );
        }
        let figures = desk.nschannel(ALONE, "compare old.h5 new --json").json();
        for key in ["/re_tau", "/peak_rms/0", "/peak_shear_stress", "/window/samples"] {
            let [old, new] = [0, 1].map(|run| figures[run].pointer(key).unwrap().as_f64().unwrap());
            assert!(distance(&[old], &[new]) < 1e-9, "{key}");
        }
    }
}

/// The files are of the case of version 2.
#[test]
fn old_planes_are_continued_and_an_old_sample_starts_a_run() {
    let (desk, stored) = (Desk::new(), |name: &str| file(&format!("tests/data/netcdf-1/{name}")));
    let run = |settings: &str| desk.run(ALONE, "out", &file("tests/data/version-2/case.toml"), settings);
    let planes = "planes={every=2,y=0.5,grid=[4,4,4]} --resume";
    run(planes);
    desk.nschannel(ALONE, "sample out --grid 6,9,6").expect(0, &["fields.nc"]);
    fs::copy(stored("y.nc"), desk.path("out/planes/y.nc")).unwrap();
    run(&format!("time.end=0.06 {planes}"));
    let (old, continued) = (datasets(stored("y.nc").as_ref()), datasets(&desk.path("out/planes/y.nc")));
    assert_eq!(continued["/step"], [2.0, 4.0, 6.0]);
    assert!(old.iter().all(|(name, values)| continued[name].starts_with(values)));

    let [old, new] = [stored("fields.nc"), "fields.nc".into()]
        .map(|path| run(&format!("initial={{from='{path}'}} --overwrite")).figure("final/cross_energy"));
    assert!(new > 1e-4 && (old / new - 1.0).abs() < 1e-8, "{old}, {new}");
}
