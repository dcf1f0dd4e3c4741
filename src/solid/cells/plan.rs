//! A room seen from above: the shadows of its edges and crossing lines, and each x where they change.
//!
//! Those places are the paper's vertices: corners, piercing points, triple crossings and shadow
//! crossings. Between two of them, the shadows keep their order along y and the faces along z.

use dashu_int::IBig;
use glam::{DVec2, DVec3};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::kd_leaf::Cover;
use super::kd_tree::Fences;
use crate::bvh::Aabb3;
use crate::exact::space::{
    Plane, Probe, Ratio, SPOT_ERROR, Sign, Spot, Triangle, normal_signs, orient, triangles_meet,
};
use crate::model::{Key, RowId, ShapeError};
use crate::solid::boolean::{Budget, Meeting, meeting};
use crate::solid::model::SolidModel;
use crate::solid::shape::Kind;

/// Distinct planes that can be seen along one axis. The first two are the fences.
pub(super) struct Planes {
    axis: usize,
    pub list: Vec<Plane>,
    known: FxHashMap<[u64; 4], SmallVec<[u32; 1]>>,
}

impl Planes {
    fn new(axis: usize, fences: &Fences) -> Self {
        let mut planes = Self { axis, list: Vec::new(), known: FxHashMap::default() };
        (0..2).for_each(|end| _ = planes.add(Plane::across(axis, &fences.place(axis, end))));
        planes
    }

    fn add(&mut self, plane: Plane) -> u32 {
        let plane = plane.reduced(self.axis);
        let key = (plane.normal.extend(plane.offset) + 0.0).to_array().map(|part| part.to_bits().swap_bytes());
        let alike = self.known.entry(key).or_default();
        alike.iter().copied().find(|&index| self.list[index as usize].exact == plane.exact).unwrap_or_else(|| {
            alike.push(self.list.len() as u32);
            self.list.push(plane);
            self.list.len() as u32 - 1
        })
    }
}

/// A triangle in the room, or the fence under or over it.
#[derive(Clone, Copy)]
pub(super) struct Face {
    pub source: Option<(RowId, u32)>,
    /// Its plane, unless it runs along Z.
    pub level: Option<u32>,
    /// What going through it along each axis adds to its solid's winding.
    pub turns: [Sign; 3],
    pub is_sheet: bool,
    pub heights: [f64; 2],
}

/// The shadow of an edge or of a crossing line.
struct Shadow {
    /// In order of x.
    ends: [Spot; 2],
    track: u32,
}

/// One face's side of a shadow, or none for a crossing line.
#[derive(Clone, Copy)]
pub(super) struct Stroke {
    pub track: u32,
    pub face: Option<u32>,
    /// Whether the face goes through the fence under the room here.
    pub is_on_floor: bool,
    /// The places at its two ends.
    pub span: [u32; 2],
}

pub(super) struct Plan {
    /// The planes along Z that shadows lie in.
    pub tracks: Planes,
    pub levels: Planes,
    /// The first two are the fences.
    pub faces: Vec<Face>,
    /// In order, from fence to fence.
    pub places: Vec<Ratio>,
    /// In order of their start.
    pub strokes: Vec<Stroke>,
    /// What covers the room's least corner.
    pub corner_cover: Cover,
    /// The faces that the room's edge along X from that corner goes through, each with its place.
    pub pierced: Vec<(u32, u32)>,
    /// The sheets that lie across X, each with its place.
    pub screens: Vec<(u32, u32)>,
    pub curtains: Vec<Triangle>,
}

/// A plan whose places are not in order yet.
struct Draft {
    plan: Plan,
    bounds: Aabb3,
    shadows: Vec<Shadow>,
    /// For each edge, its shadow, and its part between the fences under and over the room.
    edges: FxHashMap<[[u64; 3]; 2], (Option<u32>, [Spot; 2])>,
}

impl<K: Key> SolidModel<K> {
    /// What covers a probe, by Furukawa's count of the faces on a ray.
    pub(super) fn cover_by_ray(&self, probe: &Probe) -> Cover {
        let mut cover = Cover::new();
        self.search_in(&Aabb3::around([probe.spot.at]).grown(DVec3::splat(SPOT_ERROR)), &mut 0.0, |row, _| {
            cover.extend(Some((row.id, row.placed().winding(probe))).filter(|entry| entry.1 != 0));
        });
        cover.sort_unstable();
        cover
    }

    pub(super) fn plan(&self, fences: Fences, budget: &Budget) -> Result<Plan, ShapeError> {
        let mut found = Vec::new();
        self.any_triangle_within(&fences, |row, index, triangle| {
            let signs = if fences.may_meet(&triangle) { normal_signs(&triangle) } else { [0; 3] };
            found.extend(
                (signs != [0; 3]).then(|| (row.key, (row.id, index), row.solid.form().kind(index), triangle, signs)),
            );
            false
        });
        found.sort_unstable_by_key(|face| (face.0, face.1.1));
        let [x, y, z] = fences.0[0].to_array().map(|steps| IBig::from(2 * steps + 1));
        let corner = Probe { spot: Spot::from_homogeneous([x, y, z, 2.into()]), lean: 1 };

        let mut draft = Draft::new(fences);
        draft.plan.corner_cover = self.cover_by_ray(&corner);
        for &(_, source, kind, triangle, signs) in &found {
            draft.add_face(&triangle, source, signs, kind == Kind::Sheet, &corner);
        }
        draft.add_crossing_lines(&found.iter().map(|face| face.3).collect::<Vec<_>>(), budget)?;
        draft.add_shadow_crossings(budget)?;
        Ok(draft.finish())
    }
}

impl Draft {
    fn new(fences: Fences) -> Self {
        let bounds = fences.bounds();
        let fence = |level: u32| Face {
            source: None,
            level: Some(level),
            turns: [0; 3],
            is_sheet: false,
            heights: [[bounds.low.z, bounds.high.z][level as usize]; 2],
        };
        let plan = Plan {
            tracks: Planes::new(1, &fences),
            levels: Planes::new(2, &fences),
            faces: vec![fence(0), fence(1)],
            places: vec![fences.place(0, 0), fences.place(0, 1)],
            strokes: [0, 1].map(|track| Stroke { track, face: None, is_on_floor: false, span: [0, 1] }).into(),
            corner_cover: Cover::new(),
            pierced: Vec::new(),
            screens: Vec::new(),
            curtains: Vec::new(),
        };
        Self { plan, bounds, shadows: Vec::new(), edges: FxHashMap::default() }
    }

    /// The index of a place. One that is past a fence counts as that fence.
    fn place(&mut self, x: Ratio) -> u32 {
        if x.compare(&self.plan.places[0]).is_le() {
            0
        } else if x.compare(&self.plan.places[1]).is_ge() {
            1
        } else {
            self.plan.places.push(x);
            self.plan.places.len() as u32 - 1
        }
    }

    /// Adds a stroke with no face, and gives its index, unless it has no width or cannot matter.
    fn add_shadow(&mut self, ends: [Spot; 2], track: impl FnOnce(&Planes) -> Plane) -> Option<u32> {
        let [first, second] = ends.each_ref().map(|end| end.coordinate(0));
        let (ends, xs) = match first.compare(&second) {
            std::cmp::Ordering::Greater => ([ends[1].clone(), ends[0].clone()], [second, first]),
            std::cmp::Ordering::Less => (ends, [first, second]),
            std::cmp::Ordering::Equal => return None,
        };
        // Those before the room along y are kept, as they say which faces reach into it.
        let own = Aabb3::around(ends.each_ref().map(|end| end.at));
        if own.high.x < self.bounds.low.x - 0.1 || own.low.x > self.bounds.high.x || own.low.y > self.bounds.high.y {
            return None;
        }
        let track =
            if own.high.y < self.bounds.low.y - 0.1 { 0 } else { self.plan.tracks.add(track(&self.plan.levels)) };
        let span = xs.map(|x| self.place(x));
        self.plan.strokes.push(Stroke { track, face: None, is_on_floor: false, span });
        self.shadows.extend((track > 1).then_some(Shadow { ends, track }));
        Some(self.plan.strokes.len() as u32 - 1)
    }

    fn add_side(&mut self, shadow: Option<u32>, face: u32, is_on_floor: bool) {
        if let Some(stroke) = shadow.map(|shadow| &mut self.plan.strokes[shadow as usize]) {
            let own = Stroke { face: Some(face), is_on_floor, ..*stroke };
            if stroke.face.is_none() { *stroke = own } else { self.plan.strokes.push(own) }
        }
    }

    fn add_face(
        &mut self,
        triangle: &Triangle,
        source: (RowId, u32),
        signs: [Sign; 3],
        is_sheet: bool,
        corner: &Probe,
    ) {
        let (index, plane, own) = (self.plan.faces.len() as u32, Plane::of(triangle), Aabb3::around(*triangle));
        let level = (signs[2] != 0).then(|| self.plan.levels.add(plane.clone()));
        let turns = signs.map(|sign| if is_sheet { 0 } else { -sign });
        self.plan.faces.push(Face { source: Some(source), level, turns, is_sheet, heights: [own.low.z, own.high.z] });
        if !is_sheet && corner.ray_through(triangle) != 0 {
            let place =
                self.place(Plane::meet([&plane, &self.plan.tracks.list[0], &self.plan.levels.list[0]]).coordinate(0));
            self.plan.pierced.push((place, index));
        } else if is_sheet && level.is_none() {
            self.plan.curtains.push(*triangle);
            if signs[1] == 0 {
                let place = self.place(Spot::from(triangle[0]).coordinate(0));
                self.plan.screens.push((place, index));
            }
        }

        // The face is cut to the room's height, which may give it a side on each fence.
        let bounds = self.bounds;
        let beyond =
            |point: DVec3| if point.z < bounds.low.z { Some(0) } else { (point.z > bounds.high.z).then_some(1) };
        let mut on_fences: [SmallVec<[Spot; 2]>; 2] = Default::default();
        for side in 0..3 {
            let mut edge = [triangle[side], triangle[(side + 1) % 3]];
            edge.sort_by(|a, b| Spot::from(*a).compare(&(*b).into()));
            let (fences, key) = (edge.map(beyond), edge.map(|end| Spot::from(end).key()));
            if fences[0].is_some() && fences[0] == fences[1] {
                continue;
            }
            let (shadow, ends) = self.edges.get(&key).cloned().unwrap_or_else(|| {
                let ends = [0, 1].map(|end| {
                    fences[end]
                        .map_or_else(|| edge[end].into(), |fence| self.plan.levels.list[fence].cut(edge[0], edge[1]))
                });
                let shadow = self.add_shadow(ends.clone(), |_| Plane::along(2, edge[0], edge[1]));
                self.edges.insert(key, (shadow, ends.clone()));
                (shadow, ends)
            });
            self.add_side(shadow, index, false);
            fences
                .into_iter()
                .zip(ends)
                .for_each(|(fence, end)| fence.into_iter().for_each(|fence| on_fences[fence].push(end.clone())));
        }
        for (fence, ends) in on_fences.into_iter().enumerate() {
            let shadow = ends
                .into_inner()
                .ok()
                .and_then(|ends| self.add_shadow(ends, |levels| Plane::wall_through(&plane, &levels.list[fence])));
            self.add_side(shadow, index, fence == 0);
        }
    }

    /// Where two faces go through each other, they change places along z.
    fn add_crossing_lines(&mut self, triangles: &[Triangle], budget: &Budget) -> Result<(), ShapeError> {
        let faces = triangles.iter().zip(&self.plan.faces[2..]);
        let mut faces: Vec<_> = faces
            .filter_map(|(own, face)| Some((Aabb3::around(*own).intersection(&self.bounds), face.level?, own)))
            .collect();
        faces.sort_by(|a, b| a.0.low.x.total_cmp(&b.0.low.x));
        let straddles = |a: &Triangle, b: &Triangle| {
            Some(orient(a, b)).is_some_and(|sides| sides.contains(&1) && sides.contains(&-1))
        };
        for (index, &(bounds, level, a)) in faces.iter().enumerate() {
            for &(other_bounds, other_level, b) in
                faces[index + 1..].iter().take_while(|other| other.0.low.x <= bounds.high.x)
            {
                if level != other_level
                    && bounds.meets(&other_bounds)
                    && straddles(a, b)
                    && straddles(b, a)
                    && triangles_meet(a, b)
                    && let Some(Meeting::Along(ends)) = meeting(a, b)
                    && Aabb3::around(ends.each_ref().map(|end| end.at)).grown(DVec3::splat(0.1)).meets(&self.bounds)
                {
                    budget.spend(2)?;
                    self.add_shadow(ends, |levels| {
                        Plane::wall_through(&levels.list[level as usize], &levels.list[other_level as usize])
                    });
                }
            }
        }
        Ok(())
    }

    /// Adds a place wherever two shadows, or a shadow and a fence, may cross. One too many does no harm.
    fn add_shadow_crossings(&mut self, budget: &Budget) -> Result<(), ShapeError> {
        let (shadows, room) = (std::mem::take(&mut self.shadows), self.bounds);
        let flat = |shadow: &Shadow| shadow.ends.each_ref().map(|end| end.at.truncate());
        let boxed = |shadow| {
            Some(flat(shadow)).map(|[a, b]| {
                ([a.min(b).max(room.low.truncate()) - 0.1, a.max(b).min(room.high.truncate()) + 0.1], shadow)
            })
        };
        let mut shadows: Vec<_> = shadows.iter().filter_map(boxed).collect();
        shadows.sort_by(|a, b| a.0[0].x.total_cmp(&b.0[0].x));
        for (index, &([low, high], own)) in shadows.iter().enumerate() {
            for (fence, y) in [room.low.y, room.high.y].into_iter().enumerate() {
                if low.y <= y && y <= high.y {
                    self.add_crossing([own.track, fence as u32]);
                }
            }
            for &(other_box, other) in shadows[index + 1..].iter().take_while(|other| other.0[0].x <= high.x) {
                let is_joined = || {
                    own.ends
                        .iter()
                        .any(|end| other.ends.iter().any(|other| end.at == other.at && end.compare(other).is_eq()))
                };
                if other_box[0].y <= high.y
                    && other_box[1].y >= low.y
                    && own.track != other.track
                    && !is_to_one_side(flat(own), flat(other))
                    && !is_to_one_side(flat(other), flat(own))
                    && !is_joined()
                {
                    budget.spend(1)?;
                    self.add_crossing([own.track, other.track]);
                }
            }
        }
        Ok(())
    }

    fn add_crossing(&mut self, tracks: [u32; 2]) {
        let [a, b] = tracks.map(|track| &self.plan.tracks.list[track as usize].exact);
        let denominator = &a[0] * &b[1] - &b[0] * &a[1];
        if !denominator.is_zero() {
            self.place(Ratio::new(&a[1] * &b[3] - &b[1] * &a[3], denominator));
        }
    }

    /// Sorts the places, and makes equal ones one.
    fn finish(self) -> Plan {
        let mut plan = self.plan;
        let mut order: Vec<_> = std::mem::take(&mut plan.places).into_iter().enumerate().collect();
        order.sort_unstable_by(|a, b| a.1.compare(&b.1));
        let mut ranks = vec![0; order.len()];
        for (index, place) in order {
            if plan.places.last().is_none_or(|last| last.compare(&place).is_ne()) {
                plan.places.push(place);
            }
            ranks[index] = plan.places.len() as u32 - 1;
        }
        plan.strokes.iter_mut().for_each(|stroke| stroke.span = stroke.span.map(|place| ranks[place as usize]));
        plan.strokes.retain(|stroke| stroke.span[0] < stroke.span[1]);
        plan.strokes.sort_by_key(|stroke| stroke.span[0]);
        for list in [&mut plan.pierced, &mut plan.screens] {
            list.iter_mut().for_each(|entry| entry.0 = ranks[entry.0 as usize]);
            list.sort_unstable();
        }
        plan
    }
}

/// True only if both `ends` are surely on one side of the line through two approximate points.
#[inline]
fn is_to_one_side([from, to]: [DVec2; 2], ends: [DVec2; 2]) -> bool {
    let [first, second] = ends.map(|end| {
        let (area, size) = ((to - from).perp_dot(end - from), ((to - from).abs() + (end - from).abs()).element_sum());
        if area.abs() > 2.0 * SPOT_ERROR * (size + 1.0) { area.signum() } else { 0.0 }
    });
    first * second > 0.0
}
