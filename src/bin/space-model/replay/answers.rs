//! Answering a scene's questions.

use bevy::math::DVec2;
use bevy::prelude::*;
use bevy_space_model::prelude::*;
use serde_json::{Value, json};

use super::scene::{Op, Question};
use super::stage::Stage;
use crate::Failure;

fn points(points: &[DVec2]) -> Value {
    points.iter().map(|point| json!(point.to_array())).collect()
}

fn polygons(region: &Region) -> Value {
    region.patches().iter().map(|patch| patch.rings().iter().map(|ring| points(ring)).collect::<Value>()).collect()
}

/// A number too large for `f32` is read as infinity.
fn finite(point: [f32; 2]) -> Result<Vec2, Failure> {
    Ok(Some(Vec2::from(point)).filter(|point| point.is_finite()).ok_or("a coordinate is too large")?)
}

impl Stage {
    fn space(&self) -> &SpaceModel2d {
        self.app.world().resource()
    }

    pub fn shape(&self, name: &str) -> Result<Entity, Failure> {
        Ok(Some(self.entity(name)?)
            .filter(|&entity| self.space().contains(entity))
            .ok_or_else(|| format!("{name:?} is not a 2D shape"))?)
    }

    fn view(&self, name: &str) -> Result<&View, Failure> {
        Ok(self.app.world().get(self.entity(name)?).ok_or_else(|| format!("{name:?} is not a viewer"))?)
    }

    pub fn answer(&self, question: &Question) -> Result<Value, Failure> {
        let (space, all) = (self.space(), &SpaceFilter::default());
        Ok(match question {
            Question::Relation([a, b]) => json!(match space.relation(self.shape(a)?, self.shape(b)?)? {
                Relation::Apart => "apart",
                Relation::Touching => "touching",
                Relation::Overlapping => "overlapping",
                Relation::Contains => "contains",
                Relation::Inside => "inside",
                Relation::Equal => "equal",
            }),
            Question::Distance([a, b]) => json!(space.distance(self.shape(a)?, self.shape(b)?)?.distance),
            Question::At(point) => {
                let mut names: Vec<_> =
                    space.shapes_at(finite(*point)?).into_iter().map(|entity| self.name(entity)).collect();
                names.sort();
                json!(names)
            }
            Question::Ray { from, direction, max } => {
                let (direction, max) = (finite(*direction)?, max.unwrap_or(f32::INFINITY));
                if direction == Vec2::ZERO || max < 0.0 {
                    return Err("a ray needs a direction, and a `max` that is not negative".into());
                }
                json!(
                    space
                        .cast_ray(finite(*from)?, direction, max, true, all)
                        .map(|hit| json!({"name": self.name(hit.entity), "distance": hit.distance}))
                )
            }
            Question::Sweep { name, by, turn } => {
                let hit = space.sweep(self.shape(name)?, by.unwrap_or_default().into(), turn.unwrap_or(0.0), all)?;
                json!(hit.map(|hit| json!({"name": self.name(hit.entity), "time": hit.time})))
            }
            Question::Region(op, names) => {
                let op = match op {
                    Op::Union => RegionOp::Union,
                    Op::Intersection => RegionOp::Intersection,
                    Op::Difference => RegionOp::Difference,
                    Op::Xor => RegionOp::Xor,
                };
                polygons(&space.region(op, &names.iter().map(|name| self.shape(name)).collect::<Result<Vec<_>, _>>()?)?)
            }
            Question::Covered(depth) => polygons(&space.covered(*depth, all)?),
            Question::Sight { from, max } => polygons(&space.sight((*from).into(), *max, None, all)?.region),
            Question::Path { from, to, radius } => {
                let route = space.shortest_route((*from).into(), (*to).into(), radius.unwrap_or(0.0), all)?;
                json!(route.map(|route| route.iter().map(Vec2::to_array).collect::<Vec<_>>()))
            }
            Question::Visible(viewer) => self
                .view(viewer)?
                .visible()
                .into_iter()
                .map(|(entity, share)| (self.name(entity), json!(share)))
                .collect(),
            Question::Pick { viewer, at } => {
                json!(self.view(viewer)?.pick(finite(*at)?).map(|hit| self.name(hit.entity)))
            }
            Question::Lines(viewer) => self
                .view(viewer)?
                .lines(&LineSettings::default().with_kinds(LineKind::ALL))
                .iter()
                .map(|line| points(&line.points))
                .collect(),
        })
    }
}
