//! The app that a scene is played in.

use std::collections::HashMap;
use std::path::PathBuf;

use bevy::asset::RenderAssetUsages;
use bevy::math::Affine2;
use bevy::mesh::{Indices, PrimitiveTopology};
use bevy::prelude::*;
use bevy_space_model::formats::{merge_parts, read_box_file, read_mesh_file, read_outline_file, read_srdf, read_urdf};
use bevy_space_model::mesh::TriangleMesh;
use bevy_space_model::plugin::RobotAsset;
use bevy_space_model::prelude::*;

use super::scene::{CharacterSpec, Fill, Frame, LensSpec, Move, Point, Reply, Rings, RoundSpec, Spawn};
use crate::Failure;

pub struct Stage {
    pub app: App,
    folder: PathBuf,
    entities: HashMap<String, Entity>,
    /// Despawned entities stay in here until their collisions have ended.
    names: HashMap<Entity, String>,
    files: HashMap<PathBuf, Handle<Mesh>>,
}

fn outline(rings: Rings, fill: Option<Fill>) -> Result<Outline2d, Failure> {
    let fill = if fill == Some(Fill::NonZero) { FillRule::NonZero } else { FillRule::EvenOdd };
    Ok(Outline2d::rings(rings.into_iter().map(|ring| ring.into_iter().map(Vec2::from)), fill)?)
}

fn bevy_mesh(mesh: &TriangleMesh) -> Mesh {
    Mesh::new(PrimitiveTopology::TriangleList, RenderAssetUsages::MAIN_WORLD)
        .with_inserted_attribute(Mesh::ATTRIBUTE_POSITION, mesh.positions().to_vec())
        .with_inserted_indices(Indices::U32(mesh.triangles().concat()))
}

fn character_config<V>(spec: CharacterSpec, mut config: CharacterConfig<V>) -> CharacterConfig<V> {
    config.max_slope = spec.max_slope.unwrap_or(config.max_slope);
    (config.step_height, config.snap_distance) = (spec.step_height, spec.snap_distance);
    config
}

impl Stage {
    /// Relative paths start from `folder`.
    pub fn new(folder: PathBuf) -> Self {
        let mut app = App::new();
        app.add_plugins((TaskPoolPlugin::default(), TransformPlugin, SpaceModelPlugin::default()))
            .init_resource::<Assets<Mesh>>();
        Self { app, folder, entities: HashMap::new(), names: HashMap::new(), files: HashMap::new() }
    }

    pub fn entity(&self, name: &str) -> Result<Entity, Failure> {
        Ok(*self.entities.get(name).ok_or_else(|| format!("there is no {name:?}"))?)
    }

    pub fn name(&self, entity: Entity) -> String {
        self.names.get(&entity).cloned().unwrap_or_default()
    }

    pub fn play(&mut self, frame: Frame) -> Result<Reply, Failure> {
        for item in frame.spawn {
            let name = item.name.clone();
            self.spawn(item).map_err(|error| format!("{name:?}: {error}"))?;
        }
        frame.moves.iter().try_for_each(|item| self.place(item))?;
        if !frame.carve.is_empty() {
            sync_space_model(self.app.world_mut());
            self.check_warnings()?;
        }
        for item in frame.carve {
            let entity = self.shape(&item.name)?;
            let mut space = self.app.world_mut().resource_mut::<SpaceModel2d>();
            let carved =
                outline(item.rings, None).and_then(|tool| Ok(space.carve(entity, &tool, Affine2::IDENTITY)?));
            carved.map_err(|error| format!("carving {:?}: {error}", item.name))?;
        }
        let mut despawned = Vec::new();
        for name in &frame.despawn {
            despawned.extend(self.despawn(name)?);
        }
        frame.moves.iter().try_for_each(|item| self.walk(item))?;
        self.app.update();
        self.check_warnings()?;
        self.name_links();

        let started: Vec<_> =
            self.drain::<CollisionStarted>().iter().map(|event| [event.entity, event.other]).collect();
        let ended: Vec<_> = self.drain::<CollisionEnded>().iter().map(|event| [event.entity, event.other]).collect();
        let [started, ended] = [started, ended].map(|pairs| {
            let mut pairs: Vec<_> = pairs.into_iter().map(|pair| pair.map(|entity| self.name(entity))).collect();
            pairs.iter_mut().for_each(|pair| pair.sort());
            pairs.sort();
            pairs
        });
        despawned.iter().for_each(|entity| drop(self.names.remove(entity)));
        let mut answers = Vec::new();
        for (index, ask) in frame.ask.iter().enumerate() {
            answers.push(self.answer(&ask.0).map_err(|error| format!("question {index}: {error}"))?);
        }
        Ok(Reply { started, ended, answers })
    }

    /// A robot's links are named `robot/link`.
    fn name_links(&mut self) {
        let world = self.app.world_mut();
        for (root, links) in world.query::<(Entity, &RobotLinks)>().iter(world) {
            for (&entity, link) in links.entities().iter().zip(links.robot().links()) {
                let name = format!("{}/{}", self.names[&root], link.name());
                self.entities.entry(name.clone()).or_insert(entity);
                self.names.insert(entity, name);
            }
        }
    }

    fn drain<M: Message>(&mut self) -> Vec<M> {
        self.app.world_mut().resource_mut::<Messages<M>>().drain().collect()
    }

    /// What the plugin only warns of is an error in a scene.
    fn check_warnings(&mut self) -> Result<(), Failure> {
        let Some(warning) = self.drain::<SpaceModelWarning>().into_iter().next() else { return Ok(()) };
        Err(format!("{:?}: {}", self.name(warning.entity), warning.cause).into())
    }

    fn spawn(&mut self, item: Spawn) -> Result<(), Failure> {
        let Spawn { name, translation, rotation, scale, rings, fill, circle, sphere, vertices, triangles, .. } = item;
        let Spawn {
            outline: drawing, mesh, swept, viewer, urdf, srdf, vox, parent, sensor, one_way, character, ..
        } = item;
        if self.entities.contains_key(&name) {
            return Err("the name is in use".into());
        }
        let entity = self.app.world_mut().spawn((Transform::default(), ReportCollisions)).id();
        let kinds = [
            rings.is_some(),
            drawing.is_some(),
            circle.is_some(),
            sphere.is_some(),
            vertices.is_some(),
            mesh.is_some(),
            urdf.is_some(),
            vox.is_some(),
        ];
        if kinds.iter().filter(|&&is_given| is_given).count() > 1 || vertices.is_some() != triangles.is_some() {
            return Err(
                "give just one of `rings`, `outline`, `circle`, `sphere`, `vertices` with `triangles`, `mesh`, `urdf` and `vox`".into()
            );
        } else if fill.is_some() && rings.is_none() || srdf.is_some() && urdf.is_none() {
            return Err("`fill` needs `rings`, and `srdf` needs `urdf`".into());
        } else if swept && (!kinds.contains(&true) || urdf.is_some()) {
            return Err("`swept` needs a shape; ask for a robot's `motion` instead".into());
        }
        if let Some(rings) = rings {
            self.insert(entity, Shape2d::from(outline(rings, fill)?));
        } else if let Some(file) = drawing {
            let file = read_outline_file(self.folder.join(file))?;
            // A scene may bring a far map into range itself.
            let is_placed = translation.is_some() || scale.is_some() || parent.is_some();
            self.insert(entity, Shape2d::from(if is_placed { file } else { file.near_zero() }.whole));
        } else if circle.or(sphere).is_some_and(|round| round.length.is_some_and(|length| length < 0.0)) {
            return Err("a length must not be negative".into());
        } else if let Some(RoundSpec { radius, length }) = circle {
            self.insert(entity, Shape2d::from(Outline2d::capsule(radius, length.unwrap_or(0.0))?));
        } else if let Some(RoundSpec { radius, length }) = sphere {
            self.insert(entity, Shape3d::from(Solid::capsule(radius, length.unwrap_or(0.0))?));
        } else if let Some((vertices, triangles)) = vertices.zip(triangles) {
            let mesh = TriangleMesh::new(&vertices.into_iter().map(Vec3::from).collect::<Vec<_>>(), &triangles)?;
            let handle = self.add_mesh(&mesh);
            self.insert(entity, (Mesh3d(handle), Shape3d::from_own_mesh()));
        } else if let Some(file) = mesh {
            let handle = match self.files.get(&file) {
                Some(handle) => handle.clone(),
                None => self.add_mesh(&merge_parts(&read_mesh_file(self.folder.join(&file))?)?),
            };
            self.files.insert(file, handle.clone());
            self.insert(entity, (Mesh3d(handle), Shape3d::from_own_mesh()));
        } else if let Some(file) = urdf {
            let mut robot = read_urdf(self.folder.join(file), &[])?;
            if let Some(file) = srdf {
                read_srdf(self.folder.join(file), &mut robot)?;
            }
            let handle = self.app.world_mut().resource_mut::<Assets<RobotAsset>>().add(RobotAsset(robot));
            self.insert(entity, RobotRoot::new(handle));
        } else if let Some(file) = vox {
            self.insert(entity, Voxels::from(read_box_file(self.folder.join(file))?));
        }
        if swept {
            self.insert(entity, Swept::default());
        }
        if let Some(parent) = parent {
            self.insert(entity, ChildOf(self.entity(&parent)?));
        }
        self.add_rules(entity, sensor, one_way, character)?;
        if let Some(spec) = viewer {
            let lens = match spec {
                LensSpec::Perspective { fov, aspect, near } => Lens::perspective(fov, aspect, near),
                LensSpec::Orthographic { width, height } => Lens::orthographic(width, height),
            };
            self.insert(entity, Viewer::new(lens));
        }
        self.entities.insert(name.clone(), entity);
        self.names.insert(entity, name.clone());
        self.place(&Move { name, translation, rotation, scale, joints: None, walk: None })
    }

    fn add_rules(
        &mut self,
        entity: Entity,
        sensor: bool,
        one_way: Option<Point>,
        character: Option<CharacterSpec>,
    ) -> Result<(), Failure> {
        let mut entity = self.app.world_mut().entity_mut(entity);
        let is_2d = entity.contains::<Shape2d>();
        if (sensor || one_way.is_some() || character.is_some()) && !is_2d && !entity.contains::<Shape3d>() {
            return Err("`sensor`, `one_way` and `character` need a shape".into());
        } else if sensor {
            entity.insert(SpaceSensor);
        }
        match one_way {
            Some(Point::Plane([x, y])) if is_2d => _ = entity.insert(OneWay::facing(vec3(x, y, 0.0))),
            Some(Point::Space(side)) if !is_2d => _ = entity.insert(OneWay::facing(side.into())),
            Some(_) => return Err("`one_way` needs as many numbers as the shape has dimensions".into()),
            None => {}
        }
        match character {
            Some(spec) if is_2d => _ = entity.insert(Character2d::new(character_config(spec, default()))),
            Some(spec) => _ = entity.insert(Character3d::new(character_config(spec, default()))),
            None => {}
        }
        Ok(())
    }

    /// A character that the frame has despawned does not walk.
    fn walk(&mut self, item: &Move) -> Result<(), Failure> {
        let (Some(wish), Ok(entity)) = (item.walk, self.entity(&item.name)) else { return Ok(()) };
        let walked = match wish {
            Point::Plane(wish) => {
                self.app.world_mut().get_mut::<Character2d>(entity).map(|mut own| own.walk(wish.into()))
            }
            Point::Space(wish) => {
                self.app.world_mut().get_mut::<Character3d>(entity).map(|mut own| own.walk(wish.into()))
            }
        };
        Ok(walked.ok_or_else(|| format!("{:?} is not a character with as many dimensions as its `walk`", item.name))?)
    }

    /// Despawns an entity and its descendants, and returns them all.
    fn despawn(&mut self, name: &str) -> Result<Vec<Entity>, Failure> {
        let (entity, world) = (self.entity(name)?, self.app.world_mut());
        if world.query::<&RobotLinks>().iter(world).any(|links| links.entities().contains(&entity)) {
            return Err(format!("{name:?} is a link, and goes only with its robot").into());
        }
        let mut gone = vec![entity];
        gone.extend(world.query::<&Children>().query(world).iter_descendants(entity));
        gone.iter().filter_map(|entity| self.names.get(entity)).for_each(|name| _ = self.entities.remove(name));
        world.despawn(entity);
        Ok(gone)
    }

    fn insert(&mut self, entity: Entity, bundle: impl Bundle) {
        self.app.world_mut().entity_mut(entity).insert(bundle);
    }

    fn add_mesh(&mut self, mesh: &TriangleMesh) -> Handle<Mesh> {
        self.app.world_mut().resource_mut::<Assets<Mesh>>().add(bevy_mesh(mesh))
    }

    fn place(&mut self, item: &Move) -> Result<(), Failure> {
        let rotation = item.rotation.map(Quat::from_array);
        // A rotation that is rounded to a few digits would also scale.
        let rotation = match rotation.map(|rotation| (rotation, (rotation.length() - 1.0).abs())) {
            Some((rotation, error)) if error <= 1e-6 => Some(rotation),
            Some((rotation, error)) if error <= 0.01 => Some(rotation.normalize()),
            Some(_) => return Err(format!("the rotation of {:?} is not a unit quaternion", item.name).into()),
            None => None,
        };
        let entity = self.entity(&item.name)?;
        if let Some(values) = &item.joints {
            let joints = self.app.world_mut().get_mut::<Joints>(entity);
            let mut joints = joints.ok_or_else(|| format!("{:?} is not a robot", item.name))?;
            values.iter().for_each(|(joint, &value)| joints.set(joint, value));
        }
        if let Some(mut transform) = self.app.world_mut().get_mut::<Transform>(entity) {
            transform.translation = item.translation.map_or(transform.translation, Vec3::from);
            transform.rotation = rotation.unwrap_or(transform.rotation);
            transform.scale = item.scale.map_or(transform.scale, Vec3::from);
        }
        Ok(())
    }
}
