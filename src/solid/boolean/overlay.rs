//! The surface of a set of points that is made from some solids.
//!
//! - **Needs:** closed solids, each with its BVH and its [`Surface`].
//! - **Works** on the faces that are *touched*: those that meet another solid, by a descent of both BVHs, and those
//!   that the solid's own surface lists. Only they are corefined. The rest hang together in *patches*, which
//!   nothing crosses. Rays tell which solids are on each side of one point of each component and patch, and that
//!   label holds for all of it.
//! - **Keeps:** of flush faces only the first is used, so the surface is closed and has no part twice.

use std::sync::Arc;

use glam::DVec3;

use crate::base::tasks::gather;
use crate::bvh::{Aabb3, FixedBvh, FixedNode, wanted};
use crate::exact::space::{POINT_ERROR, Triangle};
use crate::model::ShapeError;
use crate::solid::budget::Budget;
use crate::solid::collide::Placed;
use crate::solid::corefine::{CELLS_PER_CROSSING, Corefinement, InputFace, Sample, meet_elsewhere};
use crate::solid::shape::Surface;

const NONE: u32 = u32::MAX;

/// A closed surface that faces outward, in steps.
#[derive(Default)]
pub(super) struct Overlay {
    pub positions: Vec<DVec3>,
    pub triangles: Vec<[u32; 3]>,
    /// For each triangle, its operand and the index of the triangle that it is part of.
    pub sources: Vec<[u32; 2]>,
    /// The vertices of the faces that were cut.
    pub loose: Vec<u32>,
}

struct Operand<'a> {
    placed: Placed<'a>,
    surface: Arc<Surface>,
    /// For each face, its index among the touched faces of all operands, or `NONE`.
    touched: Vec<u32>,
}

/// The operands, and a BVH over them.
struct Operands<'a> {
    list: Vec<Operand<'a>>,
    bvh: FixedBvh,
}

/// One face of one operand.
type FaceRef = [u32; 2];

impl Operand<'_> {
    fn face_of(&self, triangle: u32) -> Option<u32> {
        let triangles = &self.surface.triangles;
        let is_own_index = triangles.get(triangle as usize) == Some(&triangle);
        if is_own_index { Some(triangle) } else { Some(triangles.binary_search(&triangle).ok()? as u32) }
    }

    /// A face's vertices, anticlockwise from outside.
    fn vertices(&self, face: usize) -> [u32; 3] {
        let [a, b, c] = self.surface.corners[face];
        if self.placed.place.is_mirrored { [a, c, b] } else { [a, b, c] }
    }

    fn corners(&self, face: u32) -> Triangle {
        self.placed.triangle(self.surface.triangles[face as usize])
    }

    /// For each face that is not touched, the number of its patch; and the first face of each patch.
    fn patches(&self) -> (Vec<u32>, Vec<u32>) {
        let (mut patches, mut firsts, mut open) = (vec![NONE; self.touched.len()], Vec::new(), Vec::new());
        for first in 0..patches.len() {
            if patches[first] == NONE && self.touched[first] == NONE {
                patches[first] = firsts.len() as u32;
                open.push(first);
                while let Some(face) = open.pop() {
                    for other in self.surface.neighbours[face].map(|other| other as usize) {
                        if patches.get(other) == Some(&NONE) && self.touched[other] == NONE {
                            patches[other] = firsts.len() as u32;
                            open.push(other);
                        }
                    }
                }
                firsts.push(first as u32);
            }
        }
        (patches, firsts)
    }
}

impl<'a> Operands<'a> {
    fn new(solids: &[Placed<'a>], window: &Aabb3, limit: usize) -> Result<Self, ShapeError> {
        let surfaces = gather(solids.len(), solids.len().div_ceil(16), |run, surfaces| {
            surfaces.extend(solids[run].iter().map(|placed| placed.surface_in(window, limit)))
        });
        let operand = |(&placed, surface): (&Placed<'a>, Result<Arc<Surface>, ShapeError>)| {
            surface.map(|surface| Operand { placed, touched: vec![NONE; surface.triangles.len()], surface })
        };
        let boxes = solids.iter().map(|placed| placed.place.bounds.to_f32().map(Into::into));
        Ok(Self {
            list: solids.iter().zip(surfaces).map(operand).collect::<Result<_, _>>()?,
            bvh: FixedBvh::new((0..).zip(boxes).collect()),
        })
    }

    /// Calls `visit` with each operand whose box meets `region`.
    fn for_each_in(&self, region: &Aabb3, mut visit: impl FnMut(u32, &Operand)) {
        let is_near = |node: &FixedNode| wanted(node.aabb().map(|corner| corner.as_dvec3()).meets(region));
        self.bvh.search(is_near, &mut 0.0, |index, _| visit(index, &self.list[index as usize]));
    }

    /// The pairs of faces that touch or may, each with whether they cut each other.
    fn contacts(&self, budget: &Budget) -> Result<Vec<([FaceRef; 2], bool)>, ShapeError> {
        let contacts = gather(self.list.len(), self.list.len().div_ceil(64), |run, contacts| {
            let mut add = |pair: [FaceRef; 2], [a, b]: [&Triangle; 2], do_meet: bool| {
                let has_area = |corners: &Triangle| InputFace::new(*corners, 0, 0).is_some();
                let is_apart = || !a.iter().any(|corner| b.contains(corner));
                let cuts = has_area(a) && has_area(b) && (do_meet && is_apart() || meet_elsewhere(a, b));
                contacts.push((pair, cuts));
                budget.spend(if cuts { CELLS_PER_CROSSING } else { 0 }).and(budget.work(1)).is_err()
            };
            for (index, own) in (0u32..).zip(&self.list).take(run.end).skip(run.start) {
                for &pair in &own.surface.close_pairs {
                    add(pair.map(|face| [index, face]), pair.map(|face| own.corners(face)).each_ref(), false);
                }
                self.for_each_in(&own.placed.place.bounds, |other_index, other| {
                    if other_index > index && budget.spend(0).is_ok() {
                        own.placed.any_meeting(&other.placed, |[a, b], corners| {
                            match (own.face_of(a), other.face_of(b)) {
                                (Some(a), Some(b)) => add([[index, a], [other_index, b]], corners, true),
                                _ => false,
                            }
                        });
                    }
                });
            }
        });
        budget.spend(0).map(|()| contacts)
    }

    /// Numbers the touched faces, and cuts them.
    fn corefine(&mut self, budget: &Budget) -> Result<Corefinement, ShapeError> {
        let (contacts, mut faces) = (self.contacts(budget)?, Vec::new());
        for [operand, face] in contacts.iter().flat_map(|contact| contact.0) {
            self.list[operand as usize].touched[face as usize] = 0;
        }
        for (owner, operand) in (0..).zip(&mut self.list) {
            operand.surface.fragile.iter().for_each(|&face| operand.touched[face as usize] = 0);
            for face in 0..operand.touched.len() {
                if operand.touched[face] != NONE {
                    // One of no area is left out, and its number is then past the last.
                    let input = InputFace::new(operand.corners(face as u32), owner, operand.surface.triangles[face]);
                    operand.touched[face] = if input.is_some() { faces.len() as u32 } else { NONE - 1 };
                    faces.extend(input);
                }
            }
        }
        let number = |[operand, face]: FaceRef| self.list[operand as usize].touched[face as usize];
        let pairs: Vec<_> = contacts.iter().filter(|contact| contact.1).map(|contact| contact.0.map(number)).collect();
        Corefinement::of_pairs(faces, &pairs, budget)
    }

    /// 1 if the set is only behind a sample, -1 if it is only in front, and else 0.
    fn facing(&self, sample: &Sample, holds: &impl Fn(&[(u32, i32)]) -> bool) -> i8 {
        let [front, back] = sample.probes().map(|probe| {
            let mut windings = Vec::new();
            self.for_each_in(&Aabb3::at(probe.point.at).grown(POINT_ERROR), |index, operand| {
                windings.extend(Some((index, operand.placed.winding(&probe))).filter(|entry| entry.1 != 0));
            });
            holds(&windings)
        });
        i8::from(back) - i8::from(front)
    }
}

impl Overlay {
    /// The surface of the points for which `holds` is true, given the operands that wind round them and how often.
    /// All those points must be within `window`. `limit` is the model's on cells.
    pub fn new(
        solids: &[Placed],
        window: &Aabb3,
        limit: usize,
        holds: impl Fn(&[(u32, i32)]) -> bool + Sync,
    ) -> Result<Self, ShapeError> {
        if solids.is_empty() {
            return Ok(Self::default());
        }
        let mut operands = Operands::new(solids, window, limit)?;
        let refined = operands.corefine(&Budget::new(limit))?;
        let facings =
            refined.classify(|sample| Ok(if sample.is_first() { operands.facing(sample, &holds) } else { 0 }))?;
        let labels = gather(solids.len(), solids.len().div_ceil(64), |run, labels| {
            for operand in &operands.list[run] {
                let (patches, firsts) = operand.patches();
                let facing = |&face: &u32| operands.facing(&Sample::of_whole(&operand.corners(face)), &holds);
                labels.push((patches, firsts.iter().map(facing).collect::<Vec<_>>()));
            }
        });
        let mut writer =
            Writer { overlay: Self::default(), refined: &refined, of_points: vec![NONE; refined.points.len()] };
        let mut subfaces = refined.subfaces.iter().zip(facings).peekable();
        for ((owner, operand), (patches, patch_facings)) in (0..).zip(&operands.list).zip(labels) {
            let mut vertices = writer.vertices_of(operand);
            for (face, &triangle) in operand.surface.triangles.iter().enumerate() {
                if let Some(&facing) = patch_facings.get(patches[face] as usize).filter(|&&facing| facing != 0) {
                    let corners = operand.vertices(face).map(|vertex| writer.vertex(operand, &mut vertices, vertex));
                    writer.add(corners, facing, [owner, triangle]);
                }
                while let Some((subface, facing)) = subfaces.next_if(|entry| entry.0.face == operand.touched[face]) {
                    let [a, b, c] = subface.corners.map(|corner| refined.firsts[corner as usize]);
                    if facing != 0 && a != b && b != c && c != a {
                        let corners = [a, b, c].map(|point| writer.point(point));
                        writer.add(corners, facing, [owner, triangle]);
                    }
                }
            }
        }
        let loose = refined.vertices_of_cut_faces().into_iter().map(|point| writer.of_points[point as usize]);
        Ok(Self { loose: loose.filter(|&vertex| vertex != NONE).collect(), ..writer.overlay })
    }
}

/// Numbers the vertices of an overlay as its triangles come to need them.
struct Writer<'a> {
    overlay: Overlay,
    refined: &'a Corefinement,
    /// For each of the corefinement's points, its vertex, or `NONE`.
    of_points: Vec<u32>,
}

/// What has become of a vertex of an operand.
#[derive(Clone, Copy)]
enum Fate {
    Unused,
    /// A touched face has it, as this point.
    Point(u32),
    Vertex(u32),
}

impl Writer<'_> {
    fn vertices_of(&self, operand: &Operand) -> Vec<Fate> {
        let mut fates = vec![Fate::Unused; operand.surface.positions.len()];
        for (face, &number) in operand.touched.iter().enumerate().filter(|entry| *entry.1 < NONE - 1) {
            for (corner, vertex) in (3 * number as usize..).zip(operand.vertices(face)) {
                fates[vertex as usize] = Fate::Point(self.refined.firsts[corner]);
            }
        }
        fates
    }

    fn new_vertex(&mut self, position: DVec3) -> u32 {
        self.overlay.positions.push(position);
        self.overlay.positions.len() as u32 - 1
    }

    fn point(&mut self, point: u32) -> u32 {
        if self.of_points[point as usize] == NONE {
            self.of_points[point as usize] = self.new_vertex(self.refined.points[point as usize].at);
        }
        self.of_points[point as usize]
    }

    #[inline]
    fn vertex(&mut self, operand: &Operand, fates: &mut [Fate], vertex: u32) -> u32 {
        let number = match fates[vertex as usize] {
            Fate::Vertex(number) => return number,
            Fate::Point(point) => self.point(point),
            Fate::Unused => self.new_vertex(operand.placed.snap(operand.surface.positions[vertex as usize]) + 0.0),
        };
        fates[vertex as usize] = Fate::Vertex(number);
        number
    }

    #[inline]
    fn add(&mut self, [a, b, c]: [u32; 3], facing: i8, source: [u32; 2]) {
        self.overlay.triangles.push(if facing > 0 { [a, b, c] } else { [a, c, b] });
        self.overlay.sources.push(source);
    }
}
