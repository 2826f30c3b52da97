//! Spectra, two-point correlations and the streaks near the wall.

use super::axis::Scale::{Linear, Log};
use super::canvas::{Colour, Point, Text};
use super::chart::{Figure, Mark, Panel};
use super::raster;
use super::style::{pen, reference_label};
use crate::error::Result;
use crate::measure::{SPECTRUM_QUANTITIES, Slice};
use crate::reference::{Comparison, Quantity};
use crate::statistics::{DIRECTIONS, Spectra};

/// The distance of a plane from the nearer wall, in wall units.
pub fn y_plus(run: &Comparison, height: f64) -> f64 {
    let window = &run.derived.window;
    let y = (height - window.heights()[0]) / window.half_height();
    let distance = match window.flow.walls {
        [Some(_), None] => y,
        [None, Some(_)] => 2.0 - y,
        _ => y.min(2.0 - y),
    };
    distance * window.half_height() * run.u_tau() / run.record().viscosity
}

/// A row of panels for each direction and a column for each quantity, if the run has spectra.
fn grid(run: &Comparison, panel: impl Fn(usize, usize, &Spectra) -> Panel) -> Option<Figure> {
    let mut panels = Vec::new();
    for (direction, spectra) in run.derived.spectra.iter().enumerate() {
        let row = |spectra| (0..SPECTRUM_QUANTITIES.len()).map(|q| panel(direction, q, spectra)).collect::<Vec<_>>();
        panels.extend(spectra.iter().flat_map(row));
    }
    let entry = |(index, &height): (usize, &f64)| {
        (Mark::Line(pen(index)), Text::math(&format!("*y*^{{+}} = {:.0}", y_plus(run, height))))
    };
    let legend = run.record().averages.spectra.heights.iter().enumerate().map(entry).collect();
    (!panels.is_empty()).then_some(Figure { legend, columns: SPECTRUM_QUANTITIES.len(), panels })
}

/// Energy per unit wavenumber, which unlike energy per mode does not depend on the box.
fn density(wavenumbers: &[f64], energy: &[f64], length: f64, unit: f64) -> Vec<Point> {
    let spacing = (wavenumbers[1] - wavenumbers[0]) * length;
    wavenumbers.iter().zip(energy).skip(1).map(|(k, energy)| [k * length, energy / (unit * spacing)]).collect()
}

pub fn spectra(run: &Comparison) -> Option<Figure> {
    // Of the DNS spectra, those nearest the run's first height.
    let wanted = y_plus(run, *run.record().averages.spectra.heights.first()?);
    let all = run.reference.map_or(&[][..], |dns| &dns.data.spectra);
    let nearest = all.iter().map(|dns| dns.y_plus).min_by(|a, b| (a - wanted).abs().total_cmp(&(b - wanted).abs()));
    let mut figure = grid(run, |direction, quantity, spectra| {
        let x = format!("*k*_{{{}}} *h*", DIRECTIONS[direction]);
        let mut panel = Panel::new(&x, &format!("*E*_{{{}}}", SPECTRUM_QUANTITIES[quantity]), [Log; 2]);
        for dns in all.iter().filter(|dns| dns.direction == direction && Some(dns.y_plus) == nearest) {
            panel.add(Mark::Rings(Colour::INK), density(&dns.wavenumbers, &dns.energies[quantity], 1.0, 1.0));
        }
        let (h, unit) = (run.derived.window.flow.half_height, run.wall_unit(Quantity::Variance(quantity)));
        for (index, energies) in spectra.energies.iter().enumerate() {
            panel.add(Mark::Line(pen(index)), density(&spectra.wavenumbers, &energies[quantity], h, unit));
        }
        panel
    })?;
    if let Some((y_plus, dns)) = nearest.zip(run.reference) {
        let label = reference_label(dns).then(Text::math(&format!(", *y*^{{+}} = {y_plus:.0}")));
        figure.legend.push((Mark::Rings(Colour::INK), label));
    }
    Some(figure)
}

pub fn correlations(run: &Comparison) -> Option<Figure> {
    let wall_length = run.record().viscosity / run.u_tau();
    grid(run, |direction, quantity, spectra| {
        let x = format!("Δ*{}*^{{+}}", DIRECTIONS[direction]);
        let mut panel = Panel::new(&x, &format!("*R*_{{{}}}", SPECTRUM_QUANTITIES[quantity]), [Linear; 2]);
        panel.include([0.0, 0.0]);
        for (index, correlations) in spectra.correlations.iter().enumerate() {
            let points = spectra.separations.iter().zip(&correlations[quantity]);
            panel.add(Mark::Line(pen(index)), points.map(|(distance, &value)| [distance / wall_length, value]));
        }
        panel
    })
}

/// The colours of slow, average and fast fluid.
pub const STREAK_COLOURS: [[u8; 3]; 3] = [[0x14, 0x4a, 0x8c], [0xf7; 3], [0xa5, 0x14, 0x26]];

/// A slice as a picture with x to the right and z upwards.
pub struct Streaks {
    pub png: Vec<u8>,
    /// The velocities that the first and the last colour stand for.
    pub range: [f64; 2],
}

pub fn streaks(slice: &Slice) -> Result<Streaks> {
    const LONGER_SIDE: f64 = 900.0;
    let count = slice.u.len() as f64;
    let mean = slice.u.iter().sum::<f64>() / count;
    let rms = (slice.u.iter().map(|u| (u - mean).powi(2)).sum::<f64>() / count).sqrt();
    let reach = (2.5 * rms).max(1e-6 * mean.abs()).max(f64::MIN_POSITIVE);

    let longer = slice.lengths[0].max(slice.lengths[1]);
    let size = slice.lengths.map(|length| (LONGER_SIDE * length / longer).clamp(1.0, LONGER_SIDE) as usize);
    let png = raster::image(size, |column, row| {
        let u = sample(slice, [column as f64 / size[0] as f64, (size[1] - 1 - row) as f64 / size[1] as f64]);
        let share = ((u - mean) / reach).clamp(-1.0, 1.0);
        let [slow, average, fast] = STREAK_COLOURS.map(Colour);
        average.towards(if share < 0.0 { slow } else { fast }, share.abs())
    })?;
    Ok(Streaks { png, range: [mean - reach, mean + reach] })
}

/// The velocity at given shares of the two periods, by periodic Catmull-Rom interpolation.
fn sample(slice: &Slice, shares: [f64; 2]) -> f64 {
    let [along_x, along_z] = [0, 1].map(|axis| {
        let count = slice.points[axis];
        let position = shares[axis] * count as f64;
        let (s, r) = (position.fract(), 1.0 - position.fract());
        let weights = [-s * r * r / 2.0, r + s * r * (1.0 - 1.5 * s), s + s * r * (1.0 - 1.5 * r), -s * s * r / 2.0];
        [0, 1, 2, 3].map(|offset| ((position as usize + count + offset - 1) % count, weights[offset]))
    });
    let row = |z: usize| along_x.iter().map(|(x, weight)| weight * slice.u[z * slice.points[0] + x]).sum::<f64>();
    along_z.iter().map(|&(z, weight)| weight * row(z)).sum()
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;
    use crate::measure::Slice;

    #[test]
    fn a_slice_is_interpolated_across_its_period() {
        let wave = |x: f64, z: f64| (TAU * x).sin() + (TAU * z).cos();
        let u = (0..32 * 24).map(|i| wave(f64::from(i % 32) / 32.0, f64::from(i / 32) / 24.0)).collect();
        let slice = Slice { points: [32, 24], u, ..Slice::default() };
        for [x, z] in [[0.01, 0.99], [0.4, 0.3], [0.99, 0.02]] {
            assert!((sample(&slice, [x, z]) - wave(x, z)).abs() < 1e-3);
        }
    }
}
