//! Cutting from and adding to a solid in place.
//!
//! - **Needs:** a closed solid and a closed tool.
//! - **Works** on the triangles that the tool meets or holds, and reads no cells. The former are corefined
//!   with the tool's, and rays give the winding on each side of each component. Where the edit leaves a
//!   jump in the winding, the component becomes surface.
//! - **Keeps:** the new triangles have the same boundary as those that they replace, so the solid stays
//!   closed.

use std::collections::BTreeMap;

use glam::{Affine3A, Vec3};
use rustc_hash::{FxHashMap, FxHashSet};

use super::films::{Shifts, film_between};
use super::pieces::are_apart;
use super::simplify::simplify;
use crate::bvh::Aabb3;
use crate::exact::space::{RationalPoint, Triangle, edges_of, orient};
use crate::mesh::{MAX_TRIANGLES, MeshError};
use crate::model::{Key, ShapeError};
use crate::solid::budget::Budget;
use crate::solid::collide::{Placed, Placement, flush_tolerance};
use crate::solid::corefine::{Corefinement, InputFace};
use crate::solid::model::SolidModel;
use crate::solid::shape::{Solid, point_key};

const SHAPE: u32 = 0;
const TOOL: u32 = 1;

/// What a carve or an addition did.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Carved {
    /// Whether the solid changed.
    pub changed: bool,
    /// Whether the tool now borders on separate pieces of the solid. They stay one shape until
    /// [`SolidModel::take_loose_pieces`] takes them.
    pub fell_apart: bool,
    /// Whether nothing is left. The shape stays in the model, and can be added to.
    pub is_empty: bool,
}

/// What becomes of a component.
#[derive(Clone, Copy, Default)]
struct Fate {
    /// How often it is in the new surface, flipped if that is negative.
    times: i32,
    /// Whether the solid differs there from what it was.
    is_change: bool,
}

impl<K: Key> SolidModel<K> {
    /// Cuts what `tool` fills at `pose` out of a solid. The solid can still be moved.
    ///
    /// The cost follows the tool and the triangles that it reaches; only the first edit of a shared
    /// solid copies it. New corners are rounded to `f32`, and the solid stays closed. A wall that would
    /// be left thinner than the rounding of the coordinates is cut away too.
    pub fn carve(&mut self, key: K, tool: &Solid, pose: Affine3A) -> Result<Carved, ShapeError> {
        self.apply_tool(key, tool, pose, 0)
    }

    /// Adds what `tool` fills at `pose` to a solid. Otherwise as [`Self::carve`].
    pub fn add_to(&mut self, key: K, tool: &Solid, pose: Affine3A) -> Result<Carved, ShapeError> {
        self.apply_tool(key, tool, pose, 1)
    }

    /// Swaps closed triangles of a solid for others that together have the same rim. Each swap has
    /// a box in the solid's own coordinates, the old triangles within it, and the new. False, with
    /// nothing changed, if the solid does not have all the old ones.
    #[cfg(feature = "plugin-base")]
    pub(crate) fn swap_triangles(&mut self, key: K, swaps: Vec<(Aabb3, Vec<[Vec3; 3]>, Vec<[Vec3; 3]>)>) -> bool {
        let Ok(row) = self.row(key) else { return false };
        let (mut whole, mut removed, mut added) = (Aabb3::EMPTY, Vec::new(), Vec::new());
        for (region, old, new) in swaps {
            let region = region.transformed(&row.place.to_steps).grown(1.0);
            let mut gone: FxHashSet<_> = old.iter().map(|corners| corners.map(point_key)).collect();
            added.extend(new.into_iter().filter(|corners| !gone.remove(&corners.map(point_key))));
            row.placed().for_each_triangle_in(&region, |index, _| {
                if gone.remove(&row.solid.form().corners(index).map(point_key)) {
                    removed.push(index);
                }
            });
            if !gone.is_empty()
                || [region.low, region.high].iter().any(|&corner| self.grid.snap(corner * self.grid.step()).is_none())
            {
                return false;
            }
            whole = whole.union(&region);
        }
        whole.is_empty() || self.edit_form(key, &whole, |form| form.replace(&removed, added)).is_ok()
    }

    /// Makes the solid's winding `filling` wherever the tool is.
    fn apply_tool(&mut self, key: K, tool: &Solid, pose: Affine3A, filling: i32) -> Result<Carved, ShapeError> {
        let (row, place) = (self.row(key)?, Placement::of_f32(self.grid, &tool.0, pose)?);
        row.solid.check_closed().and(tool.check_closed())?;
        let grown = grown_through_films(&row.placed(), &Placed { solid: &tool.0, place: &place }, filling);
        let place = grown.as_ref().map_or(Ok(place), |grown| Placement::of_f32(self.grid, &grown.0, pose))?;
        let tool = grown.as_ref().unwrap_or(tool);
        let (shape, tool) = (row.placed(), Placed { solid: &tool.0, place: &place });

        let mut touched = FxHashSet::default();
        shape.any_meeting(&tool, |[index, _], _| {
            touched.insert(index);
            false
        });
        let (mut removed, mut faces, mut region) = (Vec::new(), Vec::new(), place.bounds);
        // Vertices that stay keep their own coordinates, which a trip through the pose would round.
        let mut originals: FxHashMap<[u64; 3], Vec3> = FxHashMap::default();
        shape.for_each_triangle_in(&place.bounds, |index, corners| {
            if touched.contains(&index) {
                region = region.union(&Aabb3::around(corners));
                let keys = corners.map(|corner| RationalPoint::from(corner).key());
                originals.extend(keys.into_iter().zip(shape.local_triangle(index)));
                faces.extend(InputFace::new(corners, SHAPE, index));
                removed.push(index);
            } else if tool.encloses(corners[0]) {
                removed.push(index);
            }
        });
        let mut is_changed = removed.len() > touched.len();
        faces.extend(tool.form().living().filter_map(|index| InputFace::new(tool.triangle(index), TOOL, index)));

        let refined = Corefinement::new(faces, &Budget::new(self.max_cells))?;
        let fates = refined.classify(|sample| {
            let (probes, is_of_shape) = (sample.probes(), refined.faces[sample.face as usize].owner == SHAPE);
            let is_in_tool = probes.each_ref().map(|probe| tool.winding(probe) != 0);
            if is_in_tool[0] == is_in_tool[1] {
                // It is not the tool's surface, so it stays only if it is the shape's and outside the tool.
                return Ok(Fate {
                    times: i32::from(is_of_shape && !is_in_tool[0]),
                    is_change: is_of_shape && is_in_tool[0],
                });
            }
            let before = probes.each_ref().map(|probe| shape.winding(probe));
            let [front, back] = [0, 1].map(|side| if is_in_tool[side] { filling } else { before[side] });
            Ok(Fate { times: if sample.is_first() { back - front } else { 0 }, is_change: [front, back] != before })
        })?;
        is_changed |= fates.iter().any(|fate| fate.is_change);
        if !is_changed {
            return Ok(Carved { changed: false, fell_apart: false, is_empty: row.solid.is_empty() });
        }

        let local = |point: u32| {
            let point = &refined.points[point as usize];
            originals.get(&point.key()).copied().unwrap_or_else(|| shape.place.local(point.at).as_vec3())
        };
        let mut added = Vec::new();
        for (subface, Fate { times, .. }) in refined.subfaces.iter().zip(fates) {
            let [a, b, c] = subface.corners.map(|corner| refined.firsts[corner as usize]);
            let corners = if (times < 0) == shape.place.is_mirrored { [a, b, c] } else { [a, c, b] };
            added.extend(std::iter::repeat_n(corners, times.unsigned_abs() as usize));
        }
        simplify(
            &mut added,
            |point| refined.points[point as usize].at,
            &refined.vertices_of_cut_faces(),
            flush_tolerance(&place.bounds),
        );
        let mut added: Vec<_> = added.into_iter().map(|corners| corners.map(local)).collect();
        close_cracks(removed.iter().map(|&index| shape.form().corners(index)), &mut added);
        if shape.form().triangles.len() + added.len() > MAX_TRIANGLES {
            return Err(MeshError::TooLarge.into());
        }
        // The rounding to `f32` may move a corner out of the region, or of the range.
        for &corner in added.as_flattened() {
            let at = self.grid.snap_or_refuse(row.pose.as_daffine3().transform_point3(corner.into()))?;
            region = region.union(&Aabb3::at(at).grown(1.0));
        }
        let count = added.iter().filter(|[a, b, c]| a != b && b != c && c != a).count() as u32;
        self.edit_form(key, &region, |form| form.replace(&removed, added))?;
        let row = self.row(key)?;
        let end = row.solid.form().triangles.len() as u32;
        let fell_apart = are_apart(&row.placed(), &Vec::from_iter(end - count..end));
        Ok(Carved { changed: true, fell_apart, is_empty: row.solid.is_empty() })
    }
}

/// The tool, grown through each film that it would leave: a wall if it carves, and a gap if it fills.
fn grown_through_films(shape: &Placed, tool: &Placed, filling: i32) -> Option<Solid> {
    let origins = Aabb3::around([shape, tool].map(|placed| placed.place.to_steps.translation));
    let (tolerance, mut shifts) = (flush_tolerance(&tool.place.bounds.union(&origins)), Shifts::new());
    for index in tool.form().living() {
        let own = tool.triangle(index);
        let leaves_film = |_, other: Triangle| {
            let film = film_between(&own, &other, if filling == 0 { 1.0 } else { -1.0 }, tolerance);
            film.is_some() && orient(&own, &other).contains(&1)
        };
        if shape.any_triangle_in(&Aabb3::around(own).grown(tolerance), leaves_film) {
            shifts.add(tool.form().corners(index).map(point_key), &own, 1.0, tolerance);
        }
    }
    let moved = |corner: Vec3| (corner.as_dvec3() + tool.place.to_local * shifts.of(&point_key(corner))).as_vec3();
    (!shifts.is_empty()).then(|| Solid::closed(tool.form().living().map(|index| tool.form().corners(index).map(moved))))
}

/// Adds triangles until the `added` have the same boundary as the `removed`. The new ones have no area:
/// they fill T-junctions with neighbours that were not cut, and places where snapping made two vertices
/// one.
fn close_cracks(removed: impl Iterator<Item = [Vec3; 3]>, added: &mut Vec<[Vec3; 3]>) {
    let mut missing: BTreeMap<[u32; 3], Vec<Vec3>> = BTreeMap::new();
    let reversed = added.iter().map(|&[a, b, c]| [a, c, b]);
    // Opposite edges cancel. Those that are left, each under its start, form closed loops.
    for [from, to] in removed.chain(reversed).flat_map(edges_of).filter(|[from, to]| from != to) {
        match missing.get_mut(&point_key(to)).and_then(|ends| Some((ends.iter().position(|&end| end == from)?, ends))) {
            Some((index, ends)) => drop(ends.swap_remove(index)),
            None => missing.entry(point_key(from)).or_default().push(to),
        }
    }
    for mut at in missing.keys().copied().collect::<Vec<_>>() {
        // Each loop is closed as soon as it is found, so that no triangle spans two cracks.
        let mut path = vec![Vec3::from(at.map(|bits| f32::from_bits(bits.swap_bytes())))];
        while let Some(next) = missing.get_mut(&at).and_then(Vec::pop) {
            at = point_key(next);
            match path.iter().position(|&point| point == next) {
                Some(start) => added.extend(path.split_off(start + 1).windows(2).map(|pair| [next, pair[0], pair[1]])),
                None => path.push(next),
            }
        }
    }
}
