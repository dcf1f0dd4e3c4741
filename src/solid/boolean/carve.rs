//! Cutting from and adding to a solid in place.

use std::collections::BTreeMap;

use glam::{Affine3A, DVec3, Vec3};
use rustc_hash::{FxHashMap, FxHashSet};

use super::tidy::tidy;
use super::{Budget, Face, Skin};
use crate::bvh::Aabb3;
use crate::mesh::{MAX_TRIANGLES, MeshError};
use crate::model::{Key, ShapeError};
use crate::solid::collide::{Placed, Placement};
use crate::solid::model::SolidModel;
use crate::solid::motion::hair;
use crate::solid::shape::{Solid, point_key};

const SHAPE: u32 = 0;
const TOOL: u32 = 1;

/// What a carve or an addition did.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Carved {
    /// Whether the solid changed.
    pub changed: bool,
    /// Whether nothing is left. The shape stays in the model, and can be added to.
    pub is_empty: bool,
}

/// What becomes of a patch.
#[derive(Clone, Copy, Default, PartialEq)]
enum Fate {
    /// It is the shape's, and the tool does not reach it.
    #[default]
    Kept,
    /// It is there this often, turned over if that is negative.
    Times(i32),
}

impl<K: Key> SolidModel<K> {
    /// Cuts what `tool` fills at `pose` out of a solid. The solid can still be moved.
    ///
    /// The cost follows the tool and the triangles that it reaches; only the first edit of a shared
    /// solid copies it. New corners are rounded to `f32`, and the solid stays closed.
    pub fn carve(&mut self, key: K, tool: &Solid, pose: Affine3A) -> Result<Carved, ShapeError> {
        self.apply_tool(key, tool, pose, 0).map(|changed| self.carved(key, changed))
    }

    /// Adds what `tool` fills at `pose` to a solid. Otherwise as [`Self::carve`].
    pub fn add_to(&mut self, key: K, tool: &Solid, pose: Affine3A) -> Result<Carved, ShapeError> {
        self.apply_tool(key, tool, pose, 1).map(|changed| self.carved(key, changed))
    }

    fn carved(&self, key: K, changed: bool) -> Carved {
        Carved { changed, is_empty: self.solid(key).is_some_and(Solid::is_empty) }
    }

    /// Swaps closed triangles of a solid for others that together have the same rim. Each swap has
    /// a box in the solid's own coordinates, the old triangles within it, and the new. False, with
    /// nothing changed, if the solid does not have all the old ones.
    #[cfg(feature = "plugin")]
    pub(crate) fn swap_triangles(&mut self, key: K, swaps: Vec<(Aabb3, Vec<[Vec3; 3]>, Vec<[Vec3; 3]>)>) -> bool {
        let Ok(row) = self.row(key) else { return false };
        let (mut whole, mut removed, mut added) = (Aabb3::EMPTY, Vec::new(), Vec::new());
        for (region, old, new) in swaps {
            let region = region.transformed(&row.place.to_steps).grown(DVec3::ONE);
            let mut gone: FxHashSet<_> = old.iter().map(|corners| corners.map(point_key)).collect();
            added.extend(new.into_iter().filter(|corners| !gone.remove(&corners.map(point_key))));
            row.placed().for_each_triangle_in(&region, |index, _| {
                removed.extend(gone.remove(&row.solid.form().corners(index).map(point_key)).then_some(index))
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
    fn apply_tool(&mut self, key: K, tool: &Solid, pose: Affine3A, filling: i32) -> Result<bool, ShapeError> {
        let (row, place) = (self.row(key)?, Placement::of_f32(self.grid, &tool.0, pose)?);
        row.solid.check_closed().and(tool.check_closed())?;
        let (shape, tool) = (row.placed(), Placed { solid: &tool.0, place: &place });

        let mut touched = FxHashSet::default();
        shape.any_meeting(&tool, |[own, _], _| {
            touched.insert(own);
            false
        });
        let (mut removed, mut faces, mut region) = (Vec::new(), Vec::new(), place.bounds);
        let mut originals: FxHashMap<[u64; 3], Vec3> = FxHashMap::default();
        shape.for_each_triangle_in(&place.bounds, |index, corners| {
            if touched.contains(&index) {
                region = region.union(&Aabb3::around(corners));
                originals.extend(
                    corners.map(|corner| super::Spot::from(corner).key()).into_iter().zip(shape.local_triangle(index)),
                );
                faces.extend(Face::new(corners, SHAPE, index));
                removed.push(index);
            } else if tool.encloses(corners[0]) {
                removed.push(index);
            }
        });
        let mut is_changed = removed.len() > touched.len();
        faces.extend(tool.form().living().filter_map(|index| Face::new(tool.triangle(index), TOOL, index)));

        let skin = Skin::cut(faces, &Budget::new(self.max_cells))?;
        let fates = skin.judge(|sample| {
            let (probes, is_own) = (sample.probes(), skin.faces[sample.face as usize].owner == SHAPE);
            let is_in_tool = probes.each_ref().map(|probe| tool.winding(probe) != 0);
            if is_in_tool[0] == is_in_tool[1] {
                return Ok((
                    if is_own && !is_in_tool[0] { Fate::Kept } else { Fate::Times(0) },
                    is_own && is_in_tool[0],
                ));
            }
            let before = probes.each_ref().map(|probe| shape.winding(probe));
            let [front, back] = [0, 1].map(|side| if is_in_tool[side] { filling } else { before[side] });
            Ok((Fate::Times(if sample.is_first() { back - front } else { 0 }), [front, back] != before))
        })?;
        is_changed |= fates.iter().any(|fate| fate.1);
        if !is_changed {
            return Ok(false);
        }

        let local = |spot: u32| {
            let spot = &skin.spots[spot as usize];
            originals.get(&spot.key()).copied().unwrap_or_else(|| shape.place.local(spot.at).as_vec3())
        };
        let mut added = Vec::new();
        for (piece, (fate, _)) in skin.pieces.iter().zip(fates) {
            let (times, [a, b, c]) = (
                if let Fate::Times(times) = fate { times } else { 1 },
                piece.corners.map(|corner| skin.firsts[corner as usize]),
            );
            let corners = if (times < 0) == shape.place.is_mirrored { [a, b, c] } else { [a, c, b] };
            added.extend(std::iter::repeat_n(corners, times.unsigned_abs() as usize));
        }
        tidy(&mut added, |spot| skin.spots[spot as usize].at, &skin.spots_of_cut_faces(), hair(&place.bounds));
        let mut added: Vec<_> = added.into_iter().map(|corners| corners.map(local)).collect();
        close_cracks(removed.iter().map(|&index| shape.form().corners(index)), &mut added);
        if shape.form().triangles.len() + added.len() > MAX_TRIANGLES {
            return Err(MeshError::TooLarge.into());
        }
        // The rounding to `f32` may move a corner out of the region, or of the range.
        for &corner in added.as_flattened() {
            let at = self.grid.snap_or_refuse(row.pose.as_daffine3().transform_point3(corner.into()))?;
            region = region.union(&Aabb3::around([at]).grown(DVec3::ONE));
        }
        self.edit_form(key, &region, |form| form.replace(&removed, added))?;
        Ok(true)
    }
}

/// Adds triangles until the `added` have the same rim as the `removed`. Those have no area: they
/// stand where a neighbour that stays was not cut, or where snapping made two vertices one.
fn close_cracks(removed: impl Iterator<Item = [Vec3; 3]>, added: &mut Vec<[Vec3; 3]>) {
    let mut missing: BTreeMap<[u32; 3], Vec<Vec3>> = BTreeMap::new();
    let edges = |[a, b, c]: [Vec3; 3]| [[a, b], [b, c], [c, a]];
    for [from, to] in removed
        .flat_map(edges)
        .chain(added.iter().flat_map(|&[a, b, c]| edges([a, c, b])))
        .filter(|[from, to]| from != to)
    {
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
