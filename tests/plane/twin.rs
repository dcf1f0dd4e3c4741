//! Brute force on whole numbers, sharing no code with the model.

use bevy_space_model::plane::{FillRule, Outline};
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

/// A shape as snapped.
#[derive(Clone, Debug)]
pub struct Twin {
    pub segments: Vec<[Point; 2]>,
    fill: Option<FillRule>,
}

impl Twin {
    pub fn new(outline: &Outline, pose: Affine2) -> Self {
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
