//! Where each unknown lies in a box that repeats along two axes, and has layers along the third.

use crate::mesh::{Geometry, Grid, Pattern, across};
use crate::solver::direct::System;
use crate::solver::fourier::strips::STRIP;
use crate::space::simd::WIDEST;

/// Steps along a box's side. Nodes of degree one, two and three all fall on them.
const STEPS: usize = 6;

/// Which of the unknowns of a unit's layer one is. They sort by `y` first, so that a layer's lower plane leads.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Kind {
    /// In steps from the unit's corner: across the layers, along the second repeat, and along the first.
    y: usize,
    z: usize,
    x: usize,
    is_pressure: bool,
    component: usize,
}

/// One of a cell's unknowns, before the kinds are numbered. The rest is as in `Place`.
struct Found {
    kind: Kind,
    layer: usize,
    folded: bool,
    offset: [usize; 3],
}

#[derive(Clone, Copy)]
pub struct Place {
    pub layer: usize,
    pub slot: usize,
    /// Whether it lies in the upper half of a folded box, and `layer` and `slot` are those of its mirror image.
    pub folded: bool,
    /// The unit's number along the repeats, before periodic sides are joined.
    pub offset: [usize; 3],
}

/// Two rows that the mirror in z exchanges. They may be one and the same.
pub struct Twin {
    pub rows: [usize; 2],
    /// Whether the mirror changes their sign, and whether it moves them to another unit.
    pub odd: bool,
    pub shifted: bool,
}

pub struct Lattice<'a> {
    system: &'a System<'a>,
    pattern: &'a Pattern,
    pub grid: &'a Grid,
    /// The first repeat, the normal of the layers, and the second repeat. Mirrors are used only if these are x, y, z.
    axes: [usize; 3],
    /// The components that are fixed on the lower and the upper side.
    fixed: [[bool; 3]; 2],
    /// Two if the upper half is the mirror image of the lower, whose factor then serves both; otherwise one.
    pub halves: usize,
    /// The layers that are factored, and whether a last plane follows them: the mid-plane of a folded box, or the
    /// upper wall if it has unknowns.
    pub layers: usize,
    pub tail: bool,
    /// Unknowns in a unit's layer, and those of them in its lower plane, both rounded up to whole strips.
    pub slots: usize,
    pub plane: usize,
    /// Of each slot but the padding.
    kinds: Vec<Kind>,
}

/// Whether the cells and the model of the upper half are the mirror images of those of the lower.
fn is_symmetric(Pattern { unit, .. }: &Pattern) -> bool {
    let Some(grid) = unit.grid.as_ref().filter(|grid| grid.is_symmetric_in_y()) else { return false };
    (0..grid.cells()).all(|cell| {
        let [i, j, k] = grid.box_of(cell);
        let image = grid.cells_of([i, grid.boxes()[1] - 1 - j, k]);
        let [own, other] = [cell, image.start + cell % image.len()].map(|cell| unit.shape(cell).scales.filter);
        (0..3).all(|a| (own[a] - other[a]).abs() <= 1e-11 * own[a])
    })
}

impl<'a> Lattice<'a> {
    pub fn new(system: &'a System<'a>, pattern: &'a Pattern, grid: &'a Grid, normal: usize) -> Self {
        let [first, second] = across(normal);
        let fixed = [0, 1].map(|side| system.fixes(side, [0, 1, 2].map(|a| f64::from(a == normal))));
        let halves = if normal == 1 && fixed[0] == fixed[1] && is_symmetric(pattern) { 2 } else { 1 };
        let mut lattice = Self {
            system,
            pattern,
            grid,
            axes: [first, normal, second],
            fixed,
            halves,
            layers: grid.boxes()[normal] / halves,
            tail: false,
            slots: 0,
            plane: 0,
            kinds: Vec::new(),
        };
        let mut kinds: Vec<Kind> =
            lattice.unit(0).flat_map(|cell| lattice.locate(cell)).map(|found| found.kind).collect();
        kinds.sort_unstable();
        kinds.dedup();
        lattice.tail = halves == 2 || fixed[1].contains(&false) || kinds.iter().any(|kind| kind.is_pressure);
        lattice.slots = kinds.len().next_multiple_of(STRIP);
        lattice.plane = kinds.iter().filter(|kind| kind.y == 0).count().next_multiple_of(STRIP);
        lattice.kinds = kinds;
        lattice
    }

    pub fn shape(&self, cell: usize) -> Geometry {
        self.pattern.unit.shape(self.pattern.place(cell).0)
    }

    /// The unknowns of one wave in one half.
    pub fn rows(&self) -> usize {
        self.layers * self.slots + usize::from(self.tail) * self.plane
    }

    /// `rows`, padded so that every processor can take them in whole registers.
    pub fn height(&self) -> usize {
        self.rows().next_multiple_of(WIDEST)
    }

    /// The rows that a layer's cells touch, or for the layer after the last, those of the tail.
    pub fn front(&self, layer: usize) -> std::ops::Range<usize> {
        layer * self.slots..((layer + 1) * self.slots + self.plane).min(self.rows())
    }

    /// All rows that the mirror in z changes. There are none unless the split is reflected in z.
    pub fn twins(&self) -> Vec<Twin> {
        let period = STEPS * self.grid.period(2);
        let twin = |row: usize| {
            let kind = *self.kinds.get(row % self.slots)?;
            let image = self.kinds.binary_search(&Kind { z: (period - kind.z) % period, ..kind }).ok()?;
            Some(Twin { rows: [row, row - row % self.slots + image], odd: kind.component == 2, shifted: kind.z > 0 })
        };
        let twins = (0..self.rows()).filter(|_| self.grid.period(2) == 2).filter_map(twin);
        twins.filter(|twin| twin.rows[0] <= twin.rows[1] && (twin.odd || twin.shifted)).collect()
    }

    /// What the mirror in y multiplies a slot's unknown by.
    pub fn parity(&self, slot: usize) -> f64 {
        if self.kinds.get(slot).is_some_and(|kind| kind.component == 1) { -1.0 } else { 1.0 }
    }

    /// The cells of a layer's first unit.
    pub fn unit(&self, layer: usize) -> impl Iterator<Item = usize> {
        let corner = move |k: usize| [0, 1, 2].map(|a| if a == self.axes[1] { layer } else { k * usize::from(a == 2) });
        (0..self.grid.period(self.axes[2])).flat_map(move |k| self.grid.cells_of(corner(k)))
    }

    fn locate(&self, cell: usize) -> impl Iterator<Item = Found> {
        let (element, vertices) = (&self.system.space.element, self.grid.vertices(cell));
        let periods = [STEPS, STEPS, STEPS * self.grid.period(self.axes[2])];
        self.system.unknowns.iter().map(move |&(node, component)| {
            let counts = element.shared[node];
            let degree: usize = counts.iter().sum();
            let mut at = self.axes.map(|a| (0..4).map(|v| counts[v] * vertices[v][a]).sum::<usize>() * STEPS / degree);
            let folded = at[1] > STEPS * self.layers;
            if folded {
                at[1] = 2 * STEPS * self.layers - at[1];
            }

            let [x, y, z] = [0, 1, 2].map(|a| at[a] % periods[a]);
            let [i, layer, k] = [0, 1, 2].map(|a| at[a] / periods[a]);
            let kind = Kind { y, z, x, is_pressure: node >= element.outer, component };
            Found { kind, layer, folded, offset: [i, k, 0] }
        })
    }

    /// The place of each of a cell's unknowns.
    pub fn places(&self, cell: usize) -> impl Iterator<Item = Place> {
        self.locate(cell).map(|Found { kind, layer, folded, offset }| Place {
            layer,
            folded,
            slot: self.kinds.binary_search(&kind).expect("every unit is alike"),
            offset,
        })
    }

    /// Whether a place holds a prescribed value.
    pub fn is_fixed(&self, place: Place) -> bool {
        let Kind { y, is_pressure, component, .. } = self.kinds[place.slot];
        let side = [0, self.grid.boxes()[self.axes[1]]].iter().position(|&layer| layer == place.layer);
        !is_pressure && y == 0 && side.is_some_and(|side| self.fixed[side][component])
    }
}
