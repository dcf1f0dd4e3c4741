//! Bevy's 2D primitives as shapes.

use std::f64::consts::{FRAC_PI_2, PI, TAU};
use std::sync::Arc;

use bevy::math::DVec2;
use bevy::prelude::*;

use super::Shape2d;
use crate::base::angles;
use crate::model::ShapeError;
use crate::plane::{FillRule, Outline2d};
use crate::plugin::shapes::space::{Source, shapes_from};

/// The default error of a curve's sides, as a share of its radius.
const DEFAULT_ERROR: f64 = 1.0 / 500.0;
const MAX_SIDES: f64 = 65_536.0;

/// An arc of an ellipse. With radii of zero it is a point.
#[derive(Clone, Copy, Debug)]
pub(in crate::plugin::shapes) struct EllipseArc {
    pub centre: DVec2,
    pub radii: DVec2,
    pub angles: [f64; 2],
}

impl EllipseArc {
    pub fn circular(radius: f32, angles: [f64; 2]) -> Self {
        Self { centre: DVec2::ZERO, radii: DVec2::splat(radius.into()), angles }
    }

    /// Bevy's arcs are centred on +Y.
    fn of(arc: Arc2d) -> Self {
        Self::circular(arc.radius, [-1.0, 1.0].map(|sign| FRAC_PI_2 + sign * f64::from(arc.half_angle).clamp(-PI, PI)))
    }

    pub fn points(&self, max_error: Option<f64>) -> Result<Vec<DVec2>, ShapeError> {
        let (radius, span) = (self.radii.max_element(), self.angles[1] - self.angles[0]);
        if !(self.radii.is_finite() && self.centre.is_finite() && span.is_finite()) {
            return Err(ShapeError::NotFinite);
        } else if self.radii.min_element() < 0.0 {
            return Err(ShapeError::BadArgument("a radius must not be negative"));
        } else if radius == 0.0 {
            return Ok(vec![self.centre]);
        }
        let share = max_error.map_or(DEFAULT_ERROR, |error| error / radius);
        // A whole number of sides to each quarter puts corners on the axes, where things rest.
        let quarter = (FRAC_PI_2 / (2.0 * libm::acos(1.0 - share.clamp(0.0, 1.0)))).ceil();
        // The allowance keeps rounding from adding a side.
        let sides = (quarter * span.abs() / FRAC_PI_2 - 1e-9).ceil().max(1.0);
        if quarter.is_nan() || quarter > MAX_SIDES / 4.0 {
            return Err(ShapeError::BadArgument(
                "the accuracy must be positive, and need at most 65,536 sides to a circle",
            ));
        }
        let direction = |side: u32| angles::direction(self.angles[0] + span * f64::from(side) / sides);
        // The sine of π is not quite 0, and would put a corner off its axis.
        let without_noise = |unit: DVec2| DVec2::select(unit.abs().cmplt(DVec2::splat(1e-12)), DVec2::ZERO, unit);
        Ok((0..=sides as u32).map(|side| self.centre + without_noise(direction(side)) * self.radii).collect())
    }
}

/// Paths of arcs, with straight sides between them.
#[derive(Clone, Debug)]
pub(super) struct Curves {
    paths: Vec<Vec<EllipseArc>>,
    is_filled: bool,
}

impl Curves {
    pub fn outline(&self, max_error: Option<f64>) -> Result<Outline2d, ShapeError> {
        let points = |path: &Vec<EllipseArc>| {
            Ok(path.iter().map(|arc| arc.points(max_error)).collect::<Result<Vec<_>, ShapeError>>()?.concat())
        };
        let paths = self.paths.iter().map(points).collect::<Result<Vec<_>, ShapeError>>()?;
        if self.is_filled { Outline2d::rings(paths, FillRule::EvenOdd) } else { Outline2d::polylines(paths) }
    }
}

fn curved(paths: Vec<Vec<EllipseArc>>, is_filled: bool) -> Shape2d {
    let curves = Curves { paths, is_filled };
    Shape2d { source: Source::Given(curves.outline(None)), curves: Some(Arc::new(curves)), ..default() }
}

/// A circle or a capsule. Its `arcs` are kept for an accuracy that may be asked for.
fn round(radius: f32, half_length: f32, arcs: Vec<EllipseArc>) -> Shape2d {
    let curves = Curves { paths: vec![arcs], is_filled: true };
    Shape2d {
        source: Source::Given(Outline2d::capsule(radius, 2.0 * half_length)),
        curves: Some(Arc::new(curves)),
        ..default()
    }
}

pub(in crate::plugin::shapes) const FULL: [f64; 2] = [0.0, TAU];

shapes_from! {
    Shape2d:
    circle: Circle => round(circle.radius, 0.0, vec![EllipseArc::circular(circle.radius, FULL)]);
    ellipse: Ellipse => curved(vec![vec![EllipseArc { centre: DVec2::ZERO, radii: ellipse.half_size.into(), angles: FULL }]], true);
    ring: Annulus => curved([ring.outer_circle, ring.inner_circle].map(|circle| vec![EllipseArc::circular(circle.radius, FULL)]).into(), true);
    arc: Arc2d => curved(vec![vec![EllipseArc::of(arc)]], false);
    sector: CircularSector => curved(vec![vec![EllipseArc::circular(0.0, FULL), EllipseArc::of(sector.arc)]], true);
    segment: CircularSegment => curved(vec![vec![EllipseArc::of(segment.arc)]], true);
    capsule: Capsule2d => {
        let end = |sign: f32, angles| EllipseArc { centre: DVec2::Y * f64::from(sign * capsule.half_length), ..EllipseArc::circular(capsule.radius, angles) };
        round(capsule.radius, capsule.half_length, vec![end(1.0, [0.0, PI]), end(-1.0, [PI, TAU])])
    };
    rectangle: Rectangle => Self::polygon([(1., 1.), (-1., 1.), (-1., -1.), (1., -1.)].map(|signs| rectangle.half_size * Vec2::from(signs)));
    rhombus: Rhombus => Self::polygon([Vec2::X, Vec2::Y, Vec2::NEG_X, Vec2::NEG_Y].map(|direction| direction * rhombus.half_diagonals));
    triangle: Triangle2d => Self::polygon(triangle.vertices);
    polygon: RegularPolygon => Self::polygon(polygon.vertices(0.0));
    polygon: Polygon => Self::polygon(polygon.vertices);
    polygon: ConvexPolygon => Self::polygon(polygon.vertices().iter().copied());
    line: Polyline2d => Self::polyline(line.vertices);
    segment: Segment2d => Self::polyline(segment.vertices);
}

impl<P: Primitive2d + Into<Shape2d>> From<Ring<P>> for Shape2d {
    fn from(ring: Ring<P>) -> Self {
        let paths = |shape: Shape2d| match &shape.curves {
            Some(curves) => Ok(curves.paths.clone()),
            None => shape.to_outline().map(|outline| {
                let corner = |centre: DVec2| EllipseArc { centre, ..EllipseArc::circular(0.0, FULL) };
                outline.paths().into_iter().map(|path| path.into_iter().map(corner).collect()).collect()
            }),
        };
        match (paths(ring.outer_shape.into()), paths(ring.inner_shape.into())) {
            (Ok(outer), Ok(inner)) => curved([outer, inner].concat(), true),
            (Err(error), _) | (_, Err(error)) => Self::new(Err(error)),
        }
    }
}
