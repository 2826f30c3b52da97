//! The figures of a run beside those of its DNS, for people to read.

use crate::reference::Quantity;
use crate::reference::comparison::Comparison;
use crate::statistics::uncertainty::Estimate;

pub const HEADINGS: [&str; 4] = ["", "run", "DNS", "difference"];
pub const FOOTNOTE: &str = "± is one standard error. A + marks wall units, from the run's own friction velocity.";

fn spell(Estimate { value, error }: Estimate, digits: usize) -> String {
    error.map_or_else(|| format!("{value:.digits$}"), |error| format!("{value:.digits$} ± {error:.digits$}"))
}

/// The rows under `HEADINGS`.
pub fn rows(run: &Comparison) -> Vec<[String; 4]> {
    let (dns, friction) = (&run.reference.summary, &run.derived.friction);
    let beside = |name: &str, estimate: Estimate, dns: Option<f64>, digits: usize| {
        let difference =
            dns.filter(|dns| *dns > 0.0).map(|dns| format!("{:+.1}%", 100.0 * (estimate.value / dns - 1.0)));
        let dns = dns.map(|dns| format!("{dns:.digits$}"));
        [name.to_owned(), spell(estimate, digits), dns.unwrap_or_default(), difference.unwrap_or_default()]
    };
    let alone = |name: &str, value: String| [name.to_owned(), value, String::new(), String::new()];
    let percent = |share: Option<f64>| share.map_or("-".into(), |share| format!("{:.2}%", 100.0 * share));
    let mut rows = vec![
        beside("true Re_tau", friction.re_tau, dns.re_tau, 1),
        alone("mean-profile error, case's units", percent(run.mean_error)),
        alone("mean-profile error, wall units", percent(run.mean_error_wall_units)),
        beside("bulk velocity+", run.bulk, Some(dns.bulk), 2),
        beside("centre-line velocity+", run.centre, Some(dns.centre), 2),
    ];
    let peak = |(c, name): (usize, char)| beside(&format!("peak {name} rms+"), run.peak_rms[c], dns.peak_rms[c], 3);
    rows.extend("uvw".chars().enumerate().map(peak));
    let [lower, upper] = friction.wall_stresses;
    rows.extend([
        beside("peak shear stress+", run.peak_shear_stress, dns.peak_shear_stress, 3),
        beside("lower wall stress, case's units", lower, None, 3),
        beside("upper wall stress, case's units", upper, None, 3),
        beside("largest |mean W|, case's units", run.largest_mean_w, None, 3),
        alone("total stress off its line", percent(friction.departure())),
        alone("largest budget residual+", format!("{:.4}", run.budget_residual())),
    ]);
    let ratios = run.derived.spectrum_over_variance().into_iter().flatten().flatten();
    if let Some([low, high]) = ratios.map(|ratio| [ratio; 2]).reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]) {
        rows.push(alone("spectrum sum over variance", format!("{low:.3} to {high:.3}")));
    }
    rows
}

/// The run's path and its model.
pub fn title(run: &Comparison) -> String {
    let label = &run.record().label;
    let title = if label.is_empty() { run.name.clone() } else { format!("{}: {label}", run.name) };
    title.replace(char::is_control, " ")
}

/// What was averaged, and what it is compared with.
pub fn sources(run: &Comparison) -> [String; 2] {
    let (window, reference) = (&run.derived.window, run.reference);
    let [from, to] = window.total.times.map(|time| (time * 1e6).round() / 1e6);
    let form = match reference.curve(Quantity::Variance(0)) {
        None => "no stresses",
        Some(_) if reference.data.holds_rms => "rms values",
        Some(_) => "variances",
    };
    let origin = reference.path.as_ref().map(|path| format!("{} ({form})", path.display()));
    [
        format!(
            "Averaged over t = {from} to {to}: {} samples in {} batches",
            window.total.samples,
            window.batches.len()
        ),
        format!("DNS: {}, {}", reference.name(), origin.as_deref().unwrap_or("published summary figures")),
    ]
}

/// A table for each run and, for several, one line for each at the end.
pub fn text(runs: &[Comparison]) -> String {
    let mut text = String::new();
    let mut sweep = vec![["", "true Re_tau", "error, case's units", "error, wall units"].map(String::from)];
    for run in runs {
        let rows = rows(run);
        sweep.push([title(run), rows[0][1].clone(), rows[1][1].clone(), rows[2][1].clone()]);
        let table = aligned(&[&[HEADINGS.map(String::from)], &rows[..]].concat());
        text += &format!("{}\n{}\n\n{table}\n", title(run), sources(run).join("\n"));
    }
    if runs.len() > 1 {
        text += &(aligned(&sweep) + "\n");
    }
    text + FOOTNOTE + "\n"
}

fn aligned(rows: &[[String; 4]]) -> String {
    let [a, b, c, d] =
        [0, 1, 2, 3].map(|column| rows.iter().map(|row| row[column].chars().count()).fold(0, usize::max));
    let line = |[name, run, dns, difference]: &[String; 4]| {
        format!("  {name:<a$}   {run:>b$}   {dns:>c$}   {difference:>d$}").trim_end().to_owned() + "\n"
    };
    rows.iter().map(line).collect()
}
