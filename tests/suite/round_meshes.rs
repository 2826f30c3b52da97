//! Writes discs and rings as Gmsh files of second order.

use std::collections::HashMap;
use std::f64::consts::TAU;

use itertools::Itertools;

/// Circles of vertices from the inside out, each with its radius and their number. The groups are `inner` and `outer`.
/// With `unevenness`, the sides of a circle differ in length by about that share.
pub fn text(circles: &[(f64, usize)], unevenness: f64) -> String {
    let angle = |share: f64| TAU * share + unevenness / 3.0 * (3.0 * TAU * share).sin();
    let polar = |radius: f64, angle: f64| [radius * angle.cos(), radius * angle.sin()];
    let on_circle =
        |&(radius, count): &(f64, usize)| (0..count).map(move |i| polar(radius, angle(i as f64 / count as f64)));
    let mut points = circles.iter().flat_map(on_circle).collect_vec();
    let vertex = |circle: usize, i: usize| circles[..circle].iter().map(|c| c.1).sum::<usize>() + i % circles[circle].1;

    let mut elements: Vec<(usize, Vec<usize>)> = Vec::new();
    for (group, circle) in [(1, 0), (2, circles.len() - 1)].into_iter().filter(|&(_, circle)| circles[circle].1 > 1) {
        elements.extend((0..circles[circle].1).map(|i| (group, vec![vertex(circle, i), vertex(circle, i + 1)])));
    }
    let walls = elements.clone();
    for (circle, (&(_, inner), &(_, outer))) in circles.iter().tuple_windows().enumerate() {
        let (mut i, mut j) = (usize::from(inner == 1), 0);
        while i < inner || j < outer {
            let (edge, is_inner) =
                ([vertex(circle, i), vertex(circle + 1, j)], (2 * i + 1) * outer < (2 * j + 1) * inner);
            (i, j) = if is_inner { (i + 1, j) } else { (i, j + 1) };
            elements
                .push((3, vec![edge[0], edge[1], if is_inner { vertex(circle, i) } else { vertex(circle + 1, j) }]));
        }
    }

    let mut middles = HashMap::new();
    let mut middle = |a: usize, b: usize| {
        *middles.entry([a.min(b), a.max(b)]).or_insert_with(|| {
            let [x, y] = [0, 1].map(|c| (points[a][c] + points[b][c]) / 2.0);
            let is_wall = walls.iter().any(|(_, ends)| ends.contains(&a) && ends.contains(&b));
            points.push(if is_wall { polar(points[a][0].hypot(points[a][1]), y.atan2(x)) } else { [x, y] });
            points.len() - 1
        })
    };
    let element = |(index, (group, corners)): (usize, &(usize, Vec<usize>))| {
        let (kind, edges) = if corners.len() == 2 { (8, 1) } else { (9, 3) };
        let middles = (0..edges).map(|v| middle(corners[v], corners[(v + 1) % corners.len()]));
        format!(
            "{} {kind} 2 {group} {group} {}",
            index + 1,
            corners.iter().copied().chain(middles).map(|n| n + 1).join(" ")
        )
    };
    let elements = elements.iter().enumerate().map(element).collect_vec();
    let nodes = points.iter().enumerate().map(|(index, [x, y])| format!("{} {x} {y} 0", index + 1)).join("\n");
    format!(
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n2\n1 1 \"inner\"\n1 2 \"outer\"\n$EndPhysicalNames\n\
         $Nodes\n{}\n{nodes}\n$EndNodes\n$Elements\n{}\n{}\n$EndElements\n",
        points.len(),
        elements.len(),
        elements.join("\n")
    )
}

/// Of radius one, with `sides` a multiple of eight.
pub fn disc(sides: usize, unevenness: f64) -> String {
    let layers = sides / 8;
    text(&(0..=layers).map(|k| (k as f64 / layers as f64, (8 * k).max(1))).collect_vec(), unevenness)
}

/// Between the radii one and two.
pub fn ring(sides: usize, unevenness: f64) -> String {
    let layers = sides / 4;
    text(&(0..=layers).map(|k| ((k as f64 / layers as f64).exp2(), sides)).collect_vec(), unevenness)
}
