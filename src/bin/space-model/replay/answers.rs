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
    if point.iter().all(|part| part.is_finite()) { Ok(point.into()) } else { Err("a coordinate is too large".into()) }
}

type Answer = Result<Value, Failure>;

const MIXED: &str = "a question must not mix 2D and 3D";

impl Stage {
    fn space(&self) -> &SpaceModel2d {
        self.app.world().resource()
    }

    fn solids(&self) -> &SpaceModel3d {
        self.app.world().resource()
    }

    pub fn shape(&self, name: &str) -> Result<Entity, Failure> {
        let entity = self.entity(name)?;
        if self.space().contains(entity) { Ok(entity) } else { Err(format!("{name:?} is not a 2D shape").into()) }
    }

    /// The entities of some shapes, and whether they are 3D.
    fn shapes(&self, names: &[String]) -> Result<(Vec<Entity>, bool), Failure> {
        let entities = names.iter().map(|name| self.entity(name)).collect::<Result<Vec<_>, _>>()?;
        let is_shape = |entity: Entity| self.space().contains(entity) || self.solids().contains(entity);
        if let Some(index) = entities.iter().position(|&entity| !is_shape(entity)) {
            return Err(format!("{:?} is not a shape", names[index]).into());
        }
        match entities.iter().filter(|&&entity| self.solids().contains(entity)).count() {
            0 => Ok((entities, false)),
            count if count == names.len() => Ok((entities, true)),
            _ => Err(MIXED.into()),
        }
    }

    fn view(&self, name: &str) -> Result<&View, Failure> {
        Ok(self.app.world().get(self.entity(name)?).ok_or_else(|| format!("{name:?} is not a viewer"))?)
    }

    pub fn answer(&mut self, question: &Question) -> Answer {
        match *question {
            Question::Relation(ref names) => self.relation(names),
            Question::Distance(ref names) => self.distance(names),
            Question::At(point) => self.at(point),
            Question::Ray { from, direction, max } => self.ray(from, direction, max.unwrap_or(f32::INFINITY)),
            Question::Sweep { ref name, by, turn } => self.sweep(name, by, turn.unwrap_or(0.0)),
            Question::Region(op, ref names) => self.region(op, names),
            Question::Covered(depth) => self.covered(depth),
            Question::Sight { from, max } => self.sight(from, max),
            Question::Path { from, to, radius } => self.path(from, to, radius.unwrap_or(0.0)),
            Question::Motion { ref name, ref to } => self.motion(name, to),
            Question::Boxes(ref name) => self.boxes(name),
            Question::Character(ref name) => self.character(name),
            Question::Visible(ref viewer) => self.visible(viewer),
            Question::Pick { ref viewer, at } => self.pick(viewer, at),
            Question::Lines(ref viewer) => self.lines(viewer),
        }
    }

    fn relation(&self, names: &[String; 2]) -> Answer {
        let relation = match self.shapes(names)? {
            (pair, true) => self.solids().relation(pair[0], pair[1])?,
            (pair, false) => self.space().relation(pair[0], pair[1])?,
        };
        Ok(json!(format!("{relation:?}").to_lowercase()))
    }

    fn distance(&self, names: &[String; 2]) -> Answer {
        match self.shapes(names)? {
            (pair, true) => Ok(json!(self.solids().distance(pair[0], pair[1])?.distance)),
            (pair, false) => Ok(json!(self.space().distance(pair[0], pair[1])?.distance)),
        }
    }

    fn at(&self, point: Point) -> Answer {
        let entities = match point {
            Point::Plane(point) => self.space().shapes_at(finite(point)?),
            Point::Space(point) => self.solids().shapes_at(finite(point)?),
        };
        Ok(json!(entities.into_iter().map(|entity| self.name(entity)).collect::<BTreeSet<_>>()))
    }

    fn ray(&self, from: Point, direction: Point, max: f32) -> Answer {
        let reply = |entity, distance: f32| json!({"name": self.name(entity), "distance": distance});
        match (from, direction) {
            _ if max < 0.0 => Err("a ray's `max` must not be negative".into()),
            (_, Point::Plane([0.0, 0.0]) | Point::Space([0.0, 0.0, 0.0])) => Err("a ray needs a direction".into()),
            (Point::Plane(from), Point::Plane(direction)) => {
                let hit = self.space().cast_ray(finite(from)?, finite::<Vec2, 2>(direction)?, max, true, &default());
                Ok(json!(hit.map(|hit| reply(hit.entity, hit.distance))))
            }
            (Point::Space(from), Point::Space(direction)) => {
                let hit = self.solids().cast_ray(finite(from)?, finite::<Vec3, 3>(direction)?, max, true, &default());
                Ok(json!(hit.map(|hit| reply(hit.entity, hit.distance))))
            }
            _ => Err(MIXED.into()),
        }
    }

    fn sweep(&self, name: &str, by: Option<Point>, turn: f32) -> Answer {
        let (shape, is_3d) = self.shapes(&[name.to_owned()])?;
        let reply = |entity, time: f32| json!({"name": self.name(entity), "time": time});
        match by.unwrap_or(if is_3d { Point::Space([0.0; 3]) } else { Point::Plane([0.0; 2]) }) {
            Point::Plane(by) if !is_3d => {
                let hit = self.space().sweep(shape[0], by.into(), turn, &default())?;
                Ok(json!(hit.map(|hit| reply(hit.entity, hit.time))))
            }
            Point::Space(by) if is_3d => {
                let hit = self.solids().sweep(shape[0], by.into(), Vec3::Z * turn, &default())?;
                Ok(json!(hit.map(|hit| reply(hit.entity, hit.time))))
            }
            _ => Err(MIXED.into()),
        }
    }

    fn region(&self, op: Op, names: &[String]) -> Answer {
        let op = match op {
            Op::Union => RegionOp::Union,
            Op::Intersection => RegionOp::Intersection,
            Op::Difference => RegionOp::Difference,
            Op::Xor => RegionOp::Xor,
        };
        match self.shapes(names)? {
            (shapes, true) => Ok(body(&self.solids().region(op, &shapes)?)),
            (shapes, false) => Ok(polygons(&self.space().region(op, &shapes)?)),
        }
    }

    /// It names no shape and no point, so it asks the 3D model only if all shapes are 3D.
    fn covered(&self, depth: usize) -> Answer {
        if self.space().shapes().next().is_none() && self.solids().shapes().next().is_some() {
            return Ok(body(&self.solids().covered(depth, &default())?));
        }
        Ok(polygons(&self.space().covered(depth, &default())?))
    }

    fn sight(&self, from: [f32; 2], max: f32) -> Answer {
        Ok(polygons(&self.space().sight(from.into(), max, None, &default())?.region))
    }

    fn path(&self, from: Point, to: Point, radius: f32) -> Answer {
        match (from, to) {
            (Point::Plane(from), Point::Plane(to)) => {
                let route = self.space().shortest_route(from.into(), to.into(), radius, &default())?;
                Ok(json!(route.map(|route| route.iter().map(Vec2::to_array).collect::<Vec<_>>())))
            }
            (Point::Space(from), Point::Space(to)) => {
                let route = match radius {
                    0.0 => self.solids().route(from.into(), to.into())?,
                    _ => self.solids().sphere_route(from.into(), to.into(), radius, &default())?,
                };
                Ok(json!(route.map(|route| route.iter().map(Vec3::to_array).collect::<Vec<_>>())))
            }
            _ => Err(MIXED.into()),
        }
    }

    fn motion(&mut self, name: &str, to: &JointValues) -> Answer {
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

    fn boxes(&self, name: &str) -> Answer {
        let voxels: &Voxels =
            self.app.world().get(self.entity(name)?).ok_or_else(|| format!("{name:?} has no voxels"))?;
        let filled = voxels.boxes().filter(|piece| piece.value() != 0);
        Ok(filled.map(|piece| json!([piece.block().low, piece.block().high].concat())).collect())
    }

    fn character(&self, name: &str) -> Answer {
        let entity = self.app.world().entity(self.entity(name)?);
        let at = entity.get::<GlobalTransform>().map_or(Vec3::ZERO, GlobalTransform::translation);
        let (position, grounded, crushed) = match (entity.get::<Character2d>(), entity.get::<Character3d>()) {
            (Some(flat), _) => (json!([at.x, at.y]), flat.is_grounded(), flat.is_crushed()),
            (_, Some(solid)) => (json!(at.to_array()), solid.is_grounded(), solid.is_crushed()),
            _ => return Err(format!("{name:?} is not a character").into()),
        };
        Ok(json!({"position": position, "grounded": grounded, "crushed": crushed}))
    }

    fn visible(&self, viewer: &str) -> Answer {
        Ok(self.view(viewer)?.visible().into_iter().map(|(entity, share)| (self.name(entity), json!(share))).collect())
    }

    fn pick(&self, viewer: &str, at: [f32; 2]) -> Answer {
        Ok(json!(self.view(viewer)?.pick(finite(at)?).map(|hit| self.name(hit.entity))))
    }

    fn lines(&self, viewer: &str) -> Answer {
        let lines = self.view(viewer)?.lines(&LineSettings::default().with_kinds(LineKind::ALL));
        Ok(lines.iter().map(|line| points(&line.points)).collect())
    }
}
