//! Carving a shape, and adding to it, in place.
//!
//! The tool is laid in the map like any shape. The covers then say which edges within it must
//! bound the shape afterwards, and only the segments that change are lifted and laid again.

mod pieces;
mod rewire;
mod slivers;

use std::sync::{Arc, LazyLock};

use glam::{Affine2, DAffine2, DVec2};

use super::laid::{Arrangement, LaidCorner, ShapeId};
use super::model::PlaneModel;
use super::shape::{Corner, Corners, Figure, FillRule, Kind, NO_CORNER, Outline2d, check_fit, widen};
use super::visitors::Surroundings;
use crate::base::memory::push_sparingly;
use crate::bvh::Aabb;
use crate::model::{Key, RowId, Scope, ShapeError};
use crate::trapezoids::Side;
use rewire::Chain;

/// What a carve or an addition did.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Carved {
    /// Whether the shape's outline changed.
    pub changed: bool,
    /// Whether the tool now borders on separate pieces of the shape. They stay one shape until
    /// [`PlaneModel::take_loose_pieces`] takes them.
    pub fell_apart: bool,
    /// Whether nothing is left. The shape stays in the model, and can be added to.
    pub is_empty: bool,
}

/// The state of an outline that is edited in place. Its rings all have the inside on one side.
#[derive(Clone, Debug)]
pub(crate) struct Carving {
    /// 1 if the inside is on the left in the outline's own coordinates, and else -1.
    sense: f64,
    /// The area, in the outline's own coordinates.
    area: f64,
    vacant: Vec<u32>,
    /// Corners on the rings that were edited since the shape fell apart.
    marks: Vec<u32>,
}

impl<K: Key> PlaneModel<K> {
    /// Cuts what `tool` fills at `pose` out of a filled shape. The shape can still be moved.
    ///
    /// The cost follows the tool and the segments that it cuts; only the first edit of a shape
    /// reads and copies all of its outline. New corners are snapped to the grid. A wall that would
    /// be left thinner than the rounding of the coordinates is cut away too. A round shape or tool
    /// counts as its stand-in.
    pub fn carve(&mut self, key: K, tool: &Outline2d, pose: Affine2) -> Result<Carved, ShapeError> {
        self.apply_tool(key, tool, pose, false)
    }

    /// Adds what `tool` fills at `pose` to a filled shape. Otherwise as [`Self::carve`].
    pub fn add_to(&mut self, key: K, tool: &Outline2d, pose: Affine2) -> Result<Carved, ShapeError> {
        self.apply_tool(key, tool, pose, true)
    }

    fn apply_tool(&mut self, key: K, tool: &Outline2d, pose: Affine2, adds: bool) -> Result<Carved, ShapeError> {
        let id = self.shapes.id(key)?;
        let (outline, own_pose) = (&self.shapes[id].outline, self.shapes[id].pose());
        if tool.fill().is_none() || outline.fill().is_none() {
            return Err(ShapeError::NotFilled);
        }
        check_fit(&self.grid, tool, pose)?;
        let visitor = (!self.shapes[id].is_laid).then(|| outline.clone());
        self.edit_outline(id, |model| {
            let mut changes = Vec::new();
            let carved = model.with_room(|laid| {
                visitor.iter().try_for_each(|outline| laid.lay(id, outline, own_pose))?;
                laid.core.carve(laid.shape(id), tool, pose, adds, &mut changes)
            });
            model.laid.edit().core.contact_changes = changes;
            carved
        })
    }

    /// Makes an edit of a shape's outline in the cells, and has the rest of the model follow.
    fn edit_outline<R>(&mut self, id: RowId, edit: impl FnOnce(&mut Self) -> R) -> R {
        static STAND_BY: LazyLock<Option<Outline2d>> = LazyLock::new(|| Outline2d::points([DVec2::ZERO]).ok());
        let (was_carved, pose) = (self.shapes[id].outline.0.carving.is_some(), self.shapes[id].pose());
        if let Some(stand_by) = STAND_BY.clone().filter(|_| was_carved) {
            // The cells must be the outline's only holder, or they would copy all of it.
            self.shapes[id].outline = stand_by;
        }
        self.laid.edit().core.recut = [DVec2::INFINITY, DVec2::NEG_INFINITY];
        let result = edit(self);
        let laid = self.laid.edit();
        let outline = laid.shape(id).get().and_then(|shape| laid.core.shapes[shape].outline.clone());
        let Some(outline) = outline.filter(|outline| outline.0.carving.is_some()) else { return result };
        let [low, high] = laid.core.recut;
        self.shapes[id].outline = outline;
        if !was_carved {
            self.place(id, pose);
            self.set_laid(id, true);
            self.update_contacts();
            return result;
        }
        self.take_laid_contacts();
        let (grid, lays_all, laid) = (self.grid, self.lays_all, &self.laid);
        let (aabb, region) = (Figure::aabb(&self.shapes[id], &grid), Aabb { low, high }.to_f32());
        if low.x <= high.x {
            self.shapes.update_contacts_in(id, aabb, &region, |shapes, a, b| {
                Surroundings::new(grid, lays_all, shapes, laid, Scope::ALL).meet(a, b)
            });
        }
        result
    }

    /// Takes the pieces that carving has cut loose out of a shape, all but the largest. Each is in
    /// the shape's own coordinates, so it lies where it was at the shape's pose. The cost follows
    /// the pieces that are taken.
    pub fn take_loose_pieces(&mut self, key: K) -> Result<Vec<Outline2d>, ShapeError> {
        let id = self.shapes.id(key)?;
        if self.shapes[id].outline.0.carving.is_none() {
            return Ok(Vec::new());
        }
        Ok(self.edit_outline(id, |model| {
            let laid = model.laid.edit();
            laid.core.take_loose_pieces(laid.shape(id))
        }))
    }
}

impl Arrangement {
    /// Appends the changes to the shape's contacts to `changes`, as this is several edits in one.
    fn carve(
        &mut self,
        shape: ShapeId,
        tool: &Outline2d,
        pose: Affine2,
        adds: bool,
        changes: &mut Vec<([ShapeId; 2], bool)>,
    ) -> Result<Carved, ShapeError> {
        if self.carving(shape).is_none() {
            // Nothing may change for a tool that is refused or misses.
            let laid = self.insert(tool.clone(), pose)?;
            let meets = self.shapes[laid].contacts.contains(&shape);
            self.remove(laid);
            if !meets && !adds {
                return Ok(Carved::default());
            }
            self.prepare(shape)?;
            changes.append(&mut self.contact_changes);
        }
        let (mut marks, cuts) = self.use_tool(shape, tool, pose, adds, changes)?;
        if let Some(hairs) = self.hairs(shape, &cuts, adds) {
            // A refusal here only leaves the hairs.
            marks.extend(self.use_tool(shape, &hairs, Affine2::IDENTITY, adds, changes).unwrap_or_default().0);
        }
        let is_empty =
            self.carving(shape).is_some_and(|carving| carving.vacant.len() == self.shapes[shape].corners.len());
        let changed = !marks.is_empty();
        Ok(Carved { changed, fell_apart: changed && self.note_pieces(shape, marks), is_empty })
    }

    /// Returns a corner of each changed run of the outline, and the new sides that the tool made,
    /// in steps and with the inside on their left.
    fn use_tool(
        &mut self,
        shape: ShapeId,
        tool: &Outline2d,
        pose: Affine2,
        adds: bool,
        changes: &mut Vec<([ShapeId; 2], bool)>,
    ) -> Result<(Vec<u32>, Vec<[DVec2; 2]>), ShapeError> {
        let laid = self.insert(tool.clone(), pose)?;
        let own_pose = self.shapes[shape].pose();
        let inside = self.carving(shape).map_or(1.0, |carving| carving.sense) * own_pose.matrix2.determinant().signum();
        let rewiring = self.rewiring(shape, laid, inside as i32, adds);
        self.remove(laid);
        if rewiring.segments.is_empty() && rewiring.chains.is_empty() {
            return Ok(Default::default());
        }
        let to_local = own_pose.inverse() * DAffine2::from_scale(DVec2::splat(self.grid.step()));
        let local = |point: &rewire::Spot| point.local.unwrap_or_else(|| to_local.transform_point2(point.at));
        let snaps_back =
            |point: &rewire::Spot| self.grid.snap(own_pose.transform_point2(local(point))) == Some(point.at);
        if !rewiring.chains.iter().flat_map(|chain| &chain.points).all(snaps_back) {
            return Err(ShapeError::BadArgument("the shape's transform is too close to flat for it to be carved"));
        }
        let mut marks = self.rewire(shape, &rewiring.segments, &rewiring.chains, local);
        changes.append(&mut self.contact_changes);
        // A ring that has gone whole leaves no corner, but is a change.
        marks.extend(marks.is_empty().then_some(NO_CORNER));
        Ok((marks, rewiring.cuts))
    }

    fn carving(&self, shape: ShapeId) -> Option<&Carving> {
        self.shapes[shape].outline.as_ref()?.0.carving.as_deref()
    }

    /// The shape's corners to edit. They are copied first if something else holds them.
    fn corners_mut(&mut self, shape: ShapeId) -> Option<&mut Corners> {
        Some(Arc::make_mut(&mut self.shapes[shape].outline.as_mut()?.0))
    }

    /// Gives a shape rings that all have its inside on one side, and nothing else.
    fn prepare(&mut self, shape: ShapeId) -> Result<(), ShapeError> {
        self.begin_edit();
        let pose = Affine2::from_cols_array(&self.shapes[shape].pose);
        let mirror = widen(pose).matrix2.determinant().signum();
        let mut sense = self.common_sense(shape).map(|sense| sense * mirror);
        if sense.is_none() {
            let (region, to_local) = (self.region_of(shape), widen(pose).inverse());
            let rings = region.rings().map(|ring| ring.iter().map(|&point| to_local.transform_point2(point)));
            self.reshape(shape, Outline2d::rings(rings, FillRule::NonZero).map_err(|_| ShapeError::NotFilled)?, pose)?;
            sense = Some(mirror);
        }
        let Some((corners, sense)) = self.corners_mut(shape).zip(sense) else { return Ok(()) };
        let area =
            corners.list.iter().map(|corner| corner.at.perp_dot(corners.list[corner.next as usize].at)).sum::<f64>()
                * sense
                / 2.0;
        (corners.kind, corners.reach, corners.round) = (Kind::Intricate, f64::MAX.sqrt(), None);
        corners.carving = Some(Box::new(Carving { sense, area, vacant: Vec::new(), marks: Vec::new() }));
        let was_even_odd = corners.fill.replace(FillRule::NonZero) == Some(FillRule::EvenOdd);
        self.shapes[shape].set_pose(pose.to_cols_array());
        if was_even_odd && sense * mirror < 0.0 {
            // The same cells are covered, but by a winding of -1.
            let mut edges = Vec::new();
            self.outline_edges(shape, &mut edges);
            self.map.touched = edges.into_iter().map(|edge| self.map[edge].ends[Side::Left]).collect();
            self.settle_covers(Some(shape));
            self.map.touched = Vec::new();
        }
        Ok(())
    }

    /// 1 if each segment has the inside on just its left in the world, and -1 for the right.
    fn common_sense(&self, shape: ShapeId) -> Option<f64> {
        let mut edges = Vec::new();
        self.outline_edges(shape, &mut edges);
        let sense_at = |&edge: &_| {
            let mut own = self.strokes(edge).iter().filter(|stroke| stroke.shape == shape);
            let [under, over] = [self.cover_under(edge), self.cover_over(edge)].map(|cover| self.covers(cover, shape));
            let stroke = own.next().filter(|_| under != over && own.next().is_none())?;
            Some(stroke.runs_right() == over)
        };
        let first = sense_at(edges.first()?)?;
        edges.iter().all(|edge| sense_at(edge) == Some(first)).then_some(if first { 1.0 } else { -1.0 })
    }

    /// Replaces `segments` by `chains`, and returns a corner of each chain.
    fn rewire(
        &mut self,
        shape: ShapeId,
        segments: &[u32],
        chains: &[Chain],
        local: impl Fn(&rewire::Spot) -> DVec2,
    ) -> Vec<u32> {
        self.begin_edit();
        let row = &self.shapes[shape];
        let ends = segments.iter().flat_map(|&segment| [segment, row.outline()[segment as usize].next]);
        let old = ends.map(|corner| self.map[row.corners[corner as usize].vertex()].at);
        for at in old.chain(chains.iter().flat_map(|chain| &chain.points).map(|point| point.at)) {
            self.recut = [self.recut[0].min(at), self.recut[1].max(at)];
        }
        segments.iter().for_each(|&segment| self.lift(shape, segment));
        let is_lifted = |corner: &u32| self.shapes[shape].corners[*corner as usize] == LaidCorner::LIFTED;
        let vacated: Vec<u32> = segments.iter().copied().filter(is_lifted).collect();
        let Some(Corners { list, bounds, boundary, carving: Some(carving), .. }) = self.corners_mut(shape) else {
            return Vec::new();
        };
        boundary.take();
        let swept_area = |list: &[Corner], segment: u32| {
            list[segment as usize].at.perp_dot(list[list[segment as usize].next as usize].at) / 2.0
        };
        carving.area -= carving.sense * segments.iter().map(|&segment| swept_area(list, segment)).sum::<f64>();
        for &corner in &vacated {
            (list[corner as usize].next, list[corner as usize].previous) = (NO_CORNER, NO_CORNER);
        }
        carving.vacant.extend(vacated);

        let (mut marks, mut laid) = (Vec::new(), Vec::new());
        for chain in chains {
            let mut indices = Vec::with_capacity(chain.points.len() + 1);
            for (position, point) in chain.points.iter().enumerate() {
                let kept = chain.ends.and_then(|ends| {
                    [0, chain.points.len() - 1].iter().position(|&end| end == position).map(|end| ends[end])
                });
                indices.push(kept.unwrap_or_else(|| {
                    let corner = Corner { at: local(point), next: NO_CORNER, previous: NO_CORNER };
                    *bounds = [bounds[0].min(corner.at), bounds[1].max(corner.at)];
                    let index = carving.vacant.pop().unwrap_or(list.len() as u32);
                    match list.get_mut(index as usize) {
                        Some(row) => *row = corner,
                        None => push_sparingly(list, corner),
                    }
                    index
                }));
            }
            marks.push(indices[0]);
            for from in 0..indices.len() - usize::from(chain.ends.is_some()) {
                let to = (from + 1) % indices.len();
                list[indices[from] as usize].next = indices[to];
                list[indices[to] as usize].previous = indices[from];
                carving.area += carving.sense * swept_area(list, indices[from]);
                laid.push(indices[from]);
            }
        }
        let count = list.len();
        while self.shapes[shape].corners.len() < count {
            push_sparingly(&mut self.shapes[shape].corners, LaidCorner::LIFTED);
            self.corner_count += 1;
        }
        laid.into_iter().for_each(|segment| self.lay(shape, segment));
        self.settle_covers(Some(shape));
        self.settle_contacts();
        marks
    }
}
