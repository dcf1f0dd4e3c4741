//! The edges that lie behind something, for drawing dashed.
//!
//! The buffer keeps only what is visible, so these come from the meshes: each edge is walked
//! across the screen's cells, and kept where a nearer facet covers it.

use std::ops::ControlFlow;

use glam::{DMat4, DVec2, DVec3, DVec4};
use rustc_hash::FxHashMap;

use super::crossings::for_each_crossing;
use super::polylines::join;
use super::slivers::shared_stretch;
use super::{LineKind, LineSettings, Segment, ViewLine};
use crate::bvh::{Aabb, Aabb2};
use crate::mesh::NO_NEIGHBOUR;
use crate::model::Key;
use crate::trapezoids::Passage;
use crate::zbuffer::buffer::{Shown, SpaceZBuffer};
use crate::zbuffer::paint::{FacetId, Screen, facing};
use crate::zbuffer::scene::{HALF_SCREEN, PlacedProp, Projection, Role, SLIVER, Scenery, cut, to_screen};

impl<K: Key> SpaceZBuffer<K> {
    /// The hidden lines of the opaque props in `scenery`, which must be the one that the buffer shows.
    ///
    /// None is drawn twice or under a visible line. The cost follows all the edges in view.
    pub fn hidden_lines(&self, scenery: &Scenery<K>, settings: &LineSettings) -> Vec<ViewLine<K>> {
        let Some(Shown { viewpoint, projection, .. }) = &self.shown else { return Vec::new() };
        let mut props: Vec<_> =
            scenery.all().filter(|placed| placed.prop.role == Role::Opaque && viewpoint.includes(placed)).collect();
        props.retain(|placed| projection.footprint_in_world(&placed.bounds).is_some());
        props.sort_unstable_by_key(|placed| placed.key);

        let mut drawn = Drawn::default();
        for line in self.lines(settings) {
            let points: Vec<_> = line.points.iter().map(|&point| point * HALF_SCREEN).collect();
            points.windows(2).for_each(|ends| drawn.add([ends[0], ends[1]]));
        }
        let mut joints: FxHashMap<[i64; 2], u32> = FxHashMap::default();
        let mut segments = Vec::new();
        let mut add = |key: K, kind: LineKind, clip: [DVec4; 2]| {
            let Some(clip) = cut_to_screen(clip, projection) else { return };
            for stretch in self.screen.hidden_stretches(clip) {
                for ends in drawn.rest_of(stretch) {
                    drawn.add(ends);
                    let joints = ends.map(|end| {
                        let next = joints.len() as u32;
                        *joints.entry(end.round().as_i64vec2().to_array()).or_insert(next)
                    });
                    segments.push(Segment { key, kind, ends, joints });
                }
            }
        };
        for placed in &props {
            for_each_edge(placed, projection, settings, |kind, clip| add(placed.key, kind, clip));
        }
        if settings.draws(LineKind::Crossing) {
            let to_clip = |point: DVec3| projection.clip_from_world * point.extend(1.0);
            for_each_crossing(&props, |placed, ends| add(placed.key, LineKind::Crossing, ends.map(to_clip)));
        }
        join(segments, true)
    }
}

/// Calls `visit` with the kind and the ends in clip space of each wanted edge.
fn for_each_edge<K>(
    placed: &PlacedProp<K>,
    projection: &Projection,
    settings: &LineSettings,
    mut visit: impl FnMut(LineKind, [DVec4; 2]),
) {
    let mesh = &placed.prop.mesh.0;
    let pose = placed.prop.pose.as_daffine3();
    let matrix: DMat4 = projection.clip_from_world * pose;
    let local = |vertex: u32| mesh.positions[vertex as usize].as_dvec3();
    let clip: Vec<DVec4> = mesh.positions.iter().map(|position| matrix * position.as_dvec3().extend(1.0)).collect();
    let by_normals = settings.by_normals();

    for (index, (corners, neighbours)) in mesh.triangles.iter().zip(&mesh.neighbours).enumerate() {
        for side in 0..3 {
            let [from, to, apex] = [0, 1, 2].map(|offset| corners[(side + offset) % 3]);
            let kind = match mesh.triangles.get(neighbours[side] as usize) {
                // An edge of two triangles is taken from the earlier.
                _ if from == to || to == apex || apex == from || (neighbours[side] as usize) < index => None,
                None if neighbours[side] == NO_NEIGHBOUR => Some(LineKind::Border),
                None => Some(LineKind::Crease),
                Some(other) => {
                    let opposite = other.iter().copied().find(|corner| ![from, to].contains(corner)).unwrap_or(apex);
                    let pair = [[from, to, apex], [to, from, opposite]];
                    let [a, b] = pair.map(|corners| {
                        let [a, b, c] = corners.map(|corner| pose.transform_point3(local(corner)));
                        (b - a).cross(c - a).normalize_or_zero().as_vec3()
                    });
                    let [is_front, is_front_across] =
                        pair.map(|corners| facing(corners.map(|corner| clip[corner as usize])) > 0.0);
                    match by_normals(a, b) {
                        _ if a == glam::Vec3::ZERO || b == glam::Vec3::ZERO => None,
                        Some(_) if is_front != is_front_across => Some(LineKind::Silhouette),
                        angle => settings.inner_kind(angle, mesh, [index as u32, neighbours[side]]),
                    }
                }
            };
            if let Some(kind) = kind.filter(|&kind| settings.draws(kind)) {
                visit(kind, [from, to].map(|end| clip[end as usize]));
            }
        }
    }
}

/// The part of a segment of clip space that is on the screen, and between the near and the far plane.
fn cut_to_screen(ends: [DVec4; 2], projection: &Projection) -> Option<[DVec4; 2]> {
    let screen_sides = [DVec4::X, DVec4::NEG_X, DVec4::Y, DVec4::NEG_Y].map(|side| side + DVec4::W);
    let cut_to = |[a, b]: [DVec4; 2], &plane: &DVec4| match (plane.dot(a) >= 0.0, plane.dot(b) >= 0.0) {
        (true, true) => Some([a, b]),
        (true, false) => Some([a, cut(a, b, plane)]),
        (false, true) => Some([cut(b, a, plane), b]),
        (false, false) => None,
    };
    projection.clip_planes[..2].iter().chain(&screen_sides).try_fold(ends, cut_to)
}

impl<K: Key> Screen<K> {
    /// The parts of an edge, given in clip space, that a nearer facet covers.
    fn hidden_stretches(&self, clip: [DVec4; 2]) -> Vec<[DVec2; 2]> {
        let [from, to] = clip.map(to_screen);
        let [first_depth, last_depth] = clip.map(|end| end.z / end.w);
        let direction = to - from;
        let mut stretches: Vec<[DVec2; 2]> = Vec::new();
        // Keeps a stretch between two crossings if the facets on both its sides are nearer at its middle.
        let mut settle = |ends: [DVec2; 2], facets: [FacetId; 2]| {
            let middle = (ends[0] + ends[1]) / 2.0;
            let depth =
                first_depth + (last_depth - first_depth) * (middle - from).dot(direction) / direction.length_squared();
            let covers = |facet: FacetId| {
                self.facet(facet).is_some_and(|facet| facet.farthest_depth(middle) - facet.depth.per_step() > depth)
            };
            match stretches.last_mut() {
                _ if ends[0] == ends[1] || !facets.into_iter().all(covers) => {}
                Some(last) if last[1] == ends[0] => last[1] = ends[1],
                _ => stretches.push(ends),
            }
        };
        let (mut start, mut facets) = (from, [FacetId::NONE; 2]);
        let _ = self.map.walk_segment::<()>(self.map.locate(&from), from, to, |passage| {
            match passage {
                Passage::Cell(cell) => facets = [self.facet_in(cell); 2],
                Passage::Along(edge) => facets = self.facets_beside(edge),
                Passage::Edge(_, at) => settle([std::mem::replace(&mut start, at), at], facets),
                Passage::Vertex(vertex) => {
                    settle([std::mem::replace(&mut start, self.map[vertex].at), self.map[vertex].at], facets)
                }
            }
            ControlFlow::Continue(())
        });
        settle([start, to], facets);
        stretches
    }
}

/// The segments drawn so far, filed by the squares of the screen that they pass.
#[derive(Default)]
struct Drawn {
    segments: Vec<[DVec2; 2]>,
    by_square: FxHashMap<[i32; 2], Vec<u32>>,
}

impl Drawn {
    /// A 256th of the screen.
    const SQUARE: f64 = HALF_SCREEN / 128.0;

    /// The squares within `margin` of points along a segment, half a square apart.
    fn squares([from, to]: [DVec2; 2], margin: f64) -> Vec<[i32; 2]> {
        let count = (2.0 * from.distance(to) / Self::SQUARE).ceil().max(1.0);
        let mut squares = Vec::new();
        for offset in 0..count as u32 {
            let area = Aabb2::around([offset, offset + 1].map(|offset| from.lerp(to, f64::from(offset) / count)));
            let Aabb { low, high } = area.grown(margin).map(|corner| (corner / Self::SQUARE).floor().as_ivec2());
            squares.extend((low.x..=high.x).flat_map(|x| (low.y..=high.y).map(move |y| [x, y])));
        }
        squares.sort_unstable();
        squares.dedup();
        squares
    }

    fn add(&mut self, ends: [DVec2; 2]) {
        for square in Self::squares(ends, SLIVER) {
            self.by_square.entry(square).or_default().push(self.segments.len() as u32);
        }
        self.segments.push(ends);
    }

    /// The parts of a segment that no drawn one runs along.
    fn rest_of(&self, [from, to]: [DVec2; 2]) -> Vec<[DVec2; 2]> {
        let length = from.distance(to);
        let along = (to - from) / length;
        let mut taken = vec![[length; 2]];
        for &index in Self::squares([from, to], 0.0).iter().filter_map(|square| self.by_square.get(square)).flatten() {
            taken.extend(shared_stretch(from, along, length, self.segments[index as usize]));
        }
        taken.sort_by(|a, b| a[0].total_cmp(&b[0]));
        let point = |distance: f64| if distance == length { to } else { from + along * distance };
        // All before `reached` is either taken, listed in `rest`, or too short to draw.
        let (mut rest, mut reached) = (Vec::new(), 0.0);
        for [start, stop] in taken {
            if start - reached > SLIVER {
                rest.push([point(reached), point(start)]);
            }
            reached = stop.max(reached);
        }
        rest
    }
}
