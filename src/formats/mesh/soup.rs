//! Triangles as they are being read, and the limits that keep a small file from expanding without end.

use std::hash::Hash;

use glam::{DAffine3, DVec2, DVec3};
use rustc_hash::FxHashMap;

use crate::mesh::{MAX_TRIANGLES, MeshError};
use crate::plane::{FillRule, Outline2d};

/// The most levels of nested nodes in a scene.
pub(super) const MAX_DEPTH: usize = 256;
/// The most nodes of a scene, with each instance counted.
const MAX_NODES: usize = 1 << 22;

/// A part whose vertices are not welded yet. Each position is a corner of a triangle.
#[derive(Clone, Default)]
pub(super) struct Soup {
    pub name: String,
    pub positions: Vec<DVec3>,
    pub triangles: Vec<[u32; 3]>,
    /// That of each triangle.
    pub materials: Vec<u32>,
    /// That of the triangles that are added next.
    pub material: u32,
}

impl Soup {
    pub fn named(name: impl Into<String>) -> Self {
        Self { name: name.into(), ..Self::default() }
    }

    /// Adds a flat polygon, concave or not. One of fewer than three corners is a line or a point, and is left out.
    pub fn add_polygon(&mut self, corners: &[DVec3]) -> Result<(), String> {
        self.add_holed_polygon(corners, &[])
    }

    /// Adds the triangles of a strip, every second of which is listed the other way round.
    pub fn add_strip(&mut self, corners: &[DVec3]) -> Result<(), String> {
        (2..corners.len()).try_for_each(|last| self.add_polygon(&strip_triangle(last).map(|index| corners[index])))
    }

    pub fn add_holed_polygon(&mut self, outer: &[DVec3], holes: &[Vec<DVec3>]) -> Result<(), String> {
        if outer.len() < 3 {
            return Ok(());
        }
        let sides = || outer.windows(2).map(|pair| (pair[0] - outer[0]).cross(pair[1] - outer[0]));
        let normal: DVec3 = sides().sum();
        // A fan from the first corner will do if all its triangles face like the polygon.
        if holes.is_empty() && sides().all(|side| side.dot(normal) >= 0.0) || !normal.is_finite() {
            return self.add(outer, (2..outer.len() as u32).map(|corner| [0, corner - 1, corner]));
        }
        let (corners, triangles) = triangulate(outer, holes, normal)?;
        self.add(&corners, triangles.into_iter())
    }

    fn add(&mut self, corners: &[DVec3], triangles: impl Iterator<Item = [u32; 3]>) -> Result<(), String> {
        if self.positions.len() + corners.len() > 3 * MAX_TRIANGLES {
            return Err(MeshError::TooLarge.to_string());
        }
        let first = self.positions.len() as u32;
        self.positions.extend(corners);
        self.triangles.extend(triangles.map(|triangle| triangle.map(|corner| first + corner)));
        self.materials.resize(self.triangles.len(), self.material);
        Ok(())
    }

    /// Moves the part, and keeps its faces turned outwards under a mirror.
    fn transform(&mut self, pose: DAffine3) {
        self.positions.iter_mut().for_each(|position| *position = pose.transform_point3(*position));
        if pose.matrix3.determinant() < 0.0 {
            self.triangles.iter_mut().for_each(|triangle| triangle.swap(1, 2));
        }
    }
}

/// The corners of the triangle of a strip that ends at the corner `last`.
pub(super) fn strip_triangle(last: usize) -> [usize; 3] {
    [last - 2 + last % 2, last - 1 - last % 2, last]
}

/// Cuts up a polygon as it is seen along the axis nearest to its normal. Where its sides cross, it gets new points.
fn triangulate(outer: &[DVec3], holes: &[Vec<DVec3>], normal: DVec3) -> Result<(Vec<DVec3>, Vec<[u32; 3]>), String> {
    let (axis, origin) = (normal.abs().max_position(), outer[0]);
    let [across, upward] = [1, 2].map(|offset| DVec3::AXES[(axis + offset) % 3]);
    let upward = upward * normal[axis].signum();
    let flat = |corner: &DVec3| DVec2::new(across.dot(corner - origin), upward.dot(corner - origin));
    let rings = || std::iter::once(outer).chain(holes.iter().map(Vec::as_slice).filter(|hole| hole.len() > 2));
    let rule = if holes.is_empty() { FillRule::NonZero } else { FillRule::EvenOdd };
    let tiling =
        Outline2d::rings(rings().map(|ring| ring.iter().map(flat)), rule).and_then(|outline| outline.triangulate());
    let tiling = tiling.map_err(|error| format!("a polygon is unusable: {error}"))?;

    // The points of the result were snapped, by much less than a square of this grid. Each is the corner in or beside
    // its square, so that the polygon stays joined to its neighbours.
    let size = rings().flatten().map(|corner| flat(corner).abs().max_element()).fold(f64::MIN_POSITIVE, f64::max);
    let square = |point: DVec2| (point / size * f64::from(1 << 30)).round().as_i64vec2();
    let corners: FxHashMap<_, _> = rings().flatten().map(|corner| (square(flat(corner)), *corner)).collect();
    let lift = |&point: &DVec2| {
        let near = [0, -1, 1].into_iter().flat_map(|x| [0, -1, 1].map(|y| square(point) + glam::i64vec2(x, y)));
        near.filter_map(|square| corners.get(&square).copied()).next().unwrap_or_else(|| {
            let offset = across * point.x + upward * point.y;
            origin + offset - DVec3::AXES[axis] * (offset.dot(normal) / normal[axis])
        })
    };
    Ok((tiling.positions.iter().map(lift).collect(), tiling.triangles))
}

/// Numbers a file's materials in the order in which they come.
pub(super) struct Materials<T>(FxHashMap<T, u32>);

impl<T> Default for Materials<T> {
    fn default() -> Self {
        Self(FxHashMap::default())
    }
}

impl<T: Hash + Eq> Materials<T> {
    pub fn number(&mut self, material: T) -> u32 {
        let next = self.0.len() as u32;
        *self.0.entry(material).or_insert(next)
    }
}

/// The parts of a scene of nested nodes.
#[derive(Default)]
pub(super) struct SceneParts {
    pub soups: Vec<Soup>,
    nodes: usize,
    triangles: usize,
}

impl SceneParts {
    pub fn enter_node(&mut self, depth: usize) -> Result<(), String> {
        self.nodes += 1;
        if depth > MAX_DEPTH {
            Err(format!("its nodes form a loop, or are nested more than {MAX_DEPTH} deep"))
        } else if self.nodes > MAX_NODES {
            Err(format!("it has more than {MAX_NODES} nodes"))
        } else {
            Ok(())
        }
    }

    /// Refuses more triangles than there is room for, before they are made.
    pub fn check_room(&self, triangles: usize) -> Result<(), String> {
        if self.triangles.saturating_add(triangles) > MAX_TRIANGLES {
            Err(MeshError::TooLarge.to_string())
        } else {
            Ok(())
        }
    }

    pub fn add(&mut self, mut soup: Soup, pose: DAffine3) -> Result<(), String> {
        self.check_room(soup.triangles.len())?;
        self.triangles += soup.triangles.len();
        soup.transform(pose);
        self.soups.push(soup);
        Ok(())
    }
}
