//! Drawing a heavy view as upright strips, each on a screen of its own and on any thread.
//!
//! The strips are then laid side by side with narrow gaps, and each gap is drawn as a changed
//! window is, which joins the faces and edges on its two sides.

use glam::DVec2;

use super::draw::{Drawing, ViewInput, Workspace};
use super::screen::{FacetId, FacetRow, Screen, SeenId};
use crate::base::scratch::List;
use crate::base::tasks;
use crate::bvh::Aabb2;
use crate::model::Key;
use crate::trapezoids::VertexId;
use crate::zbuffer::scene::{Footprint, HALF_SCREEN, SCREEN, ViewError};

/// A view of fewer faces has no strips. Gaps are drawn on one thread, and each costs about ten
/// times the square root of the faces. So n strips, for n over 2, are used only for n² times this many faces.
const LEAST_FACES: u64 = 2400;
const MAX_STRIPS: u64 = 16;
/// The width between two strips, in steps.
const GAP: f64 = 4096.0;

/// One strip's tables, kept for the next view.
#[derive(Clone, Debug)]
pub(crate) struct Strip<K: Key> {
    screen: Screen<K>,
    workspace: Workspace,
    faces_painted: u64,
    /// Whether its last drawing kept within the limit on vertices.
    is_whole: bool,
}

impl<K: Key> Strip<K> {
    fn new() -> Self {
        Self { screen: Screen::default(), workspace: Workspace::default(), faces_painted: 0, is_whole: false }
    }

    pub fn bytes(&self) -> usize {
        self.screen.bytes() + self.workspace.bytes()
    }
}

impl<K: Key> Drawing<'_, K> {
    /// Draws the whole screen afresh, given about how many `faces` that will paint.
    pub fn draw_all(&mut self, strips: &mut Vec<Strip<K>>, faces: u64) -> Result<(), ViewError> {
        let count = if faces < LEAST_FACES { 1 } else { (faces / LEAST_FACES).isqrt().clamp(2, MAX_STRIPS) };
        let cuts = self.cuts(1 << count.ilog2());
        if cuts.is_empty() || !self.draw_strips(strips, &cuts) {
            strips.clear();
            self.screen.clear();
            self.draw_scenery()?;
            self.screen.tally_all();
            return Ok(());
        }
        *self.faces_painted += strips.iter_mut().map(|strip| std::mem::take(&mut strip.faces_painted)).sum::<u64>();
        for strip in &mut strips[1..] {
            self.screen.append(&strip.screen);
            // This lets go of its meshes.
            strip.screen.clear();
        }
        self.progress = None;
        // Occlusion tests ignore a strip's outermost step, so the window overlaps both strips.
        cuts.iter().try_for_each(|&cut| self.redraw(column(cut - GAP, cut + 2.0 * GAP)))?;
        self.check_size()
    }

    /// Where to cut, so that each strip has an equal part of the last view, or else of the scenery's width.
    fn cuts(&self, strips: usize) -> List<f64> {
        let (map, ViewInput { scenery, projection, .. }) = (&self.screen.map, self.input);
        let mut places: List<f64> = List::default();
        if strips == 1 {
            return places;
        } else if map.vertex_count() >= 256 {
            let sample = (4..map.vertex_count() as u32).step_by(map.vertex_count() / 256).map(VertexId);
            places.extend(sample.filter(|&vertex| map.has_vertex(vertex)).map(|vertex| map[vertex].at.x));
            places.sort_unstable_by(f64::total_cmp);
        } else if let Some(root) = scenery.roots().next()
            && let Some(Footprint { area, .. }) = projection.footprint_in_world(&scenery.bounds_of(root))
        {
            places.extend((0..64).map(|index| area.low.lerp(area.high, f64::from(index) / 64.0).x));
        }
        // An arbitrary offset makes it unlikely that an upright edge lies on a cut.
        let cuts = (1..strips).filter_map(|cut| places.get(cut * places.len() / strips)).map(|x| x.round() + 7919.0);
        let mut cuts: List<f64> = cuts.filter(|x| x.abs() < HALF_SCREEN - 4.0 * GAP).collect();
        cuts.dedup_by(|later, earlier| *later - *earlier < 8.0 * GAP);
        cuts
    }

    /// False if a strip got much more than its share of the limit on vertices.
    fn draw_strips(&mut self, strips: &mut Vec<Strip<K>>, cuts: &[f64]) -> bool {
        let count = cuts.len() + 1;
        let input = ViewInput { max_vertices: 2 * self.input.max_vertices / count, ..self.input };
        strips.resize_with(count, Strip::new);
        // The first is drawn where it will stay.
        std::mem::swap(self.screen, &mut strips[0].screen);
        let draw = |index: usize, strip: &mut Strip<K>, progress: Option<&mut dyn FnMut(f32)>| {
            let left = index.checked_sub(1).map_or(-HALF_SCREEN, |before| cuts[before] + GAP);
            let window = column(left, cuts.get(index).copied().unwrap_or(HALF_SCREEN));
            let Strip { screen, workspace, faces_painted, is_whole } = strip;
            screen.clear();
            screen.extent = window;

            let progress = progress.map(|progress| progress as _);
            *is_whole = Drawing { input, window, screen, workspace, faces_painted, progress }.draw_scenery().is_ok();
            screen.tally_all();
        };
        tasks::each_with(
            strips.iter_mut().enumerate(),
            |(index, strip)| draw(index, strip, None),
            |(index, strip)| draw(index, strip, Some(&mut |share| self.report((index as f32 + share) / count as f32))),
        );
        std::mem::swap(self.screen, &mut strips[0].screen);
        self.screen.extent = SCREEN;
        strips.iter().all(|strip| strip.is_whole)
    }
}

fn column(left: f64, right: f64) -> Aabb2 {
    Aabb2 { low: DVec2::new(left, -HALF_SCREEN), high: DVec2::new(right, HALF_SCREEN) }
}

impl<K: Key> Screen<K> {
    /// Copies in a screen that lies wholly to the right of what is here.
    fn append(&mut self, other: &Self) {
        let (painted, copied) = (&mut self.map.labels, &other.map.labels);
        let rows = copied.seen.rows().map(|(_, seen)| {
            let Some(seen) = seen else { return SeenId::NONE };
            if let Some(&row) = painted.by_key.get(&seen.key)
                && let Some(sum) = &mut painted.seen[row]
            {
                sum.ref_count += seen.ref_count;
                sum.area += seen.area;
                sum.perimeter += seen.perimeter;
                return row;
            }
            let row = painted.seen.add(Some(seen.clone()));
            painted.by_key.insert(seen.key, row);
            row
        });
        let (rows, shift): (List<_>, _) = (rows.collect(), painted.facets.row_count() as u32);
        painted.facets.append(&copied.facets, 0, |row| FacetRow {
            seen: row.seen.get().map_or(SeenId::NONE, |seen| rows[seen.0 as usize]),
            ..row.clone()
        });
        self.map.append(&other.map, |label| {
            label.under = label.under.get().map_or(FacetId::NONE, |facet| FacetId(facet.0 + shift));
        });
        // No later painting may have the number of one whose marks were copied.
        self.scratch.painting = self.scratch.painting.max(other.scratch.painting);
    }
}
