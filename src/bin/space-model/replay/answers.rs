//! Answering a scene's questions.

use std::collections::BTreeSet;

use bevy::ecs::system::SystemState;
use bevy::math::DVec2;
use bevy::prelude::*;
use bevy_space_model::prelude::*;
use bevy_space_model::robot::Part;
use bevy_space_model::solid::SolidRegion;
use serde_json::{Value, json};

use super::scene::{JointValues, Op, Point, Question};
use super::stage::Stage;
use crate::Failure;

fn points(points: &[DVec2]) -> Value {
    points.iter().map(|point| json!(point.to_array())).collect()
}

fn polygons(region: &Region) -> Value {
    region.patches().iter().map(|patch| patch.rings().iter().map(|ring| points(ring)).collect::<Value>()).collect()
}

fn body(region: &SolidRegion<Entity>) -> Value {
    let vertices: Vec<_> = region.positions().iter().map(|position| position.to_array()).collect();
    json!({"volume": region.volume(), "vertices": vertices, "triangles": region.triangles()})
}

/// A number too large for `f32` is read as infinity.
fn finite<V: From<[f32; N]>, const N: usize>(point: [f32; N]) -> Result<V, Failure> {
    Ok(Some(point).filter(|point| point.iter().all(|part| part.is_finite())).ok_or("a coordinate is too large")?.into())
}

const MIXED: &str = "a question must not mix 2D and 3D";

impl Stage {
    fn space(&self) -> &SpaceModel2d {
        self.app.world().resource()
    }

    fn solids(&self) -> &SpaceModel3d {
        self.app.world().resource()
    }

    pub fn shape(&self, name: &str) -> Result<Entity, Failure> {
        Ok(Some(self.entity(name)?)
            .filter(|&entity| self.space().contains(entity))
            .ok_or_else(|| format!("{name:?} is not a 2D shape"))?)
    }

    /// The entities of some shapes, and whether they are 3D.
    fn shapes(&self, names: &[String]) -> Result<(Vec<Entity>, bool), Failure> {
        let entities = names.iter().map(|name| self.entity(name)).collect::<Result<Vec<_>, _>>()?;
        if let Some(index) =
            entities.iter().position(|&entity| !self.space().contains(entity) && !self.solids().contains(entity))
        {
            return Err(format!("{:?} is not a shape", names[index]).into());
        }
        match entities.iter().filter(|&&entity| self.solids().contains(entity)).count() {
            0 => Ok((entities, false)),
            count if count == names.len() => Ok((entities, true)),
            _ => Err(MIXED.into()),
        }
    }

    fn motion(&mut self, name: &str, to: &JointValues) -> Result<Value, Failure> {
        let (root, mut robots) = (self.entity(name)?, SystemState::<Robots>::new(self.app.world_mut()));
        let links = self.app.world().get::<RobotLinks>(root).ok_or_else(|| format!("{name:?} is not a robot"))?;
        let goal = links.robot().pose_with(links.pose(), to.iter().map(|(joint, &value)| (joint, value)))?;
        let contact = robots.get(self.app.world())?.workcell(root)?.first_contact(&[links.pose(), &goal])?;
        Ok(json!(contact.map(|contact| {
            let other = match contact.other {
                Part::Link(link) => links.entities()[link],
                Part::Obstacle(entity) => entity,
            };
            json!({"time": contact.time, "pair": [self.name(links.entities()[contact.link]), self.name(other)]})
        })))
    }

    fn view(&self, name: &str) -> Result<&View, Failure> {
        Ok(self.app.world().get(self.entity(name)?).ok_or_else(|| format!("{name:?} is not a viewer"))?)
    }

    pub fn answer(&mut self, question: &Question) -> Result<Value, Failure> {
        let (space, solids, all) = (self.space(), self.solids(), &SpaceFilter::default());
        Ok(match question {
            Question::Relation(names) => {
                let (pair, is_3d) = self.shapes(names)?;
                let relation =
                    if is_3d { solids.relation(pair[0], pair[1]) } else { space.relation(pair[0], pair[1]) }?;
                json!(format!("{relation:?}").to_lowercase())
            }
            Question::Distance(names) => match self.shapes(names)? {
                (pair, true) => json!(solids.distance(pair[0], pair[1])?.distance),
                (pair, false) => json!(space.distance(pair[0], pair[1])?.distance),
            },
            Question::At(point) => {
                let entities = match *point {
                    Point::Plane(point) => space.shapes_at(finite(point)?),
                    Point::Space(point) => solids.shapes_at(finite(point)?),
                };
                json!(entities.into_iter().map(|entity| self.name(entity)).collect::<BTreeSet<_>>())
            }
            Question::Ray { from, direction, max } => {
                let max = max.unwrap_or(f32::INFINITY);
                let hit = match (*from, *direction) {
                    _ if max < 0.0 => return Err("a ray's `max` must not be negative".into()),
                    (_, Point::Plane([0.0, 0.0]) | Point::Space([0.0, 0.0, 0.0])) => {
                        return Err("a ray needs a direction".into());
                    }
                    (Point::Plane(from), Point::Plane(way)) => space
                        .cast_ray(finite(from)?, finite::<Vec2, 2>(way)?, max, true, all)
                        .map(|hit| (hit.entity, hit.distance)),
                    (Point::Space(from), Point::Space(way)) => solids
                        .cast_ray(finite(from)?, finite::<Vec3, 3>(way)?, max, true, all)
                        .map(|hit| (hit.entity, hit.distance)),
                    _ => return Err(MIXED.into()),
                };
                json!(hit.map(|(entity, distance)| json!({"name": self.name(entity), "distance": distance})))
            }
            Question::Sweep { name, by, turn } => {
                let ((shape, is_3d), turn) = (self.shapes(std::slice::from_ref(name))?, turn.unwrap_or(0.0));
                let hit =
                    match (by.unwrap_or(if is_3d { Point::Space([0.0; 3]) } else { Point::Plane([0.0; 2]) }), is_3d) {
                        (Point::Plane(by), false) => {
                            space.sweep(shape[0], by.into(), turn, all)?.map(|hit| (hit.entity, hit.time))
                        }
                        (Point::Space(by), true) => {
                            solids.sweep(shape[0], by.into(), Vec3::Z * turn, all)?.map(|hit| (hit.entity, hit.time))
                        }
                        _ => return Err(MIXED.into()),
                    };
                json!(hit.map(|(entity, time)| json!({"name": self.name(entity), "time": time})))
            }
            Question::Region(op, names) => {
                let op = match op {
                    Op::Union => RegionOp::Union,
                    Op::Intersection => RegionOp::Intersection,
                    Op::Difference => RegionOp::Difference,
                    Op::Xor => RegionOp::Xor,
                };
                match self.shapes(names)? {
                    (shapes, true) => body(&solids.region(op, &shapes)?),
                    (shapes, false) => polygons(&space.region(op, &shapes)?),
                }
            }
            Question::Covered(depth) if space.shapes().next().is_none() && solids.shapes().next().is_some() => {
                body(&solids.covered(*depth, all)?)
            }
            Question::Covered(depth) => polygons(&space.covered(*depth, all)?),
            Question::Sight { from, max } => polygons(&space.sight((*from).into(), *max, None, all)?.region),
            Question::Path { from, to, radius } => match (*from, *to, radius.unwrap_or(0.0)) {
                (Point::Plane(from), Point::Plane(to), radius) => {
                    json!(
                        space
                            .shortest_route(from.into(), to.into(), radius, all)?
                            .map(|route| route.iter().map(Vec2::to_array).collect::<Vec<_>>())
                    )
                }
                (Point::Space(from), Point::Space(to), 0.0) => json!(
                    solids
                        .route(from.into(), to.into())?
                        .map(|route| route.iter().map(Vec3::to_array).collect::<Vec<_>>())
                ),
                (Point::Space(_), Point::Space(_), _) => {
                    return Err("a 3D path is for a point, and has no radius".into());
                }
                _ => return Err(MIXED.into()),
            },
            Question::Motion { name, to } => self.motion(name, to)?,
            Question::Boxes(name) => {
                let voxels = self
                    .app
                    .world()
                    .get::<Voxels>(self.entity(name)?)
                    .ok_or_else(|| format!("{name:?} has no voxels"))?;
                voxels
                    .boxes()
                    .filter(|piece| piece.value() != 0)
                    .map(|piece| json!([piece.block().low, piece.block().high].concat()))
                    .collect()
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
