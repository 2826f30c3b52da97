//! Dirichlet values of the velocity, each boundary with the flux of its data.
//!
//! Values at nodes alone would not carry that flux: a wall takes the nodes that it shares with an inlet, and a coarse
//! face misses the shape of a profile. And no divergence-free field fits a closed region unless its net flux is zero.

use super::boundary_nodes::BoundaryNode;
use super::curved_walls::CurvedWalls;
use super::facet::{Facet, Flux, FluxRule};
use super::field::{Field, Form};
use super::function_space::{Side, Space};
use super::interpolation::{Branch, Function};
use super::nodes::Node;
use crate::element::Element;
use crate::error::{Error, Result};
use crate::mesh::{Domain, Point, dot, norm};

/// The net flux into a closed region is a mistake in the case above these shares of the flux in and out and of the
/// flux that the boundary's speed could carry. Less may come from the facets of a curved boundary.
const LARGEST_IMBALANCE: [f64; 2] = [0.02, 1e-4];
/// A flux below this share of what the speed could carry is round-off.
const ROUND_OFF: f64 = 1e-14;

/// A boundary's velocity.
pub struct Prescribed {
    pub function: Function,
    pub branch: Option<Branch>,
    pub steady: bool,
    /// The components that are not zero throughout.
    pub moves: [bool; 3],
}

impl Prescribed {
    pub fn flux(&self, rule: &FluxRule, facet: &Facet, time: f64) -> Flux {
        let branch = self.branch.as_ref().map(|branch| move |x| branch(x, time));
        match (0..3).any(|a| self.moves[a] && facet.normal[a] != 0.0) {
            true => rule.flux(facet, &|x| (self.function)(x, time), branch.as_ref().map(|branch| branch as _)),
            false => Flux::default(),
        }
    }
}

/// What a number of `Patch::velocity` stands for.
enum Condition {
    AtRest,
    Function(Prescribed),
    /// A program's, with one for each fixed node.
    Values(Vec<Point>),
}

/// A node with a prescribed value.
pub struct Fixed {
    pub node: usize,
    /// Its coefficient is this weighted sum of the values at fixed nodes.
    pub row: Vec<(usize, f64)>,
}

/// An outer face with a prescribed velocity. Its nodes are numbered among the fixed ones.
struct PrescribedFace {
    facet: Facet,
    condition: usize,
    region: usize,
    nodes: Vec<usize>,
    /// The vertex of its cell that it lies opposite to.
    side: usize,
    /// Whether its nodes may be far from carrying its flux: another condition has taken some, or its data may have a slot.
    is_misread: bool,
    /// If so, those that belong to no other face.
    inside: Vec<usize>,
}

/// Sums for each condition, or for each region.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct FluxSums {
    /// Of the data.
    net: f64,
    crossing: f64,
    /// The flux of the coefficients.
    carried: f64,
    /// The flux that the adjustable nodes would add at a normal velocity of their own speed, and at one of one.
    reach: f64,
    area: f64,
}

/// The account, if any, of a node with this coefficient.
type OfNode = fn(&Node, Point) -> Option<usize>;

pub struct BoundaryValues {
    conditions: Vec<Condition>,
    fixed: Vec<Fixed>,
    faces: Vec<PrescribedFace>,
    rule: FluxRule,
    values: Vec<Point>,
    coefficients: Vec<Point>,
    /// Of each face's data.
    fluxes: Vec<Flux>,
    accounts: Vec<FluxSums>,
    /// Whether the coefficients hold at all times.
    settled: bool,
    pub curved: Option<CurvedWalls>,
}

/// The fixed nodes, by increasing number.
pub fn fixed_nodes(space: &Space, is_fixed: fn(&Node) -> bool) -> Vec<Fixed> {
    let (element, list) = (&space.element, &space.nodes.list);
    let nodes: Vec<usize> = (0..list.len()).filter(|&node| is_fixed(&list[node])).collect();
    let mut fixed: Vec<Fixed> = nodes.iter().map(|&node| Fixed { node, row: Vec::new() }).collect();
    for ((batch, lane), local) in itertools::iproduct!(space.own_cells(), 0..element.outer) {
        let node = |local: usize| space.nodes_of(batch)[local][lane] as usize;
        let place =
            |local: usize| nodes.binary_search(&node(local)).expect("the nodes of a fixed edge or face are fixed");
        if is_fixed(&list[node(local)]) && fixed[place(local)].row.is_empty() {
            let weights = (0..element.outer).map(|other| (other, element.interpolation[(local, other)]));
            fixed[place(local)].row =
                weights.filter(|w| w.1.abs() > 1e-9).map(|(other, w)| (place(other), w)).collect();
        }
    }
    fixed
}

impl PrescribedFace {
    fn new(space: &Space, fixed: &[Fixed], conditions: &[Condition], side: &Side) -> Option<Self> {
        let (element, condition) = (&space.element, side.patch.velocity.filter(|_| !side.inner)?);
        let node = |local: usize| space.nodes_of(side.batch)[local][side.lane] as usize;
        let place = |local: usize| fixed.partition_point(|fixed| fixed.node < node(local));
        let locals = || element.on_face(side.side);
        let is_taken = |node: &Node| node.fixed != Some(condition) || node.slips != [false; 3];
        let has_branches = matches!(conditions[condition], Condition::Function(Prescribed { branch: Some(_), .. }));
        let is_misread = has_branches || locals().any(|local| is_taken(&space.nodes.list[node(local)]));
        let is_inside =
            |&local: &usize| element.shared[local].iter().filter(|&&count| count > 0).count() == element.dim;
        Some(Self {
            facet: space.facet(side),
            condition,
            region: space.batches[side.batch].regions[side.lane].into(),
            nodes: locals().map(place).collect(),
            side: side.side,
            is_misread,
            inside: locals().filter(|_| is_misread).filter(is_inside).map(place).collect(),
        })
    }

    /// That of the polynomial with given values at the fixed nodes.
    fn flux(&self, element: &Element, values: &[Point]) -> Flux {
        let term = |(local, &node): (usize, &usize)| {
            let (weight, normal) = (element.weight_on_face(self.side, local), self.facet.normal);
            let net = weight * dot(values[node], normal);
            Flux { net, crossing: net.abs(), bound: weight * norm(values[node]) * norm(normal) }
        };
        element.on_face(self.side).zip(&self.nodes).map(term).sum()
    }

    fn carried(&self, coefficients: &[Point]) -> f64 {
        self.nodes.iter().map(|&node| dot(coefficients[node], self.facet.normal)).sum::<f64>() / self.nodes.len() as f64
    }
}

impl BoundaryValues {
    /// `conditions` are numbered as in `Patch::velocity`; a wall has none.
    pub fn new(space: &Space, conditions: Vec<Option<Prescribed>>) -> Self {
        Self::of(
            space,
            conditions.into_iter().map(|given| given.map_or(Condition::AtRest, Condition::Function)).collect(),
        )
    }

    fn of(space: &Space, conditions: Vec<Condition>) -> Self {
        let fixed = fixed_nodes(space, |node| node.fixed.is_some());
        let faces: Vec<PrescribedFace> =
            space.sides.iter().filter_map(|side| PrescribedFace::new(space, &fixed, &conditions, side)).collect();
        Self {
            rule: FluxRule::new(space.element.dim),
            values: vec![[0.0; 3]; fixed.len()],
            coefficients: vec![[0.0; 3]; fixed.len()],
            fluxes: vec![Flux::default(); faces.len()],
            accounts: vec![FluxSums::default(); (2 * conditions.len()).max(space.regions.len())],
            settled: conditions.iter().all(|condition| matches!(condition, Condition::AtRest)),
            curved: CurvedWalls::new(space, Form::Reduced),
            conditions,
            fixed,
            faces,
        }
    }

    /// The number of a condition that holds on these patches and no others. If there is none, they get a new one, which
    /// loses to all others where they meet.
    pub fn set_apart(&mut self, space: &mut Space, patches: &[bool], domain: impl FnOnce() -> Domain) -> usize {
        let is_own = |&number: &usize| {
            space.patches.iter().zip(patches).all(|(patch, &is_one)| is_one == (patch.velocity == Some(number)))
        };
        (1..self.conditions.len()).find(is_own).unwrap_or_else(|| {
            let (number, mut conditions) = (self.conditions.len(), std::mem::take(&mut self.conditions));
            conditions.push(Condition::AtRest);
            space.renumber_velocity(&domain(), patches, number);
            *self = Self::of(space, conditions);
            number
        })
    }

    /// Replaces a condition by a value at each of its nodes.
    pub fn give(&mut self, space: &Space, number: usize, nodes: &[BoundaryNode], values: &[Point]) {
        let value = |fixed: &Fixed| {
            let place = nodes.binary_search_by_key(&space.nodes.list[fixed.node].id, |node| node.id);
            place.map_or([0.0; 3], |place| values[place])
        };
        (self.conditions[number], self.settled) = (Condition::Values(self.fixed.iter().map(value).collect()), false);
    }

    /// Writes the boundary's velocity at one time into a field.
    pub fn impose(&mut self, space: &Space, time: f64, field: &mut Field) -> Result<()> {
        if !self.settled {
            self.interpolate(space, time);
            self.balance(space, time)?;
            self.settled = !self.conditions.iter().any(|own| matches!(own, Condition::Function(data) if !data.steady));
            // Values at the nodes are those on the true wall already.
            let data = |side: &Side, x: Point| match side.patch.velocity.map(|number| &self.conditions[number]) {
                Some(Condition::Function(data)) => (data.function)(x, time),
                _ => [0.0; 3],
            };
            self.curved.iter_mut().for_each(|curved| curved.prescribe(space, self.coefficients.iter().copied(), data));
        }
        if let Some(curved) = &self.curved {
            curved.impose(field, true);
            return Ok(());
        }
        for (fixed, &coefficient) in self.fixed.iter().zip(&self.coefficients) {
            *field.node_mut(fixed.node) = coefficient;
        }
        Ok(())
    }

    /// Takes the data at the nodes. A face whose nodes misread its flux makes up for that by itself.
    fn interpolate(&mut self, space: &Space, time: f64) {
        for (place, (value, fixed)) in self.values.iter_mut().zip(&self.fixed).enumerate() {
            let node = &space.nodes.list[fixed.node];
            *value = node.without_slip(match &self.conditions[node.fixed.unwrap_or(0)] {
                Condition::AtRest => [0.0; 3],
                Condition::Function(data) => (data.function)(node.position, time),
                Condition::Values(values) => values[place],
            });
        }
        for (coefficient, fixed) in self.coefficients.iter_mut().zip(&self.fixed) {
            *coefficient = [0, 1, 2].map(|a| fixed.row.iter().map(|&(at, weight)| weight * self.values[at][a]).sum());
        }

        for (flux, face) in self.fluxes.iter_mut().zip(&self.faces) {
            let normal = face.facet.normal;
            *flux = match &self.conditions[face.condition] {
                Condition::AtRest => Flux::default(),
                Condition::Function(data) => data.flux(&self.rule, &face.facet, time),
                Condition::Values(values) => face.flux(&space.element, values),
            };
            let missing = (flux.net - face.carried(&self.coefficients)) * face.nodes.len() as f64;
            for &node in &face.inside {
                let along = missing / face.inside.len() as f64 / dot(normal, normal);
                (0..3).for_each(|a| self.coefficients[node][a] += along * normal[a]);
            }
        }
    }

    /// Sums the faces and the adjustable nodes into the accounts that they belong to.
    fn count(&mut self, space: &Space, of_face: fn(&PrescribedFace, &Flux) -> Option<usize>, of_node: OfNode) {
        self.accounts.fill(FluxSums::default());
        for (face, flux) in self.faces.iter().zip(&self.fluxes) {
            let Some(account) = of_face(face, flux).map(|number| &mut self.accounts[number]) else { continue };
            account.net += flux.net;
            account.crossing += flux.crossing;
            account.carried += face.carried(&self.coefficients);
        }
        for (fixed, &coefficient) in self.fixed.iter().zip(&self.coefficients) {
            let node = &space.nodes.list[fixed.node];
            if let Some(account) =
                of_node(node, coefficient).filter(|_| node.owned).map(|number| &mut self.accounts[number])
            {
                account.reach += norm(coefficient) * norm(node.normal);
                account.area += norm(node.normal);
            }
        }
        space.comm.sum_each(bytemuck::cast_slice_mut(&mut self.accounts));
    }

    /// Adds `missing(account)` to the flux of each account's nodes, in proportion to their speed. Walls stay at rest.
    fn adjust(&mut self, space: &Space, of_node: OfNode, missing: impl Fn(usize, &FluxSums) -> f64) {
        for (fixed, coefficient) in self.fixed.iter().zip(&mut self.coefficients) {
            let node = &space.nodes.list[fixed.node];
            let Some(number) = of_node(node, *coefficient).filter(|_| node.normal != [0.0; 3]) else { continue };
            let (account, missing) = (&self.accounts[number], missing(number, &self.accounts[number]));
            if missing.abs() > ROUND_OFF * account.reach {
                // A jet may be so narrow that no node sees it.
                let share = if account.reach > 0.0 { norm(*coefficient) / account.reach } else { account.area.recip() };
                (0..3).for_each(|a| coefficient[a] += missing * share * node.normal[a] / norm(node.normal));
            }
        }
    }

    /// Gives each condition the flux of its data, and then each closed region none.
    fn balance(&mut self, space: &Space, time: f64) -> Result<()> {
        fn of_one_condition(node: &Node, _: Point) -> Option<usize> {
            node.fixed.filter(|&number| number > 0 && !node.contested)
        }
        if space.element.shared[0][0] < space.element.dim {
            // No face has a node of its own to make up for those that it lost. What flows in and what flows out are
            // kept apart here, since one condition may hold both, and their losses would cancel.
            let of_face = |face: &PrescribedFace, flux: &Flux| {
                face.is_misread.then_some(2 * face.condition + usize::from(flux.net > 0.0))
            };
            let of_node = |node: &Node, velocity: Point| {
                let outward = dot(velocity, node.normal);
                of_one_condition(node, velocity)
                    .filter(|_| outward != 0.0)
                    .map(|number| 2 * number + usize::from(outward > 0.0))
            };
            self.count(space, of_face, of_node);
            self.adjust(space, of_node, |_, account| account.net - account.carried);
        }
        self.count(space, |face, _| Some(face.condition), of_one_condition);
        self.adjust(space, of_one_condition, |_, account| account.net - account.carried);

        let moving = |node: &Node, _: Point| (node.fixed > Some(0)).then_some(node.region.into());
        self.count(space, |face, _| Some(face.region), moving);
        for (FluxSums { net, crossing, carried, reach, .. }, region) in self.accounts.iter().zip(&space.regions) {
            if !(carried + reach).is_finite() {
                let message = format!("a boundary velocity is not finite at t = {time}; check its expression");
                return Err(if time == 0.0 { Error::input(message) } else { Error::diverged(message).with_cause() });
            }
            if !region.open && net.abs() > LARGEST_IMBALANCE[0] * crossing + LARGEST_IMBALANCE[1] * reach {
                let part = if space.regions.len() > 1 {
                    format!(" of the part of the mesh around {}", region.place)
                } else {
                    String::new()
                };
                return Err(Error::input(format!(
                    "the boundary velocities{part} carry a net outflow of {net:.3e} at t = {time}, which no \
                     incompressible flow can have; balance them, or give one boundary `kind = \"outflow\"`"
                )));
            }
        }
        self.adjust(space, moving, |region, account| if space.regions[region].open { 0.0 } else { -account.carried });
        Ok(())
    }
}
