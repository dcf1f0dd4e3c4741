//! Moving shapes, and choosing which of them are laid and which visit.
//!
//! Laying costs for each corner and crossing, whatever the layers. So:
//!
//! - An intricate shape is always laid, and a round one never.
//! - A small convex shape visits when it is new or moves.
//! - A small concave mover is relinked in place, unless it is in a pile, or a frame's movers are
//!   more than the budget. It is laid again once that has passed.
//! - A visiting polygon that keeps still for a while settles in the cells.
//!
//! `lay_all` lays every shape instead, and a limit under 10,000 crossings lays every polygon.
//!
//! A frame is one call of [`PlaneModel::set_poses`]. The choice follows from the edits alone.

use std::collections::VecDeque;
use std::ops::ControlFlow;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use glam::Affine2;

use super::PlaneModel;
use crate::base::scratch::List;
use crate::bvh::AabbF32;
use crate::model::{Key, RowId, Scope, ShapeError};
use crate::plane::shape::{Kind, NOT_QUEUED, check_fit};

/// The most corners and contacts of small concave shapes that one frame relinks. Once past that,
/// they visit until there are half as many.
const BUDGET: usize = 4000;
/// A laid shape with more contacts than this is in a pile. A visitor is laid only among half as many boxes.
const PILE: usize = 16;
/// A visitor settles after this many frames with no move.
const STILL_FRAMES: u64 = 30;
/// The most corners that settle in one frame.
const SETTLING_CORNERS: usize = 500;

#[derive(Clone, Debug, Default)]
pub(crate) struct Visitors {
    pub count: usize,
    pub moves: u64,
    frame: u64,
    is_crowded: bool,
    /// The polygons that may settle, each with the frame in which it joined. An entry is stale
    /// unless its row has that frame too.
    queue: VecDeque<(RowId, u64)>,
}

impl Visitors {
    pub fn bytes(&self) -> usize {
        self.queue.capacity() * size_of::<(RowId, u64)>()
    }
}

/// What came of a first look at a move.
enum Triage {
    /// A visitor has made it, and is in this box.
    Made { id: RowId, aabb: AabbF32<2>, may_queue: bool },
    /// It is for a shape that is laid or may be. This is its place in the list.
    Undecided(u32),
    /// Its pose does not fit the grid. The error is worked out again later, to keep this type small.
    Refused(u32),
}

impl<K: Key> PlaneModel<K> {
    /// Moves, turns, scales, shears or mirrors a shape. For a laid shape, a small step relinks its cells
    /// in place; a large one lifts it and lays it down again. What lies on the way is not looked at.
    pub fn set_pose(&mut self, key: K, pose: Affine2) -> Result<(), ShapeError> {
        let (id, mut refused) = (self.shapes.id(key)?, Vec::new());
        if self.shapes[id].pose() == pose {
            return Ok(());
        }
        check_fit(&self.grid, &self.shapes[id].outline, pose)?;
        if self.shapes[id].is_laid && self.moves_in_cells(id, false) {
            self.move_laid(&[(id, pose)], &mut refused);
        } else {
            self.move_visitor(id, pose);
        }
        self.update_contacts();
        refused.pop().map_or(Ok(()), |refusal| Err(refusal.1))
    }

    /// Moves many shapes, which is faster than calling [`Self::set_pose`] for each, and shares
    /// hundreds of them among threads. Of two moves of one shape the later counts. Returns the moves
    /// that were refused; the others are made.
    ///
    /// Call it once a frame with all movers: the model chooses from that which shapes to lay.
    pub fn set_poses(&mut self, moves: impl IntoIterator<Item = (K, Affine2)>) -> Vec<(K, ShapeError)> {
        let mut refused = Vec::new();
        let (mut ids, mut poses) = self.shapes.resolve(moves, &mut refused);
        let first_refusal = refused.len();
        self.visitors.frame += 1;
        // The later of two moves is then met first.
        ids.reverse();
        poses.reverse();
        self.move_shapes(&ids, &poses, &mut refused);
        refused[first_refusal..].sort_unstable_by_key(|refusal| refusal.0);
        self.update_contacts();
        self.settle();
        self.update_contacts();
        self.laid.edit().end_frame();
        refused
    }

    /// Moves the visitors on all threads, and then decides how each of the other shapes is to move.
    fn move_shapes(&mut self, ids: &[RowId], poses: &[Affine2], refused: &mut Vec<(K, ShapeError)>) {
        let (grid, Visitors { frame, is_crowded, .. }, load) = (self.grid, &self.visitors, AtomicUsize::new(0));
        let results = self.shapes.edit_rows(ids, |row, index, results| {
            // The list is reversed, so a shape that has been named has had its last move already.
            if row.named_in == *frame {
                return;
            }
            row.named_in = *frame;
            if row.pose() == poses[index] {
                return;
            } else if check_fit(&grid, &row.outline, poses[index]).is_err() {
                return results.push(Triage::Refused(index as u32));
            }
            // Past the budget, the exact load does not matter, and threads need not contend for it.
            if row.kind == Kind::Concave && load.load(Relaxed) <= BUDGET {
                load.fetch_add(row.outline.corner_count() + row.contacts().len(), Relaxed);
            }
            if row.is_laid || row.kind == Kind::Concave && !is_crowded {
                return results.push(Triage::Undecided(index as u32));
            }
            row.set_pose(&grid, poses[index]);
            row.moved_in = *frame;
            results.push(Triage::Made { id: row.id, aabb: row.bounds(&grid).to_f32(), may_queue: row.may_queue() });
        });
        let (mut undecided, load) = (List::default(), load.into_inner());
        for result in results.iter().flat_map(|results| results.iter()) {
            match *result {
                Triage::Made { id, aabb, may_queue } => {
                    self.shapes.set_aabb(id, aabb);
                    self.visitors.moves += 1;
                    if may_queue { self.note_visit(id) } else { self.laid.edit().fall_behind(id) }
                }
                Triage::Undecided(index) => undecided.push((ids[index as usize], poses[index as usize])),
                Triage::Refused(index) => {
                    let row = &self.shapes[ids[index as usize]];
                    if let Err(error) = check_fit(&grid, &row.outline, poses[index as usize]) {
                        refused.push((row.key, error));
                    }
                }
            }
        }
        self.visitors.is_crowded = load > if self.visitors.is_crowded { BUDGET / 2 } else { BUDGET };
        // First make visitors of all that will visit. Their old outlines may stay in the cells as copies, and
        // the relinking below must not take a contact with one of those for a pair of laid shapes.
        undecided.retain(|&(id, pose)| {
            let is_laid = self.moves_in_cells(id, self.visitors.is_crowded);
            if !is_laid {
                self.move_visitor(id, pose);
            }
            is_laid
        });
        undecided.retain(|&(id, pose)| {
            let is_laid = self.shapes[id].is_laid || self.try_to_lay(id);
            if !is_laid {
                self.move_visitor(id, pose);
            }
            is_laid
        });
        self.move_laid(&undecided, refused);
    }

    /// Whether a shape should make its next move as a laid one.
    fn moves_in_cells(&mut self, id: RowId, is_crowded: bool) -> bool {
        let row = &self.shapes[id];
        if self.must_lay(&row.outline) {
            true
        } else if row.kind == Kind::Convex || is_crowded {
            false
        } else if row.is_laid {
            let laid = self.laid.edit();
            let others = &laid.cells().shapes[laid.shape(id)].contacts;
            others.len() <= PILE
                || others.iter().filter(|&&other| self.shapes[laid.owner(other)].is_laid).nth(PILE).is_none()
        } else {
            self.is_uncrowded(id)
        }
    }

    /// Whether few polygons are near a shape.
    fn is_uncrowded(&self, id: RowId) -> bool {
        let mut near = 0;
        let search = self.shapes.search_box(&Scope::ALL, &self.shapes[id].bounds(&self.grid).to_f32(), |other| {
            near += usize::from(other.id != id && other.round().is_none());
            if near > PILE / 2 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
        search.is_continue()
    }

    /// Lays a visitor where it is. False if the limit on crossings does not allow that.
    fn try_to_lay(&mut self, id: RowId) -> bool {
        let (outline, pose) = (self.shapes[id].outline.clone(), self.shapes[id].pose());
        let is_laid = self.edit_cells(|laid| laid.lay(id, &outline, pose)).is_ok();
        if is_laid {
            self.set_laid(id, true);
        }
        is_laid
    }

    #[inline]
    fn move_visitor(&mut self, id: RowId, pose: Affine2) {
        if self.shapes[id].is_laid {
            self.set_laid(id, false);
        }
        self.place(id, pose);
        self.note_visit(id);
        self.visitors.moves += 1;
    }

    /// Notes that a visitor is new, or has moved.
    #[inline]
    pub(crate) fn note_visit(&mut self, id: RowId) {
        self.laid.edit().fall_behind(id);
        let (row, Visitors { frame, queue, .. }) = (&mut self.shapes[id], &mut self.visitors);
        row.moved_in = *frame;
        if row.may_queue() {
            row.queued_in = *frame;
            queue.push_back((id, *frame));
            // With no frames, nothing else drops the entries of shapes that are gone.
            if queue.len() > 2 * self.shapes.len() + 64 {
                let mut seen = rustc_hash::FxHashSet::default();
                queue.retain(|&(id, frame)| {
                    self.shapes.get(id).is_some_and(|row| row.queued_in == frame) && seen.insert(id)
                });
            }
        }
    }

    /// Moves shapes that are laid, and stay so.
    fn move_laid(&mut self, moves: &[(RowId, Affine2)], refused: &mut Vec<(K, ShapeError)>) {
        if moves.is_empty() {
            return;
        }
        let laid = self.laid.edit();
        let in_cells = |(id, pose): &(RowId, Affine2)| (laid.shape(*id), pose.to_cols_array());
        let stuck = match moves {
            [one] => {
                let moves = [in_cells(one)];
                laid.editor.move_all(&moves)
            }
            _ => {
                let moves: List<_> = moves.iter().map(in_cells).collect();
                laid.editor.move_all(&moves)
            }
        };
        self.take_laid_contacts();
        let (mut again, has_lifted_copies) = (Vec::new(), !stuck.is_empty() && self.lift_copies());
        for &(id, pose) in moves {
            if stuck.is_empty() || stuck.binary_search(&self.laid.edit().shape(id)).is_err() {
                self.place(id, pose);
                // A new scale may make a polygon of a round shape, or the reverse.
                if self.shapes[id].is_laid_polygon() != self.shapes.is_paired_by_cells(id) {
                    self.set_laid(id, true);
                }
            } else if has_lifted_copies {
                again.push((id, pose));
            } else {
                refused.push((self.shapes.key(id), self.laid.edit().editor.too_many_crossings()));
            }
        }
        self.move_laid(&again, refused);
    }

    /// Lays some of the visitors that have kept still.
    fn settle(&mut self) {
        let (frame, mut corners) = (self.visitors.frame, 0);
        // Twice the fair share, so that a crowd that came all at once is looked at over many frames.
        for _ in 0..SETTLING_CORNERS + 2 * self.visitors.queue.len() / STILL_FRAMES as usize {
            let is_due = |entry: &mut (RowId, u64)| frame - entry.1 >= STILL_FRAMES && corners < SETTLING_CORNERS;
            let Some((id, queued_in)) = self.visitors.queue.pop_front_if(is_due) else { return };
            let Some(row) = self.shapes.get(id).filter(|row| row.queued_in == queued_in) else { continue };
            let is_visitor = !row.is_laid && row.outline.0.round.is_none();
            let has_moved = is_visitor && frame - row.moved_in < STILL_FRAMES;
            if has_moved {
                self.visitors.queue.push_back((id, frame));
            } else if is_visitor {
                corners += row.outline.corner_count();
                if self.is_uncrowded(id) {
                    self.try_to_lay(id);
                }
            }
            self.shapes[id].queued_in = if has_moved { frame } else { NOT_QUEUED };
        }
    }
}
