//! A cross-section: isolines of the mean velocity with the flow within the section, the turbulent energy, and the
//! wall stress.

use super::axis::Scale::Linear;
use super::canvas::{Colour, Pen, Point, Text};
use super::chart::{Figure, Mark, Panel};
use super::style::{error_key, pen, run_legend};
use crate::measure::SectionMesh;
use crate::mesh::transverse_axes;
use crate::reference::Comparison;
use crate::statistics::{FLAT, SectionMeans};
use crate::text;

/// Isolines part the range of a field into this many even bands.
const BANDS: usize = 10;
/// Arrows in a square section, along each side.
const ARROWS: f64 = 22.0;
const AXES: [&str; 3] = ["*x*", "*y*", "*z*"];

/// From blue for the lowest isoline to orange for the highest.
fn isoline(level: usize) -> Mark {
    let colour =
        Colour([0x56, 0xb4, 0xe9]).towards(Colour([0xd5, 0x5e, 0x00]), (level - 1) as f64 / (BANDS - 2) as f64);
    Mark::Line(Pen::solid(colour, 0.8))
}

/// A section on the page, with y upwards if it has that axis.
struct Map<'a> {
    mesh: &'a SectionMesh,
    /// The section's coordinates that run to the right and upwards.
    order: [usize; 2],
}

impl Map<'_> {
    fn place(&self, spot: Point) -> Point {
        self.order.map(|i| spot[i])
    }

    /// The walls, and the isolines of a field.
    fn panel(&self, name: &str, values: &[f64]) -> Panel {
        let (mesh, [x, y]) = (self.mesh, self.order.map(|i| AXES[transverse_axes(self.mesh.axis)[i]]));
        let (low, high) =
            (values.iter().copied().fold(f64::MAX, f64::min), values.iter().copied().fold(f64::MIN, f64::max));
        let mut panel = Panel::new(x, y, [Linear; 2]);
        // Round-off in the zero of a wall is not shown.
        let [from, to] =
            [low, high].map(|end| text::figure(if end.abs() < 1e-9 * (high - low) { 0.0 } else { end }, 2));
        (panel.is_map, panel.title) = (true, Text::math(&format!("{name} from {from} to {to}")));
        for end in [0, 1] {
            panel.include(self.place([0, 1].map(|i| mesh.range(i)[end])));
        }

        for level in 1..BANDS {
            self.add_isoline(&mut panel, isoline(level), values, low + (high - low) * level as f64 / BANDS as f64);
        }
        for [a, _, _, b] in mesh.walls.iter().map(|wall| mesh.wall_nodes(wall)) {
            panel.add(Mark::Line(Pen::solid(Colour::INK, 1.0)), [a, b].map(|node| self.place(mesh.nodes[node])));
        }
        panel
    }

    /// One straight piece in each flat triangle where the field passes `height`.
    fn add_isoline(&self, panel: &mut Panel, mark: Mark, values: &[f64], height: f64) {
        let mesh = self.mesh;
        for nodes in mesh.triangles.iter().flat_map(|triangle| FLAT.map(|flat| flat.map(|node| triangle[node]))) {
            let crossing = |v: usize| {
                let (a, b) = (nodes[v], nodes[(v + 1) % 3]);
                let share = (height - values[a]) / (values[b] - values[a]);
                let spot = [0, 1].map(|i| mesh.nodes[a][i] + share * (mesh.nodes[b][i] - mesh.nodes[a][i]));
                ((values[a] > height) != (values[b] > height)).then(|| self.place(spot))
            };
            let ends: Vec<Point> = (0..3).filter_map(crossing).collect();
            if !ends.is_empty() {
                panel.add(mark, ends);
            }
        }
    }

    /// Arrows on an even grid. The longest is as long as the grid is wide, and its speed is returned.
    fn add_arrows(&self, panel: &mut Panel, velocity: [&[f64]; 2]) -> f64 {
        let (mesh, ranges) = (self.mesh, [0, 1].map(|i| self.mesh.range(i)));
        let pitch = ranges.iter().map(|[low, high]| high - low).fold(0.0, f64::max) / ARROWS;
        let [along, transverse_axes] = ranges.map(|[low, high]| {
            let count = ((high - low) / pitch).round().max(ARROWS / 3.0);
            (0..count as usize).map(move |i| low + (high - low) * (i as f64 + 0.5) / count)
        });
        let arrow = |spot: Point| {
            let (triangle, depth) = mesh.locate(spot, 0..mesh.triangles.len());
            (depth > -1e-9).then(|| (spot, velocity.map(|part| mesh.stencil(triangle, spot).value(|node| part[node]))))
        };
        let arrows: Vec<_> =
            along.flat_map(|x| transverse_axes.clone().map(move |y| [x, y])).filter_map(arrow).collect();
        let fastest = arrows.iter().map(|(_, [u, v])| u.hypot(*v)).fold(f64::MIN_POSITIVE, f64::max);
        for (spot, [u, v]) in arrows.into_iter().map(|(spot, velocity)| (spot, velocity.map(|x| x * pitch / fastest))) {
            let at =
                |ahead: f64, aside: f64| self.place([spot[0] + ahead * u - aside * v, spot[1] + ahead * v + aside * u]);
            let points = [at(-0.5, 0.0), at(0.5, 0.0), at(0.15, 0.16), at(0.5, 0.0), at(0.15, -0.16)];
            panel.add(Mark::Line(Pen::solid(Colour::INK, 0.5)), points);
        }
        fastest
    }
}

/// The wall stress along the stream and its error, over the distance along the walls. Each edge follows one that it
/// touches, where one is left.
fn along_walls(section: &SectionMeans, stream: usize) -> Vec<[f64; 3]> {
    let (mesh, stress) = (section.mesh, &section.wall_stresses[stream]);
    let mut left: Vec<_> = mesh.walls.iter().map(|wall| mesh.wall_nodes(wall)).enumerate().collect();
    let (mut points, mut end, mut distance) = (Vec::new(), usize::MAX, 0.0);
    while !left.is_empty() {
        let (edge, nodes) = left.remove(left.iter().position(|(_, nodes)| nodes.contains(&end)).unwrap_or(0));
        let order = if nodes[3] == end { [3, 2, 1, 0] } else { [0, 1, 2, 3] };
        let [a, b] = [0, 3].map(|i| mesh.nodes[nodes[i]]);
        let length = (a[0] - b[0]).hypot(a[1] - b[1]);
        let error = |index: usize| stress.errors.as_ref().map_or(0.0, |errors| errors[index]);
        let point = |(third, i): (usize, usize)| {
            [distance + length * third as f64 / 3.0, stress.values[4 * edge + i], error(4 * edge + i)]
        };
        points.extend(order.into_iter().enumerate().map(point));
        (end, distance) = (nodes[order[3]], distance + length);
    }
    points
}

/// Two maps for each run that has a section, and one panel of wall stresses.
pub fn figure(runs: &[Comparison]) -> Option<Figure> {
    let (mut panels, mut walls) = (Vec::new(), Panel::new("distance along the walls", "wall stress", [Linear; 2]));
    let mut legend = Vec::new();
    for (index, (run, entry)) in runs.iter().zip(run_legend(runs)).enumerate() {
        let Some(section) = &run.derived.section else { continue };
        let (mesh, stream) = (section.mesh, run.derived.window.flow.stream());
        let field = |c: usize| &section.fields[c].values[..];
        let map = Map { mesh, order: if mesh.axis == 0 { [1, 0] } else { [0, 1] } };
        let mut mean = map.panel(["*U*", "*V*", "*W*"][stream], field(stream));
        let fastest = map.add_arrows(&mut mean, transverse_axes(mesh.axis).map(field));
        mean.title = mean.title.then(Text::math(&format!("; longest arrow {fastest:.1e}")));
        panels.extend([mean, map.panel("turbulent energy", &section.turbulent_energy())]);

        let points = along_walls(section, stream);
        let edge = |side: f64| points.iter().map(move |[distance, stress, error]| [*distance, stress + side * error]);
        walls.add(Mark::Band(pen(index).colour), edge(1.0).chain(edge(-1.0).rev()));
        walls.add(Mark::Line(pen(index)), edge(0.0));
        legend.push(entry);
    }

    legend.extend([
        (isoline(1), Text::plain("isoline at a tenth of the range")),
        (isoline(BANDS - 1), Text::plain("at nine tenths")),
        error_key(),
    ]);
    (!panels.is_empty()).then(|| Figure { legend, columns: 2, panels: panels.into_iter().chain([walls]).collect() })
}
