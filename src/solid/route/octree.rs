//! Cubes of space, each of which is blocked, or may have a waypoint.
//!
//! - **Needs:** the distance from a point to the shapes, which changes no faster than the point moves.
//! - **Works** lazily. A cube is measured when a search first comes to it, and split when the search asks.
//! - **Keeps:** the sphere fits nowhere in a blocked cube, and fits at every waypoint. A waypoint is the middle
//!   of its cube, pushed off the shapes, so a large cube can have one in a narrow door.

use glam::{DVec3, I64Vec3};

use super::clearance::Clearance;
use crate::exact::space::MAX_STEPS_3D;
use crate::model::{Key, ShapeError};

/// The smallest cubes have a side of this share of the radius, or up to half of that.
const FINEST: f64 = 0.01;

/// A cube of an [`Octree`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct CubeId(u32);

impl CubeId {
    const ROOT: Self = Self(0);

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// What the sphere can do in a cube.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Content {
    Blocked,
    /// No place for it was found, but there may be one.
    Unknown,
    Waypoint(DVec3),
}

struct Cube {
    /// Its least corner, from that of the root.
    low: I64Vec3,
    /// A power of two.
    side: i64,
    parent: CubeId,
    /// The first of eight, whose offsets have a bit for each axis.
    children: Option<CubeId>,
    content: Option<Content>,
}

pub(super) struct Octree<'a, K: Key> {
    pub clearance: &'a Clearance<'a, K>,
    origin: DVec3,
    cubes: Vec<Cube>,
    limit: usize,
}

impl<'a, K: Key> Octree<'a, K> {
    pub fn new(clearance: &'a Clearance<'a, K>, limit: usize) -> Self {
        let side = ((2.0 * clearance.bounds.half_size().max_element()) as u64 + 2).next_power_of_two() as i64;
        let root = Cube { low: I64Vec3::ZERO, side, parent: CubeId::ROOT, children: None, content: None };
        let origin = (clearance.bounds.centre() - side as f64 / 2.0).round();
        Self { clearance, origin, cubes: vec![root], limit: limit.min(u32::MAX as usize) }
    }

    pub fn len(&self) -> usize {
        self.cubes.len()
    }

    pub fn side(&self, id: CubeId) -> f64 {
        self.cubes[id.index()].side as f64
    }

    pub fn middle(&self, id: CubeId) -> DVec3 {
        self.origin + self.cubes[id.index()].low.as_dvec3() + self.side(id) / 2.0
    }

    pub fn is_leaf(&self, id: CubeId) -> bool {
        self.cubes[id.index()].children.is_none()
    }

    /// If a larger sphere passes between two cubes of this size, the sphere can go from middle to middle.
    pub fn is_finest(&self, id: CubeId) -> bool {
        self.side(id) <= (FINEST * self.clearance.radius).max(2.0 * self.clearance.tolerance)
    }

    pub fn content(&mut self, id: CubeId) -> Content {
        let content = self.cubes[id.index()].content.unwrap_or_else(|| self.measure(id));
        *self.cubes[id.index()].content.insert(content)
    }

    fn measure(&self, id: CubeId) -> Content {
        let (side, radius) = (self.side(id), self.clearance.radius);
        let middle = self.middle(id).clamp(DVec3::splat(-MAX_STEPS_3D), DVec3::splat(MAX_STEPS_3D));
        if (middle - self.middle(id)).abs().max_element() > side / 2.0 {
            return Content::Blocked;
        }
        // Room to spare lets links pass round corners, but a narrow place has none.
        let spares = [side / 4.0, (side / 32.0).min(radius / 16.0), 0.0];
        let nearby = self.clearance.nearby(middle, radius + spares[0]);
        if nearby.distance + side * 0.75f64.sqrt() < radius {
            return Content::Blocked;
        }
        let place = spares.into_iter().find_map(|spare| self.clearance.place_near(middle, nearby, spare, 1.5 * side));
        place.map_or(Content::Unknown, Content::Waypoint)
    }

    /// Splits a leaf, and returns its children.
    pub fn split(&mut self, id: CubeId) -> Result<[CubeId; 8], ShapeError> {
        if self.cubes.len() + 8 > self.limit {
            return Err(ShapeError::TooManyCells(self.limit));
        }
        let (first, Cube { low, side, .. }) = (self.cubes.len() as u32, &self.cubes[id.index()]);
        let (low, side) = (*low, side / 2);
        self.cubes[id.index()].children = Some(CubeId(first));
        self.cubes.extend((0..8).map(|bits| {
            let low = low + I64Vec3::new(bits & 1, bits >> 1 & 1, bits >> 2) * side;
            Cube { low, side, parent: id, children: None, content: None }
        }));
        Ok(std::array::from_fn(|offset| CubeId(first + offset as u32)))
    }

    /// The leaf that holds a point within the root.
    pub fn leaf_at(&self, point: DVec3) -> CubeId {
        self.descend(CubeId::ROOT, (point - self.origin).as_i64vec3(), 1)
    }

    /// The smallest cube of at least `side` that holds a point, given a cube that does.
    fn descend(&self, mut id: CubeId, point: I64Vec3, side: i64) -> CubeId {
        while let cube = &self.cubes[id.index()]
            && let Some(first) = cube.children.filter(|_| cube.side > side)
        {
            id = CubeId(first.0 + point.cmpge(cube.low + cube.side / 2).bitmask());
        }
        id
    }

    /// Appends the leaves that share some area with a cube.
    pub fn neighbours(&self, id: CubeId, found: &mut Vec<CubeId>) {
        let Cube { low, side, .. } = self.cubes[id.index()];
        for (axis, sign) in (0..3).flat_map(|axis| [(axis, -1), (axis, 1)]) {
            let point = low + I64Vec3::AXES[axis] * sign * side;
            let holds = |id: CubeId| {
                let cube = &self.cubes[id.index()];
                (cube.low[axis]..cube.low[axis] + cube.side).contains(&point[axis])
            };
            let mut ancestor = id;
            while !holds(ancestor) && ancestor != CubeId::ROOT {
                ancestor = self.cubes[ancestor.index()].parent;
            }
            if holds(ancestor) {
                self.leaves_on_side(self.descend(ancestor, point, side), axis, u32::from(sign < 0), found);
            }
        }
    }

    fn leaves_on_side(&self, id: CubeId, axis: usize, end: u32, found: &mut Vec<CubeId>) {
        let Some(first) = self.cubes[id.index()].children else { return found.push(id) };
        for offset in (0..8).filter(|offset| offset >> axis & 1 == end) {
            self.leaves_on_side(CubeId(first.0 + offset), axis, end, found);
        }
    }
}
