//! The figures of a run beside those of its DNS, for people to read.

use crate::measure::FlowKind;
use crate::reference::{Comparison, Heat, Hill, Quantity, Reference};
use crate::statistics::{BoundaryMeans, Cube, Estimate, ForceStatistics, Imbalances, NUSSELT_NUMBERS, WallLine};
use crate::text::{figure, spelling};

pub const HEADINGS: [&str; 4] = ["", "run", "DNS", "difference"];
pub const FOOTNOTE: &str = "± is one standard error. A + marks wall units, from the run's own friction velocity. Nominal \
    units take the one that the case was set up for.";

/// The cells under `HEADINGS`.
pub type Row = [String; 4];

fn spell(Estimate { value, error }: Estimate, number: impl Fn(f64) -> String) -> String {
    match error.filter(|error| error.is_finite()) {
        _ if !value.is_finite() => "-".to_owned(),
        Some(error) => format!("{} ± {}", number(value), number(error)),
        None => number(value),
    }
}

fn percent(share: f64) -> String {
    format!("{:.2}%", 100.0 * share)
}

/// A row with the figure of the DNS, if it has one.
fn beside(name: &str, estimate: Estimate, dns: Option<f64>, digits: usize) -> Row {
    let number = |value: f64| format!("{value:.digits$}");
    let difference = dns.filter(|dns| *dns > 0.0).map(|dns| format!("{:+.1}%", 100.0 * (estimate.value / dns - 1.0)));
    [name.to_owned(), spell(estimate, number), dns.map(number).unwrap_or_default(), difference.unwrap_or_default()]
}

fn alone(name: &str, value: String) -> Row {
    [name.to_owned(), value, String::new(), String::new()]
}

fn share(name: &str, share: Option<f64>) -> Row {
    alone(name, share.map_or("-".into(), percent))
}

/// The rows that also set several runs side by side.
fn scores(run: &Comparison) -> [Row; 3] {
    let (dns, digits) = (run.reference.and_then(|dns| dns.summary.re_tau), if run.re_tau() < 10.0 { 3 } else { 1 });
    [
        beside("true Re_tau", run.derived.friction.re_tau, dns, digits),
        share("mean-profile error, nominal units", run.mean_error),
        share("mean-profile error, wall units", run.mean_error_wall_units),
    ]
}

/// Of the periodic hill, the longest reverse flow, and the force on a body.
fn separated_flow(run: &Comparison) -> Vec<Row> {
    let own = |name: &str, estimate: Estimate| alone(name, spell(estimate, spelling(estimate.value, 3)));
    let mut rows = Vec::new();
    if let Some(hill) = &run.hill {
        rows.push(beside(
            "Reynolds number of the hill",
            Estimate { value: hill.reynolds, error: None },
            hill.dns_reynolds(),
            0,
        ));
        let names = ["largest gap of U, over U_b", "largest gap of uv, over its peak"];
        rows.extend(
            names.into_iter().zip(hill.errors().into_iter().flatten()).map(|(name, gap)| share(name, Some(gap))),
        );
    }
    if let Some(bubble) = WallLine::main_bubble(&run.derived.wall_lines) {
        rows.extend(bubble.separation.map(|point| own("separation", point)));
        rows.extend(bubble.reattachment.map(|point| own("reattachment", point)));
    }
    for &ForceStatistics { name, mean, rms, frequency } in run.derived.forces.iter().filter(|own| own.mean.value != 0.0)
    {
        rows.extend([own(&format!("{name}, mean"), mean), own(&format!("{name}, rms"), rms)]);
        rows.extend(frequency.map(|frequency| own(&format!("{name}, frequency"), frequency)));
    }
    rows
}

/// Of the friction and the profiles.
fn stream(run: &Comparison) -> Vec<Row> {
    let (dns, friction) = (run.reference.map(|dns| dns.summary), &run.derived.friction);
    // As many digits as the friction velocity, to the power of the quantity, would need.
    let in_case_units = |name: &str, estimate: Estimate, power: i32| {
        let size = if run.u_tau().is_normal() { run.u_tau().powi(power) } else { estimate.value };
        alone(&format!("{name}, case's units"), spell(estimate, spelling(size, 3)))
    };

    let mut rows = Vec::from(scores(run));
    rows.extend([
        beside("bulk velocity+", run.bulk, dns.map(|dns| dns.bulk), 2),
        beside("centre-line velocity+", run.centre, dns.map(|dns| dns.centre), 2),
    ]);
    let peak = |(c, name): (usize, char)| {
        beside(&format!("peak {name} rms+"), run.peak_rms[c], dns.and_then(|dns| dns.peak_rms[c]), 3)
    };
    rows.extend("uvw".chars().enumerate().map(peak));
    let [lower, upper] = friction.wall_stresses;
    rows.extend([
        beside("peak shear stress+", run.peak_shear_stress, dns.and_then(|dns| dns.peak_shear_stress), 3),
        in_case_units("lower wall stress", lower, 2),
        in_case_units("upper wall stress", upper, 2),
        in_case_units("largest |mean W|", run.largest_mean_w, 1),
        share("total stress off its line", friction.departure()),
        alone("largest budget residual+", run.budget_residual().map_or("-".into(), |gap| format!("{gap:.4}"))),
    ]);

    let flow = &run.derived.window.flow;
    for (name, re_tau) in ["lower", "upper"].into_iter().zip(friction.wall_re_tau).filter(|_| !flow.is_symmetric()) {
        rows.extend(re_tau.value.is_finite().then(|| beside(&format!("Re_tau of the {name} wall"), re_tau, None, 1)));
    }
    rows.extend(run.derived.core_slope().map(|slope| beside("slope in the core, over 2Ω", slope, None, 3)));
    if let Some(section) = &run.derived.section {
        rows.extend(section.mean_wall_stress.map(|stress| in_case_units("mean wall stress", stress, 2)));
        rows.extend(
            section.secondary_flow.map(|flow| alone("secondary flow over bulk velocity", spell(flow, percent))),
        );
    }
    rows
}

fn scalar(run: &Comparison) -> Vec<Row> {
    let mut rows = Vec::from_iter(run.derived.nusselt().map(|nusselt| beside("Nusselt number", nusselt, None, 3)));
    for ((name, _), number) in NUSSELT_NUMBERS.iter().zip(run.derived.nusselt_numbers().unwrap_or_default()) {
        rows.extend(number.map(|number| beside(&format!("  from the {}", name.replace('_', " ")), number, None, 3)));
    }
    if let Some(Heat { centre, peak_rms, .. }) = Heat::new(run) {
        let figures = [("centre-line scalar+", centre), ("peak scalar rms+", peak_rms)];
        rows.extend(figures.map(|(name, value)| beside(name, Estimate { value, error: None }, None, 2)));
    }
    for BoundaryMeans { name, heat_flow, .. } in &run.derived.boundaries {
        let row = |flow: Estimate| alone(&format!("heat flow in at {name}"), spell(flow, spelling(flow.value, 3)));
        rows.extend(heat_flow.filter(|flow| flow.value != 0.0).map(row));
    }
    rows
}

pub fn rows(run: &Comparison) -> Vec<Row> {
    let flow = &run.derived.window.flow;
    let mut rows = [if flow.is_free_convection { Vec::new() } else { stream(run) }, scalar(run)].concat();
    let Imbalances { momentum, scalar } = run.derived.imbalances;
    rows.extend(momentum.map(|_| share("momentum imbalance", momentum)));
    rows.extend(scalar.map(|_| share("scalar imbalance", scalar)));
    if let Some([time, loss]) = run.derived.cube.as_ref().and_then(Cube::peak_loss) {
        rows.push(alone("peak of -dE/dt", format!("{} at t = {}", figure(loss, 5), figure(time, 2))));
    }
    let ratios = run.derived.spectrum_over_variance().into_iter().flatten().flatten();
    if let Some([low, high]) = ratios.map(|ratio| [ratio; 2]).reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]) {
        rows.push(alone("spectrum sum over variance", format!("{low:.3} to {high:.3}")));
    }
    if flow.kind == FlowKind::Other || !run.derived.has_profiles() {
        rows.retain(|[_, value, ..]| value != "-");
    }
    [separated_flow(run), rows].concat()
}

/// The run's path and its model.
pub fn title(run: &Comparison) -> String {
    let label = &run.record().label;
    let title = if label.is_empty() { run.name.clone() } else { format!("{}: {label}", run.name) };
    title.replace(char::is_control, " ")
}

/// What was averaged, and what it is compared with.
pub fn sources(run: &Comparison) -> [String; 2] {
    let (total, batches) = (&run.derived.window.total, run.derived.window.batches.len());
    // Single precision drops the round-off of the times.
    let [from, to] = total.times.map(|time| time as f32);
    let describe = |reference: &Reference| {
        let form = match reference.curve(Quantity::Variance(0)) {
            None => "no stresses",
            Some(_) if reference.data.holds_rms => "rms values",
            Some(_) => "variances",
        };
        let origin = reference.path.as_ref().map(|path| format!("{} ({form})", path.display()));
        format!("DNS: {}, {}", reference.name(), origin.as_deref().unwrap_or("published summary figures"))
    };
    [
        format!("Averaged over t = {from} to {to}: {} samples in {batches} batches", total.samples),
        run.reference.map(describe).unwrap_or_else(|| match run.hill.as_ref().map(Hill::errors) {
            Some(Some(_)) => "DNS: Breuer et al. (2009)".to_owned(),
            Some(None) => "DNS: none given".to_owned(),
            None if run.derived.window.flow.rotates_or_is_buoyant() => {
                "DNS: none, as this has rotation or buoyancy".to_owned()
            }
            None => "DNS: none, as this has no profiles of a plane channel, a pipe or the periodic hill".to_owned(),
        }),
    ]
}

/// A table for each run and, for several, one line for each at the end.
pub fn text(runs: &[Comparison]) -> String {
    let mut text = String::new();
    let mut extrusion = vec![["", "true Re_tau", "error, nominal units", "error, wall units"].map(String::from)];
    for run in runs {
        let [re_tau, nominal_error, wall_error] = scores(run).map(|[_, value, ..]| value);
        extrusion.push([title(run), re_tau, nominal_error, wall_error]);
        let table = aligned(&[&[HEADINGS.map(String::from)], &rows(run)[..]].concat());
        text += &format!("{}\n{}\n\n{table}\n", title(run), sources(run).join("\n"));
    }
    if runs.len() > 1 {
        text += &(aligned(&extrusion) + "\n");
    }
    text + FOOTNOTE + "\n"
}

fn aligned(rows: &[Row]) -> String {
    let [a, b, c, d] =
        [0, 1, 2, 3].map(|column| rows.iter().map(|row| row[column].chars().count()).fold(0, usize::max));
    let line = |[name, run, dns, difference]: &Row| {
        format!("  {name:<a$}   {run:>b$}   {dns:>c$}   {difference:>d$}").trim_end().to_owned() + "\n"
    };
    rows.iter().map(line).collect()
}
