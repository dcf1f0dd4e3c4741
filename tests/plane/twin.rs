//! Brute force on whole numbers, sharing no code with the model.

use bevy_space_model::plane::{FillRule, Outline2d};
use glam::{Affine2, DAffine2, DVec2};

pub type Point = [i128; 2];

const STEPS: f64 = 65536.0;

pub fn snap(point: DVec2) -> Point {
    (point * STEPS).to_array().map(|steps| steps.round_ties_even() as i128)
}

fn side(a: Point, b: Point, p: Point) -> i128 {
    ((b[0] - a[0]) * (p[1] - a[1]) - (b[1] - a[1]) * (p[0] - a[0])).signum()
}

fn is_on([a, b]: [Point; 2], p: Point) -> bool {
    side(a, b, p) == 0 && a.min(b) <= p && p <= a.max(b)
}

pub fn segments_meet([a, b]: [Point; 2], [c, d]: [Point; 2]) -> bool {
    side(a, b, c) * side(a, b, d) < 0 && side(c, d, a) * side(c, d, b) < 0
        || is_on([a, b], c)
        || is_on([a, b], d)
        || is_on([c, d], a)
        || is_on([c, d], b)
}

fn distance_to([from, to]: [DVec2; 2], point: DVec2) -> f64 {
    let share = (point - from).dot(to - from) / from.distance_squared(to).max(1e-30);
    from.lerp(to, share.clamp(0.0, 1.0)).distance(point)
}

/// A shape as snapped.
#[derive(Clone, Debug)]
pub struct Twin {
    pub segments: Vec<[Point; 2]>,
    fill: Option<FillRule>,
}

impl Twin {
    pub fn new(outline: &Outline2d, pose: Affine2) -> Self {
        let pose = DAffine2::from_cols_array(&pose.to_cols_array().map(f64::from));
        let mut segments = Vec::new();
        for path in outline.paths() {
            let mut points: Vec<Point> = path.iter().map(|&point| snap(pose.transform_point2(point))).collect();
            if outline.fill().is_some() || points.len() == 1 {
                points.push(points[0]);
            }
            segments.extend(points.windows(2).map(|ends| [ends[0], ends[1]]));
        }
        Self { segments, fill: outline.fill() }
    }

    /// The segments in world units.
    pub fn sides(&self) -> impl Iterator<Item = [DVec2; 2]> + '_ {
        self.segments.iter().map(|ends| ends.map(|[x, y]| DVec2::new(x as f64, y as f64) / STEPS))
    }

    pub fn distance_to_outline(&self, point: DVec2) -> f64 {
        self.sides().map(|side| distance_to(side, point)).fold(f64::INFINITY, f64::min)
    }

    pub fn distance(&self, other: &Twin) -> f64 {
        let one_way = |a: &Twin, b: &Twin| {
            a.sides().flatten().map(|end| b.distance_to_outline(end)).fold(f64::INFINITY, f64::min)
        };
        if self.collides(other) { 0.0 } else { one_way(self, other).min(one_way(other, self)) }
    }

    pub fn segment(from: DVec2, to: DVec2) -> Self {
        Self { segments: vec![[snap(from), snap(to)]], fill: None }
    }

    pub fn is_on_outline(&self, point: Point) -> bool {
        self.segments.iter().any(|&segment| is_on(segment, point))
    }

    pub fn holds(&self, point: Point) -> bool {
        let crossing = |&[a, b]: &[Point; 2]| match (a[1] <= point[1], b[1] <= point[1], side(a, b, point)) {
            (true, false, 1) => 1,
            (false, true, -1) => -1,
            _ => 0,
        };
        let winding: i32 = self.segments.iter().map(crossing).sum();
        self.is_on_outline(point)
            || match self.fill {
                Some(FillRule::EvenOdd) => winding % 2 != 0,
                Some(FillRule::NonZero) => winding != 0,
                None => false,
            }
    }

    pub fn collides(&self, other: &Twin) -> bool {
        self.segments.iter().any(|&a| other.segments.iter().any(|&b| segments_meet(a, b)))
            || self.segments.iter().any(|segment| other.holds(segment[0]))
            || other.segments.iter().any(|segment| self.holds(segment[0]))
    }
}
