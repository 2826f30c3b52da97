//! A cross-section: filled contours of the mean velocity and the turbulent energy, the flow within the section, and
//! the wall stress. A duct is folded over its symmetries.

use itertools::Itertools;

use super::axis::Scale::Linear;
use super::canvas::{Colour, Pen, Point, Text};
use super::chart::{Figure, Mark, Panel};
use super::colour_bar::ColourBar;
use super::contours::FineMesh;
use super::smoothing::smoothed;
use super::style::{AXES, add_with_errors, error_key, run_legend};
use crate::measure::SectionMesh;
use crate::mesh::transverse_axes;
use crate::reference::Comparison;
use crate::statistics::{SectionMeans, Symmetries};

/// Arrows in a square section, along each side.
const ARROWS: f64 = 20.0;
/// Streamlines part the flow rate into so many shares, and what circulates beside it into so many.
const STREAMLINES: [usize; 2] = [12, 4];
const WALL: Mark = Mark::Line(Pen::solid(Colour::INK, 1.0));
const FLOW: Mark = Mark::Line(Pen::solid(Colour::INK, 0.45));

/// A section on the page, with y upwards if it has that axis.
pub struct Map<'a> {
    section: &'a SectionMeans<'a>,
    fine: FineMesh<'a>,
    symmetries: Symmetries<'a>,
    stream: usize,
}

fn extremes(values: impl Iterator<Item = f64>) -> [f64; 2] {
    values.minmax().into_option().unwrap_or_default().into()
}

/// Fills a panel with the contours of a field at the nodes. `place` puts a point on the page.
pub(super) fn filled(mut panel: Panel, fine: &FineMesh, values: &[f64], place: impl Fn(Point) -> Point) -> Panel {
    let values = fine.values(values);
    let bar = ColourBar::new(extremes(values.iter().copied()));
    for (band, (level, colour)) in bar.bands().enumerate() {
        let loops = fine.region(&values, if band == 0 { f64::MIN } else { level });
        panel.fill(colour, loops.into_iter().map(|line| line.into_iter().map(&place).collect()).collect());
    }
    panel.colour_bar = Some(bar);
    panel
}

/// Even ones between the walls' values of the stream function, and closer ones in the eddies beyond those.
pub(super) fn add_streamlines(
    panel: &mut Panel,
    fine: &FineMesh,
    velocity: [&[f64]; 2],
    place: impl Fn(Point) -> Point,
) {
    let [u, v] = velocity.map(|part| fine.values(part));
    let values = fine.stream_function([&u, &v]);
    let [low, high] = extremes(values.iter().copied());
    let [floor, ceiling] =
        fine.on_walls().map(|point| values[point]).minmax().into_option().map_or([low, high], Into::into);
    let [even, close] = STREAMLINES;
    for [from, to] in [[low, floor], [floor, ceiling], [ceiling, high]]
        .into_iter()
        .filter(|[from, to]| to - from > 5e-3 * (high - low))
    {
        let count = ((even as f64 * (to - from) / (high - low)).round() as usize).max(close);
        for level in (0..count).map(|line| from + (to - from) * (line as f64 + 0.5) / count as f64) {
            fine.isolines(&values, level).into_iter().for_each(|line| panel.add(FLOW, line.into_iter().map(&place)));
        }
    }
}

impl<'a> Map<'a> {
    pub fn new(run: &'a Comparison) -> Option<Self> {
        let (section, flow) = (run.derived.section.as_ref()?, &run.derived.window.flow);
        let stream = flow.through.map_or(flow.stream(), |through| through.axis);
        Some(Self {
            section,
            fine: FineMesh::new(section.mesh),
            symmetries: Symmetries::new(section.mesh, flow),
            stream,
        })
    }

    fn place<T: Copy>(&self, spot: [T; 2]) -> [T; 2] {
        if self.section.mesh.axis == 0 { [spot[1], spot[0]] } else { spot }
    }

    /// The walls, and the filled contours of a field.
    fn panel(&self, title: &str, values: &[f64]) -> Panel {
        let (mesh, [x, y]) = (self.section.mesh, self.place(transverse_axes(self.section.mesh.axis)).map(|a| AXES[a]));
        let values = self.symmetries.fold(&smoothed(mesh, values));
        let mut panel = filled(Panel::new(x, y, [Linear; 2]), &self.fine, &values, |spot| self.place(spot));
        for [a, _, _, b] in mesh.walls.iter().map(|wall| mesh.wall_nodes(wall)) {
            panel.add(WALL, [a, b].map(|node| self.place(mesh.nodes[node])));
        }
        let [width, height] = self.place([0, 1].map(|i| mesh.range(i))).map(|[low, high]| high - low);
        (panel.is_wide, panel.title) = (width > 1.8 * height, Text::math(title));
        panel
    }

    /// The velocity along the stream, under the flow within the section.
    pub fn mean_flow(&self) -> Panel {
        let (section, axis) = (self.section, self.section.mesh.axis);
        let mut panel = self.panel(["*U*", "*V*", "*W*"][self.stream], section.mean(self.stream));
        let [u, v] = self.symmetries.fold_vector(transverse_axes(axis).map(|c| section.mean(c)));
        let words = if self.stream == axis {
            self.add_arrows(&mut panel, [&u, &v])
        } else {
            add_streamlines(&mut panel, &self.fine, [&u, &v], |spot| self.place(spot));
            ", with the mean streamlines".into()
        };
        panel.title = panel.title.then(Text::math(&words));
        panel
    }

    /// Arrows on an even grid, of which the longest is as long as the grid is wide. Returns words on them.
    fn add_arrows(&self, panel: &mut Panel, velocity: [&[f64]; 2]) -> String {
        let (mesh, ranges) = (self.section.mesh, [0, 1].map(|i| self.section.mesh.range(i)));
        let pitch = ranges.iter().map(|[low, high]| high - low).fold(0.0, f64::max) / ARROWS;
        let [along, across] = ranges.map(|[low, high]| {
            let count = ((high - low) / pitch).round().max(ARROWS / 3.0);
            (0..count as usize).map(move |i| low + (high - low) * (i as f64 + 0.5) / count)
        });
        let arrow = |spot: Point| {
            let (triangle, depth) = self.symmetries.locate(spot);
            (depth > -1e-9).then(|| (spot, velocity.map(|part| mesh.stencil(triangle, spot).value(|node| part[node]))))
        };
        let arrows: Vec<_> = along.cartesian_product(across).map(Point::from).filter_map(arrow).collect();
        let fastest = arrows.iter().map(|(_, [u, v])| u.hypot(*v)).fold(f64::MIN_POSITIVE, f64::max);
        for (spot, [u, v]) in arrows.into_iter().map(|(spot, velocity)| (spot, velocity.map(|x| x * pitch / fastest))) {
            let at =
                |ahead: f64, aside: f64| self.place([spot[0] + ahead * u - aside * v, spot[1] + ahead * v + aside * u]);
            panel.add(FLOW, [at(-0.5, 0.0), at(0.5, 0.0), at(0.15, 0.16), at(0.5, 0.0), at(0.15, -0.16)]);
        }
        format!("; the longest arrow is {}", crate::text::figure(fastest, 2))
    }

    pub fn turbulent_energy(&self) -> Panel {
        self.panel("turbulent kinetic energy", &self.section.turbulent_energy())
    }
}

/// Each of the section's wall points, with its distance along the walls. Each edge follows one that it touches, where
/// one is left.
fn along_walls(mesh: &SectionMesh) -> Vec<(usize, f64)> {
    let mut left: Vec<_> = mesh.walls.iter().map(|wall| mesh.wall_nodes(wall)).enumerate().collect();
    let (mut points, mut end, mut distance) = (Vec::new(), usize::MAX, 0.0);
    while !left.is_empty() {
        let (edge, nodes) = left.remove(left.iter().position(|(_, nodes)| nodes.contains(&end)).unwrap_or(0));
        let order = if nodes[3] == end { [3, 2, 1, 0] } else { [0, 1, 2, 3] };
        let [a, b] = [0, 3].map(|i| mesh.nodes[nodes[i]]);
        let length = (a[0] - b[0]).hypot(a[1] - b[1]);
        points.extend(
            order.into_iter().enumerate().map(|(third, i)| (4 * edge + i, distance + length * third as f64 / 3.0)),
        );
        (end, distance) = (nodes[order[3]], distance + length);
    }
    points
}

/// Two maps for each run that has a section, and one panel with the wall stresses of ducts.
pub fn figure(runs: &[Comparison]) -> Option<Figure> {
    let (mut panels, mut walls) = (Vec::new(), Panel::new("distance along the walls", "wall stress", [Linear; 2]));
    let mut legend = Vec::new();
    for (index, (run, (mark, name))) in runs.iter().zip(run_legend(runs)).enumerate() {
        let Some(map) = Map::new(run) else { continue };
        panels.extend([map.mean_flow(), map.turbulent_energy()]);
        if map.stream == map.section.mesh.axis {
            add_with_errors(&mut walls, index, &along_walls(map.section.mesh), &map.section.folded_wall_stress, 1.0);
        }
        let folded =
            (map.symmetries.count() > 1).then(|| format!(", folded over {} symmetries", map.symmetries.count()));
        legend.push((mark, name.then(Text::plain(&folded.unwrap_or_default()))));
    }
    if !walls.is_empty() {
        walls.is_wide = true;
        panels.push(walls);
        legend.push(error_key());
    }
    (!panels.is_empty()).then_some(Figure { legend, columns: 2, panels })
}
