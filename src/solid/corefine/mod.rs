//! Corefinement: cutting faces wherever they meet, so that they meet only along edges and at corners.
//!
//! - **Needs:** triangles with an area, on the grid. They may cross, touch or overlap in one plane.
//! - **Works** in three passes. For each pair that meets, [`meeting`] finds the segment that it
//!   shares. Each face is then triangulated with its segments as constraints; their ends are the 1987
//!   paper's piercing points, and their crossings its triple crossings. Last, subfaces are joined into
//!   components across the edges that no third subface has.
//! - **Keeps:** all points are exact. No other face crosses a component, so the same solids cover each side
//!   of it throughout, and one [`Sample`] classifies all of it.

mod meeting;
mod surface;
mod triangulation;

use glam::{DVec3, Vec3A};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::budget::Budget;
use crate::base::tasks::gather;
use crate::base::union_find::UnionFind;
use crate::bvh::{Aabb, Aabb3, FixedBvh, FixedNode, STOP, wanted};
use crate::exact::space::{
    Plane, Probe, RationalPoint, Sign, Triangle, edges_of, normal_signs, orient, triangles_meet,
};
use crate::model::ShapeError;
pub(super) use meeting::{Meeting, Projection, edges_within, meeting};
use triangulation::{Subdivision, Triangulation};

/// A pair of faces that meet, or a point where more do, makes at least this many cells.
pub(super) const CELLS_PER_CROSSING: usize = 8;

/// A triangle that has an area.
#[derive(Clone, Copy, Debug)]
pub(super) struct InputFace {
    pub corners: Triangle,
    /// The number of its solid, which the caller chooses.
    pub owner: u32,
    pub triangle: u32,
}

impl InputFace {
    /// A triangle of no area lies along the edges of others, and is not needed.
    pub fn new(corners: Triangle, owner: u32, triangle: u32) -> Option<Self> {
        (normal_signs(&corners) != [0; 3]).then_some(Self { corners, owner, triangle })
    }
}

/// The number of each face with a box in `f32` that holds it. The boxes are taken from the middle of all.
fn local_boxes(faces: &[InputFace]) -> Vec<(u32, Aabb<Vec3A>)> {
    let origin = Aabb3::around(faces.iter().flat_map(|face| face.corners)).centre();
    let narrow = |face: &InputFace| {
        let Aabb { low, high } = Aabb3::around(face.corners).map(|corner| (corner - origin).as_vec3a());
        Aabb { low: low - low.abs() * f32::EPSILON, high: high + high.abs() * f32::EPSILON }
    };
    (0..).zip(faces.iter().map(narrow)).collect()
}

/// Whether two faces meet anywhere but in a corner or an edge that they share.
pub(super) fn meet_elsewhere(a: &Triangle, b: &Triangle) -> bool {
    let is_shared = a.map(|corner| b.contains(&corner));
    // The edge across from a corner, as a triangle of no area.
    let opposite = |triangle: &Triangle, corner: DVec3| {
        let index = triangle.iter().position(|&at| at == corner).unwrap_or(0);
        [triangle[(index + 1) % 3], triangle[(index + 2) % 3], triangle[(index + 2) % 3]]
    };
    match is_shared.iter().filter(|&&is_shared| is_shared).count() {
        0 => triangles_meet(a, b),
        1 => {
            let corner = a[is_shared.iter().position(|&is_shared| is_shared).unwrap_or(0)];
            triangles_meet(&opposite(a, corner), b) || triangles_meet(&opposite(b, corner), a)
        }
        2 => {
            // They overlap only if one is folded flat onto the other.
            let apex = is_shared.iter().position(|&is_shared| !is_shared).unwrap_or(0);
            let ([from, to, _], other) =
                (opposite(a, a[apex]), b.iter().find(|corner| !a.contains(corner)).unwrap_or(&b[0]));
            orient(a, &[*other]) == [0] && normal_signs(&[from, to, *other]) == normal_signs(a)
        }
        _ => true,
    }
}

/// A face that was not cut, or one triangle of a face that was. It is wound as its face is.
#[derive(Clone, Copy, Debug)]
pub(super) struct Subface {
    /// Indices into [`Corefinement::points`].
    pub corners: [u32; 3],
    pub face: u32,
    /// The least subface of its component, which represents that.
    pub component: u32,
}

/// A face, another that it meets, and where.
struct Partner<'a> {
    pair: [u32; 2],
    meeting: &'a Meeting,
}

/// A point inside a component.
pub(super) struct Sample {
    point: RationalPoint,
    perturbation_to_front: Sign,
    /// The face of the component.
    pub face: u32,
    /// That face, and all others that lie flush with it here, in order.
    pub faces: SmallVec<[u32; 2]>,
}

impl Sample {
    /// The centroid of a face that no other meets.
    pub fn of_whole(corners: &Triangle) -> Self {
        Self::new(RationalPoint::mean(corners.map(RationalPoint::from).iter()), corners, 0, smallvec::smallvec![0])
    }

    fn new(point: RationalPoint, corners: &Triangle, face: u32, faces: SmallVec<[u32; 2]>) -> Self {
        let perturbation_to_front = normal_signs(corners).into_iter().find(|&sign| sign != 0).unwrap_or(1);
        Self { point, perturbation_to_front, face, faces }
    }

    /// Just in front of the component, and just behind it.
    pub fn probes(&self) -> [Probe; 2] {
        [1, -1].map(|side| Probe { point: self.point.clone(), perturbation: side * self.perturbation_to_front })
    }

    /// Whether this face is the one that stands for all that are flush with it.
    pub fn is_first(&self) -> bool {
        self.faces[0] == self.face
    }
}

/// Faces, cut into subfaces wherever they meet.
pub(super) struct Corefinement {
    pub faces: Vec<InputFace>,
    /// The corners of all faces, and then the points on them.
    pub points: Vec<RationalPoint>,
    /// For each point, the first with the same approximation. That one stands for it as a vertex.
    pub firsts: Vec<u32>,
    /// In order of face.
    pub subfaces: Vec<Subface>,
    /// The pairs of faces in one plane that meet, each in both orders. The list is sorted.
    flush: Vec<[u32; 2]>,
}

impl Corefinement {
    /// Finds the pairs that cut each other with a BVH of its own.
    pub fn new(faces: Vec<InputFace>, budget: &Budget) -> Result<Self, ShapeError> {
        let pairs = meeting_pairs(&faces, budget)?;
        Self::of_pairs(faces, &pairs, budget)
    }

    /// `pairs` has each two faces that [`meet_elsewhere`], once.
    pub fn of_pairs(faces: Vec<InputFace>, pairs: &[[u32; 2]], budget: &Budget) -> Result<Self, ShapeError> {
        let meetings = gather(pairs.len(), 64, |run, found| {
            let corners = |face: u32| &faces[face as usize].corners;
            found.extend(pairs[run].iter().map(|&[a, b]| meeting(corners(a), corners(b))));
        });
        let mut partners: Vec<Partner> = Vec::with_capacity(2 * pairs.len());
        for (&[a, b], meeting) in pairs.iter().zip(&meetings) {
            partners.extend(meeting.iter().flat_map(|meeting| [[a, b], [b, a]].map(|pair| Partner { pair, meeting })));
        }
        partners.sort_unstable_by_key(|partner| partner.pair);
        let flush = partners.iter().filter(|partner| matches!(partner.meeting, Meeting::Coplanar));
        let flush = flush.map(|partner| partner.pair).collect();
        let by_face: Vec<_> = partners.chunk_by(|a, b| a.pair[0] == b.pair[0]).collect();
        let triangulations = gather(by_face.len(), 16, |run, triangulations| {
            triangulations.extend(by_face[run].iter().map(|partners| triangulate(&faces, partners, budget)))
        });

        let mut points: Vec<RationalPoint> =
            faces.iter().flat_map(|face| face.corners.map(RationalPoint::from)).collect();
        let (mut subfaces, mut triangulations) = (Vec::new(), by_face.iter().zip(triangulations).peekable());
        for face in 0..faces.len() as u32 {
            let Some((_, triangulation)) = triangulations.next_if(|(partners, _)| partners[0].pair[0] == face) else {
                subfaces.push(Subface { corners: [0, 1, 2].map(|corner| 3 * face + corner), face, component: 0 });
                continue;
            };
            let ((on_face, triangles), first) = (triangulation?, points.len() as u32);
            let point = |vertex: u32| if vertex < 3 { 3 * face + vertex } else { first + vertex - 3 };
            let subface = |corners: [u32; 3]| Subface { corners: corners.map(point), face, component: 0 };
            subfaces.extend(triangles.into_iter().map(subface));
            points.extend(on_face.into_iter().skip(3));
        }
        let mut by_place: FxHashMap<[u64; 3], u32> = FxHashMap::default();
        let firsts = (0..).zip(&points).map(|(index, point)| *by_place.entry(point.key()).or_insert(index)).collect();
        let mut refined = Self { faces, points, firsts, subfaces, flush };
        refined.find_components();
        Ok(refined)
    }

    /// Joins two subfaces of one solid across an edge that no third has.
    fn find_components(&mut self) {
        let mut uses = Vec::with_capacity(3 * self.subfaces.len());
        for (index, subface) in (0u32..).zip(&self.subfaces) {
            let [a, b, c] = subface.corners.map(|corner| u64::from(self.firsts[corner as usize]));
            // A subface too small for its corners to be told apart stays by itself.
            let is_tiny = a == b || b == c || c == a;
            let direction = |from: u64, to: u64| if is_tiny { 0 } else { from.cmp(&to) as i8 };
            uses.extend(edges_of([a, b, c]).map(|[a, b]| (a.min(b) << 32 | a.max(b), index, direction(a, b))));
        }
        uses.sort_unstable_by_key(|entry| entry.0);
        let mut sets = UnionFind::new(self.subfaces.len());
        let owner = |subface: u32| self.faces[self.subfaces[subface as usize].face as usize].owner;
        for shared in uses.chunk_by(|a, b| a.0 == b.0) {
            if let [(_, a, first_direction), (_, b, second_direction)] = *shared
                && first_direction * second_direction < 0
                && owner(a) == owner(b)
            {
                sets.join(a, b);
            }
        }
        (0..).zip(&mut self.subfaces).for_each(|(index, subface)| subface.component = sets.find(index));
    }

    /// The subface that represents each component.
    pub fn components(&self) -> impl Iterator<Item = u32> + '_ {
        (0..).zip(&self.subfaces).filter(|(index, subface)| subface.component == *index).map(|(index, _)| index)
    }

    /// The vertices of all faces that were cut, in order.
    pub fn vertices_of_cut_faces(&self) -> Vec<u32> {
        let cut = self.subfaces.chunk_by(|a, b| a.face == b.face).filter(|subfaces| subfaces.len() > 1).flatten();
        let mut points: Vec<_> =
            cut.flat_map(|subface| subface.corners).map(|corner| self.firsts[corner as usize]).collect();
        points.sort_unstable();
        points.dedup();
        points
    }

    /// The centroid of a subface.
    pub fn sample(&self, subface: u32) -> Sample {
        let Subface { corners, face, .. } = self.subfaces[subface as usize];
        let point = RationalPoint::mean(corners.iter().map(|&corner| &self.points[corner as usize]));
        let flush =
            self.flush[self.flush.partition_point(|pair| pair[0] < face)..].iter().take_while(|pair| pair[0] == face);
        let holds = |&other: &u32| {
            let [a, b, c] = self.faces[other as usize].corners.map(RationalPoint::from);
            let projection = Projection::of(&self.faces[other as usize].corners);
            [[&a, &b], [&b, &c], [&c, &a]].into_iter().all(|[from, to]| projection.orient([from, to, &point]) > 0)
        };
        let mut faces: SmallVec<[u32; 2]> = flush.map(|pair| pair[1]).filter(holds).chain([face]).collect();
        faces.sort_unstable();
        Sample::new(point, &self.faces[face as usize].corners, face, faces)
    }

    /// For each subface, what `classify` says of its component. It is called once for each, on all threads.
    pub fn classify<T: Copy + Default + Send>(
        &self,
        classify: impl Fn(&Sample) -> Result<T, ShapeError> + Sync,
    ) -> Result<Vec<T>, ShapeError> {
        let components: Vec<_> = self.components().collect();
        let verdicts = gather(components.len(), 8, |run, verdicts| {
            verdicts.extend(components[run].iter().map(|&component| classify(&self.sample(component))))
        });
        let mut by_component = vec![T::default(); self.subfaces.len()];
        for (component, verdict) in components.into_iter().zip(verdicts) {
            by_component[component as usize] = verdict?;
        }
        Ok(self.subfaces.iter().map(|subface| by_component[subface.component as usize]).collect())
    }
}

/// The pairs of faces that cut each other, with the lesser first.
fn meeting_pairs(faces: &[InputFace], budget: &Budget) -> Result<Vec<[u32; 2]>, ShapeError> {
    let boxes = local_boxes(faces);
    let tree = FixedBvh::new(boxes.clone());
    let pairs = gather(faces.len(), 256, |run, pairs| {
        for face in run {
            let is_near = |node: &FixedNode| wanted(node.aabb().meets(&boxes[face].1));
            tree.search(is_near, &mut budget.spend(0).map_or(STOP, |()| 0.0), |other, limit| {
                if other as usize > face && meet_elsewhere(&faces[face].corners, &faces[other as usize].corners) {
                    pairs.push([face as u32, other]);
                    *limit = budget.spend(CELLS_PER_CROSSING).map_or(STOP, |()| 0.0);
                }
            });
        }
    });
    budget.spend(0).map(|()| pairs)
}

/// The points and the triangles of a face that is cut by its `partners`.
fn triangulate(faces: &[InputFace], partners: &[Partner], budget: &Budget) -> Result<Subdivision, ShapeError> {
    let face = &faces[partners[0].pair[0] as usize].corners;
    let mut cuts: Vec<([RationalPoint; 2], Plane)> = Vec::new();
    for Partner { pair: [_, other], meeting } in partners {
        let other = &faces[*other as usize].corners;
        match meeting {
            Meeting::Segment(ends) => cuts.push((ends.clone(), Plane::of(other))),
            Meeting::Coplanar => cuts.extend(
                edges_within(other, face)
                    .map(|(ends, [from, to])| (ends, Plane::along(Projection::of(face).axis, from, to))),
            ),
        }
    }
    Triangulation::of(face, &cuts, || budget.spend(CELLS_PER_CROSSING))
}
