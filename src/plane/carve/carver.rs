//! The edits of one carve or addition.

use glam::{Affine2, DAffine2, DVec2};

use super::Carved;
use super::rewire::{Chain, NewCorner, Rewiring, rewiring};
use super::slivers::sliver_tool;
use crate::base::memory::push_sparingly;
use crate::bvh::{Aabb, Aabb2};
use crate::model::ShapeError;
use crate::plane::laid::{Arrangement, Editor, Shape, ShapeId};
use crate::plane::shape::{Carving, Corner, Corners, FillRule, Kind, NO_CORNER, Outline2d};

/// Edits one laid shape.
pub(super) struct Carver<'a> {
    pub editor: &'a mut Editor,
    pub shape: ShapeId,
    /// A box, in steps, that is grown round all that changes.
    pub changed: &'a mut Aabb2,
}

/// What one use of a tool did.
#[derive(Default)]
struct Bite {
    /// A corner of each run of the outline that changed.
    marks: Vec<u32>,
    /// The new sides along the tool, in steps and with the inside on their left.
    cuts: Vec<[DVec2; 2]>,
}

impl Carver<'_> {
    pub fn row(&self) -> &Shape {
        &self.editor.cells().shapes[self.shape]
    }

    pub fn carving(&self) -> Option<&Carving> {
        self.row().outline.as_ref()?.0.carving.as_deref()
    }

    pub fn carving_mut(&mut self) -> Option<&mut Carving> {
        self.editor.outline_mut(self.shape)?.carving.as_deref_mut()
    }

    pub fn carve(&mut self, tool: &Outline2d, pose: Affine2, adds: bool) -> Result<Carved, ShapeError> {
        if self.carving().is_none() {
            // Nothing may change for a tool that is refused or misses.
            let meets =
                self.editor.with_laid(tool, pose, |cells, tool| cells.shapes[tool].contacts.contains(&self.shape))?;
            if !meets && !adds {
                return Ok(Carved::default());
            }
            self.prepare()?;
        }
        let Bite { mut marks, cuts } = self.use_tool(tool, pose, adds)?;
        if let Some(slivers) = sliver_tool(self.editor.cells(), self.shape, &cuts, adds) {
            // A refusal here only leaves the slivers.
            marks.extend(self.use_tool(&slivers, Affine2::IDENTITY, adds).unwrap_or_default().marks);
        }
        let is_empty = self.carving().is_some_and(|carving| carving.vacant.len() == self.row().corners.len());
        let changed = !marks.is_empty();
        Ok(Carved { changed, fell_apart: changed && self.note_pieces(marks), is_empty })
    }

    fn use_tool(&mut self, tool: &Outline2d, tool_pose: Affine2, adds: bool) -> Result<Bite, ShapeError> {
        let (shape, pose, grid) = (self.shape, self.row().pose(), self.editor.cells().grid);
        let inside = (self.carving().map_or(1.0, |carving| carving.sense) * pose.matrix2.determinant().signum()) as i32;
        let Rewiring { segments, chains, cuts } =
            self.editor.with_laid(tool, tool_pose, |cells, tool| rewiring(cells, shape, tool, inside, adds))?;
        if segments.is_empty() && chains.is_empty() {
            return Ok(Bite::default());
        }
        let to_local = pose.inverse() * DAffine2::from_scale(DVec2::splat(grid.step()));
        let local = |corner: &NewCorner| corner.local.unwrap_or_else(|| to_local.transform_point2(corner.at));
        let snaps_back = |corner: &NewCorner| grid.snap(pose.transform_point2(local(corner))) == Some(corner.at);
        if !chains.iter().flat_map(|chain| &chain.points).all(snaps_back) {
            return Err(ShapeError::BadArgument("the shape's transform is too close to flat for it to be carved"));
        }
        let mut marks = self.rewire(&segments, &chains, local);
        // A ring that has gone whole leaves no corner, but is a change.
        if marks.is_empty() {
            marks.push(NO_CORNER);
        }
        Ok(Bite { marks, cuts })
    }

    /// Gives the shape rings that all have its inside on one side, and nothing else.
    fn prepare(&mut self) -> Result<(), ShapeError> {
        let (shape, pose) = (self.shape, self.row().pose());
        let mirror = pose.matrix2.determinant().signum();
        let sense_in_world = match common_sense(self.editor.cells(), shape) {
            Some(sense) => sense,
            None => {
                let (region, to_local) = (self.editor.cells().region_of(shape), pose.inverse());
                let rings = region.rings().map(|ring| ring.iter().map(|&point| to_local.transform_point2(point)));
                let outline = Outline2d::rings(rings, FillRule::NonZero).map_err(|_| ShapeError::NotFilled)?;
                self.editor.reshape(shape, outline, Affine2::from_cols_array(&self.row().pose))?;
                1.0
            }
        };
        let (sense, Some(outline)) = (sense_in_world * mirror, self.editor.outline_mut(shape)) else { return Ok(()) };
        let area =
            sense * (0..outline.list.len() as u32).map(|segment| area_under(&outline.list, segment)).sum::<f64>();
        (outline.kind, outline.radius, outline.round) = (Kind::Intricate, f64::MAX.sqrt(), None);
        outline.carving = Some(Box::new(Carving { sense, area, vacant: Vec::new(), marks: Vec::new() }));
        self.editor.fill_non_zero(shape, sense_in_world < 0.0);
        Ok(())
    }

    /// Replaces `segments` by `chains`, and returns a corner of each chain.
    pub fn rewire(&mut self, segments: &[u32], chains: &[Chain], local: impl Fn(&NewCorner) -> DVec2) -> Vec<u32> {
        let (row, mut marks) = (self.row(), Vec::new());
        let ends = segments.iter().flat_map(|&segment| [segment, row.outline()[segment as usize].next]);
        let old = ends.map(|corner| self.editor.cells().map[row.corners[corner as usize].vertex()].at);
        let new = chains.iter().flat_map(|chain| &chain.points).map(|corner| corner.at);
        *self.changed = self.changed.union(&Aabb::around(old.chain(new)));

        self.editor.splice(self.shape, segments, |outline, vacated| {
            let Corners { list, bounds, boundary, carving: Some(carving), .. } = outline else { return Vec::new() };
            boundary.take();
            carving.area -= carving.sense * segments.iter().map(|&segment| area_under(list, segment)).sum::<f64>();
            for &corner in &vacated {
                (list[corner as usize].next, list[corner as usize].previous) = (NO_CORNER, NO_CORNER);
            }
            carving.vacant.extend(vacated);

            let mut new_segments = Vec::new();
            for chain in chains {
                let index_of = |(position, point): (usize, &NewCorner)| match chain.ends {
                    Some([first, _]) if position == 0 => first,
                    Some([_, last]) if position == chain.points.len() - 1 => last,
                    _ => {
                        let corner = Corner { at: local(point), next: NO_CORNER, previous: NO_CORNER };
                        *bounds = bounds.union(&Aabb::at(corner.at));
                        let index = carving.vacant.pop().unwrap_or(list.len() as u32);
                        match list.get_mut(index as usize) {
                            Some(vacant) => *vacant = corner,
                            None => push_sparingly(list, corner),
                        }
                        index
                    }
                };
                let indices: Vec<u32> = chain.points.iter().enumerate().map(index_of).collect();
                marks.push(indices[0]);
                // A whole ring has one segment more, from its last corner to its first.
                for position in 0..indices.len() - usize::from(chain.ends.is_some()) {
                    let (from, to) = (indices[position], indices[(position + 1) % indices.len()]);
                    (list[from as usize].next, list[to as usize].previous) = (to, from);
                    carving.area += carving.sense * area_under(list, from);
                    new_segments.push(from);
                }
            }
            new_segments
        });
        marks
    }
}

/// A segment's term of the shoelace formula for the area.
fn area_under(corners: &[Corner], segment: u32) -> f64 {
    let corner = corners[segment as usize];
    corner.at.perp_dot(corners[corner.next as usize].at) / 2.0
}

/// 1 if each segment of `shape` has the inside on just its left in the world, and -1 for the right.
fn common_sense(cells: &Arrangement, shape: ShapeId) -> Option<f64> {
    let has_inside_on_left = |edge| {
        let mut strokes = cells.strokes(edge).iter().filter(|stroke| stroke.shape == shape);
        let (stroke, [under, over]) = (strokes.next()?, cells.fills_beside(edge, shape));
        (under != over && strokes.next().is_none()).then_some(stroke.runs_right() == over)
    };
    let mut senses = cells.outline_edges(shape).map(has_inside_on_left);
    let first = senses.next()??;
    senses.all(|sense| sense == Some(first)).then_some(if first { 1.0 } else { -1.0 })
}
