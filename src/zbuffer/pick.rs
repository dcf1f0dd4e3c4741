//! What is seen at a point of the screen, or within an outline.

use std::collections::BTreeMap;
use std::ops::ControlFlow;

use glam::{DVec2, DVec3, Vec2, Vec3};

use super::buffer::SpaceZBuffer;
use super::paint::{FacetId, clip_polygon, sides_of};
use super::scene::{HALF_SCREEN, Role, SCREEN, SLIVER, ViewError};
use crate::exact::{Line, round};
use crate::model::Key;
use crate::plane::{FillRule, Outline2d};
use crate::trapezoids::{Passage, Place, Window, ring_area};

/// What is seen at a point of the screen.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct ViewHit<K> {
    /// The key of the prop.
    pub entity: K,
    /// The index of its triangle.
    pub triangle: usize,
    /// The point, in the world.
    pub point: Vec3,
    /// The triangle's normal in the world, towards the viewer.
    pub normal: Vec3,
    /// How far the point is from the near plane, along the ray through it.
    pub distance: f32,
}

impl<K: Key> SpaceZBuffer<K> {
    /// The opaque prop that is seen at a point of the screen. On an edge, that is the nearer of
    /// those beside it. `None` for the background, and for a point that is off the screen or NaN.
    pub fn pick(&self, point: Vec2) -> Option<ViewHit<K>> {
        let projection = &self.shown.as_ref().filter(|_| point.abs().cmple(Vec2::ONE).all())?.projection;
        let at = round(point.as_dvec2() * HALF_SCREEN);
        let facet = self.nearest_facet_at(at);
        let (seen, row) = (self.screen.map.labels.seen(facet)?, &self.screen.map.labels.facets[facet]);
        let position = projection.unproject(at, row.facet.depth_at(at));

        let mesh = &seen.prop.mesh.0;
        let face = &mesh.faces[row.face as usize];
        let pose = seen.prop.pose.as_daffine3();
        let [a, b, c]: [DVec3; 3] =
            [0, 1, 2].map(|index| pose.transform_point3(mesh.positions[face.corners()[index] as usize].into()));
        let is_past_diagonal = (c - a).cross(position - a).dot((c - a).cross(b - a)) < 0.0;
        (seen.prop.role == Role::Opaque).then(|| ViewHit {
            entity: seen.key,
            triangle: face.triangles[usize::from(is_past_diagonal)] as usize,
            point: position.as_vec3(),
            normal: row.facet.normal,
            distance: position.distance(projection.unproject(at, 1.0)) as f32,
        })
    }

    /// Where a point of the world is on the screen, hidden or not. It is outside -1 to 1 if it is
    /// out of view, and `None` if it is behind the eye.
    pub fn project(&self, point: Vec3) -> Option<Vec2> {
        let clip = self.shown.as_ref()?.projection.clip_from_world * point.as_dvec3().extend(1.0);
        (clip.w > 0.0).then(|| (DVec2::new(clip.x, clip.y) / clip.w).as_vec2())
    }

    /// Whether all of a prop is nearer than the lens's far limit, and if `on_screen`, within its other bounds too.
    #[cfg(feature = "plugin-base")]
    pub(crate) fn takes_in(&self, scenery: &super::scene::Scenery<K>, key: K, on_screen: bool) -> bool {
        let Some((shown, placed)) = self.shown.as_ref().zip(scenery.placed(key)) else { return false };
        let holds = |bits: u8| {
            let corner =
                DVec3::select([1, 2, 4].map(|bit| bits & bit == 0).into(), placed.bounds.low, placed.bounds.high);
            let clip = shown.projection.clip_from_world * corner.extend(1.0);
            let [near, far] = [0, 1].map(|plane| shown.projection.clip_planes[plane].dot(clip) >= 0.0);
            far && (!on_screen || near && clip.x.abs().max(clip.y.abs()) <= clip.w)
        };
        !on_screen && shown.viewpoint.lens.far.is_none() || (0..8).all(holds)
    }

    /// The sides of all that is seen of each face, in the world.
    #[cfg(feature = "gizmos-base")]
    pub(crate) fn outlines_in_world(&self) -> Vec<[Vec3; 2]> {
        let (Some(shown), screen, mut sides) = (&self.shown, &self.screen, Vec::new()) else { return Vec::new() };
        for edge in screen.map.edge_ids() {
            let [under, over] = screen.facets_beside(edge);
            if under != over {
                for facet in [under, over].into_iter().filter_map(|facet| screen.facet(facet)) {
                    sides.push(
                        screen.map.ends(edge).map(|at| shown.projection.unproject(at, facet.depth_at(at)).as_vec3()),
                    );
                }
            }
        }
        sides
    }

    fn nearest_facet_at(&self, at: DVec2) -> FacetId {
        let (screen, map) = (&self.screen, &self.screen.map);
        let facets: Vec<FacetId> = match map.locate(&at) {
            Place::Cell(cell) => return screen.facet_in(cell),
            Place::Edge(edge) => screen.facets_beside(edge).to_vec(),
            Place::Vertex(vertex) => map.edges_at(vertex).flat_map(|edge| screen.facets_beside(edge)).collect(),
        };
        let depth = |facet: &FacetId| screen.facet(*facet).map_or(f64::NEG_INFINITY, |facet| facet.depth_at(at));
        facets.into_iter().max_by(|a, b| depth(a).total_cmp(&depth(b))).unwrap_or(FacetId::NONE)
    }

    /// The props that are seen within the box between two points of the screen, in order of key.
    pub fn select_box(&self, corner: Vec2, opposite: Vec2) -> Result<Vec<K>, ViewError> {
        self.select_lasso(&[corner, Vec2::new(opposite.x, corner.y), opposite, Vec2::new(corner.x, opposite.y)])
    }

    /// The props that are seen within a loop on the screen, in order of key. The loop may cross
    /// itself, and then holds all that it goes round.
    pub fn select_lasso(&self, points: &[Vec2]) -> Result<Vec<K>, ViewError> {
        let tiling = Outline2d::rings([points.iter().copied()], FillRule::NonZero)?.triangulate()?;

        // The area and the perimeter of the parts of cells within the loop.
        let mut parts: BTreeMap<K, (f64, f64)> = BTreeMap::new();
        for triangle in &tiling.triangles {
            let corners = triangle.map(|corner| tiling.positions[corner as usize] * HALF_SCREEN);
            let on_screen = clip_polygon(&corners, sides_of(&SCREEN.corners()));
            for fan in on_screen.windows(2).skip(1) {
                let corners = [on_screen[0], fan[0], fan[1]].map(round);
                if (Line { from: corners[0], to: corners[1] }).side(&corners[2]).is_gt() {
                    self.measure_within(&corners, &mut parts);
                }
            }
        }
        // A prop that only touches the loop has parts of almost no area for their perimeter.
        let is_selected =
            |&(key, (area, perimeter)): &(K, (f64, f64))| area > SLIVER * perimeter / 64.0 && self.sees(key);
        Ok(parts.into_iter().filter(is_selected).map(|(key, _)| key).collect())
    }

    /// Adds to `parts` the area and the perimeter of what shows of each prop in an anticlockwise triangle.
    fn measure_within(&self, triangle: &[DVec2; 3], parts: &mut BTreeMap<K, (f64, f64)>) {
        let mut add = |key: K, corners: &[DVec2]| {
            let part = clip_polygon(corners, sides_of(triangle));
            let (area, perimeter) = parts.entry(key).or_default();
            *area += ring_area(&part);
            *perimeter += sides_of(&part).map(|side| side.direction().length()).sum::<f64>();
        };
        let (screen, map) = (&self.screen, &self.screen.map);
        let _ = map.walk_window::<()>(map.locate(&triangle[0]), &Window::convex(triangle), |passage| {
            if let Passage::Cell(cell) = passage
                && let Some(seen) = map.labels.seen(screen.facet_in(cell))
            {
                add(seen.key, &map.corners(cell));
            }
            ControlFlow::Continue(())
        });
        // Clipping a hollow ring leaves sides of no area, so its signed area is still right.
        for (key, _) in self.see_through.shares() {
            for ring in self.see_through.patches_of(key).iter().flat_map(|patch| patch.rings()) {
                add(key, &ring.iter().map(|&point| point * HALF_SCREEN).collect::<Vec<_>>());
            }
        }
    }
}
