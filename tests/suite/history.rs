//! `history.every` thins the history, and changes nothing else.

use crate::support::{ALONE, Desk, file};

#[test]
fn a_sparse_history_has_rows_of_the_full_one_and_the_same_friction() {
    for control in ["exact", "lagged"] {
        let desk = Desk::new();
        let run = |every: &str| {
            let settings = "time.end=23*dt statistics={start='3*dt',every=4} probes.points=[[0,0.3,0]]";
            desk.run(2, every, "channel180", &format!("{settings} forcing.control={control} history.every={every}"))
        };
        let (full, sparse) = (run("1"), run("7"));
        assert_eq!(sparse.get("history/step"), [0.0, 7.0, 14.0, 21.0, 23.0]);
        for name in ["time", "iterations", "kinetic_energy", "bulk_velocity", "drive", "probe0_p"] {
            let [full, sparse] = [&full, &sparse].map(|results| results.get(&format!("history/{name}")));
            assert_eq!([0, 7, 14, 21, 23].map(|step| full[step]), sparse[..], "{name}");
        }
        assert_eq!(sparse.get("steps/drive"), full.get("history/drive"));
        assert_eq!(sparse.figure("iterations_per_step"), full.figure("iterations_per_step"));
        let figures = desk.nschannel(ALONE, "compare 1 7 --json").json();
        assert!(figures[0]["re_tau"].is_f64() && figures[0]["re_tau"] == figures[1]["re_tau"]);
    }
}

#[test]
fn the_interval_may_change_on_a_resume() {
    let desk = Desk::new();
    let run = |output, every, steps| {
        let settings = format!("statistics={{every=2}} history.every={every} time.end={steps}*dt --resume");
        desk.run(ALONE, output, "channel180", &settings)
    };
    run("out", 1, 3);
    run("out", 4, 10);
    let changed = run("out", 1, 12);
    assert_eq!(changed.get("history/step"), [0.0, 1.0, 2.0, 3.0, 4.0, 8.0, 10.0, 11.0, 12.0]);
    assert_eq!(changed.get("friction/re_tau"), run("whole", 1, 12).get("friction/re_tau"));
}

#[test]
fn a_blow_up_between_rows_stops_the_run_at_its_step() {
    let settings = r#"forcing.body=["sqrt(0.035-t)",0,0] history.every=1000"#;
    let ended = Desk::new().start_run(2, "out", &file("tests/data/oracle/slab-rns-alpha.toml"), settings).wait();
    ended.expect(3, &["step 4", "no longer finite"]);
}
