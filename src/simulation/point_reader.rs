//! What a simulation keeps for reading its fields at points.

use std::collections::VecDeque;

use crate::case::Case;
use crate::measure::{Located, NodalLoads, Place, PointLocator};
use crate::mesh::Point;
use crate::space::Space;

/// So many sets of points stay located, for a program that reads the same ones in every step.
const KEPT: usize = 8;

#[derive(Default)]
pub struct PointReader {
    locator: Option<PointLocator>,
    /// By the hash of their points, the latest last.
    located: VecDeque<(u64, Located<Place>)>,
    /// Whether `loads` has the pressure of the newest level.
    pub has_pressure: bool,
    pub loads: Option<NodalLoads>,
    /// Whether the program has shown or been told that its points move with the mesh.
    pub knows_of_frame: bool,
}

impl PointReader {
    /// With the pressure, if that is the newest level's.
    pub fn locator(&mut self, space: &Space, case: &Case) -> (&PointLocator, Option<&NodalLoads>) {
        let locator = self.locator.get_or_insert_with(|| PointLocator::new(space, case.placement(0.0).periods));
        (locator, self.loads.as_ref().filter(|_| self.has_pressure))
    }

    /// Likewise.
    pub fn locate(
        &mut self,
        space: &Space,
        case: &Case,
        (hash, points): (u64, &[Point]),
    ) -> (&Located<Place>, Option<&NodalLoads>) {
        let known = self.located.iter().position(|known| known.0 == hash).and_then(|place| self.located.remove(place));
        let latest = known.unwrap_or_else(|| (hash, self.locator(space, case).0.locate(space, points)));
        self.located.drain(..self.located.len().saturating_sub(KEPT - 1));
        self.located.push_back(latest);
        (&self.located[self.located.len() - 1].1, self.loads.as_ref().filter(|_| self.has_pressure))
    }
}
