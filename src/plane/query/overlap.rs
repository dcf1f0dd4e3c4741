//! The shapes that meet a point, a box, a circle or another shape.

use std::ops::ControlFlow::Continue;

use glam::{Affine2, DVec2, Vec2};
use rustc_hash::FxHashSet;

use super::segments::{bounds, nearest_on};
use super::{Obstacles, SpaceFilter};
use crate::exact::{ExactPoint, Line, compare, round};
use crate::plane::arrangement::widen;
use crate::plane::map::{Passage, Place, Window};
use crate::plane::outline::NO_CORNER;
use crate::plane::place::check_fit;
use crate::plane::{FillRule, Key, Outline2d, PlaneModel, ShapeError};

/// The winding of `segments` at a point that is on none of them.
fn winding(segments: &[[DVec2; 2]], point: &impl ExactPoint) -> i32 {
    let crossing = |&[from, to]: &[DVec2; 2]| match (compare(&from, point).is_lt(), compare(&to, point).is_lt()) {
        (true, false) => i32::from(Line { from, to }.side(point).is_gt()),
        (false, true) => -i32::from(Line { from, to }.side(point).is_lt()),
        _ => 0,
    };
    segments.iter().map(crossing).sum()
}

impl<K: Key> PlaneModel<K> {
    /// As [`Self::shapes_at`], with a filter.
    pub fn point_intersections(&self, point: Vec2, filter: &SpaceFilter<K>) -> Vec<K> {
        let obstacles = Obstacles { core: &self.core, accepts: &self.accepts(filter) };
        self.core
            .grid
            .snap(point.into())
            .map_or_else(Vec::new, |point| self.sorted_keys(obstacles.at(self.core.map.locate(&point))))
    }

    /// The shapes that have a point in the box between two corners, in order of key. Empty if a
    /// corner is NaN.
    pub fn box_intersections(&self, corner: Vec2, opposite: Vec2, filter: &SpaceFilter<K>) -> Vec<K> {
        let Some(window) = self.window(corner, opposite) else {
            return Vec::new();
        };
        let obstacles = Obstacles { core: &self.core, accepts: &self.accepts(filter) };
        let start = self.core.map.locate(&window.start());
        let mut shapes = obstacles.at(start).into_vec();
        obstacles.visit(start, &window, &mut { usize::MAX }, |obstacle| {
            shapes.extend((shapes.last() != Some(&obstacle.shape)).then_some(obstacle.shape));
        });
        self.sorted_keys(shapes)
    }

    /// The shapes that have a point within `radius` of `centre`, in order of key. Empty for NaN or
    /// a negative radius.
    pub fn circle_intersections(&self, centre: Vec2, radius: f32, filter: &SpaceFilter<K>) -> Vec<K> {
        if !(centre.is_finite() && radius >= 0.0) {
            return Vec::new();
        }
        let grid = self.core.grid;
        let (snapped, radius) = (grid.snap(centre.into()), f64::from(radius) / grid.step());
        let centre = snapped.unwrap_or(grid.to_steps(centre.into()));
        let obstacles = Obstacles { core: &self.core, accepts: &self.accepts(filter) };
        let near = obstacles.within(&Window::around(centre - radius, centre + radius));
        let outlines =
            near.iter().filter(|near| nearest_on(near.ends, centre).distance(centre) <= radius).map(|near| near.shape);
        self.sorted_keys(
            outlines.chain(snapped.into_iter().flat_map(|centre| obstacles.at(self.core.map.locate(&centre)))),
        )
    }

    /// The shapes that `outline` would collide with at `pose`, in order of key.
    pub fn shape_intersections(
        &self,
        outline: &Outline2d,
        pose: Affine2,
        filter: &SpaceFilter<K>,
    ) -> Result<Vec<K>, ShapeError> {
        let map = &self.core.map;
        check_fit(&self.core.grid, outline, pose)?;
        let to_steps = self.core.grid.to_steps_after(widen(pose));
        let points: Vec<_> = outline.0.list.iter().map(|corner| round(to_steps.transform_point2(corner.at))).collect();
        let corners = outline.0.list.iter().zip(&points).filter(|(corner, _)| corner.next != NO_CORNER);
        let segments: Vec<_> = corners.map(|(corner, &from)| [from, points[corner.next as usize]]).collect();

        let obstacles = Obstacles { core: &self.core, accepts: &self.accepts(filter) };
        let mut shapes = FxHashSet::default();
        let mut reached = None;
        for &[from, to] in &segments {
            let start = reached.filter(|&(at, _)| at == from).map_or_else(|| map.locate(&from), |(_, place)| place);
            let Continue(end) = map.walk_segment::<std::convert::Infallible>(start, from, to, |passage| {
                shapes.extend(obstacles.at(match passage {
                    Passage::Cell(cell) => Place::Cell(cell),
                    Passage::Vertex(vertex) => Place::Vertex(vertex),
                    Passage::Edge(edge, _) | Passage::Along(edge) => Place::Edge(edge),
                }));
                Continue(())
            });
            reached = Some((to, end));
        }

        // What is left to find lies wholly inside.
        if let Some(fill) = outline.fill().filter(|_| !segments.is_empty()) {
            let [low, high] = bounds(segments.iter().map(|segment| segment[0]));
            let _ = map.walk_window::<()>(map.locate(&low), &Window::rectangle(low, high), |passage| {
                if let Passage::Vertex(vertex) = passage {
                    let here = obstacles.at(Place::Vertex(vertex));
                    let is_inside = || match (fill, winding(&segments, &map.point(vertex))) {
                        (FillRule::EvenOdd, turns) => turns % 2 != 0,
                        (FillRule::NonZero, turns) => turns != 0,
                    };
                    if here.iter().any(|shape| !shapes.contains(shape)) && is_inside() {
                        shapes.extend(here);
                    }
                }
                Continue(())
            });
        }
        Ok(self.sorted_keys(shapes))
    }
}
