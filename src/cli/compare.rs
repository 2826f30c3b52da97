//! `nschannel compare`: sets the statistics of one or more runs beside a DNS.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::output::statistics;
use crate::reference::{Comparison, Library};
use crate::report::{csv, figures, html, json, table};
use crate::statistics::{Span, with_profiles};

#[derive(clap::Args)]
pub struct Args {
    /// Output folders of runs, or their statistics.h5
    #[arg(required = true, value_name = "DIR|FILE")]
    runs: Vec<PathBuf>,
    /// A DNS file, or a folder to choose from by Reynolds number [default: where scripts/fetch-dns.sh puts them]
    #[arg(long, value_name = "PATH")]
    dns: Option<PathBuf>,
    /// Print JSON instead of the table
    #[arg(long)]
    json: bool,
    /// Write the profiles, their error bars and the DNS as CSV
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
    /// Draw the mean profile and the stresses over the DNS, a cross-section, a hill, the walls, or a cube's spectrum
    #[arg(long, value_name = "FILE.svg|png")]
    plot: Option<PathBuf>,
    /// Write one page with the history, profiles, budget, spectra and streaks
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    /// Leave out the batches that begin before this time
    #[arg(long, value_name = "T", allow_negative_numbers = true)]
    from: Option<f64>,
    /// Leave out the batches that end after this time
    #[arg(long, value_name = "T", allow_negative_numbers = true)]
    to: Option<f64>,
}

pub fn run(args: Args) -> Result<()> {
    let text = compare(&args, &mut io::stderr())?;
    match io::stdout().write_all(text.as_bytes()).and_then(|()| io::stdout().flush()) {
        // A reader such as `head` has seen all that it wants.
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        result => result.map_err(|error| Error::other(format!("cannot print the comparison: {error}"))),
    }
}

/// What `nschannel compare RUN --json` prints, with `--dns`, `--from` and `--to` if they are given.
pub fn compare_json(run: &Path, dns: Option<&Path>, from: Option<f64>, to: Option<f64>) -> Result<String> {
    let (runs, dns) = (vec![run.to_owned()], dns.map(Into::into));
    compare(&Args { runs, dns, json: true, csv: None, plot: None, report: None, from, to }, &mut io::sink())
}

/// Writes the files asked for and the warnings, and returns what to print.
fn compare(args: &Args, log: &mut impl Write) -> Result<String> {
    check(args, &Vec::from_iter(args.runs.iter().map(|run| statistics::file_of(run))))?;
    let records = args.runs.iter().map(|run| statistics::of_run(run)).collect::<Result<Vec<_>>>()?;
    let records: Vec<_> = records.iter().map(with_profiles).collect();
    let library = Library::open(args.dns.as_deref())?;
    let span = Span { from: args.from, to: args.to };
    let compare = |(path, record): (&PathBuf, _)| {
        Comparison::new(path.display().to_string(), record, span, &library).map_err(|error| error.at(path.display()))
    };
    let runs = args.runs.iter().zip(records.iter().map(AsRef::as_ref)).map(compare).collect::<Result<Vec<_>>>()?;

    let shared =
        if runs.iter().any(|run| run.reference.is_some() || run.hill.is_some()) { &library.warnings[..] } else { &[] };
    let own = runs.iter().flat_map(|run| run.warnings().into_iter().map(|warning| format!("{}: {warning}", run.name)));
    for warning in shared.iter().cloned().chain(own) {
        // A closed log is no reason to withhold the results.
        let _ = writeln!(log, "warning: {warning}");
    }
    if let Some(path) = &args.csv {
        save(path, &csv::bytes(&runs)?)?;
    }
    if let Some(path) = &args.plot {
        let canvas = figures::overview(&runs).draw();
        save(path, &if has_extension(path, "png") { canvas.png()? } else { canvas.svg().into_bytes() })?;
    }
    if let Some(path) = &args.report {
        save(path, html::page(&runs, shared)?.as_bytes())?;
    }
    Ok(if args.json { json::text(&runs, shared) } else { table::text(&runs) })
}

/// Finds faults in the flags before anything is written.
fn check(args: &Args, inputs: &[PathBuf]) -> Result<()> {
    let (from, to) = (args.from.unwrap_or(f64::NEG_INFINITY), args.to.unwrap_or(f64::INFINITY));
    if from.partial_cmp(&to).is_none_or(|order| order.is_gt()) {
        return Err(Error::input("--from and --to must be times, with --from the earlier"));
    }
    if let Some(path) = args.plot.as_ref().filter(|path| !has_extension(path, "svg") && !has_extension(path, "png")) {
        return Err(Error::input("--plot draws SVG or PNG; end the name in .svg or .png").at(path.display()));
    }
    let inputs: Vec<PathBuf> = inputs.iter().chain(&args.dns).filter_map(|path| path.canonicalize().ok()).collect();
    for output in [&args.csv, &args.plot, &args.report].into_iter().flatten() {
        if has_extension(output, "h5") || output.canonicalize().is_ok_and(|path| inputs.contains(&path)) {
            return Err(
                Error::input("this would overwrite results or the DNS; choose another name").at(output.display())
            );
        }
    }
    Ok(())
}

fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|found| found.eq_ignore_ascii_case(extension))
}

fn save(path: &Path, bytes: &[u8]) -> Result<()> {
    std::fs::write(path, bytes).map_err(|error| {
        use io::ErrorKind::{IsADirectory, NotADirectory, NotFound, PermissionDenied};
        let message = format!("cannot write {}: {error}", path.display());
        match error.kind() {
            NotFound | PermissionDenied | IsADirectory | NotADirectory => Error::input(message).and("check the path"),
            _ => Error::other(message),
        }
    })
}

#[cfg(test)]
mod tests {
    use serde_json::Value;
    use std::fs;
    use tempfile::TempDir;

    use super::*;
    use crate::statistics::{Record, synthetic};

    /// A folder with a run of each record and a DNS file, and the flags that compare them.
    fn set_up(records: &[Record]) -> (TempDir, Args) {
        let folder = tempfile::tempdir().unwrap();
        let runs: Vec<PathBuf> = (0..records.len()).map(|index| folder.path().join(index.to_string())).collect();
        for (run, record) in runs.iter().zip(records) {
            fs::create_dir(run).unwrap();
            statistics::write(&run.join("statistics.h5"), record).unwrap();
        }
        let dns = folder.path().join("dns.csv");
        fs::write(&dns, "y,y+,U,u_rms\n0,0,0,0\n0.5,90,9,1.5\n1,180,12,2").unwrap();
        (folder, Args { runs, dns: Some(dns), json: false, csv: None, plot: None, report: None, from: None, to: None })
    }

    #[test]
    fn json_is_an_object_for_one_run_and_warnings_go_to_the_log() {
        let (_folder, args) = set_up(&[synthetic::poiseuille()]);
        let mut log = Vec::new();
        let text = compare(&Args { json: true, from: Some(3.0), ..args }, &mut log).unwrap();
        let json: Value = serde_json::from_str(&text).unwrap();
        for (pointer, expected) in [
            ("/re_tau", 600_f64.sqrt()),
            ("/mean_error", 0.25 / 0.06_f64.sqrt() - 1.0),
            ("/mean_error_wall_units", 0.25 / 0.06_f64.sqrt() - 1.0),
            ("/peak_rms/1", 0.0),
            ("/peak_rms_dns/0", 2.0),
            ("/window/samples", 6.0),
        ] {
            assert!((json.pointer(pointer).unwrap().as_f64().unwrap() - expected).abs() < 1e-12, "{pointer}");
        }
        assert!(String::from_utf8(log).unwrap().contains("Reynolds number mismatch"));
    }

    #[test]
    fn several_runs_share_each_file_and_their_text_stays_text() {
        let text = String::from("=1+1, \"<b>\"");
        let cosines = Record { label: text.clone(), case: text, body_force: 1.0, ..synthetic::cosines() };
        let (folder, args) = set_up(&[cosines, synthetic::poiseuille()]);
        let paths = ["out.csv", "out.SVG", "out.html"].map(|name| folder.path().join(name));
        let [csv, plot, report] = paths.clone().map(Some);
        let args = Args { csv, plot, report, ..args };
        let table = compare(&args, &mut io::sink()).unwrap();
        assert!(table.contains("true Re_tau") && table.contains("2.06%") && !table.contains("NaN"));

        let [csv, svg, html] = paths.map(|path| fs::read_to_string(path).unwrap());
        assert_eq!(csv.lines().count(), 1 + 2 * 13);
        assert!(csv.contains(",\"'=1+1, \"\"<b>\"\"\",100.0,1.0,0.0,0.0,"));
        for page in [&svg, &html] {
            assert!(page.contains("&lt;b&gt;") && page.contains("synthetic") && !page.contains("<b>"));
        }
        assert!(!svg.contains("NaN"));
        assert!(["History", "Budget", "Spectra", "data:image/png"].iter().all(|part| html.contains(part)));

        let args = Args { json: true, csv: None, plot: None, report: None, ..args };
        let json: Value = serde_json::from_str(&compare(&args, &mut io::sink()).unwrap()).unwrap();
        assert_eq!(json.as_array().unwrap().len(), 2);
    }

    #[test]
    fn bad_flags_are_input_errors() {
        let refused = |change: fn(&mut Args), cause: &str| {
            let (_folder, mut args) = set_up(&[synthetic::poiseuille()]);
            change(&mut args);
            let error = compare(&args, &mut io::sink()).unwrap_err();
            assert!(error.exit_status() == 2 && error.to_string().contains(cause), "{error}");
        };
        refused(|args| args.plot = Some(args.runs[0].join("plot.pdf")), ".svg or .png");
        refused(|args| args.csv = args.dns.clone(), "overwrite");
        refused(|args| args.csv = Some(args.runs[0].join("no/such.csv")), "check the path");
        refused(|args| args.from = Some(f64::NAN), "must be times");
        refused(|args| args.from = Some(50.0), "no whole batch");
    }
}
