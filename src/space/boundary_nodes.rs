//! The velocity nodes on a part of the boundary, in an order that is the same on any number of ranks.

use bytemuck::{Pod, Zeroable};

use super::function_space::Space;
use crate::mesh::{Point, moved};

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct BoundaryNode {
    pub id: u64,
    /// On the flat face, and on the true wall.
    pub position: Point,
    pub on_wall: Point,
    /// Its weight in an integral over the faces.
    pub area: f64,
}

impl Space {
    /// Those of all ranks, by their identity. There is one of `patches` for each of the mesh's.
    pub fn boundary_nodes(&self, patches: &[bool]) -> Vec<BoundaryNode> {
        let mut own = Vec::new();
        for side in self.sides.iter().filter(|side| patches[side.number]) {
            for local in self.element.on_face(side.side) {
                let node = &self.nodes.list[self.nodes_of(side.batch)[local][side.lane] as usize];
                let gap = side.gap.as_ref().map_or([0.0; 3], |gap| gap.at(self.element.nodes[local]));
                let position = self.wrapped(node.position);
                let area = self.element.weight_on_face(side.side, local) * self.area(side);
                own.push(BoundaryNode { id: node.id, position, on_wall: moved(position, 1.0, gap), area });
            }
        }
        let mut all = self.comm.all_to_all(vec![own; self.comm.size]).concat();
        all.sort_unstable_by_key(|node| (node.id, node.on_wall.map(f64::to_bits), node.area.to_bits()));
        let joined =
            |copies: &[BoundaryNode]| BoundaryNode { area: copies.iter().map(|copy| copy.area).sum(), ..copies[0] };
        all.chunk_by(|a, b| a.id == b.id).map(joined).collect()
    }
}
