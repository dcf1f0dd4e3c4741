//! Rays and lines of sight.

use std::ops::ControlFlow::{self, Break, Continue};

use glam::{DVec2, Vec2};

use super::{Obstacles, SpaceFilter};
use crate::exact::MAX_STEPS;
use crate::plane::arrangement::ShapeId;
use crate::plane::map::{EdgeId, Passage, into_range};
use crate::plane::{Key, PlaneModel};

/// Where a ray first meets a shape.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct RayHit<K, V = Vec2> {
    /// The key of the shape.
    pub entity: K,
    /// How far along the ray.
    pub distance: f32,
    /// The point.
    pub point: V,
    /// The outline's unit normal, against the ray. Zero for a solid ray that starts inside.
    pub normal: V,
}

/// The part of a ray that is in range, in steps.
fn in_range(origin: DVec2, way: DVec2, length: f64) -> Option<[DVec2; 2]> {
    let (mut enters, mut leaves) = (0.0f64, length);
    for axis in 0..2 {
        if way[axis] != 0.0 {
            let [first, second] = [-MAX_STEPS, MAX_STEPS].map(|limit| (limit - origin[axis]) / way[axis]);
            (enters, leaves) = (enters.max(first.min(second)), leaves.min(first.max(second)));
        } else if origin[axis].abs() > MAX_STEPS {
            return None;
        }
    }
    (enters <= leaves).then(|| [enters, leaves].map(|distance| into_range(origin + way * distance)))
}

impl<K: Key> PlaneModel<K> {
    /// The first shape that a ray meets within `max_distance`, which may be infinite.
    ///
    /// Grazing a shape is meeting it. A `solid` ray that starts inside a shape hits it at once;
    /// another hits its outline. Of shapes met at one point, the one with the least key is given.
    /// There is no hit for NaN, a zero direction or a negative distance.
    pub fn cast_ray(
        &self,
        origin: Vec2,
        direction: impl Into<Vec2>,
        max_distance: f32,
        solid: bool,
        filter: &SpaceFilter<K>,
    ) -> Option<RayHit<K>> {
        let mut first: Option<RayHit<K>> = None;
        self.follow_ray(origin, direction.into(), max_distance, solid, filter, |hits| {
            first = hits.first().copied();
            Break(())
        });
        first
    }

    /// The first `max_hits` shapes that a ray meets, nearest first and each once. Otherwise as
    /// [`Self::cast_ray`].
    pub fn ray_hits(
        &self,
        origin: Vec2,
        direction: impl Into<Vec2>,
        max_distance: f32,
        max_hits: u32,
        solid: bool,
        filter: &SpaceFilter<K>,
    ) -> Vec<RayHit<K>> {
        let (mut all, mut seen) = (Vec::new(), rustc_hash::FxHashSet::default());
        self.follow_ray(origin, direction.into(), max_distance, solid, filter, |hits| {
            all.extend(hits.iter().filter(|hit| seen.insert(hit.entity)));
            if all.len() < max_hits as usize { Continue(()) } else { Break(()) }
        });
        all.truncate(max_hits as usize);
        all
    }

    /// Calls `report` with the hits at each point of the ray that has some, in order of key.
    #[inline]
    fn follow_ray(
        &self,
        origin: Vec2,
        direction: Vec2,
        max_distance: f32,
        solid: bool,
        filter: &SpaceFilter<K>,
        mut report: impl FnMut(&[RayHit<K>]) -> ControlFlow<()>,
    ) {
        let (core, map) = (&self.core, &self.core.map);
        let (start, length) = (core.grid.to_steps(origin.into()), f64::from(max_distance) / core.grid.step());
        let Some(way) = direction.as_dvec2().try_normalize().filter(|_| origin.is_finite() && max_distance >= 0.0)
        else {
            return;
        };
        let Some([from, to]) = in_range(start, way, length) else { return };
        let obstacles = Obstacles { core, accepts: &self.accepts(filter) };
        let hit = |shape: ShapeId, at: DVec2, normal: DVec2| RayHit {
            entity: self.key(shape),
            distance: if at == from && start.distance_squared(at) < 1.0 {
                0.0
            } else {
                ((at - start).dot(way).min(length) * core.grid.step()) as f32
            },
            point: core.grid.to_world(at).as_vec2(),
            normal: normal.as_vec2(),
        };
        let mut hits: smallvec::SmallVec<[RayHit<K>; 4]> = Default::default();
        let place = map.locate(&from);
        if solid {
            hits.extend(obstacles.at(place).into_iter().map(|shape| hit(shape, from, DVec2::ZERO)));
        }
        let mut pass = |passage: Passage| {
            let mut meet = |edge: EdgeId, at: DVec2| {
                // A solid ray meets no inner edge of a shape before its outline.
                let is_inner = |shape| {
                    !solid
                        && [core.cover_under(edge), core.cover_over(edge)]
                            .iter()
                            .all(|&cover| core.covers(cover, shape))
                };
                for shape in obstacles.along(edge).filter(|&shape| !is_inner(shape)) {
                    let normal = map.line(edge).direction().perp().normalize();
                    hits.push(hit(shape, at, if normal.dot(way) > 0.0 { -normal } else { normal }));
                }
            };
            match passage {
                Passage::Cell(_) | Passage::Along(_) => {}
                Passage::Edge(edge, at) => meet(edge, at),
                Passage::Vertex(vertex) => {
                    map.edges_at(vertex).for_each(|edge| meet(edge, map[vertex].at));
                    hits.extend(obstacles.dots_at(vertex).map(|shape| hit(shape, map[vertex].at, -way)));
                }
            }
            if hits.is_empty() {
                return Continue(());
            }
            // At a corner, the side that faces the ray most squarely gives the normal.
            let facing = |hit: &RayHit<K>| hit.normal.as_dvec2().dot(way);
            hits.sort_unstable_by(|a, b| a.entity.cmp(&b.entity).then(facing(a).total_cmp(&facing(b))));
            report(&hits)?;
            hits.clear();
            Continue(())
        };
        // Most of a ray's way is through cells, where nothing happens.
        let mut is_first = true;
        let _ = map.walk_segment(place, from, to, |passage| {
            if std::mem::take(&mut is_first) || !matches!(passage, Passage::Cell(_)) {
                pass(passage)
            } else {
                Continue(())
            }
        });
    }

    /// Whether no shape meets the segment between two points, other than at its ends. False if a
    /// point is NaN or out of range.
    pub fn line_of_sight(&self, from: Vec2, to: Vec2, filter: &SpaceFilter<K>) -> bool {
        let (core, map) = (&self.core, &self.core.map);
        let (Some(from), Some(to)) = (core.grid.snap(from.into()), core.grid.snap(to.into())) else {
            return false;
        };
        let obstacles = Obstacles { core, accepts: &self.accepts(filter) };
        let walk = map.walk_segment(map.locate(&from), from, to, |passage| {
            let is_blocked = match passage {
                Passage::Cell(cell) => obstacles.one_of(core.cover_of(cell)).is_some(),
                Passage::Along(edge) => obstacles.blocks(edge) || obstacles.one_of(core.cover_under(edge)).is_some(),
                Passage::Edge(edge, at) => at != from && at != to && obstacles.blocks(edge),
                Passage::Vertex(vertex) => {
                    ![from, to].contains(&{ map[vertex].at })
                        && !obstacles.at(crate::plane::map::Place::Vertex(vertex)).is_empty()
                }
            };
            if is_blocked { Break(()) } else { Continue(()) }
        });
        walk.is_continue()
    }
}
