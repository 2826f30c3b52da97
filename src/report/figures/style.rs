//! Colours, pens and legends that all figures share.

use super::canvas::{Colour, Pen, Text};
use super::chart::{Mark, Panel};
use crate::reference::{Comparison, Reference};
use crate::statistics::Profile;
use crate::text::figure;

/// Colours of Okabe and Ito, which stay distinct with colour blindness.
pub const PALETTE: [Colour; 6] = [
    Colour([0x00, 0x72, 0xb2]),
    Colour([0xd5, 0x5e, 0x00]),
    Colour([0x00, 0x9e, 0x73]),
    Colour([0xcc, 0x79, 0xa7]),
    Colour([0xe6, 0x9f, 0x00]),
    Colour([0x56, 0xb4, 0xe9]),
];

pub const GREY: Colour = Colour([0x80; 3]);

pub const AXES: [&str; 3] = ["*x*", "*y*", "*z*"];

/// The pen of one of several curves. Dashes tell them apart in print without colour.
pub fn pen(index: usize) -> Pen {
    const DASHES: [&[f32]; 5] = [&[], &[5.0, 1.6], &[5.0, 1.4, 1.2, 1.4], &[1.4, 1.2], &[9.0, 2.0]];
    Pen { colour: PALETTE[index % PALETTE.len()], width: 1.15, dashes: DASHES[index % DASHES.len()] }
}

/// For a second curve that goes with a run's own.
pub fn dotted(colour: Colour) -> Mark {
    Mark::Line(Pen { colour, width: 0.8, dashes: &[1.2, 1.4] })
}

/// Draws `factor` times some entries of a profile in the pen of this number, each at its abscissa, in the band of its error.
pub fn add_with_errors(panel: &mut Panel, number: usize, points: &[(usize, f64)], profile: &Profile, factor: f64) {
    let error = |entry: usize| profile.errors.as_ref().map_or(0.0, |errors| errors[entry]);
    let edge =
        |side: f64| points.iter().map(move |&(entry, x)| [x, factor * (profile.values[entry] + side * error(entry))]);
    panel.add(Mark::Band(pen(number).colour), edge(1.0).chain(edge(-1.0).rev()));
    panel.add(Mark::Line(pen(number)), edge(0.0));
}

/// The legend's entry for the shaded bands.
pub fn error_key() -> (Mark, Text) {
    (Mark::Band(GREY), Text::plain("± one standard error"))
}

/// An entry for each run: its model, its path if another run has the same model, and its true Re_τ.
pub fn run_legend(runs: &[Comparison]) -> Vec<(Mark, Text)> {
    let entry = |(index, run): (usize, &Comparison)| {
        let label = &run.record().label;
        let name = match runs.iter().filter(|other| other.record().label == *label).count() {
            _ if label.is_empty() => run.name.clone(),
            1 => label.clone(),
            _ => format!("{}: {label}", run.name),
        };
        (Mark::Line(pen(index)), Text::plain(&name).then(re_tau(Some(run.re_tau()))))
    };
    runs.iter().enumerate().map(entry).collect()
}

pub fn reference_label(reference: &Reference) -> Text {
    Text::plain(&format!("DNS, {}", reference.name())).then(re_tau(reference.summary.re_tau))
}

pub fn re_tau(value: Option<f64>) -> Text {
    value
        .filter(|value| value.is_finite())
        .map_or_else(Text::default, |value| Text::math(&format!(", *Re*_{{τ}} = {}", figure(value, 0))))
}
