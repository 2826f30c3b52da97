//! The commands, their outputs, and their answers to bad input.

use std::fs;

use crate::support::{ALONE, Desk, Job, outside};

#[test]
fn bad_input_gets_one_message_on_any_number_of_ranks() {
    let desk = Desk::new();
    let case = desk.nschannel(ALONE, "case channel180").expect(0, &[]).out;
    desk.write("typo.toml", case.replace("deconvolution", "deconvoluton"));
    desk.write("file", "");
    let line = format!("typo.toml:{}:", 1 + case.lines().position(|line| line.starts_with("deconv")).unwrap());
    let mistakes: [(&str, &[&str]); 7] = [
        ("run typo.toml", &[&line, "did you mean `deconvolution`?"]),
        ("run nowhere.toml", &["nowhere.toml", "check the path"]),
        ("run --set fluid.viscosity=-1", &["`fluid.viscosity` is -1.0"]),
        ("check --set initial.from=file", &["file is damaged or no checkpoint"]),
        ("run --output file/out", &["cannot write to the output folder"]),
        ("run --set probes.points=[[0,5,0]]", &["outside the mesh"]),
        ("run --outptu x", &["--output"]),
    ];
    for (ranks, (arguments, words)) in [3, 2, 1].into_iter().cycle().zip(mistakes) {
        desk.nschannel(ranks, arguments).expect(2, words);
    }
}

#[test]
fn a_case_too_large_for_the_machine_is_refused_at_once() {
    let desk = Desk::new();
    for cells in [1200, 100_000] {
        let ended =
            desk.start_run(ALONE, "out", "channel180", &format!("mesh.x.cells={cells} mesh.z.cells=1200")).wait();
        assert!(ended.expect(2, &["TB of memory"]).seconds < 1.0);
    }
    assert!(!desk.path("out").exists());
}

#[test]
fn results_are_never_overwritten_unasked() {
    let desk = Desk::new();
    desk.nschannel(2, "--set time.end=0.004").expect(0, &["step 2/2", "finished"]);
    desk.nschannel(2, "--set time.end=0.002").expect(2, &["--resume", "--overwrite"]);
    desk.nschannel(ALONE, "--overwrite --set initial.from=nowhere").expect(2, &[]);
    assert_eq!(desk.results("results/channel180").checkpoint_step(), 2);
    assert_eq!(desk.nschannel(ALONE, "--overwrite --quiet --set time.end=0.002").expect(0, &[]).out, "");
    assert_eq!(desk.results("results/channel180").checkpoint_step(), 1);
}

#[test]
fn compare_works_with_and_without_dns_files() {
    let desk = Desk::new();
    for alpha in ["0.04", "0.1"] {
        desk.run(ALONE, alpha, "channel180", &format!("model.alpha={alpha} time.end=0.1 statistics={{every=5}}"));
    }
    let outputs = "--plot plot.png --csv table.csv --report report.html";
    desk.nschannel(2, &format!("compare 0.04 0.1 {outputs}")).expect(0, &["Re_tau", "fetch-dns.sh"]);
    assert!(fs::read(desk.path("plot.png")).unwrap().starts_with(b"\x89PNG"));
    assert!(fs::read_to_string(desk.path("report.html")).unwrap().contains("<svg"));
    assert_eq!(desk.nschannel(ALONE, "compare 0.1 --json --from 0.05").json()["window"]["samples"], 5);

    let Some(dns) = outside("dns") else { return };
    std::os::unix::fs::symlink(dns, desk.path("dns")).unwrap();
    let figures = desk.nschannel(ALONE, "compare 0.1 --json --dns dns").json();
    // The run is still close to its start, Reichardt's fit to such profiles.
    assert!(figures["mean_error"].as_f64().unwrap() < 0.04, "{figures}");
    assert!((figures["peak_rms_dns"][0].as_f64().unwrap() - 2.66).abs() < 0.01, "{figures}");
    // Such a start has no pressure or vorticity like that of turbulence.
    assert!(
        figures["vorticity_rms_gap"][0].as_f64().unwrap() > 0.3 && figures["pressure_rms_gap"].is_f64(),
        "{figures}"
    );
    desk.nschannel(ALONE, "compare 0.1 --dns dns/chan590.means").expect(0, &["warning", "Reynolds"]);
}

#[test]
fn bench_accounts_for_a_step_and_for_every_rank() {
    let report = Desk::new().nschannel(3, "bench --steps 5 --json").json();
    let sum = |list: &str, key: &str| -> f64 {
        report[list].as_array().unwrap().iter().map(|entry| entry[key].as_f64().unwrap()).sum()
    };
    assert_eq!(sum("per_rank", "cells"), 540.0);
    assert!(sum("per_rank", "bytes_sent") > 0.0);
    let [work, critical, modelled] = ["mean_work_seconds", "critical_path_seconds", "modelled_seconds_per_step"]
        .map(|key| report[key].as_f64().unwrap());
    assert!((sum("per_rank", "work_seconds") / 3.0 / work - 1.0).abs() < 1e-9);
    assert!(work < critical && critical < modelled && critical < 3.0 * work, "{report}");
    let share = sum("phases", "seconds") / report["mean_seconds_per_step"].as_f64().unwrap();
    assert!((0.5..1.5).contains(&share), "{report}");
}

#[test]
fn completions_and_manual_pages_know_the_commands() {
    let desk = Desk::new();
    for shell in ["zsh", "fish"] {
        desk.nschannel(ALONE, &format!("completions {shell}")).expect(0, &["compare", "wall-time"]);
    }
    desk.write("completions", desk.nschannel(ALONE, "completions bash").expect(0, &[]).out);
    for (command, start, whole) in [("run", "--wall", "--wall-time"), ("check", "channel180-fa", "channel180-fast")] {
        let script = format!(
            "source completions; COMP_WORDS=(nschannel {command} {start}) COMP_CWORD=2; \
             _nschannel nschannel {start} {command}; echo $COMPREPLY"
        );
        assert_eq!(Job::start(desk.command(ALONE, "bash").args(["-c", &script])).wait().out.trim(), whole);
    }
    assert_eq!(desk.nschannel(2, "man").expect(0, &["Exit status"]).out.matches(".TH nschannel 1").count(), 1);
    desk.nschannel(ALONE, "man --output man1").expect(0, &[]);
    assert!(fs::read_to_string(desk.path("man1/nschannel-compare.1")).unwrap().contains("dns"));
    desk.nschannel(ALONE, "man -o completions/pages").expect(2, &["cannot write to"]);
}
