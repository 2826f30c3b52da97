//! Profiles over the wall distance: the runs as lines, the DNS as rings.

use super::axis::Scale::{self, Linear, Log};
use super::canvas::{Colour, Pen, Point, Text};
use super::chart::{Figure, Mark, Panel};
use super::style::{GREY, error_key, pen, reference_label, run_legend};
use crate::reference::{Comparison, Quantity, Reference};
use crate::statistics::{Curve, Parity, TERMS};

const Y_PLUS: &str = "*y*^{+}";
const Y_OVER_H: &str = "*y* / *h*";
/// The y⁺ at which a curve starts if it cannot start on the wall.
const OFF_THE_WALL: f64 = 0.5;

/// A DNS as it is drawn.
#[derive(Clone, Copy)]
struct Dns<'a> {
    reference: &'a Reference,
    colour: Colour,
    re_tau: f64,
}

/// The runs, and each of their references once.
struct Sources<'a> {
    runs: &'a [Comparison<'a>],
    references: Vec<Dns<'a>>,
}

impl<'a> Sources<'a> {
    fn new(runs: &'a [Comparison<'a>]) -> Self {
        let mut references: Vec<Dns> = Vec::new();
        for (index, run) in runs.iter().enumerate() {
            let Some(reference) = run.reference.filter(|reference| reference.path.is_some()) else { continue };
            if references.iter().all(|seen| seen.reference.path != reference.path) {
                let colour = if references.is_empty() { Colour::INK } else { pen(index).colour };
                references.push(Dns { reference, colour, re_tau: reference.summary.re_tau.unwrap_or(run.re_tau()) });
            }
        }
        Self { runs, references }
    }

    fn figure(&self, columns: usize, panels: Vec<Panel>) -> Figure {
        let dns = self.references.iter().map(|dns| (Mark::Rings(dns.colour), reference_label(dns.reference)));
        Figure { legend: run_legend(self.runs).into_iter().chain(dns).collect(), columns, panels }
    }

    /// A quantity in wall units over y⁺.
    fn over_y_plus(&self, label: &str, quantity: Quantity, scale: Scale) -> Panel {
        let mut panel = Panel::new(Y_PLUS, label, [scale, Linear]);
        // Skewness and flatness are undefined on the wall, and a logarithmic axis needs a start.
        let is_ratio = matches!(quantity, Quantity::Skewness(_) | Quantity::Flatness(_));
        let start = if scale == Log || is_ratio { OFF_THE_WALL } else { 0.0 };
        let place =
            |[y, value]: Point, re_tau: f64| Some([y * re_tau, shown(quantity, value)]).filter(|p| p[0] >= start);
        for &Dns { reference, colour, re_tau } in &self.references {
            let points = reference.curve(quantity).into_iter().flat_map(Curve::half);
            panel.add(Mark::Rings(colour), points.filter_map(|point| place(point, re_tau)));
        }

        // Profiles that follow from a cross-section have no more than these.
        let is_basic = matches!(quantity, Quantity::Mean | Quantity::Variance(_) | Quantity::ShearStress);
        for (index, run) in self.runs.iter().enumerate().filter(|(_, run)| is_basic || run.derived.has_planes()) {
            let (curve, reach) = (run.curve(quantity), run.reach() * run.re_tau());
            let band = band(run, quantity).into_iter().filter_map(|point| place(point, reach));
            panel.add(Mark::Band(pen(index).colour), band);
            let points = if is_ratio { curve.half().collect() } else { smooth(&curve) };
            panel.add(Mark::Line(pen(index)), points.into_iter().filter_map(|point| place(point, reach)));
        }
        panel
    }

    /// The mean profile in the units in which `mean_error` is measured.
    fn in_nominal_units(&self) -> Panel {
        let mut panel = Panel::new(Y_OVER_H, "*U* / nominal *u*_{τ}", [Linear; 2]);
        for &Dns { reference, colour, .. } in &self.references {
            panel.add(Mark::Rings(colour), reference.curve(Quantity::Mean).into_iter().flat_map(Curve::half));
        }
        for (index, run) in self.runs.iter().enumerate() {
            let points = smooth(&run.curve(Quantity::Mean));
            panel.add(
                Mark::Line(pen(index)),
                points.into_iter().map(|[y, u]| [y * run.reach(), u * run.u_tau() / run.nominal_velocity]),
            );
        }
        panel
    }
}

/// Variances are drawn as rms values, and the shear stress as positive.
fn shown(quantity: Quantity, value: f64) -> f64 {
    match quantity {
        Quantity::Variance(_) | Quantity::VorticityVariance(_) => value.max(0.0).sqrt(),
        Quantity::ShearStress => -value,
        _ => value,
    }
}

/// Points from wall to centre, dense enough to draw with straight lines.
fn smooth(curve: &Curve) -> Vec<Point> {
    (0..=160).map(|i| (f64::from(i) / 160.0).powi(2)).map(|y| [y, curve.at(y)]).collect()
}

/// The outline of one standard error about a run's profile, where it has one.
fn band(run: &Comparison, quantity: Quantity) -> Vec<Point> {
    let errors: Option<Vec<f64>> = run.estimates(quantity).and_then(|all| all.iter().map(|e| e.error).collect());
    let Some(errors) = errors else { return Vec::new() };
    let curve = run.curve(quantity);
    let errors = Curve::mirrored(&curve.half().map(|[y, _]| y).collect::<Vec<_>>(), &errors, Parity::Even);
    let edge = |side: f64| smooth(&curve).into_iter().map(|[y, f]| [y, f + side * errors.at(y)]).collect::<Vec<_>>();
    edge(1.0).into_iter().chain(edge(-1.0).into_iter().rev()).collect()
}

/// The mean profile, the rms velocities and the shear stress.
pub fn overview(runs: &[Comparison]) -> Figure {
    let sources = Sources::new(runs);
    let mut panels = vec![
        sources.in_nominal_units(),
        sources.over_y_plus("*U*^{+}", Quantity::Mean, Log),
        sources.over_y_plus("−⟨*u*′*v*′⟩^{+}", Quantity::ShearStress, Linear),
    ];
    let rms = |(c, name)| sources.over_y_plus(&format!("*{name}*_{{rms}} / *u*_{{τ}}"), Quantity::Variance(c), Linear);
    panels.extend("uvw".chars().enumerate().map(rms));

    // Without profiles, the published figures are drawn as levels.
    let level = Mark::Line(Pen { colour: Colour::INK, width: 0.6, dashes: &[2.0, 2.0] });
    let published: Vec<_> =
        runs.iter().filter_map(|run| Some((run, run.reference.filter(|dns| dns.path.is_none())?))).collect();
    for (run, Reference { summary: dns, .. }) in &published {
        panels[0].add(level, [[0.0, dns.centre], [1.0, dns.centre]]);
        let levels = [Some(dns.centre), dns.peak_shear_stress].into_iter().chain(dns.peak_rms);
        for ((panel, value), start) in panels[1..].iter_mut().zip(levels).zip([OFF_THE_WALL, 0.0, 0.0, 0.0, 0.0]) {
            panel.add(level, value.into_iter().flat_map(|value| [[start, value], [run.re_tau(), value]]));
        }
    }
    let mut figure = sources.figure(3, panels);
    figure.legend.extend(published.first().map(|(_, dns)| (level, Text::plain(&format!("DNS peaks, {}", dns.name())))));
    if runs.iter().any(|run| run.bulk.error.is_some()) {
        figure.legend.push(error_key());
    }
    figure
}

/// The total stress, the mean spanwise velocity, and the rms pressure and vorticity.
pub fn balance(runs: &[Comparison]) -> Figure {
    let sources = Sources::new(runs);
    let mut stress = Panel::new(Y_OVER_H, "total stress / *u*_{τ}^{2}", [Linear; 2]);
    let mut spanwise = Panel::new(Y_OVER_H, "*W*^{+}", [Linear; 2]);
    for (index, run) in runs.iter().enumerate() {
        let (y, friction) = (run.derived.window.y_over_h(), &run.derived.friction);
        let over_y = |values: &[f64], unit: f64| y.iter().zip(values).map(|(&y, f)| [y, f / unit]).collect::<Vec<_>>();
        stress.add(Mark::Line(Pen::solid(GREY, 0.5)), over_y(&friction.balanced_stress, run.u_tau().powi(2)));
        stress.add(Mark::Line(pen(index)), over_y(&friction.total_stress, run.u_tau().powi(2)));
        let w = &run.derived.profiles.means[2];
        let edge = |side: f64| {
            let rows = y.iter().zip(&w.values).zip(w.errors.as_deref().unwrap_or_default());
            rows.map(move |((&y, w), error)| [y, (w + side * error) / run.u_tau()])
        };
        spanwise.add(Mark::Band(pen(index).colour), edge(1.0).chain(edge(-1.0).rev()));
        spanwise.add(Mark::Line(pen(index)), over_y(&w.values, run.u_tau()));
    }
    let mut panels = vec![stress, spanwise, sources.over_y_plus("rms of *p*^{+}", Quantity::PRESSURE_VARIANCE, Linear)];
    for (component, axis) in "xyz".chars().enumerate().filter(|_| runs.iter().any(|run| run.derived.has_planes())) {
        let label = format!("rms of *ω*_{{{axis}}}^{{+}}");
        panels.push(sources.over_y_plus(&label, Quantity::VorticityVariance(component), Linear));
    }
    sources.figure(3, panels)
}

/// Skewness and flatness.
pub fn shapes(runs: &[Comparison]) -> Figure {
    let sources = Sources::new(runs);
    let pair = |(c, name): (usize, char)| {
        [("skewness", Quantity::Skewness(c)), ("flatness", Quantity::Flatness(c))]
            .map(|(kind, quantity)| sources.over_y_plus(&format!("{kind} of *{name}*"), quantity, Linear))
    };
    let (skewness, flatness): (Vec<_>, Vec<_>) = "uvwp".chars().enumerate().map(|c| pair(c).into()).unzip();
    sources.figure(4, skewness.into_iter().chain(flatness).collect())
}

/// The terms of the energy budget, in wall units.
pub fn budget(runs: &[Comparison]) -> Figure {
    let sources = Sources::new(runs);
    let panel = |(term, (name, _)): (usize, &(&str, &str))| {
        sources.over_y_plus(&name.replace('_', " "), Quantity::Budget(term), Log)
    };
    let mut panels: Vec<Panel> = TERMS.iter().enumerate().map(panel).collect();
    if runs.iter().any(|run| run.derived.budget.model.is_some()) {
        panels.push(sources.over_y_plus("the model's work", Quantity::ModelWork, Log));
    }
    if runs.iter().any(|run| run.derived.budget.buoyancy.is_some()) {
        panels.push(sources.over_y_plus("buoyancy", Quantity::BuoyancyWork, Log));
    }
    sources.figure(3, panels)
}
