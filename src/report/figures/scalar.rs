//! The scalar's profiles.

use super::axis::Scale::{Linear, Log};
use super::canvas::Text;
use super::chart::{Figure, Mark, Panel};
use super::style::{GREY, dotted, pen, run_legend};
use crate::reference::{Comparison, Heat};

/// None unless a run has a scalar.
pub fn figure(runs: &[Comparison]) -> Option<Figure> {
    let across = |label| Panel::new("*y* / *h*", label, [Linear; 2]);
    let (mut means, mut rms, mut fluxes) = (across("*Θ*"), across("*θ*_{rms}"), across("−⟨*v*′*θ*′⟩"));
    let (mut near_wall, mut legend) = (Panel::new("*y*^{+}", "*Θ*^{+}", [Log, Linear]), Vec::new());
    let (mut along, mut has_wall_units, mut develops) =
        (Panel::new("position along the stream", "Nu", [Linear; 2]), false, false);

    for (index, (run, entry)) in runs.iter().zip(run_legend(runs)).enumerate() {
        let Some(scalar) = &run.derived.scalar else { continue };
        let (window, [mean, variance, _, flux, _]) =
            (&run.derived.window, scalar.profiles.each_ref().map(|profile| &profile.values));
        let heights = window.y_over_h();
        let over_heights = |values: &[f64], shown: fn(f64) -> f64| {
            Vec::from_iter(heights.iter().zip(values).map(|(&y, &value)| [y, shown(value)]))
        };
        means.add(Mark::Line(pen(index)), over_heights(mean, |mean| mean));
        rms.add(Mark::Line(pen(index)), over_heights(variance, |variance| variance.max(0.0).sqrt()));
        fluxes.add(Mark::Line(pen(index)), over_heights(flux, |flux| -flux));
        fluxes.add(dotted(pen(index).colour), over_heights(&scalar.total_flux(), |flux| flux));

        if let Some(heat) = Heat::new(run).filter(|heat| heat.unit.is_normal()) {
            let wall = if heat.is_from_below { 0 } else { heights.len() - 1 };
            let points = heights
                .iter()
                .zip(mean)
                .map(|(y, value)| [(y - heights[wall]).abs() * run.re_tau(), (value - mean[wall]).abs() / heat.unit]);
            near_wall.add(Mark::Line(pen(index)), points.filter(|[y, _]| (0.5..=1.001 * run.re_tau()).contains(y)));
            has_wall_units = true;
        }
        along.add(Mark::Line(pen(index)), scalar.local.iter().map(|(x, transfer)| [*x, transfer.nusselt.value]));
        develops |= !scalar.local.is_empty();
        legend.push(entry);
    }

    let panels: Vec<Panel> = [means, rms, fluxes]
        .into_iter()
        .chain(has_wall_units.then_some(near_wall))
        .chain(develops.then_some(along))
        .collect();
    (!legend.is_empty()).then(|| {
        legend.push((dotted(GREY), Text::plain("with diffusion")));
        Figure { legend, columns: if panels.len() == 4 { 2 } else { 3 }, panels }
    })
}
