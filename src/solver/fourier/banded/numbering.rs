//! The numbering of the unknowns in a box that repeats along two axes, and has layers along the third.
//!
//! The axes are called x, y and z here, with y across the layers and x along any stagger. A unit cell is one box, or
//! two along z if the split is reflected. In a staggered box, the unit cells of every odd row lie half a box behind,
//! and those of every odd layer another half, so that all unit cells are alike.

use itertools::Itertools;

use crate::mesh::{Geometry, Grid, Split, Tiling, transverse_axes};
use crate::simd::WIDEST;
use crate::solver::fourier::mode_systems::Slot;
use crate::solver::fourier::panels::PANEL;
use crate::solver::fourier::wavenumbers::Wavenumber;
use crate::solver::preconditioner::System;

/// Steps along a box's side. Nodes of degree one, two and three all fall on them, staggered or not.
const STEPS: usize = 12;

/// Which of the unknowns of a unit cell's layer one is. They sort by `y` first, so that a layer's lower plane leads.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct SlotKind {
    /// In steps from the unit cell's corner: across the layers, along the second repeat, and along the first.
    y: usize,
    z: usize,
    x: usize,
    is_pressure: bool,
    component: usize,
}

impl SlotKind {
    fn points_along(&self, axis: usize) -> bool {
        !self.is_pressure && self.component == axis
    }
}

/// One of a cell's unknowns, before the kinds are numbered. The rest is as in `BandPlace`.
struct Found {
    kind: SlotKind,
    layer: usize,
    folded: bool,
    offset: [usize; 3],
}

#[derive(Clone, Copy)]
pub struct BandPlace {
    pub layer: usize,
    pub slot: usize,
    /// Whether it lies in the upper half of a folded box, and `layer` and `slot` are those of its mirror image.
    pub folded: bool,
    /// The unit cell's number along the repeats, before periodic sides are joined.
    pub offset: [usize; 3],
}

/// Two rows that the mirror in z exchanges, the one that lies behind in x first. They may be one and the same.
pub struct Twin {
    pub rows: [usize; 2],
    /// Whether the mirror changes their sign, and whether it moves them to another unit cell.
    pub odd: bool,
    pub shifted: bool,
}

pub struct BandNumbering<'a> {
    system: &'a System<'a>,
    tiling: &'a Tiling,
    pub grid: &'a Grid,
    /// The mesh's axes that stand for x, y and z, and the boxes of a unit cell along the last.
    axes: [usize; 3],
    width: usize,
    /// The steps by which an odd row or layer lies behind.
    stagger: usize,
    /// The components that are fixed on the lower and the upper side.
    fixed: [[bool; 3]; 2],
    /// Two if the upper half is the mirror image of the lower, whose factor then serves both; otherwise one.
    pub halves: usize,
    /// The layers that are factored, and whether a last plane follows them: the mid-plane of a folded box, or the
    /// upper wall if it has unknowns.
    pub layers: usize,
    pub tail: bool,
    /// Unknowns in a unit cell's layer, and those of them in its lower plane, both rounded up to whole panels.
    pub slots: usize,
    pub plane: usize,
    /// Of each slot but the padding.
    kinds: Vec<SlotKind>,
}

/// Whether the cells and the model of the upper half are the mirror images of those of the lower.
fn is_symmetric(Tiling { unit_cell: unit, .. }: &Tiling, normal: usize) -> bool {
    let Some(grid) = unit.grid.as_ref().filter(|grid| grid.is_symmetric_along(normal)) else { return false };
    (0..grid.cells()).all(|cell| {
        let mut corner = grid.box_of(cell);
        corner[normal] = grid.boxes()[normal] - 1 - corner[normal];
        let image = grid.cells_of(corner);
        let [own, other] = [cell, image.start + cell % image.len()].map(|cell| unit.shape(cell).scales.filter);
        (0..3).all(|a| (own[a] - other[a]).abs() <= 1e-11 * own[a])
    })
}

impl<'a> BandNumbering<'a> {
    pub fn new(system: &'a System<'a>, tiling: &'a Tiling, grid: &'a Grid, normal: usize) -> Self {
        let first = grid.stagger().map_or(transverse_axes(normal)[0], |stagger| stagger.axis);
        let fixed = [0, 1].map(|side| system.fixes(side, [0, 1, 2].map(|a| f64::from(a == normal))));
        let halves = if fixed[0] == fixed[1] && is_symmetric(tiling, normal) { 2 } else { 1 };
        let mut order = Self {
            system,
            tiling,
            grid,
            axes: [first, normal, 3 - first - normal],
            width: 1 + usize::from(grid.split == Split::Reflected),
            stagger: if grid.stagger().is_some() { STEPS / 2 } else { 0 },
            fixed,
            halves,
            layers: grid.boxes()[normal] / halves,
            tail: false,
            slots: 0,
            plane: 0,
            kinds: Vec::new(),
        };
        let found = order.first_cells(0).flat_map(|cell| order.locate(cell));
        let kinds = found.map(|found| found.kind).sorted_unstable().dedup().collect_vec();
        order.tail = halves == 2 || fixed[1].contains(&false) || kinds.iter().any(|kind| kind.is_pressure);
        order.slots = kinds.len().next_multiple_of(PANEL);
        order.plane = kinds.iter().filter(|kind| kind.y == 0).count().next_multiple_of(PANEL);
        order.kinds = kinds;
        order
    }

    /// The unit cells along x and z.
    pub fn counts(&self) -> [usize; 3] {
        [self.grid.boxes()[self.axes[0]], self.grid.boxes()[self.axes[2]] / self.width, 1]
    }

    /// Whether the cells are their own mirror images in z.
    pub fn has_twins(&self) -> bool {
        self.width == 2 || self.stagger > 0
    }

    /// The phase by which a mode's odd rows lie behind.
    pub fn lag(&self, [along_x, ..]: Wavenumber) -> f64 {
        along_x * (self.stagger as f64 / STEPS as f64)
    }

    pub fn shape(&self, cell: usize) -> Geometry {
        self.tiling.unit_cell.shape(self.tiling.place(cell).0)
    }

    /// The unknowns of one mode in one half.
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

    /// All rows that the mirror in z changes, if it `has_twins`.
    pub fn twins(&self) -> Vec<Twin> {
        let twin = |row: usize| {
            let kind = *self.kinds.get(row % self.slots)?;
            let (odd, shifted) = (kind.points_along(self.axes[2]), kind.z > 0);
            let mirrored = SlotKind { z: STEPS * self.width - kind.z, x: (kind.x + self.stagger) % STEPS, ..kind };
            let image = if shifted { mirrored } else { kind };
            let rows = [row, row - row % self.slots + self.kinds.binary_search(&image).ok()?];
            ((kind.x, kind.z) <= (image.x, image.z) && (odd || shifted)).then_some(Twin { rows, odd, shifted })
        };
        (0..self.rows()).filter(|_| self.has_twins()).filter_map(twin).collect()
    }

    /// What the mirror in y multiplies a slot's unknown by.
    pub fn parity(&self, slot: usize) -> f64 {
        if self.kinds.get(slot).is_some_and(|kind| kind.points_along(self.axes[1])) { -1.0 } else { 1.0 }
    }

    /// The cells of a layer's first unit cell.
    pub fn first_cells(&self, layer: usize) -> impl Iterator<Item = usize> {
        let corner = move |k: usize| [0, 1, 2].map(|a| if a == self.axes[1] { layer } else { k * usize::from(a == 2) });
        (0..self.width).flat_map(move |k| self.grid.cells_of(corner(k)))
    }

    fn locate(&self, cell: usize) -> impl Iterator<Item = Found> {
        let (element, vertices) = (&self.system.space.element, self.grid.half_steps(cell));
        let periods = [STEPS, STEPS, STEPS * self.width];
        self.system.unknowns.iter().map(move |&(node, component)| {
            let counts = element.shared[node];
            let degree: usize = counts.iter().sum();
            let mut at =
                self.axes.map(|a| (0..4).map(|v| counts[v] * vertices[v][a]).sum::<usize>() * STEPS / 2 / degree);
            let folded = at[1] > STEPS * self.layers;
            if folded {
                at[1] = 2 * STEPS * self.layers - at[1];
            }
            at[0] += self.stagger * (at[1] / STEPS % 2 + at[2] / STEPS % 2);

            let [x, y, z] = [0, 1, 2].map(|a| at[a] % periods[a]);
            let [i, layer, k] = [0, 1, 2].map(|a| at[a] / periods[a]);
            let kind = SlotKind { y, z, x, is_pressure: node >= element.outer, component };
            Found { kind, layer, folded, offset: [i, k, 0] }
        })
    }

    /// The place of each of a cell's unknowns.
    pub fn places(&self, cell: usize) -> impl Iterator<Item = BandPlace> {
        self.locate(cell).map(|Found { kind, layer, folded, offset }| BandPlace {
            layer,
            folded,
            slot: self.kinds.binary_search(&kind).expect("every unit is alike"),
            offset,
        })
    }

    pub fn slabs(&self, columns: usize) -> usize {
        self.halves * columns * self.height()
    }

    /// Of each of a cell's unknowns. A mode's slabs are `[half][column][row]`.
    pub fn slots_of(&self, cell: usize, columns: usize) -> Vec<Slot> {
        let first = |folded: bool| usize::from(folded) * columns * self.height();
        let places = self.places(cell);
        places
            .map(|place| Slot { slab: first(place.folded) + place.layer * self.slots + place.slot, unit: place.offset })
            .collect()
    }

    /// Whether a place holds a prescribed value.
    pub fn is_fixed(&self, place: BandPlace) -> bool {
        let SlotKind { y, is_pressure, component, .. } = self.kinds[place.slot];
        let side = [0, self.grid.boxes()[self.axes[1]]].iter().position(|&layer| layer == place.layer);
        !is_pressure && y == 0 && side.is_some_and(|side| self.fixed[side][component])
    }
}
