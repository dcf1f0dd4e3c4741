//! Faces cut where they meet, so that each piece has the same solids all along each of its sides.
//!
//! This finds the 1987 paper's piercing points and triple crossings. Pieces that hang together
//! with nothing else between them are one patch, and one point of it speaks for all.

mod carve;
mod meeting;
mod region;
mod tidy;
mod triangulation;

use std::sync::atomic::{AtomicUsize, Ordering};

use glam::{DVec3, Vec3A};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::base::tasks::gather;
use crate::base::union_find::UnionFind;
use crate::bvh::{Aabb, Aabb3, FixedBvh, FixedNode, STOP, wanted};
use crate::exact::space::{Plane, Probe, Sign, Spot, Triangle, normal_signs, triangles_meet};
use crate::model::ShapeError;
pub use carve::Carved;
pub(super) use meeting::{Meeting, Outlook, meeting};
pub use region::SolidRegion;
use triangulation::Tiling;

/// A pair of faces that meet, or a point where more do, makes at least this many cells.
const CELLS_PER_CROSSING: usize = 8;

/// Counts the cells that one question needs, from any thread.
pub(super) struct Budget {
    limit: usize,
    spent: AtomicUsize,
}

impl Budget {
    pub fn new(limit: usize) -> Self {
        Self { limit, spent: AtomicUsize::new(0) }
    }

    pub fn spent(&self) -> usize {
        self.spent.load(Ordering::Relaxed)
    }

    /// The sum only grows, so whether it is refused in the end does not depend on the order.
    pub fn spend(&self, cells: usize) -> Result<(), ShapeError> {
        let spent = self.spent.fetch_add(cells, Ordering::Relaxed) + cells;
        if spent > self.limit { Err(ShapeError::TooManyCells(self.limit)) } else { Ok(()) }
    }
}

/// A triangle that has an area.
#[derive(Clone, Copy, Debug)]
pub(super) struct Face {
    pub corners: Triangle,
    /// Which solid it is from, as its user counts them.
    pub owner: u32,
    pub triangle: u32,
}

impl Face {
    /// A triangle of no area lies along the edges of others, and is not needed.
    pub fn new(corners: Triangle, owner: u32, triangle: u32) -> Option<Self> {
        (normal_signs(&corners) != [0; 3]).then_some(Self { corners, owner, triangle })
    }
}

/// Boxes in `f32` that hold those given, and the origin that they are taken from.
pub(super) fn local_boxes<L: FromIterator<(u32, Aabb<Vec3A>)>>(boxes: &[Aabb3]) -> (DVec3, L) {
    let origin = boxes.iter().fold(Aabb3::EMPTY, |all, own| all.union(own)).centre();
    let narrow = |own: &Aabb3| {
        let [low, high] = [own.low, own.high].map(|corner| (corner - origin).as_vec3a());
        Aabb { low: low - low.abs() * f32::EPSILON, high: high + high.abs() * f32::EPSILON }
    };
    (origin, (0..).zip(boxes.iter().map(narrow)).collect())
}

/// Whether two faces meet anywhere but in a corner or an edge that they share.
fn meet_elsewhere(a: &Triangle, b: &Triangle) -> bool {
    let is_shared = a.map(|corner| b.contains(&corner));
    let opposite = |own: &Triangle, corner: DVec3| {
        let index = own.iter().position(|&own| own == corner).unwrap_or(0);
        [own[(index + 1) % 3], own[(index + 2) % 3], own[(index + 2) % 3]]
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
            crate::exact::space::orient(a, &[*other]) == [0] && normal_signs(&[from, to, *other]) == normal_signs(a)
        }
        _ => true,
    }
}

/// A triangle of a cut face, turned as that is.
#[derive(Clone, Copy, Debug)]
pub(super) struct Piece {
    /// Among the skin's spots.
    pub corners: [u32; 3],
    pub face: u32,
    /// The piece that speaks for its patch.
    pub patch: u32,
}

/// A point inside a patch.
pub(super) struct Sample {
    spot: Spot,
    lean_to_front: Sign,
    /// The face of the patch.
    pub face: u32,
    /// That face, and all others that lie flush with it here, in order.
    pub faces: SmallVec<[u32; 2]>,
}

impl Sample {
    /// Just in front of the patch, and just behind it.
    pub fn probes(&self) -> [Probe; 2] {
        [1, -1].map(|side| Probe { spot: self.spot.clone(), lean: side * self.lean_to_front })
    }

    /// Whether this face is the one that stands for all that are flush with it.
    pub fn is_first(&self) -> bool {
        self.faces[0] == self.face
    }
}

pub(super) struct Skin {
    pub faces: Vec<Face>,
    /// The corners of all faces, and then the points on them.
    pub spots: Vec<Spot>,
    /// For each spot, the first that is at the same place.
    pub firsts: Vec<u32>,
    /// In order of face.
    pub pieces: Vec<Piece>,
    /// Faces in one plane that meet, both ways round and in order.
    flush: Vec<[u32; 2]>,
}

impl Skin {
    pub fn cut(faces: Vec<Face>, budget: &Budget) -> Result<Self, ShapeError> {
        let pairs = meeting_pairs(&faces, budget)?;
        let meetings = gather(pairs.len(), 64, |run, found| {
            found.extend(
                pairs[run]
                    .iter()
                    .map(|pair| meeting(&faces[pair[0] as usize].corners, &faces[pair[1] as usize].corners)),
            );
        });
        let mut partners: Vec<([u32; 2], &Meeting)> = Vec::with_capacity(2 * pairs.len());
        for (&[a, b], meeting) in pairs.iter().zip(&meetings) {
            partners.extend(meeting.iter().flat_map(|meeting| [([a, b], meeting), ([b, a], meeting)]));
        }
        partners.sort_unstable_by_key(|partner| partner.0);
        let flush =
            partners.iter().filter(|partner| matches!(partner.1, Meeting::Flush)).map(|partner| partner.0).collect();
        let by_face: Vec<_> = partners.chunk_by(|a, b| a.0[0] == b.0[0]).collect();
        let tilings = gather(by_face.len(), 16, |run, tilings| {
            tilings.extend(by_face[run].iter().map(|own| tile(&faces, own, budget)))
        });

        let mut spots: Vec<Spot> = faces.iter().flat_map(|face| face.corners.map(Spot::from)).collect();
        let (mut pieces, mut tilings) = (Vec::new(), by_face.iter().zip(tilings).peekable());
        for face in 0..faces.len() as u32 {
            let Some((_, tiling)) = tilings.next_if(|(own, _)| own[0].0[0] == face) else {
                pieces.push(Piece { corners: [0, 1, 2].map(|corner| 3 * face + corner), face, patch: 0 });
                continue;
            };
            let ((points, triangles), first) = (tiling?, spots.len() as u32);
            let spot = |point: u32| if point < 3 { 3 * face + point } else { first + point - 3 };
            pieces.extend(triangles.into_iter().map(|corners| Piece { corners: corners.map(spot), face, patch: 0 }));
            spots.extend(points.into_iter().skip(3));
        }
        let mut by_place: FxHashMap<[u64; 3], u32> = FxHashMap::default();
        let firsts = (0..).zip(&spots).map(|(index, spot)| *by_place.entry(spot.key()).or_insert(index)).collect();
        let mut skin = Self { faces, spots, firsts, pieces, flush };
        skin.find_patches();
        Ok(skin)
    }

    /// Joins two pieces of one solid across an edge that no third has.
    fn find_patches(&mut self) {
        let mut uses = Vec::with_capacity(3 * self.pieces.len());
        for (index, piece) in (0u32..).zip(&self.pieces) {
            let [a, b, c] = piece.corners.map(|corner| u64::from(self.firsts[corner as usize]));
            // A piece too small for its corners to be told apart stays by itself.
            let is_tiny = a == b || b == c || c == a;
            uses.extend(
                [[a, b], [b, c], [c, a]]
                    .map(|[a, b]| (a.min(b) << 32 | a.max(b), index, if is_tiny { 0 } else { a.cmp(&b) as i8 })),
            );
        }
        uses.sort_unstable_by_key(|entry| entry.0);
        let (mut groups, owner) = (UnionFind::new(self.pieces.len()), |piece: u32| {
            self.faces[self.pieces[piece as usize].face as usize].owner
        });
        for shared in uses.chunk_by(|a, b| a.0 == b.0) {
            if let [(_, a, first_way), (_, b, second_way)] = *shared
                && first_way * second_way < 0
                && owner(a) == owner(b)
            {
                groups.join(a, b);
            }
        }
        (0..).zip(&mut self.pieces).for_each(|(index, piece)| piece.patch = groups.find(index));
    }

    /// The piece that speaks for each patch.
    pub fn patches(&self) -> impl Iterator<Item = u32> + '_ {
        (0..).zip(&self.pieces).filter(|(index, piece)| piece.patch == *index).map(|(index, _)| index)
    }

    /// The first spot at each corner of a face that was cut, in order.
    pub fn spots_of_cut_faces(&self) -> Vec<u32> {
        let cut = self.pieces.chunk_by(|a, b| a.face == b.face).filter(|pieces| pieces.len() > 1).flatten();
        let mut spots: Vec<_> =
            cut.flat_map(|piece| piece.corners).map(|corner| self.firsts[corner as usize]).collect();
        spots.sort_unstable();
        spots.dedup();
        spots
    }

    pub fn sample(&self, piece: u32) -> Sample {
        let Piece { corners, face, .. } = self.pieces[piece as usize];
        let spot = Spot::mean(corners.iter().map(|&corner| &self.spots[corner as usize]));
        let flush =
            self.flush[self.flush.partition_point(|pair| pair[0] < face)..].iter().take_while(|pair| pair[0] == face);
        let holds = |&other: &u32| {
            let [a, b, c] = self.faces[other as usize].corners.map(Spot::from);
            let outlook = Outlook::of(&self.faces[other as usize].corners);
            [[&a, &b], [&b, &c], [&c, &a]].into_iter().all(|[from, to]| outlook.turn([from, to, &spot]) > 0)
        };
        let mut faces: SmallVec<[u32; 2]> = flush.map(|pair| pair[1]).filter(holds).chain([face]).collect();
        faces.sort_unstable();
        let signs = normal_signs(&self.faces[face as usize].corners);
        Sample { spot, lean_to_front: signs.into_iter().find(|&sign| sign != 0).unwrap_or(1), face, faces }
    }

    /// What `judge` says of the patch of each piece. Patches are judged on all threads.
    pub fn judge<T: Copy + Default + Send>(
        &self,
        judge: impl Fn(&Sample) -> Result<T, ShapeError> + Sync,
    ) -> Result<Vec<T>, ShapeError> {
        let patches: Vec<_> = self.patches().collect();
        let verdicts = gather(patches.len(), 8, |run, verdicts| {
            verdicts.extend(patches[run].iter().map(|&patch| judge(&self.sample(patch))))
        });
        let mut by_patch = vec![T::default(); self.pieces.len()];
        for (patch, verdict) in patches.into_iter().zip(verdicts) {
            by_patch[patch as usize] = verdict?;
        }
        Ok(self.pieces.iter().map(|piece| by_patch[piece.patch as usize]).collect())
    }
}

/// The pairs of faces that cut each other, with the lesser first.
fn meeting_pairs(faces: &[Face], budget: &Budget) -> Result<Vec<[u32; 2]>, ShapeError> {
    let bounds: Vec<_> = faces.iter().map(|face| Aabb3::around(face.corners)).collect();
    let (_, boxes) = local_boxes::<Vec<_>>(&bounds);
    let tree = FixedBvh::new(boxes.clone());
    let pairs = gather(faces.len(), 256, |run, pairs| {
        for own in run {
            let is_near = |node: &FixedNode| wanted(node.aabb().meets(&boxes[own].1));
            tree.search(is_near, &mut budget.spend(0).map_or(STOP, |()| 0.0), |other, limit| {
                if other as usize > own && meet_elsewhere(&faces[own].corners, &faces[other as usize].corners) {
                    pairs.push([own as u32, other]);
                    *limit = budget.spend(CELLS_PER_CROSSING).map_or(STOP, |()| 0.0);
                }
            });
        }
    });
    budget.spend(0).map(|()| pairs)
}

/// The points and the triangles of a face that is cut by its `partners`.
fn tile(
    faces: &[Face],
    partners: &[([u32; 2], &Meeting)],
    budget: &Budget,
) -> Result<(Vec<Spot>, Vec<[u32; 3]>), ShapeError> {
    let own = &faces[partners[0].0[0] as usize].corners;
    let mut cuts: Vec<([Spot; 2], Plane)> = Vec::new();
    for ([_, other], meeting) in partners {
        let other = &faces[*other as usize].corners;
        match meeting {
            Meeting::Along(ends) => cuts.push((ends.clone(), Plane::of(other))),
            Meeting::Flush => cuts.extend(meeting::edges_within(other, own)),
        }
    }
    Tiling::of(own, &cuts, || budget.spend(CELLS_PER_CROSSING))
}
