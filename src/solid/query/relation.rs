//! How two solids lie to each other: Furukawa's cases, with touching told apart from overlap.
//!
//! - **Needs:** only the two solids. It reads no cells.
//! - **Works** by gathering [`Findings`]. A few vertices and one clean crossing of faces prove most
//!   overlaps. Otherwise the surfaces are corefined, and rays tell what covers each side of each component.
//! - **Keeps:** a finding is set only on the evidence of a point, so the quick tests cannot mislead.

use std::ops::ControlFlow::{Break, Continue};

use glam::DVec3;

use crate::bvh::Aabb3;
use crate::exact::round_3d;
use crate::exact::space::{RationalPoint, Triangle, normal_of, straddles};
use crate::model::{Key, Relation, ShapeError};
use crate::solid::budget::Budget;
use crate::solid::collide::{Capsule, Placed, TOUCH};
use crate::solid::corefine::{Corefinement, InputFace, Meeting, meeting};
use crate::solid::model::SolidModel;
use crate::solid::shape::Kind;

/// What is known so far. Each of these can only become true.
#[derive(Default)]
struct Findings {
    interiors_meet: bool,
    /// Whether each has a point outside the other.
    sticks_out: [bool; 2],
}

impl Findings {
    fn relation(&self) -> Relation {
        match (self.sticks_out, self.interiors_meet) {
            ([false, false], _) => Relation::Equal,
            (_, false) => Relation::Touching,
            ([true, false], true) => Relation::Contains,
            ([false, true], true) => Relation::Inside,
            ([true, true], true) => Relation::Overlapping,
        }
    }
}

impl<K: Key> SolidModel<K> {
    /// How `a` lies to `b`, whatever their layers.
    ///
    /// The interior of a sheet is all of it but its open edges. So a sheet through a solid
    /// overlaps it, and one that lies on its surface touches it.
    pub fn relation(&self, a: K, b: K) -> Result<Relation, ShapeError> {
        let pair = [self.row(a)?.placed(), self.row(b)?.placed()];
        if !pair[0].collides(&pair[1]) {
            return Ok(Relation::Apart);
        }
        match (pair[0].as_capsule(), pair[1].as_capsule()) {
            _ if !pair[0].is_round() && !pair[1].is_round() => self.relation_of_meshes(pair),
            _ if !self.round_interiors_meet(pair)? => Ok(Relation::Touching),
            (Some(a), Some(b)) => Ok(Relation::of_overlap(a.holds_all(b), b.holds_all(a))),
            (Some(capsule), None) => self.relation_to_capsule(capsule, pair),
            (None, Some(capsule)) => self.relation_to_capsule(capsule, [pair[1], pair[0]]).map(Relation::reversed),
            (None, None) => self.overlap_of_stand_ins(pair),
        }
    }

    /// Whether the interiors meet of two solids, of which one has round parts.
    fn round_interiors_meet(&self, [a, b]: [Placed; 2]) -> Result<bool, ShapeError> {
        let enters = |capsule: Capsule, other: &Placed| {
            let is_cut = |_, [own, theirs]: [DVec3; 2]| {
                if own.distance(theirs) < capsule.radius - TOUCH { Break(()) } else { Continue(()) }
            };
            other.capsules().any(|theirs| capsule.gap(&theirs) < -TOUCH)
                || other.mesh().is_some_and(|mesh| {
                    mesh.try_triangles_near(&capsule, is_cut).is_break() || mesh.encloses(capsule.ends[0])
                })
        };
        if a.capsules().any(|own| enters(own, &b)) || b.capsules().any(|own| enters(own, &a)) {
            return Ok(true);
        }
        match (a.mesh(), b.mesh()) {
            (Some(a), Some(b)) if a.meshes_collide(&b) => Ok(self.relation_of_meshes([a, b])? != Relation::Touching),
            _ => Ok(false),
        }
    }

    /// How the first of a pair, which is `capsule`, lies to the second. Their interiors meet.
    fn relation_to_capsule(&self, capsule: &Capsule, pair: [Placed; 2]) -> Result<Relation, ShapeError> {
        let holds_mesh = |mesh: Placed| {
            let mut corners = mesh.form().living().flat_map(|index| mesh.triangle(index));
            corners.all(|corner| capsule.holds_all(&Capsule::point(corner)))
        };
        if pair[1].capsules().all(|part| capsule.holds_all(&part)) && pair[1].mesh().is_none_or(holds_mesh) {
            return Ok(Relation::Contains);
        } else if pair[1].capsules().any(|part| part.holds_all(capsule)) {
            return Ok(Relation::Inside);
        } else if pair[1].is_round() {
            return self.overlap_of_stand_ins(pair);
        }
        let (mesh, mut is_cut) = (pair[1], false);
        let search = mesh.try_triangles_near(capsule, |index, [own, theirs]| {
            if own.distance(theirs) >= capsule.radius - TOUCH {
                return Continue(());
            }
            is_cut = true;
            let beyond = round_3d(theirs + normal_of(&mesh.triangle(index)).normalize_or_zero() * 4.0);
            if mesh.encloses(beyond) { Continue(()) } else { Break(()) }
        });
        match search {
            Break(()) => Ok(Relation::Overlapping),
            // It is cut only by faces that lie within the solid there, as where two of its parts overlap.
            Continue(()) if is_cut => self.overlap_of_stand_ins(pair),
            Continue(()) => Ok(Relation::Inside),
        }
    }

    /// For two solids whose interiors meet: whether one's stand-in holds the other's.
    fn overlap_of_stand_ins(&self, pair: [Placed; 2]) -> Result<Relation, ShapeError> {
        let relation =
            if pair[0].meshes_collide(&pair[1]) { self.relation_of_meshes(pair)? } else { Relation::Touching };
        Ok(if relation == Relation::Touching { Relation::Overlapping } else { relation })
    }

    /// For two meshes that collide.
    fn relation_of_meshes(&self, pair: [Placed; 2]) -> Result<Relation, ShapeError> {
        let mut found = Findings::default();
        // Most pairs are settled by a vertex of each outside the other, and faces that cross.
        for operand in 0..2 {
            let (own, other) = (pair[operand], pair[1 - operand]);
            let sample = own.form().living().step_by(own.form().triangles.len().div_ceil(16));
            found.sticks_out[operand] =
                sample.map(|index| own.triangle(index)[0]).any(|point| !other.mesh_holds(point));
        }
        let mut surfaces_meet = false;
        found.interiors_meet = pair[0].any_meeting(&pair[1], |indices, triangles| {
            surfaces_meet = true;
            match [0, 1].map(|operand| pair[operand].form().kind(indices[operand])) {
                [Kind::Sheet, Kind::Sheet] => sheets_meet_within(&pair, triangles),
                _ => cross_cleanly(triangles) && both_cover_beside(&pair, triangles),
            }
        }) || !surfaces_meet;
        if found.relation() != Relation::Overlapping {
            self.classify_components(&pair, &mut found)?;
        }
        Ok(found.relation())
    }

    /// Corefines the surfaces, and tests both sides of each component. Every region into which they divide
    /// space borders on one.
    fn classify_components(&self, pair: &[Placed; 2], found: &mut Findings) -> Result<(), ShapeError> {
        let (common, mut faces) = (pair[0].place.bounds.intersection(&pair[1].place.bounds), Vec::new());
        for (operand, placed) in pair.iter().enumerate() {
            let mut count = 0;
            placed.for_each_triangle_in(&common, |triangle, corners| {
                count += 1;
                faces.extend(InputFace::new(corners, operand as u32, triangle));
            });
            // A triangle that is clear of the common box is outside the other solid.
            found.sticks_out[operand] |= placed.form().living().nth(count).is_some();
        }
        let refined = Corefinement::new(faces, &Budget::new(self.max_cells))?;
        for component in refined.components() {
            let sample = refined.sample(component);
            let [front, back] = sample.probes().map(|probe| pair.map(|placed| placed.winding(&probe) != 0));
            let faces = || sample.faces.iter().map(|&face| &refined.faces[face as usize]);
            let is_on = |operand: usize| faces().any(|face| face.owner == operand as u32);
            let is_sheet = |operand: usize| {
                faces()
                    .any(|face| face.owner == operand as u32 && pair[operand].form().kind(face.triangle) == Kind::Sheet)
            };
            let is_within = |operand: usize| {
                front[operand] && back[operand] || is_sheet(operand) && !front[operand] && !back[operand]
            };
            found.interiors_meet |= front == [true; 2] || back == [true; 2] || is_within(0) && is_within(1);
            for (own, other) in [(0, 1), (1, 0)] {
                let is_bare = is_on(own) && !(is_on(other) || front[other] || back[other]);
                found.sticks_out[own] |= is_bare || front[own] && !front[other] || back[own] && !back[other];
            }
        }
        Ok(())
    }
}

/// Whether each triangle has corners on both sides of the other.
fn cross_cleanly([a, b]: [&Triangle; 2]) -> bool {
    straddles(a, b) && straddles(b, a)
}

/// Whether both solids cover some space beside the middle of where two faces meet. Faces that
/// only graze, or that lie back to back with others, may cover none.
fn both_cover_beside(pair: &[Placed; 2], [a, b]: [&Triangle; 2]) -> bool {
    let Some(Meeting::Segment(ends)) = meeting(a, b) else { return false };
    let inward = -[a, b].map(|face| normal_of(face).normalize_or_zero()).iter().sum::<DVec3>();
    let point = round_3d(ends[0].at.midpoint(ends[1].at) + inward * 8.0);
    pair.iter().all(|placed| placed.encloses(point))
}

/// Whether two triangles of sheets meet at a point that is on no open edge.
fn sheets_meet_within(pair: &[Placed; 2], [a, b]: [&Triangle; 2]) -> bool {
    let Some(Meeting::Segment(ends)) = meeting(a, b) else { return false };
    let middle = RationalPoint::mean(ends.iter());
    let near = Aabb3::at(middle.at).grown(0.01);
    let is_on = |edge: [DVec3; 2]| {
        let [from, to] = edge.map(RationalPoint::from);
        Aabb3::around(edge).meets(&near)
            && (0..3).all(|axis| RationalPoint::orient_2d(axis, [&from, &to, &middle]) == 0)
            && from.compare(&middle) as i8 * to.compare(&middle) as i8 <= 0
    };
    !pair.iter().any(|placed| placed.form().open_edges.iter().any(|edge| is_on(edge.map(|end| placed.snap(end)))))
}
