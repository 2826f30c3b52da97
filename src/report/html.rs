//! One HTML page that needs no other file: the tables and every figure.

use super::figures::canvas::{embedded, escape};
use super::figures::chart::Figure;
use super::figures::{cross_section, cube, history, mid_plane, profiles, scalar, separation, structure};
use super::table;
use crate::error::Result;
use crate::reference::Comparison;
use crate::text;

/// `shared` are the warnings that concern every run.
pub fn page(runs: &[Comparison], shared: &[String]) -> Result<String> {
    let mut body = warnings(shared);
    body.extend(runs.iter().map(summary));
    body += &format!("<p class=\"note\">{}</p>\n", table::FOOTNOTE);

    if let Some(planes) = mid_plane::figure(runs) {
        body += "<h2>The flow</h2>\n";
        body += &figure(&planes, "A cut through the middle of the domain at the last checkpoint, in the case's units.");
    }
    body += "<h2>History</h2>\n";
    body += &figure(&history::figure(runs), "Volume averages and solver work over time, in the case's units.");
    if let Some(sections) = cross_section::figure(runs) {
        body += "<h2>Cross-section</h2>\n";
        body += &figure(&sections, "Averages along the periodic axis and over time, in the case's units.");
    }
    if let Some(separated) = separation::hill(runs).or_else(|| separation::walls(runs)) {
        body += "<h2>Along the stream</h2>\n";
        body += &figure(&separated, "The flow separates where the friction turns against the stream.");
    }
    if let Some(cubes) = cube::figure(runs) {
        body += "<h2>Energy and its spectrum</h2>\n";
        body += &figure(&cubes, "In the case's units. What is lost beyond the dissipation is lost to the time scheme.");
    }
    if runs.iter().any(|run| run.u_tau().is_normal() && run.derived.has_profiles()) {
        body += &profile_figures(runs);
    }
    if let Some(scalars) = scalar::figure(runs) {
        body += "<h2>Scalar</h2>\n";
        body += &figure(&scalars, "In the case's units, but for the gap to the heated wall in wall units.");
    }

    for run in runs.iter().filter(|run| !run.derived.window.flow.is_free_convection) {
        let title = escape(&table::title(run));
        if let Some((spectra, correlations)) = structure::spectra(run).zip(structure::correlations(run)) {
            body += &format!("<h2>Spectra and correlations</h2>\n<h3>{title}</h3>\n");
            body += &figure(&spectra, "Energy per unit wavenumber, in units of the friction velocity and half height.");
            body += &figure(&correlations, "Two-point correlations. They fall to zero in a box that is large enough.");
        }
        body += &streaks(run, &title)?;
    }
    body += "<h2>Cases</h2>\n";
    for run in runs {
        let (name, case) = (escape(&run.name), escape(&run.record().case));
        body += &format!("<details><summary>{name}</summary><pre>{case}</pre></details>\n");
    }
    Ok(format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <title>Flow statistics</title>\n<style>\n{}</style>\n</head>\n<body>\n\
         <h1>Flow statistics</h1>\n{body}<p class=\"note\">nschannel {}</p>\n</body>\n</html>\n",
        include_str!("html.css"),
        env!("CARGO_PKG_VERSION")
    ))
}

fn profile_figures(runs: &[Comparison]) -> String {
    let mut body = "<h2>Profiles</h2>\n".to_owned();
    body += &figure(
        &profiles::overview(runs),
        "The halves of a symmetric flow are averaged. Wall units are each run's own.",
    );
    body += &figure(&profiles::balance(runs), "In a stationary flow the total stress follows the grey line in (a).");
    if runs.iter().any(|run| run.derived.has_planes()) {
        body += &figure(&profiles::shapes(runs), "A Gaussian signal has skewness 0 and flatness 3.");
        body += "<h2>Budget of turbulent kinetic energy</h2>\n";
        let caption = "Gains in wall units. The residual holds what the mesh and a finite window leave over.";
        body += &figure(&profiles::budget(runs), caption);
    }
    body
}

fn warnings(warnings: &[String]) -> String {
    warnings.iter().map(|warning| format!("<p class=\"warning\">Warning: {}</p>\n", escape(warning))).collect()
}

fn summary(run: &Comparison) -> String {
    let row = |tag: &str, cells: &table::Row| {
        format!("<tr>{}</tr>\n", cells.each_ref().map(|cell| format!("<{tag}>{}</{tag}>", escape(cell))).concat())
    };
    format!(
        "<h3>{}</h3>\n<p>{}</p>\n{}<table>\n{}{}</table>\n",
        escape(&table::title(run)),
        table::sources(run).map(|line| escape(&line)).join("<br>"),
        warnings(&run.warnings()),
        row("th", &table::HEADINGS.map(String::from)),
        table::rows(run).iter().map(|cells| row("td", cells)).collect::<String>()
    )
}

fn figure(figure: &Figure, caption: &str) -> String {
    format!("<figure>\n{}<figcaption>{caption}</figcaption>\n</figure>\n", figure.draw().svg())
}

fn streaks(run: &Comparison, title: &str) -> Result<String> {
    let Some(slice) = run.record().slice.as_ref().filter(|slice| !slice.u.is_empty()) else { return Ok(String::new()) };
    let picture = structure::streaks(slice)?;
    let [slow, fast] = picture.range.map(|u| u / run.u_tau());
    let [length, width] = slice.lengths.map(|length| length * run.u_tau() / run.record().viscosity);
    let colours = structure::STREAK_COLOURS.map(|[red, green, blue]| format!("rgb({red},{green},{blue})")).join(",");
    Ok(format!(
        "<h2>Streaks near the wall</h2>\n<h3>{title}</h3>\n<figure>\n\
         <img alt=\"Streamwise velocity on a plane near the wall\" src=\"{}\">\n\
         <div class=\"scale\">u⁺ = {slow:.1}<span style=\"background:linear-gradient(to right,{colours})\"></span>\
         {fast:.1}</div>\n<figcaption>Streamwise velocity at y⁺ = {:.1} and t = {}. The flow runs to the right, over \
         {length:.0} wall units, and {width:.0} across.</figcaption>\n</figure>\n",
        embedded(&picture.png),
        structure::y_plus(run, slice.height),
        text::figure(slice.time, 2)
    ))
}
