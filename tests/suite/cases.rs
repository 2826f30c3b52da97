//! The built-in cases, and case files as people save them.

use crate::support::{ALONE, Desk, Job, PROGRAM, fault, file};

#[test]
fn every_built_in_case_passes_check_without_a_warning() {
    let desk = Desk::new();
    let list = desk.nschannel(ALONE, "case").expect(0, &[]).out;
    assert_eq!(list.lines().count() + 1, std::fs::read_dir(file("cases")).unwrap().count());
    for name in list.lines().map(|line| line.split(' ').next().unwrap()) {
        desk.write("copy.toml", desk.nschannel(ALONE, &format!("case {name}")).out);
        let ended = desk.nschannel(ALONE, "check copy.toml").expect(0, &["is valid", "per rank"]);
        assert!(ended.err.lines().all(|line| line.contains("this machine has")), "{name}: {}", ended.err);
    }
}

#[test]
fn the_large_cases_run_at_reduced_size() {
    let reduced = "mesh.x.cells=4 mesh.y.cells=8 mesh.z.cells=4 time.end=4*dt time.adaptive=false statistics.start=0 \
                   initial.spin_up.time=2*dt";
    for (ranks, name) in [
        (3, "channel180-fast"),
        (1, "channel180-fine"),
        (1, "channel180-quick"),
        (1, "channel180-resolved"),
        (2, "channel180-dns"),
        (2, "channel395-quick"),
        (3, "channel395"),
        (2, "channel590-quick"),
        (2, "channel590"),
    ] {
        let desk = Desk::new();
        desk.nschannel(ALONE, &format!("check {name}")).expect(0, &["wall units", "CFL", "per rank"]);
        let results = desk.run(ranks, "out", name, reduced);
        assert_eq!(results.figure("steps"), 4.0);
        assert!(results.figure("maximum/divergence") < 1e-8 && results.figure("final/cross_energy") > 0.1);
    }
}

#[test]
fn a_seed_gives_one_start_on_any_number_of_ranks() {
    let desk = Desk::new();
    let run = |ranks, seed| {
        let settings = format!("mesh.x.cells=4 mesh.y.cells=6 mesh.z.cells=4 time.end=0 initial.seed={seed}");
        desk.run(ranks, &format!("{ranks}-{seed}"), "channel180-resolved", &settings)
    };
    let first = run(1, 7);
    first.assert_equals(&run(3, 7), 1e-10);
    assert!((first.figure("initial/helicity") - run(1, 8).figure("initial/helicity")).abs() > 1e-3);
}

#[test]
fn a_file_from_another_editor_gives_the_same_run() {
    let desk = Desk::new();
    let clean = file("tests/data/oracle/slab-moving-frame.toml");
    let text = std::fs::read_to_string(&clean).unwrap();
    let text = text.replace("navier-stokes", "Navier_Stokes").replace("[time]", "[TIME] # Größe");
    let text = text.replace("0.02", "2D-2").replace("frame_velocity", "Frame-Velocity").replace('\n', "\r\n");
    desk.write("utf16.toml", format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    desk.write("latin1.toml", text.chars().map(|c| c as u8).collect::<Vec<_>>());
    let expected = desk.run(ALONE, "clean", &clean, "");
    for name in ["utf16", "latin1"] {
        desk.run(ALONE, name, &format!("{name}.toml"), "").assert_equals(&expected, 0.0);
    }
}

#[test]
fn a_capital_h_is_the_users_own_or_is_warned_of() {
    let (desk, case) = (Desk::new(), fault("capital-h.toml"));
    let defined = "constants={H=1,T=4} boundary.xmin.velocity=['6*y*(H-y)/H^2*(T+t)/4',0] --resume";
    assert_eq!(desk.start_run(2, "own", &case, &format!("{defined} time.end=0.005")).wait().expect(0, &[]).err, "");
    assert!((desk.run(ALONE, "own", &case, defined).figure("final/bulk_velocity") - 1.0025).abs() < 1e-10);
    desk.start_run(2, "out", &case, "").wait().expect(0, &["warning", "`H`, which is read as the built-in `h`"]);
}

#[test]
fn what_exceeds_a_limit_is_refused_before_it_is_allocated_or_read() {
    let desk = Desk::new();
    for (ranks, limit) in [(ALONE, "-v 700000"), (2, "-d 500000")] {
        let mut command = desk.command(ranks, "sh");
        let script = format!("ulimit {limit}; exec $0 --set mesh.x.cells=40 --set mesh.z.cells=40");
        let ended = Job::start(command.args(["-c", &script, PROGRAM])).wait();
        ended.expect(2, &["needs about", &format!("`ulimit {}`", &limit[..2])]);
    }
    std::fs::File::create(desk.path("huge.msh")).unwrap().set_len(4100 << 20).unwrap();
    let mut command = desk.command(ALONE, "sh");
    command.args(["-c", "ulimit -v 700000; exec $0 check cylinder --set mesh.file=huge.msh", PROGRAM]);
    Job::start(&mut command).wait().expect(2, &["larger than the limit of 4096 MiB"]);
}
