//! The mid-plane of a rotating or buoyant flow: filled contours, and in two dimensions the streamlines.

use itertools::{Itertools, iproduct};

use super::axis::Scale::Linear;
use super::canvas::Text;
use super::chart::{Figure, Panel};
use super::contours::FineMesh;
use super::cross_section::{add_streamlines, filled};
use super::style::AXES;
use crate::measure::{MidPlane, SectionMesh, TRIANGLE_NODES};
use crate::reference::Comparison;
use crate::text::figure as spelt;

/// Two cubic triangles for each block of four by four points, as far as they lie in the fluid.
fn triangles(MidPlane { points: [x, y], values, .. }: &MidPlane) -> SectionMesh {
    let blocks = iproduct!(0..y.len() / 3, 0..x.len() / 3, [[[0, 0], [1, 0], [1, 1]], [[0, 0], [1, 1], [0, 1]]]);
    let triangles = blocks.map(|(row, column, corners): (usize, usize, [[usize; 2]; 3])| {
        TRIANGLE_NODES.map(|thirds| {
            let [i, j] = [0, 1].map(|axis| (0..3).map(|v| thirds[v] * corners[v][axis]).sum::<usize>());
            (3 * row + j) * x.len() + 3 * column + i
        })
    });
    SectionMesh {
        nodes: iproduct!(y, x).map(|(&y, &x)| [x, y]).collect(),
        triangles: triangles.filter(|nodes| nodes.iter().all(|&node| values[node].is_finite())).collect(),
        ..SectionMesh::default()
    }
}

fn panel(mid_plane: &MidPlane) -> Option<Panel> {
    let mesh = Some(triangles(mid_plane)).filter(|mesh| !mesh.triangles.is_empty())?;
    let (fine, [x, y]) = (FineMesh::new(&mesh), mid_plane.axes.map(|axis| AXES[axis]));
    let mut panel = filled(Panel::new(x, y, [Linear; 2]), &fine, &mid_plane.values, |point| point);
    let mut title =
        format!("{} at *t* = {}", ["*u*", "*v*", "*w*", "*θ*"][mid_plane.quantity], spelt(mid_plane.time, 1));
    if !mid_plane.velocity.is_empty() {
        let [u, v] = [0, 1].map(|c| mid_plane.velocity.iter().map(|velocity| velocity[c]).collect_vec());
        add_streamlines(&mut panel, &fine, [&u, &v], |point| point);
        title += ", with the streamlines";
    }
    (panel.is_wide, panel.title) = (true, Text::math(&title));
    Some(panel)
}

/// A panel for each run that has a mid-plane.
pub fn figure(runs: &[Comparison]) -> Option<Figure> {
    let named = |run: &Comparison| {
        let mut panel = panel(run.record().mid_plane.as_ref()?)?;
        panel.title = Text::plain(&format!("{}: ", run.name)).then(panel.title);
        Some(panel)
    };
    let panels: Vec<Panel> = runs.iter().filter_map(named).collect();
    (!panels.is_empty()).then_some(Figure { legend: Vec::new(), columns: 1, panels })
}
