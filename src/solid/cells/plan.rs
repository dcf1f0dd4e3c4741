//! A leaf seen from above: the shadows of its edges and crossing lines, and each x where they change.
//!
//! - **Needs:** the triangles that meet the leaf's box.
//! - **Works** by clipping each face to the box's height, and projecting its edges along Z, with the lines
//!   where faces cross. A shadow lies in a plane along Z, its track. Each x where a shadow ends or crosses
//!   another is an event. Those are the 1987 paper's corners, piercing points, triple crossings and shadow
//!   crossings.
//! - **Keeps:** between two events, the shadows keep their order along y, and between two shadows the faces
//!   keep theirs along z. An event too many does no harm, so floating point may find candidates.

use dashu_int::IBig;
use glam::{DVec2, DVec3};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::bvh::{Aabb2, Aabb3};
use crate::exact::space::{
    POINT_ERROR, Plane, Probe, Ratio, RationalPoint, Sign, Triangle, edges_of, normal_signs, straddles, triangles_meet,
};
use crate::model::{Key, RowId, ShapeError};
use crate::solid::budget::Budget;
use crate::solid::corefine::{Meeting, meeting};
use crate::solid::kd_tree::{Cover, KdBox};
use crate::solid::model::SolidModel;
use crate::solid::shape::Kind;

/// Distinct planes that can be seen along one axis. The first two are the split planes.
pub(super) struct Planes {
    axis: usize,
    pub list: Vec<Plane>,
    known: FxHashMap<[u64; 4], SmallVec<[u32; 1]>>,
}

impl Planes {
    fn new(axis: usize, kd_box: &KdBox) -> Self {
        let mut planes = Self { axis, list: Vec::new(), known: FxHashMap::default() };
        for end in 0..2 {
            planes.add(Plane::across(axis, &kd_box.position(axis, end)));
        }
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

/// A triangle in the leaf, or the split plane under or over it.
#[derive(Clone, Copy)]
pub(super) struct PlanFace {
    pub source: Option<(RowId, u32)>,
    /// The index of its plane among the levels, unless it runs along Z.
    pub level: Option<u32>,
    /// What going through it along each axis adds to its solid's winding.
    pub windings: [Sign; 3],
    pub is_sheet: bool,
    /// Its least and greatest z.
    pub heights: [f64; 2],
}

/// The shadow of an edge or of a crossing line.
struct Shadow {
    /// In order of x.
    ends: [RationalPoint; 2],
    track: u32,
}

/// A shadow as one side of one face, or as a crossing line with no face.
#[derive(Clone, Copy)]
pub(super) struct Segment {
    pub track: u32,
    pub face: Option<u32>,
    /// Whether the face goes through the split plane under the leaf here.
    pub is_on_floor: bool,
    /// The events at its two ends.
    pub span: [u32; 2],
}

pub(super) struct Plan {
    /// The planes along Z that shadows lie in.
    pub tracks: Planes,
    /// The planes of the faces that can be floors and ceilings.
    pub levels: Planes,
    /// The first two are the split planes.
    pub faces: Vec<PlanFace>,
    /// In order, from split plane to split plane.
    pub events: Vec<Ratio>,
    /// In order of their start.
    pub segments: Vec<Segment>,
    /// What covers the leaf's least corner.
    pub corner_cover: Cover,
    /// Where the leaf's edge along X from that corner goes through a face: the event, and the face.
    pub pierced: Vec<(u32, u32)>,
    /// The event and the face of each triangle of a sheet that lies across X.
    pub sheets_across_x: Vec<(u32, u32)>,
    /// The triangles of sheets that run along Z.
    pub upright_sheets: Vec<Triangle>,
}

/// A plan whose events are not in order yet.
struct Draft {
    plan: Plan,
    bounds: Aabb3,
    shadows: Vec<Shadow>,
    /// For each edge, its shadow, and its part between the split planes under and over the leaf.
    edges: FxHashMap<[[u64; 3]; 2], (Option<u32>, [RationalPoint; 2])>,
}

impl<K: Key> SolidModel<K> {
    /// What covers a probe, by Furukawa's count of the faces on a ray.
    pub(super) fn cover_by_ray(&self, probe: &Probe) -> Cover {
        let mut cover = Cover::new();
        self.any_shape_in(&Aabb3::at(probe.point.at).grown(POINT_ERROR), |row| {
            let winding = row.placed().winding(probe);
            if winding != 0 {
                cover.push((row.id, winding));
            }
            false
        });

        cover.sort_unstable();
        cover
    }

    pub(super) fn plan(&self, kd_box: KdBox, budget: &Budget) -> Result<Plan, ShapeError> {
        let mut found = Vec::new();
        self.any_triangle_within(&kd_box, |row, index, triangle| {
            if kd_box.may_meet(&triangle) && normal_signs(&triangle) != [0; 3] {
                found.push((row.key, index, row.id, row.solid.form().kind(index), triangle));
            }
            false
        });
        found.sort_unstable_by_key(|&(key, index, ..)| (key, index));
        let [x, y, z] = kd_box.corners[0].to_array().map(|steps| IBig::from(2 * steps + 1));
        let corner = Probe { point: RationalPoint::from_homogeneous([x, y, z, 2.into()]), perturbation: 1 };

        let mut draft = Draft::new(kd_box);
        draft.plan.corner_cover = self.cover_by_ray(&corner);
        for &(_, index, shape, kind, triangle) in &found {
            draft.add_face(&triangle, (shape, index), kind == Kind::Sheet, &corner);
        }
        draft.add_crossing_lines(&found.iter().map(|&(.., triangle)| triangle).collect::<Vec<_>>(), budget)?;
        draft.add_shadow_crossings(budget)?;
        Ok(draft.finish())
    }
}

impl Draft {
    fn new(kd_box: KdBox) -> Self {
        let bounds = kd_box.bounds();
        let split = |level: u32| PlanFace {
            source: None,
            level: Some(level),
            windings: [0; 3],
            is_sheet: false,
            heights: [[bounds.low.z, bounds.high.z][level as usize]; 2],
        };
        let plan = Plan {
            tracks: Planes::new(1, &kd_box),
            levels: Planes::new(2, &kd_box),
            faces: vec![split(0), split(1)],
            events: vec![kd_box.position(0, 0), kd_box.position(0, 1)],
            segments: [0, 1].map(|track| Segment { track, face: None, is_on_floor: false, span: [0, 1] }).into(),
            corner_cover: Cover::new(),
            pierced: Vec::new(),
            sheets_across_x: Vec::new(),
            upright_sheets: Vec::new(),
        };
        Self { plan, bounds, shadows: Vec::new(), edges: FxHashMap::default() }
    }

    /// Adds an event at `x` and gives its index. One that is past a split plane counts as that plane.
    fn event(&mut self, x: Ratio) -> u32 {
        if x.compare(&self.plan.events[0]).is_le() {
            0
        } else if x.compare(&self.plan.events[1]).is_ge() {
            1
        } else {
            self.plan.events.push(x);
            self.plan.events.len() as u32 - 1
        }
    }

    /// Adds a segment with no face, and gives its index, unless it has no width along x or cannot matter.
    fn add_shadow(&mut self, ends: [RationalPoint; 2], track: impl FnOnce(&Planes) -> Plane) -> Option<u32> {
        let [first, second] = ends.each_ref().map(|end| end.coordinate(0));
        let (ends, xs) = match first.compare(&second) {
            std::cmp::Ordering::Greater => ([ends[1].clone(), ends[0].clone()], [second, first]),
            std::cmp::Ordering::Less => (ends, [first, second]),
            std::cmp::Ordering::Equal => {
                // Faces still change places here.
                self.event(first);
                return None;
            }
        };
        let aabb = Aabb3::around(ends.each_ref().map(|end| end.at));
        // Shadows before the leaf along y go on its first track, as they say which faces reach into it.
        if aabb.high.x < self.bounds.low.x - 0.1 || aabb.low.x > self.bounds.high.x || aabb.low.y > self.bounds.high.y {
            return None;
        }
        let track =
            if aabb.high.y < self.bounds.low.y - 0.1 { 0 } else { self.plan.tracks.add(track(&self.plan.levels)) };
        let span = xs.map(|x| self.event(x));
        self.plan.segments.push(Segment { track, face: None, is_on_floor: false, span });
        if track > 1 {
            self.shadows.push(Shadow { ends, track });
        }
        Some(self.plan.segments.len() as u32 - 1)
    }

    /// Makes a shadow a side of `face`.
    fn add_side(&mut self, shadow: Option<u32>, face: u32, is_on_floor: bool) {
        if let Some(segment) = shadow.map(|shadow| &mut self.plan.segments[shadow as usize]) {
            let with_face = Segment { face: Some(face), is_on_floor, ..*segment };
            if segment.face.is_none() { *segment = with_face } else { self.plan.segments.push(with_face) }
        }
    }

    fn add_face(&mut self, triangle: &Triangle, source: (RowId, u32), is_sheet: bool, corner: &Probe) {
        let signs = normal_signs(triangle);
        let (index, plane, aabb) = (self.plan.faces.len() as u32, Plane::of(triangle), Aabb3::around(*triangle));
        let level = (signs[2] != 0).then(|| self.plan.levels.add(plane.clone()));
        let windings = signs.map(|sign| if is_sheet { 0 } else { -sign });
        let heights = [aabb.low.z, aabb.high.z];
        self.plan.faces.push(PlanFace { source: Some(source), level, windings, is_sheet, heights });
        if !is_sheet && corner.ray_through(triangle) != 0 {
            let event =
                self.event(Plane::meet([&plane, &self.plan.tracks.list[0], &self.plan.levels.list[0]]).coordinate(0));
            self.plan.pierced.push((event, index));
        } else if is_sheet && level.is_none() {
            self.plan.upright_sheets.push(*triangle);
            if signs[1] == 0 {
                let event = self.event(RationalPoint::from(triangle[0]).coordinate(0));
                self.plan.sheets_across_x.push((event, index));
            }
        }

        // The face is cut to the leaf's height, which may give it a side on each split plane.
        let bounds = self.bounds;
        let beyond =
            |point: DVec3| if point.z < bounds.low.z { Some(0) } else { (point.z > bounds.high.z).then_some(1) };
        let mut on_splits: [SmallVec<[RationalPoint; 2]>; 2] = Default::default();
        for mut edge in edges_of(*triangle) {
            edge.sort_by(|a, b| RationalPoint::from(*a).compare(&(*b).into()));
            let (past, key) = (edge.map(beyond), edge.map(|end| RationalPoint::from(end).key()));
            if past[0].is_some() && past[0] == past[1] {
                continue;
            }
            let (shadow, ends) = self.edges.get(&key).cloned().unwrap_or_else(|| {
                let ends = [0, 1].map(|end| {
                    past[end]
                        .map_or_else(|| edge[end].into(), |split| self.plan.levels.list[split].cut(edge[0], edge[1]))
                });
                let shadow = self.add_shadow(ends.clone(), |_| Plane::along(2, edge[0], edge[1]));
                self.edges.insert(key, (shadow, ends.clone()));
                (shadow, ends)
            });
            self.add_side(shadow, index, false);
            for (split, end) in past.into_iter().zip(ends) {
                if let Some(split) = split {
                    on_splits[split].push(end);
                }
            }
        }
        for (split, ends) in on_splits.into_iter().enumerate() {
            let Ok(ends) = ends.into_inner() else { continue };
            let shadow = self.add_shadow(ends, |levels| Plane::wall_through(&plane, &levels.list[split]));
            self.add_side(shadow, index, split == 0);
        }
    }

    /// Where two faces go through each other, they change places along z.
    fn add_crossing_lines(&mut self, triangles: &[Triangle], budget: &Budget) -> Result<(), ShapeError> {
        let faces = triangles.iter().zip(&self.plan.faces[2..]);
        let mut faces: Vec<_> = faces
            .filter_map(|(triangle, face)| {
                Some((Aabb3::around(*triangle).intersection(&self.bounds), face.level?, triangle))
            })
            .collect();
        faces.sort_by(|(a, ..), (b, ..)| a.low.x.total_cmp(&b.low.x));
        for (index, &(bounds, level, a)) in faces.iter().enumerate() {
            for &(other_bounds, other_level, b) in
                faces[index + 1..].iter().take_while(|(other, ..)| other.low.x <= bounds.high.x)
            {
                if level != other_level
                    && bounds.meets(&other_bounds)
                    && straddles(a, b)
                    && straddles(b, a)
                    && triangles_meet(a, b)
                    && let Some(Meeting::Segment(ends)) = meeting(a, b)
                    && Aabb3::around(ends.each_ref().map(|end| end.at)).grown(0.1).meets(&self.bounds)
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

    /// Adds an event wherever two shadows, or a shadow and a split plane, may cross. One too many does no harm.
    fn add_shadow_crossings(&mut self, budget: &Budget) -> Result<(), ShapeError> {
        let (shadows, window) = (std::mem::take(&mut self.shadows), self.bounds.map(DVec3::truncate));
        let flat = |shadow: &Shadow| shadow.ends.each_ref().map(|end| end.at.truncate());
        let clipped = |shadow| Aabb2::between(flat(shadow)).intersection(&window).grown(0.1);
        let mut shadows: Vec<_> = shadows.iter().map(|shadow| (clipped(shadow), shadow)).collect();
        shadows.sort_by(|(a, _), (b, _)| a.low.x.total_cmp(&b.low.x));
        for (index, &(Aabb2 { low, high }, own)) in shadows.iter().enumerate() {
            for (split, y) in [window.low.y, window.high.y].into_iter().enumerate() {
                if low.y <= y && y <= high.y {
                    self.add_crossing([own.track, split as u32]);
                }
            }
            for &(other_box, other) in shadows[index + 1..].iter().take_while(|(other, _)| other.low.x <= high.x) {
                let is_same = |a: &RationalPoint, b: &RationalPoint| a.at == b.at && a.compare(b).is_eq();
                let is_joined = || own.ends.iter().any(|end| other.ends.iter().any(|other| is_same(end, other)));
                if other_box.low.y <= high.y
                    && other_box.high.y >= low.y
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
            self.event(Ratio::new(&a[1] * &b[3] - &b[1] * &a[3], denominator));
        }
    }

    /// Sorts the events, and makes equal ones one.
    fn finish(self) -> Plan {
        let mut plan = self.plan;
        let mut order: Vec<_> = std::mem::take(&mut plan.events).into_iter().enumerate().collect();
        order.sort_unstable_by(|a, b| a.1.compare(&b.1));
        let mut ranks = vec![0; order.len()];
        for (index, event) in order {
            if plan.events.last().is_none_or(|last| last.compare(&event).is_ne()) {
                plan.events.push(event);
            }
            ranks[index] = plan.events.len() as u32 - 1;
        }
        plan.segments.iter_mut().for_each(|segment| segment.span = segment.span.map(|event| ranks[event as usize]));
        plan.segments.retain(|segment| segment.span[0] < segment.span[1]);
        plan.segments.sort_by_key(|segment| segment.span[0]);
        for list in [&mut plan.pierced, &mut plan.sheets_across_x] {
            list.iter_mut().for_each(|entry| entry.0 = ranks[entry.0 as usize]);
            list.sort_unstable();
        }
        plan
    }
}

/// True only if both `ends` are surely on one side of the line through two approximate points. The error
/// bound is that of [`RationalPoint::orient_2d`].
#[inline]
fn is_to_one_side([from, to]: [DVec2; 2], ends: [DVec2; 2]) -> bool {
    let [first, second] = ends.map(|end| {
        let (area, size) = ((to - from).perp_dot(end - from), ((to - from).abs() + (end - from).abs()).element_sum());
        if area.abs() > 2.0 * POINT_ERROR * (size + 1.0) { area.signum() } else { 0.0 }
    });
    first * second > 0.0
}
